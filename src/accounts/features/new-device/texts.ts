export const texts = {
  'mail.newDevice.subject': 'A new login to your account at {site}',
  'mail.newDevice.body':
    'Someone has just logged in to your account from a new device.\n\n{device}, IP address {address}\n\n' +
    'If that was not you, log that device out and check your ways to log in.',
  'mail.newDevice.action': 'See my devices',
};
