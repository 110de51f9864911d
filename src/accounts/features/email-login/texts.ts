export const texts = {
  'emailLogin.title': 'Log in by mail',
  'emailLogin.intro': 'We will send you a link and a code. Either logs you in.',
  'emailLogin.submit': 'Send me a login link',
  'emailLogin.link': 'Log in by mail',
  'emailLogin.back': 'Log in another way',
  'emailLoginFinish.title': 'Finish logging in',
  'emailLoginFinish.intro': 'Open the link in the mail to {email}, or enter its code here.',
  'emailLoginFinish.elsewhere': 'Open the link in the mail. Its code works only in the browser that asked for it.',
  'emailLoginFinish.asAccount': 'Log in as {name}?',
  'emailLoginFinish.again': 'Send a new mail',
  'emailLoginFinish.latest': 'Only the code that you asked for last for {email} works, once and for 10 minutes.',
  'emailLoginFinish.useLink': 'The link in the mail to {email} works without this wait.',
  'emailLoginFinish.otherAddress': 'Use another address',

  'notice.loginSent': 'If this address has an account, a mail is on its way.',

  'mail.login.subject': 'Log in to {site}',
  'mail.login.body':
    'Open the link, or enter the code {code} on the page where you asked for it. They work once, for 10 minutes.\n\n' +
    'If you did not ask for this, ignore this mail. Give the link and the code to nobody.',
  'mail.login.action': 'Log in',

  'audit.method.email': 'Email',
};
