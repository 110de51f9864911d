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
  'sessions.remembered': 'Remembered',
  'sessions.lastUsed': 'Last used {time}',
  'sessions.choose': 'Choose what to log out',
  'sessions.allOthers': 'All other devices',
  'sessions.alone': 'You are not logged in anywhere else.',
  'sessions.submit': 'Log out the selected devices',
  'sessions.more': 'More devices',

  'notice.revoked': 'The selected devices are logged out.',

  'invalid.noDevice': 'Nothing was chosen, so no device was logged out.',
  'invalid.deviceAfter': 'There is no such page of devices. Start again from the first page.',

  'error.SESSION_NOT_FOUND': 'That device is no longer listed under this name. Look at the list again.',
};

export const refusals = {
  SESSION_NOT_FOUND: [404],
} satisfies Refusals;
