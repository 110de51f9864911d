import type { Account } from '../../core/account/account.js';
import type { Feature } from '../../core/feature.js';
import type { OrganizationSummary } from '../organizations/organization.js';
import { ClientSecrets } from './client-secrets.js';
import { styles } from './connection-forms.js';
import type { SsoAddresses, SsoConnection } from './connection.js';
import { Connections } from './connections.js';
import { loginRoutes, metadataEndpoint } from './login-routes.js';
import { loginViews, sections } from './login-views.js';
import { Oidc } from './protocol/oidc.js';
import { Outbound } from './protocol/outbound.js';
import { Saml } from './protocol/saml.js';
import { LINK_CODE } from './round-trip.js';
import { setUpRoutes } from './set-up-routes.js';
import { setUpViews } from './set-up-view.js';
import { SsoAttempts, type TestResult } from './sso-attempts.js';
import { SsoLogins } from './sso-logins.js';
import { SsoSessions } from './sso-sessions.js';
import { SsoService } from './sso.service.js';
import { CONNECTIONS, SSO_ATTEMPTS, migration } from './tables.js';
import { refusals, texts } from './texts.js';
import { SsoVisits } from './visits.js';
import * as is from '../../../options/checks.js';

const options = { sso: is.withDefault(is.boolean, false) };
const events = ['ssoConnected', 'ssoDisconnected', 'ssoTested'] as const;
const views = { ...loginViews, ...setUpViews };

declare module '../../core/contributions.js' {
  interface Contributions {
    sso: {
      options: typeof options;
      texts: typeof texts;
      refusals: typeof refusals;
      events: Record<(typeof events)[number], { organization: OrganizationSummary; issuer: string }> & {
        ssoLinked: { organization: OrganizationSummary; account: Account };
      };
      /** The organization's stamp when its provider proved the session. */
      notes: { ssoStamp: string };
      views: typeof views;
      pageOptions: { sso?: boolean };
      pageData: {
        /** Only an organization's identity provider has proven the visitor. */
        readonly isConfined?: boolean;
        /** On `ssoLink`: where its form posts, and where the code was sent. */
        readonly ssoLink?: { route: string; email: string };
        /** On `ssoLink` and `ssoProblem`: where the login was to lead, and the address that the provider has sent. */
        readonly ssoLogin?: { returnTo?: string; email?: string };
        /** On `organizationSso`. */
        readonly sso?: SsoAddresses & {
          connection: SsoConnection | null;
          test?: TestResult;
          certificates?: 'expiring' | 'expired';
        };
      };
    };
  }
}

/** Logging in by an organization's own identity provider, which its owner connects. */
export const sso: Feature = {
  needs: { organizations: 'as each identity provider belongs to one' },
  uses: ['admin', 'domains', 'organizations', 'providers', 'scim', 'twoFactor'],
  options,
  texts,
  neutralNotices: ['ssoUntested'],
  refusals,
  events: [...events, 'ssoLinked'],
  routes: [...loginRoutes, ...setUpRoutes],
  endpoints: [metadataEndpoint],
  views,
  sections,
  styles,
  isOn: (settings) => settings.sso,
  services: [
    Outbound,
    ClientSecrets,
    Oidc,
    Saml,
    Connections,
    SsoAttempts,
    SsoVisits,
    SsoLogins,
    SsoSessions,
    SsoService,
  ],
  exports: [SsoService],
  hooks: [Connections],
  hooksEvenWhenOff: [SsoSessions],
  tables: [CONNECTIONS, SSO_ATTEMPTS],
  migrations: [migration],
  linkKinds: [LINK_CODE],
  pageOptions: (settings) => (settings.sso ? { sso: true } : {}),
};
