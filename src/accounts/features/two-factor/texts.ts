import type { Refusals } from '../../core/texts/texts.js';

const IF_NOT_YOU = '\n\nIf that was not you, secure your account and contact the people who run this site.';

export const texts = {
  'field.totp': 'Code from your authenticator app',
  'field.recoveryCode': 'Recovery code',
  'field.trustDevice': 'Do not ask again on this device',

  'twoFactor.title': 'One more step',
  'twoFactor.intro': 'Show your second factor to log in as {username}.',
  'twoFactor.submit': 'Continue',
  'twoFactor.useRecoveryCode': 'Use a recovery code',
  'twoFactor.cancel': 'Cancel this login',
  'twoFactor.lost': 'If you have lost all of these, ask the people who run this site to reset your second factors.',
  'twoFactor.gone': 'The second factors of this account have just changed. Cancel this login, and log in again.',
  'twoFactor.section': 'Two-factor login',
  'twoFactor.off': 'With an authenticator app, logging in also takes a code from your phone.',
  'twoFactor.on': 'Your logins ask for a second factor.',
  'twoFactor.required': 'Your logins ask for a second factor. This account must have one.',
  'twoFactor.codes': 'Recovery codes',
  'twoFactor.codesLeft': 'Recovery codes left: {count}.',
  'twoFactor.addApp': 'Set up an authenticator app',
  'twoFactor.replaceApp': 'Move to another app',
  'twoFactor.removeApp': 'Remove the app',
  'twoFactor.removeAppQuestion': 'Remove the authenticator app of {username}?',
  'twoFactor.removeAppLoss':
    'Its codes stop working, and other devices that logged in with one are logged out. Logins will ask for your passkey.',
  'twoFactor.lastLoss':
    'It is your last second factor. Logins will no longer ask for one, your recovery codes stop working, and your other devices are logged out.',
  'twoFactor.newCodes': 'Make new recovery codes',
  'twoFactor.newCodesQuestion': 'Replace the recovery codes of {username}?',
  'twoFactor.newCodesLoss': 'The codes that you have left ({count}) stop working, so you have to save the new ones.',
  'twoFactorSetup.title': 'Set up a second factor',
  'twoFactorSetup.intro': 'The account {username} needs a second factor. Set one up to finish logging in.',
  'twoFactorSetup.confirm':
    'The account {username} needs a second factor. Confirm that it is yours, and then set one up.',
  'twoFactorSetup.effect':
    'Your other devices are then logged out, and will need it too. You get recovery codes for when it is not at hand.',
  'totpSetup.title': 'Set up an authenticator app',
  'totpSetup.intro': 'Scan this with your authenticator app, then enter the code that it shows.',
  'totpSetup.qrCode': 'QR code for your authenticator app',
  'totpSetup.open': 'Open an app on this device',
  'totpSetup.key': 'or type this key:',
  'totpSetup.effect': 'This logs your other devices out, and logins will ask for a second factor.',
  'totpSetup.replacesApp': 'The codes of your earlier app stop working.',
  'totpSetup.givesCodes': 'You get recovery codes, in case you lose the app.',
  'totpSetup.replacesCodes': 'New recovery codes replace those that you have.',
  'totpSetup.submit': 'Turn on',
  'recoveryCodes.title': 'Save your recovery codes',
  'recoveryCodes.intro':
    'If you lose your device, each of these codes stands in for it once. They are shown only this time, and replace any that you had.',
  'recoveryCodes.file': 'Recovery codes of {username} at {site}. Each works once.',
  'recoveryCodes.download': 'Download',
  'recoveryCodes.done': 'I have saved them',
  'recovered.title': 'You used a recovery code',
  'recovered.intro': 'You are logged in, and that code will not work again.',
  'recovered.advice': 'If your second factor is lost, or is not on this device, set up a new one now.',
  'twoFactorReset.link': 'Reset two-factor',
  'twoFactorReset.title': 'Reset two-factor login',
  'twoFactorReset.intro':
    'This removes the authenticator app, the recovery codes and the passkeys of {username}, and logs out their devices. We tell them by mail.',
  'twoFactorReset.warning':
    'Make sure first that it is the owner who asks. Someone who has stolen a password would ask too.',
  'twoFactorReset.none': 'The account {username} has no second factor.',
  'twoFactorReset.own': 'Ask another admin to reset your second factors.',
  'twoFactorReset.submit': 'Remove their second factors',
  'twoFactorReset.back': 'Cancel',

  'notice.totpAdded': 'Your authenticator app is set up, and your other devices are logged out.',
  'notice.totpRemoved': 'Your authenticator app is removed.',
  'notice.twoFactorReset': 'The second factors of that account are removed.',

  'error.TOTP_SETUP_NOT_STARTED': 'No authenticator app is being set up here. Start the set-up again.',
  'error.NO_SECOND_FACTOR': 'This account has no such second factor. Set one up first.',
  'error.TOTP_UNAVAILABLE': 'Codes from your app cannot be checked at the moment. Use a recovery code.',

  'mail.totpAdded.subject': 'An authenticator app was set up for {site}',
  'mail.totpAdded.body': `An authenticator app was set up for your account, and your other devices were logged out.${IF_NOT_YOU}`,
  'mail.totpAdded.action': 'Open my account',
  'mail.totpRemoved.subject': 'Your authenticator app for {site} was removed',
  'mail.totpRemoved.body': `The authenticator app of your account was removed.${IF_NOT_YOU}`,
  'mail.totpRemoved.action': 'Open my account',
  'mail.recoveryCodesCreated.subject': 'New recovery codes for {site}',
  'mail.recoveryCodesCreated.body': `New recovery codes were made for your account. The earlier ones have stopped working.${IF_NOT_YOU}`,
  'mail.recoveryCodesCreated.action': 'Open my account',
  'mail.recoveryCodeUsed.subject': 'A recovery code for {site} was used',
  'mail.recoveryCodeUsed.body': `One of your recovery codes was used. Your account page says how many are left.${IF_NOT_YOU}`,
  'mail.recoveryCodeUsed.action': 'Open my account',
  'mail.twoFactorReset.subject': 'Your second factors for {site} were removed',
  'mail.twoFactorReset.body':
    'The second factors of your account were removed, and all of your devices were logged out. Log in to set up a new one. ' +
    'If you have no password, ask for one on the login page.\n\n' +
    'If you did not ask for this, contact the people who run this site.',
  'mail.twoFactorReset.action': 'Open my account',

  'review.totp': 'Authenticator app',
  'audit.method.totp': 'Authenticator app',
  'audit.method.recoveryCode': 'Recovery code',
  'audit.type.totpAdded': 'Authenticator app added',
  'audit.type.totpRemoved': 'Authenticator app removed',
  'audit.type.recoveryCodesCreated': 'Recovery codes created',
  'audit.type.recoveryCodeUsed': 'Recovery code used',
  'audit.type.twoFactorReset': 'Second factors reset',
};

export const refusals = {
  TOTP_SETUP_NOT_STARTED: [409],
  NO_SECOND_FACTOR: [409],
  TOTP_UNAVAILABLE: [503, 'code'],
} satisfies Refusals;
