import type { Identity } from '../identities/identities.js';
import type { Claims } from './presets.js';
import type { Provider } from './provider-settings.js';

const textOf = (claim: unknown): string | undefined => (typeof claim === 'string' ? claim : undefined);

export const identityOf = (provider: Provider, claims: Claims): Identity => ({
  provider: provider.name,
  subject: provider.subjectOf(claims),
  email: textOf(claims.email),
  emailVerified: provider.trustEmail && provider.hasVerifiedEmail(claims),
  username: textOf(claims.preferred_username) ?? textOf(claims.nickname),
});
