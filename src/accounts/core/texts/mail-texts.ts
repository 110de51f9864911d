export const mailTexts = {
  'mail.greeting': 'Hello {username},',
  'mail.linkHint': 'If the button does not work, copy this link into your browser:',
  'mail.footer': '{site} sent this mail to {email}.',
  'mail.awaitsApproval': 'You can log in once an admin has approved your account. We will send you a mail then.',
  'mail.linkRefused.subject': 'Your account at {site} is suspended',
  'mail.linkRefused.body':
    'Someone asked for a link to get into your account. We have sent none, as the account is suspended.\n\n' +
    'To use it again, contact the people who run {site}. If you did not ask for a link, ignore this mail.',
  'mail.linkRefused.action': 'Visit {site}',
  'mail.confirm.subject': 'Your confirmation code for {site}',
  'mail.confirm.body':
    'Your code is {code}. It works once, for 10 minutes, on the device that asked for it.\n\n' +
    'If you did not ask for it, someone else may be logged in to your account. Give the code to nobody.',
  'mail.confirm.action': 'Enter the code',
};
