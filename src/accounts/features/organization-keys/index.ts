import type { Feature } from '../../core/feature.js';
import type { OrganizationSummary } from '../organizations/organization.js';
import { OrganizationKeyAuthentication } from './organization-key-authentication.js';
import { OrganizationKeys } from './organization-keys.js';
import { OrganizationKeysService } from './organization-keys.service.js';
import { routes } from './routes.js';
import { migration, ORGANIZATION_KEYS } from './tables.js';
import { texts } from './texts.js';
import { views } from './views.js';

const events = ['organizationKeyCreated', 'organizationKeyRevoked'] as const;

declare module '../../core/contributions.js' {
  interface Contributions {
    organizationKeys: {
      texts: typeof texts;
      events: Record<(typeof events)[number], { organization: OrganizationSummary; keyId: string; keyName: string }>;
      views: typeof views;
    };
  }
}

/** Keys with which scripts act for an organization, and for no user. */
export const organizationKeys: Feature = {
  uses: ['apiKeys', 'organizations'],
  texts,
  events,
  routes,
  views,
  isOn: (settings) => settings.apiKeys && settings.organizations !== undefined,
  services: [OrganizationKeys, OrganizationKeyAuthentication, OrganizationKeysService],
  exports: [OrganizationKeysService],
  hooks: [OrganizationKeys, OrganizationKeyAuthentication],
  tables: [ORGANIZATION_KEYS],
  migrations: [migration],
};
