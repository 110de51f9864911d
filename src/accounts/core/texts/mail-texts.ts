export const mailTexts = {
  'mail.greeting': 'Hello {username},',
  'mail.confirm.subject': 'Your confirmation code for {site}',
  'mail.confirm.body':
    'Your code is {code}. It works once, for 10 minutes, on the device that asked for it.\n\n' +
    'If you did not ask for it, someone else may be logged in to your account. Give the code to nobody.',
  'mail.confirm.action': 'Enter the code',
};
