import type { Refusals } from '../../core/texts/texts.js';

const IF_NOT_YOU = '\n\nIf that was not you, secure your account and contact the people who run this site.';

export const texts = {
  'field.passkeyName': 'Name (optional)',

  'passkeys.title': 'Passkeys',
  'passkeys.intro': 'A passkey logs you in with your fingerprint, your face or the PIN of your device.',
  'passkeys.count': 'Passkeys of this account: {count}.',
  'passkeys.manage': 'Manage passkeys',
  'passkeys.removeLost': 'Remove a lost passkey',
  'passkeys.new': 'New passkey',
  'passkeys.firstEffect':
    'Your first passkey turns on two-factor login. Your other devices are logged out, and every login will need the passkey, even with your password. You get recovery codes for a device that lacks it.',
  'passkeys.add': 'Add a passkey',
  'passkeys.nameHint': 'Such as "Work laptop", to tell it from your others.',
  'passkeys.defaultName': 'Passkey',
  'passkeys.nameOf': 'Name of {name}',
  'passkeys.added': 'Added {time}',
  'passkeys.used': 'Last used {time}',
  'passkeys.unused': 'Not used yet',
  'passkeys.rename': 'Rename',
  'passkeys.remove': 'Remove',
  'passkeys.removeQuestion': 'Remove the passkey "{name}"?',
  'passkeys.removeLoss': 'It will no longer log you in, and other devices that logged in with it are logged out.',
  'passkeys.login': 'Log in with a passkey',
  'passkeys.use': 'Use a passkey',
  'passkeys.unsupported': 'Passkeys need JavaScript and a browser that supports them.',
  'passkeys.failed': 'That was cancelled, or your device could not do it. Try again.',
  'passkeys.newPin':
    'This passkey was added without a PIN or a fingerprint, so it is not enough alone. Log in another way, and use it as the second step.',
  'passkeys.notEnough':
    'Your passkey is not enough alone. Use a recovery code, or log in another way and use the passkey as the second step.',
  'passkeys.known': 'This device has a passkey for your account already.',

  'notice.passkeyAdded': 'Your passkey is added.',
  'notice.firstPasskeyAdded':
    'Your passkey is added, and your other devices are logged out. On one that lacks the passkey, log in with a recovery code.',
  'notice.passkeyRenamed': 'Your passkey is renamed.',
  'notice.passkeyRemoved': 'Your passkey is removed. You can delete it from your device too.',

  'error.PASSKEY_NOT_FOUND': 'Your account has no such passkey. It may have been removed already.',
  'error.PASSKEY_TAKEN': 'This passkey belongs to an account already. Make a new one.',
  'error.TOO_MANY_PASSKEYS': 'An account can have {max} passkeys. Remove one first.',
  'invalid.passkey': 'This passkey was not accepted. It may have been removed. Try again, or use another way.',
  'invalid.newPasskey': 'The passkey could not be added. {reason}',

  'mail.passkeyAdded.subject': 'A passkey was added for {site}',
  'mail.passkeyAdded.body': `A passkey was added to your account.${IF_NOT_YOU}`,
  'mail.passkeyAdded.action': 'See my passkeys',
  'mail.passkeyRemoved.subject': 'A passkey for {site} was removed',
  'mail.passkeyRemoved.body': `A passkey was removed from your account.${IF_NOT_YOU}`,
  'mail.passkeyRemoved.action': 'See my passkeys',

  'review.passkey': 'Passkey: {name}',
  'audit.method.passkey': 'Passkey',
  'audit.type.passkeyAdded': 'Passkey added',
  'audit.type.passkeyRenamed': 'Passkey renamed',
  'audit.type.passkeyRemoved': 'Passkey removed',
};

export const refusals = {
  PASSKEY_NOT_FOUND: [404],
  PASSKEY_TAKEN: [409],
  TOO_MANY_PASSKEYS: [409],
} satisfies Refusals;
