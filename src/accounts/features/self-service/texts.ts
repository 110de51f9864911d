export const texts = {
  'nav.account': 'Account',
  'field.newEmail': 'New email address',
  'account.roles': 'Roles',
  'account.since': 'Member since',
  'email.title': 'Change your email address',
  'email.intro': 'Your new email address takes effect once you open the link that we send to it.',
  'email.submit': 'Send the link',
  'close.title': 'Close your account',
  'close.intro': 'This deletes your account and the data kept with it. It cannot be undone.',
  'close.submit': 'Close my account',

  'notice.emailSent': 'Check the inbox of the new address to finish the change.',
  'notice.closed': 'Your account is closed.',
  'invalid.sameEmail': 'This is your address already.',
};
