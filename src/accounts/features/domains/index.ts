import type { Feature } from '../../core/feature.js';
import type { OrganizationSummary } from '../organizations/organization.js';
import { BarredLogins } from './barred-logins.js';
import { Domains, type OrganizationDomain } from './domains.js';
import { type GroupRole, GroupRoles } from './group-roles.js';
import { styles } from './parts.js';
import { Provisioning } from './provisioning.js';
import { routes } from './routes.js';
import { BARRED, DOMAINS, GROUP_ROLES, PROVISIONED, migration } from './tables.js';
import { refusals, texts } from './texts.js';
import { views } from './views.js';

const domainEvents = ['domainAdded', 'domainVerified', 'domainRemoved'] as const;
const groupEvents = ['groupRoleAdded', 'groupRoleRemoved'] as const;

declare module '../../core/contributions.js' {
  interface Contributions {
    domains: {
      texts: typeof texts;
      refusals: typeof refusals;
      events: Record<(typeof domainEvents)[number], { organization: OrganizationSummary; domain: string }> &
        Record<(typeof groupEvents)[number], { organization: OrganizationSummary; group: string; roles: string[] }>;
      views: typeof views;
      pageData: {
        /** On `organizationDomains`, `organizationSso` and `organizationScim`. */
        readonly domains?: readonly OrganizationDomain[];
        /** On `organizationGroupRoles`. */
        readonly groupRoles?: readonly GroupRole[];
        /** On `organizationGroupRoles`: the roles that a group can have. */
        readonly groupRoleChoices?: readonly string[];
      };
    };
  }
}

/** The domains that an organization has proven, and the accounts on them that it lets in. */
export const domains: Feature = {
  uses: ['admin', 'organizations', 'registration'],
  texts,
  neutralNotices: ['domainAdded'],
  refusals,
  events: [...domainEvents, ...groupEvents],
  routes,
  views,
  styles,
  isOn: ({ sso, scim }) => sso || scim,
  services: [Domains, GroupRoles, Provisioning, BarredLogins],
  hooks: [BarredLogins],
  tables: [DOMAINS, GROUP_ROLES, PROVISIONED, BARRED],
  migrations: [migration],
};
