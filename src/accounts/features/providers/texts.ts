import type { Refusals } from '../../core/texts/texts.js';

export const texts = {
  'provider.logIn': 'Continue with {provider}',
  'provider.confirm': 'Confirm with {provider}',
  'provider.link': 'Link {provider}',
  'provider.unlink': 'Unlink {provider}',
  'provider.linked': 'Linked',
  'provider.notLinked':
    'This {provider} login is not linked to an account here. ' +
    'Log in another way, or sign up, and then link {provider} on your account page.',
  'provider.wasUnlinked':
    'This {provider} login was unlinked from your account, so it no longer logs you in. ' +
    'Log in another way. You can then link {provider} again on your security page.',
  'provider.unlinkQuestion': 'Unlink {provider} from {username}?',
  'provider.unlinkLoss':
    '{provider} will not log you in until you link it again. Other devices that logged in with it are logged out.',
  'provider.notFresh': '{provider} did not ask you to log in again. Log out there and try again, or use a mailed code.',

  'providers.title': 'Linked logins',
  'providers.intro': 'You can log in to this account with any service that you link.',
  'providerProblem.title': 'That did not work',
  'providerSignUp.title': 'Finish signing up',
  'providerSignUp.intro': '{provider} has confirmed {email}. We need a little more to make your account.',
  'providerSignUp.submit': 'Create account',

  'review.provider': 'Login with {provider}',
  'notice.providerLinked': 'The login is linked to your account.',
  'notice.providerUnlinked': 'The login is unlinked.',
  'notice.providerSignedUp': 'Welcome. Your account is ready.',

  'error.PROVIDER_NOT_FOUND': 'This site has no such login provider. Choose another way to log in.',
  'error.PROVIDER_UNAVAILABLE': '{provider} is not answering just now. Try again shortly, or use another way.',
  'error.BROWSER_REQUIRED': 'This works only in a browser. Log in there, and try again.',
  'error.PROVIDER_LOGIN_EXPIRED':
    'This login with {provider} took too long, was used already or began in another browser. Start again here.',
  'error.PROVIDER_LOGIN_CANCELLED': 'The login was cancelled or denied at {provider}. Try again, or use another way.',
  'error.PROVIDER_LOGIN_FAILED':
    'The answer from {provider} could not be accepted. Try again. If that fails, tell the people who run this site.',
  'error.PROVIDER_LOGIN_REFUSED': '{reason}',
  'error.PROVIDER_CONFIRMATION_NOT_OFFERED': 'This account cannot confirm with {provider}. Use another way.',
  'error.PROVIDER_NOT_CONFIRMED':
    'That {provider} login is not linked to this account. Try again with the one that is.',
  'error.INVALID_LOGOUT_TOKEN': 'The logout token is missing or not valid. The log of this site has the cause.',

  'mail.providerLinked.subject': 'A login was linked to your account at {site}',
  'mail.providerLinked.body':
    'A login at {provider} was linked to your account, and can be used to log in to it.\n\n' +
    'If that was not you, unlink it on your account page and tell the people who run {site}.',
  'mail.providerLinked.action': 'See your linked logins',
  'mail.providerUnlinked.subject': 'A login was unlinked from your account at {site}',
  'mail.providerUnlinked.body':
    'A login at {provider} was unlinked from your account.\n\n' +
    'If that was not you, someone else may be logged in to your account. Tell the people who run {site}.',
  'mail.providerUnlinked.action': 'See your linked logins',
};

export const refusals = {
  BROWSER_REQUIRED: [400],
  PROVIDER_LOGIN_EXPIRED: [400],
  PROVIDER_LOGIN_FAILED: [400],
  INVALID_LOGOUT_TOKEN: [400],
  PROVIDER_LOGIN_CANCELLED: [403],
  PROVIDER_LOGIN_REFUSED: [403],
  PROVIDER_CONFIRMATION_NOT_OFFERED: [403],
  PROVIDER_NOT_CONFIRMED: [403],
  PROVIDER_NOT_FOUND: [404],
  PROVIDER_UNAVAILABLE: [503],
} satisfies Refusals;
