import type { Feature } from '../../core/feature.js';
import { Identities, IDENTITIES } from './identities.js';
import { ProviderLogin } from './provider-login.js';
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
  ...{ texts, refusals, events },
  services: [Identities, ProviderLogin],
  hooks: [Identities],
  tables: [IDENTITIES],
};
