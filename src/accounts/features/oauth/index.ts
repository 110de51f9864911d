import type { Account } from '../../core/account/account.js';
import type { Feature } from '../../core/feature.js';
import { navigationLink } from '../../core/web/layout.js';
import type { OrganizationSummary } from '../organizations/organization.js';
import { type ClientPage, ClientRows } from './clients/client-rows.js';
import { Clients } from './clients/clients.js';
import { CredentialsPage, type NewClient } from './clients/credentials-page.js';
import { OAuthClientsService } from './clients/oauth-clients.service.js';
import { OpenRegistration } from './clients/open-registration.js';
import { clientRoutes } from './clients/routes.js';
import { clientStyles, clientViews } from './clients/views.js';
import { Authorizations } from './consent/authorizations.js';
import { codeRoutes } from './consent/code-routes.js';
import { type Consent, Consents } from './consent/consents.js';
import { deviceRoutes } from './consent/device-routes.js';
import { consentStyles, consentViews } from './consent/views.js';
import { AccessTokens } from './grants/access-tokens.js';
import { type ConnectedApp, ConnectedApps } from './grants/connected-apps.js';
import { ConnectedAppsService } from './grants/connected-apps.service.js';
import { DeviceCodes } from './grants/device-codes.js';
import { GrantHooks } from './grants/grant-hooks.js';
import { GrantReads } from './grants/grant-reads.js';
import { GrantRows } from './grants/grant-rows.js';
import { type EndReason, Grants } from './grants/grants.js';
import { appRoutes } from './grants/routes.js';
import { Tokens } from './grants/tokens.js';
import { appViews } from './grants/views.js';
import { options } from './options.js';
import { Discovery } from './protocol/discovery.js';
import { endpoints } from './protocol/endpoints.js';
import { Engine } from './protocol/engine.js';
import { ProviderStorage } from './protocol/storage.js';
import { Resources } from './resources.js';
import type { ScopeWords } from './scope-words.js';
import { CLIENTS, DEVICE_CODES, GRANTS, TOKENS, migration } from './tables.js';
import { refusals, texts } from './texts.js';

const clientEvents = ['oauthClientCreated', 'oauthClientSecretReplaced', 'oauthClientRemoved'] as const;
const views = { ...consentViews, ...appViews, ...clientViews };

interface AboutClient {
  clientId: string;
  clientName: string;
}

type AboutApp = AboutClient & { account: Account; organization: OrganizationSummary | undefined };

declare module '../../core/contributions.js' {
  interface Contributions {
    oauth: {
      options: typeof options;
      texts: typeof texts;
      refusals: typeof refusals;
      events: Record<(typeof clientEvents)[number], AboutClient> & {
        appConnected: AboutApp & { scopes: string[] };
        appRevoked: AboutApp & { reason: EndReason };
      };
      views: typeof views;
      pageData: {
        /** On `oauthConsent`. */
        readonly consent?: Consent;
        /** On `oauthConsent`: where its form posts, and the hidden fields that it needs. */
        readonly consentForm?: { route: string; fields: Record<string, string> };
        /** On `apps`. */
        readonly apps?: readonly ConnectedApp[];
        /** On `apps` and `oauthClients`. */
        readonly scopeWords?: readonly ScopeWords[];
        /** On `oauthClients`. `chosenScopes` are those that a refused form was sent with. */
        readonly oauthClients?: ClientPage & {
          unverified: boolean;
          openRegistration: boolean;
          chosenScopes?: string[];
        };
        /** On `oauthClientCreated`. */
        readonly newClient?: NewClient;
      };
    };
  }
}

/** The app as an OAuth and OpenID Connect server, so that other apps can act for its members. */
export const oauth: Feature = {
  uses: ['apiKeys', 'organizations', 'providers', 'signingKeys', 'twoFactor'],
  options,
  texts,
  neutralNotices: ['deviceDenied'],
  refusals,
  events: ['appConnected', 'appRevoked', ...clientEvents],
  causes: { appRevoked: 'ending' },
  routes: [...codeRoutes, ...deviceRoutes, ...appRoutes, ...clientRoutes],
  endpoints,
  rootDocuments: (use) => use(Discovery).atRoot(),
  views,
  sections: {
    accountNavigation: [{ order: 45, view: (page) => navigationLink(page, 'apps', 'apps.title') }],
    adminNavigation: [
      { order: 28, view: (page) => navigationLink(page, 'oauthClients', 'oauthClients.title', 'admin/clients') },
    ],
  },
  styles: consentStyles + clientStyles,
  isOn: (settings) => settings.oauth !== undefined,
  services: [
    Resources,
    ClientRows,
    Clients,
    CredentialsPage,
    OpenRegistration,
    OAuthClientsService,
    GrantReads,
    GrantRows,
    Grants,
    GrantHooks,
    Tokens,
    DeviceCodes,
    AccessTokens,
    ConnectedApps,
    ConnectedAppsService,
    ProviderStorage,
    Engine,
    Discovery,
    Authorizations,
    Consents,
  ],
  exports: [OAuthClientsService, ConnectedAppsService],
  hooks: [GrantHooks, AccessTokens, ConnectedApps],
  tables: [CLIENTS, GRANTS, TOKENS, DEVICE_CODES],
  migrations: [migration],
  mailLinks: { appConnected: 'apps' },
};
