import type { Feature } from '../../core/feature.js';
import type { ProviderHooks } from './app-hooks.js';
import { Attempts } from './attempts.js';
import { ProviderClients } from './provider-clients.js';
import { ProviderLinks } from './provider-links.js';
import { ProviderEntry } from './provider-entry.js';
import { ProviderSessions } from './provider-sessions.js';
import { checkProviders } from './provider-settings.js';
import { routes } from './routes.js';
import { ATTEMPTS, migration, PROVIDER_LOGINS } from './tables.js';
import { refusals, texts } from './texts.js';
import { sections, styles, views, type ShownProvider } from './views.js';

const options = { providers: checkProviders };

declare module '../../core/contributions.js' {
  interface Contributions {
    providers: {
      appHooks: ProviderHooks;
      options: typeof options;
      notes: { providerLogin: string };
      texts: typeof texts;
      refusals: typeof refusals;
      views: typeof views;
      pageOptions: { providers?: readonly ShownProvider[] };
      pageData: {
        /** On `security` and `providers`: the names of those that are linked. On `confirm`: those that can confirm. */
        readonly linkedProviders?: readonly string[];
        /** On `providerSignUp`: the provider, and what it has said. */
        readonly providerSignUp?: ShownProvider & {
          email: string;
          username?: string;
          /** The person's name, by the field that it may be meant for. */
          suggestions?: Partial<Record<string, string>>;
        };
      };
    };
  }
}

/** Logging in with Google, a company's OpenID Connect server and the like. */
export const providers: Feature = {
  uses: ['admin', 'identities', 'profile', 'registration'],
  appHooks: ['onProviderLogin'],
  options,
  texts,
  labels: ['provider'],
  refusals,
  routes,
  views,
  sections,
  styles,
  isOn: (settings) => settings.providers.length > 0,
  services: [ProviderClients, Attempts, ProviderSessions, ProviderEntry, ProviderLinks],
  hooks: [ProviderSessions, ProviderLinks],
  tables: [ATTEMPTS, PROVIDER_LOGINS],
  migrations: [migration],
  pageOptions: ({ providers: all }) =>
    all.length > 0 ? { providers: all.map(({ name, label, preset }) => ({ name, label, preset })) } : {},
  mailLinks: { providerLinked: 'providers', providerUnlinked: 'providers' },
};
