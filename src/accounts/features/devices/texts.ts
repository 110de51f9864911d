import type { Refusals } from '../../core/texts/texts.js';

export const texts = {
  'nav.sessions': 'Devices',
  'sessions.title': 'Your devices',
  'sessions.device': '{browser} on {system}',
  'sessions.unknown': 'Unknown device',
  'sessions.support': 'Support, acting as you',
  'sessions.supportAs': 'Support, acting as {username}',
  'sessions.previous': 'Previous devices',
  'sessions.current': 'This device',
  'sessions.bound': 'Tied to its device',
  'sessions.remembered': 'Remembered',
  'sessions.lastUsed': 'Last used {time}',
  'sessions.choose': 'Choose what to log out',
  'sessions.allOthers': 'All other devices',
  'sessions.alone': 'You are not logged in anywhere else.',
  'sessions.submit': 'Log out the selected devices',
  'sessions.more': 'More devices',

  'notMe.question': 'Has someone else been in your account?',
  'notMe.hint': 'End all access at once, and see what was added lately.',
  'notMe.title': 'This was not me',
  'notMe.account': 'This is the account of {email}. If you mean another, log out first.',
  'notMe.intro':
    'This logs out all your other devices. Any trusted browsers, API keys, connected apps and links that we have mailed you stop working. You stay logged in here.',
  'notMe.submit': 'End all other access',

  'review.title': 'Check your account',
  'review.password': 'Whoever knows your password can log in again, so change it now.',
  'review.added': 'Added in the last {days} days',
  'review.advice': 'These still work. Remove or replace any that you do not know.',
  'review.nothing': 'No passkey, authenticator app or linked login was added.',
  'review.last': 'When you are done',
  'review.again':
    'If you have changed anything here, end all other access once more. Someone may have come back meanwhile.',

  'notice.accessRevoked': 'All other access to your account has ended.',
  'notice.revoked': 'The selected devices are logged out.',

  'mail.accessRevoked.subject': 'All other access to your account at {site} was ended',
  'mail.accessRevoked.body':
    'Your account was logged out on all devices but one. Any API keys and connected apps have stopped working.\n\nIf that was not you, someone else is in your account. Log in, end their access and check your ways to log in.',
  'mail.accessRevoked.action': 'Check my account',

  'audit.type.accessRevoked': 'All other access ended',

  'invalid.noDevice': 'Nothing was chosen, so no device was logged out.',
  'invalid.deviceAfter': 'There is no such page of devices. Start again from the first page.',

  'error.SESSION_NOT_FOUND': 'That device is no longer listed under this name. Look at the list again.',
};

export const refusals = {
  SESSION_NOT_FOUND: [404],
} satisfies Refusals;
