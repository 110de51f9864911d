import type { Feature } from '../../core/feature.js';
import { Identities } from './identities.js';
import { ProviderLogin } from './provider-login.js';
import { IDENTITIES, migrations, UNLINKED } from './tables.js';
import { refusals, texts } from './texts.js';

const events = ['identityLinked', 'identityUnlinked'] as const;

declare module '../../core/contributions.js' {
  interface Contributions {
    identities: {
      texts: typeof texts;
      refusals: typeof refusals;
      events: Record<(typeof events)[number], { accountId: string; provider: string }>;
    };
  }
}

/** Which account a login provider's identity opens. */
export const identities: Feature = {
  uses: ['registration'],
  texts,
  refusals,
  events,
  services: [Identities, ProviderLogin],
  hooks: [Identities],
  tables: [IDENTITIES, UNLINKED],
  migrations,
};
