export const texts = {
  'mail.newDevice.subject': 'A new login to your account at {site}',
  'mail.newDevice.body':
    'Someone has just logged in to your account from a new device.\n\n{device}, IP address {address}\n\n' +
    'If that was not you, end all other access to your account now.\n\nIf it was you, there is nothing to do.',
  'mail.newDevice.action': 'This was not me',
};
