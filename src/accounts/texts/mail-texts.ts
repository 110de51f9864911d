export const mailTexts = {
  'mail.greeting': 'Hello {username},',
  'mail.verify.subject': 'Confirm your email address for {site}',
  'mail.verify.body':
    'Confirm that this address belongs to your account at {site}. The link works once, for 24 hours.\n\n' +
    'If you did not ask for this, ignore this mail. Nobody can use your address without the link.',
  'mail.verify.action': 'Confirm my address',
  'mail.reset.subject': 'Reset your password for {site}',
  'mail.reset.body':
    'Choose a new password for your account at {site}. The link works once, for an hour.\n\n' +
    'If you did not ask for this, ignore this mail. Your password stays as it is.',
  'mail.reset.action': 'Choose a new password',
  'mail.exists.subject': 'You already have an account at {site}',
  'mail.exists.body':
    'Someone tried to use this address for another account at {site}. Nothing has changed.\n\n' +
    'If that was you, log in to the account that you have. The login page helps with a forgotten password.',
  'mail.exists.action': 'Log in',
  'mail.approved.subject': 'Your account at {site} is ready',
  'mail.approved.body': 'Your account has been approved, and you can log in now.',
  'mail.approved.action': 'Log in',
  'mail.rejected.subject': 'Your application at {site}',
  'mail.rejected.body': 'Your application was not approved, and its details have been deleted.',
  'mail.rejected.action': 'Visit {site}',
  'mail.passwordChanged.subject': 'Your password for {site} was changed',
  'mail.passwordChanged.body':
    'The password of your account was changed, and your other devices were logged out.\n\n' +
    'If that was not you, reset your password now.',
  'mail.passwordChanged.action': 'Reset my password',
  'mail.emailChanged.subject': 'Your email address for {site} was changed',
  'mail.emailChanged.body':
    'Your account now uses the address {email}.\n\nIf that was not you, contact the people who run {site} now.',
  'mail.emailChanged.action': 'Visit {site}',
};
