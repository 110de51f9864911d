export const texts = {
  'profile.title': 'Your profile',
  'profile.optional': '{label} (optional)',
  'profile.submit': 'Save profile',
  'profile.username': 'Change your username',
  'profile.usernameSubmit': 'Change username',

  'notice.profileSaved': 'Your profile is saved.',
  'notice.usernameSaved': 'Your username is saved.',

  'invalid.unticked': 'Tick this box to go on.',
  'invalid.changedMeanwhile': 'This was changed to “{value}” after the form was shown. Save again to replace that.',
  'invalid.oneLine': 'Use one line of text, with no control characters.',
  'invalid.url': 'Enter a web address that begins with https:// or http://.',
  'invalid.number': 'Enter a number, such as 12 or 3.5.',
  'invalid.tooSmall': 'Enter {min} or more.',
  'invalid.tooLarge': 'Enter {max} or less.',
  'invalid.date': 'Enter a date as year, month and day, such as 2030-12-31.',

  'audit.type.profileChanged': 'Profile changed',
  'audit.type.usernameChanged': 'Username changed',
};
