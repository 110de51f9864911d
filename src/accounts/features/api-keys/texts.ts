import type { Refusals } from '../../core/texts/texts.js';

export const texts = {
  'keys.title': 'API keys',
  'keys.intro': 'A key lets a script act as you. It cannot change your account.',
  'keys.unlimited': 'Everything that you can do',
  'keys.powerless': 'No permissions',
  'keys.created': 'Made {time}',
  'keys.lastUsed': 'Last used {time}',
  'keys.neverUsed': 'Never used',
  'keys.expires': 'Expires {time}',
  'keys.expired': 'Expired {time}',
  'keys.expiredKeys': 'Expired keys',
  'keys.expiredIntro': 'These no longer work. They leave this list after {days} days.',
  'keys.remove': 'Remove',
  'keys.revoke': 'Revoke',
  'keys.revokeQuestion': 'Revoke the key "{name}"?',
  'keys.revokeLoss': 'Scripts that use it stop working at once. It cannot be brought back.',
  'keys.new': 'Make a key',
  'keys.name': 'Name',
  'keys.expiresIn': 'Expires',
  'keys.days': 'In {days} days',
  'keys.never': 'Never',
  'keys.permissions': 'Permissions (optional)',
  'keys.tickHint': 'With none ticked, the key can do all that you can.',
  'keys.noPermissions': 'The key can do all that you can.',
  // For an app's own view, which may ask for permissions as text.
  'keys.permissionsHint': 'Separate them with commas. Without any, the key can do all that you can.',
  'keys.submit': 'Make key',
  'keyCreated.title': 'Your new API key',
  'keyCreated.intro': 'Copy it now, and keep it as safe as a password. It is not shown again.',
  'keyCreated.back': 'Back to your keys',

  'notice.keyRevoked': 'The key is revoked.',
  'notice.keyRemoved': 'The expired key is removed.',

  'invalid.expiresIn': 'Give a duration with a unit, such as 90d, of at most ten years.',
  'invalid.permissions': 'Give up to 100 permissions of at most 64 characters each, separated by commas.',
  'error.KEY_NOT_FOUND': 'There is no such key. Look at the list again.',
  'error.TOO_MANY_KEYS': 'An account can have {max} keys. Revoke one first.',

  'mail.keyCreated.subject': 'A new API key for your account at {site}',
  'mail.keyCreated.body':
    'An API key was made for your account.\n\nIf that was not you, revoke it now and log your other devices out.',
  'mail.keyCreated.action': 'See my keys',
  'mail.keyRevoked.subject': 'An API key of your account at {site} was revoked',
  'mail.keyRevoked.body': 'An API key of your account was revoked, and scripts that use it will stop working.',
  'mail.keyRevoked.action': 'See my keys',

  'audit.type.keyCreated': 'API key created',
  'audit.type.keyRevoked': 'API key revoked',
};

export const refusals = { KEY_NOT_FOUND: [404], TOO_MANY_KEYS: [409] } satisfies Refusals;
