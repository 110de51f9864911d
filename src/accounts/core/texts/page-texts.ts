export const pageTexts = {
  language: 'en',
  direction: 'ltr',

  'nav.label': 'Account',
  'nav.sections': 'Sections',

  'field.login': 'Username or email',
  'field.username': 'Username',
  'field.email': 'Email address',
  'field.code': 'Code',
  'field.cancel': 'Cancel',
  'field.copy': 'Copy',
  'field.copied': 'Copied',
  'field.showPassword': 'Show password',

  'login.title': 'Log in',
  'login.submit': 'Log in',
  'login.or': 'or',
  'logout.title': 'Log out',
  'logout.submit': 'Log out',
  'prompt.signedInAs': 'Logged in as',

  'account.title': 'Your account',
  'account.back': 'Back to your account',

  'confirm.title': 'Confirm that it is you',
  'confirm.intro': 'The next step is a sensitive one, so we ask once more.',
  'confirm.byMail': 'Confirm with a code that we send to {email}.',
  'confirm.sendCode': 'Send me a code',
  'confirm.submit': 'Confirm',

  'link.switch': 'You are logged in as {current}. If you go on, that account is logged out here, and you are {name}.',
  'link.stay': 'Stay logged in as {current}',

  'provider.continue': 'Continue',

  'problem.title': 'That did not work',
  'problem.sessionChanged':
    'Your login changed while this page was loading. Check that your last step was done, or try it again shortly.',
  'problem.failed': 'Something went wrong on our side. Try again shortly.',
  'problem.tooLarge': 'The form was too large, so nothing was done. Go back and shorten what you entered.',
  'problem.home': 'Back to {site}',

  'notice.confirmed': 'Thank you. You can go on now.',
  'notice.codeSent': 'The code is on its way. It works for 10 minutes.',
  'notice.loginExpired': 'That login was not finished in time. Log in again.',
  'notice.pushedOut': 'You were logged out because your account was logged in on too many devices. Log in again.',
  'notice.loggedIn': 'You are logged in all the same.',
  'notice.noLongerShown': 'What this page showed is kept for a few minutes only, and cannot be shown again.',
  'notice.deviceUnconfirmed':
    'Your browser could not confirm this device, so your last step was not done. Log in again. This was no logout, so your earlier login may come back.',
  'notice.notDone': 'You had been logged out, so your last step was not done.',
  'notice.sendAgain': 'Confirmed. Nothing has been changed yet, so press the button again.',
  'notice.loggedOut': 'You are logged out.',
};
