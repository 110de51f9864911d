import type { Refusals } from '../../core/texts/texts.js';

export const texts = {
  'login.register': 'Create an account',
  'login.resend': 'Send the confirmation link again',
  'register.title': 'Create an account',
  'register.approval': 'An admin approves each new account.',
  'register.submit': 'Create account',
  'register.login': 'I have an account',
  'verify.title': 'Confirm your address',
  'verify.intro': 'Confirm that {email} belongs to the account {username}.',
  'verify.introEmail': 'Confirm that {email} is your email address.',
  'verify.passwordHint': 'The password of that account, as you started in another browser.',
  'verify.submit': 'Confirm',
  'verify.logInFirst': 'Log in in this browser, then open the link again.',
  'verify.notMine': 'This is not my account. Create my own',
  'verify.done': 'This link has done its work: your email address is confirmed, and your account is ready.',
  'verify.donePending':
    'This link has done its work: your email address is confirmed. We will send you a mail once your account is approved.',
  'verify.deadSignUp':
    'This link has expired or was used already. If you have confirmed your address, log in. If not, ask for a new link.',
  'verify.deadNewEmail':
    'This link for a new email address has expired or was used already. If your address has not changed, change it again.',
  'verify.current': 'The address of the account {username} is {email}.',
  'resend.title': 'Confirm your address',
  'resend.intro': 'No mail yet? Look in your spam folder, or ask for a new link.',
  'resend.sentTo': 'You signed up with {email}.',
  'resend.correct': 'Wrong address? Sign up again',
  'resend.submit': 'Send a new link',

  'notice.applied': 'Check your inbox. A mail with the next step is on its way.',
  'notice.registered': 'Thank you. Log in now, or see your inbox if this address had an account already.',
  'notice.pending': 'Thank you. We will send you a mail once your account is approved.',
  'notice.hasAccount': 'You are logged in already. To create another account, log out first.',
  'notice.verified': 'Your email address is confirmed.',
  'notice.resent': 'If this address is waiting to be confirmed, a new link is on its way.',

  'error.PASSWORD_REQUIRED': 'Enter your password to finish in this browser.',

  'mail.verify.subject': 'Confirm your email address for {site}',
  'mail.verify.body':
    'Confirm that this address belongs to your account at {site}. The link works once, for 24 hours.\n\n' +
    'If you did not ask for this, ignore this mail. Nobody can use your address without the link.',
  'mail.verify.action': 'Confirm my address',
  'mail.exists.subject': 'You already have an account at {site}',
  'mail.exists.body':
    'Someone tried to use this address for another account at {site}. Nothing has changed.\n\n' +
    'If that was you, log in to the account that you have. The login page helps with a forgotten password.',
  'mail.exists.action': 'Log in',
  'mail.emailChanged.subject': 'Your email address for {site} was changed',
  'mail.emailChanged.body':
    'Your account now uses the address {email}.\n\nIf that was not you, contact the people who run {site} now.',
  'mail.emailChanged.action': 'Visit {site}',

  'audit.type.emailChangeRequested': 'New email address requested',
  'audit.type.emailChanged': 'Email address changed',
};

export const refusals = {
  PASSWORD_REQUIRED: [400, 'password'],
} satisfies Refusals;
