import type { Refusals } from '../../core/texts/texts.js';

export const texts = {
  'error.IDENTITY_NOT_LINKED': 'This login is not linked to an account. Log in another way, then link it.',
  'error.IDENTITY_TAKEN': 'This login is linked to another account. Unlink it there first.',

  'audit.type.identityLinked': 'Provider linked',
  'audit.type.identityUnlinked': 'Provider unlinked',
};

export const refusals = {
  IDENTITY_NOT_LINKED: [403],
  IDENTITY_TAKEN: [409],
} satisfies Refusals;
