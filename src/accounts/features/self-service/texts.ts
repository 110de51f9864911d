export const texts = {
  'nav.account': 'Account',
  'nav.profile': 'Profile',
  'nav.security': 'Security',
  'nav.data': 'Your data',
  'field.newEmail': 'New email address',
  'account.roles': 'Roles',
  'account.since': 'Member since',
  'security.title': 'Security',
  'data.title': 'Your data',
  'email.change': 'Change email address',
  'email.title': 'Change your email address',
  'email.intro': 'Your new email address takes effect once you open the link that we send to it.',
  'email.submit': 'Send the link',
  'close.title': 'Close your account',
  'close.intro': 'This deletes your account and the data kept with it. It cannot be undone.',
  'close.question': 'Close the account {username}?',
  'close.loss': 'You lose your profile and all of your ways to log in, and every device is logged out.',
  'close.submit': 'Close my account',

  'notice.emailSent': 'Check the inbox of the new address to finish the change.',
  'notice.closed': 'Your account is closed.',
  'invalid.sameEmail': 'This is your address already.',

  'mail.closed.subject': 'Your account at {site} is closed',
  'mail.closed.body':
    'Your account was closed from its own pages, and is deleted. It cannot be restored.\n\n' +
    'If that was not you, contact the people who run {site}.',
  'mail.closed.action': 'Visit {site}',
};
