import type { Refusals } from '../../core/texts/texts.js';

export const texts = {
  'field.password': 'Password',
  'field.currentPassword': 'Current password',
  'field.newPassword': 'New password',
  'field.passwordHint': 'At least {min} characters. A few unrelated words work well.',
  'login.forgot': 'Forgot your password?',
  'forgot.title': 'Forgot your password?',
  'forgot.intro': 'We will send you a link to choose a new one.',
  'forgot.submit': 'Send the link',
  'reset.title': 'Choose a new password',
  'reset.intro': 'For the account {username}. All of its devices will be logged out.',
  'reset.introPending': 'For the account {username}. It can log in once an admin has approved it.',
  'reset.submit': 'Save password',
  'account.noPassword': 'Forgot your password, or never had one?',
  'password.title': 'Change your password',
  'password.inUse': 'You can log in with a password.',
  'password.none': 'This account has no password.',
  'password.set': 'Set a password',
  'password.intro': 'Your other devices will be logged out.',
  'password.submit': 'Change password',

  'notice.resetSent': 'If this address has an account, a mail is on its way.',
  'notice.passwordReset': 'Your password is saved. Log in with it now.',
  'notice.passwordResetPending':
    'Your password is saved. Your account is waiting for approval, and we will send you a mail once you can log in.',
  'notice.passwordChanged': 'Your password is changed, and your other devices are logged out.',

  'error.INVALID_CREDENTIALS': 'The name or the password is wrong. If you have just signed up, open our mail first.',
  'error.WRONG_PASSWORD': 'This password is wrong.',
  'error.BREACH_CHECK_FAILED': 'The password could not be checked. Try again shortly.',
  'invalid.passwordHash': 'Give a whole hash of a known format and a usable cost, and no password beside it.',
  'invalid.passwordShort': 'Use at least {min} characters.',
  'invalid.passwordCommon': 'This password is too common. Try a few unrelated words.',
  'invalid.passwordContext': 'This is too close to your name, your address or the name of this site.',
  'invalid.passwordBreached': 'This password has appeared in a data breach. Choose another.',

  'mail.reset.subject': 'Reset your password for {site}',
  'mail.reset.body':
    'Choose a new password for your account at {site}. The link works once, for an hour.\n\n' +
    'If you did not ask for this, ignore this mail. Your password stays as it is.',
  'mail.reset.action': 'Choose a new password',
  'mail.passwordChanged.subject': 'Your password for {site} was changed',
  'mail.passwordChanged.body':
    'The password of your account was changed, and your other devices were logged out.\n\n' +
    'If that was not you, reset your password now.',
  'mail.passwordChanged.action': 'Reset my password',

  'audit.method.password': 'Password',
  'audit.type.passwordChanged': 'Password changed',
  'audit.type.resetRequested': 'Password reset requested',
  'audit.type.passwordReset': 'Password reset',
};

export const refusals = {
  INVALID_CREDENTIALS: [401],
  WRONG_PASSWORD: [403],
  BREACH_CHECK_FAILED: [503],
} satisfies Refusals;
