import type { Account } from '../../core/account/account.js';
import type { Feature } from '../../core/feature.js';
import type { TextKey } from '../../core/texts/texts.js';
import { OrganizationAccess } from './access.js';
import { AccountMemberships } from './account-memberships.js';
import { adminRoutes } from './admin-routes.js';
import { adminSections, adminViews } from './admin-views.js';
import type { OrganizationHooks } from './app-hooks.js';
import { InvitationAnswers, type NextStep } from './invitation-answers.js';
import { invitationRoutes } from './invitation-routes.js';
import { OrganizationInvitationRows } from './invitation-rows.js';
import { invitationViews } from './invitation-views.js';
import { Inviting } from './inviting.js';
import { memberRoutes } from './member-routes.js';
import { memberViews } from './member-views.js';
import { Members } from './members.js';
import { MembershipReads } from './membership-reads.js';
import { MembershipRows } from './membership-rows.js';
import { options } from './options.js';
import { OrganizationRemoval } from './organization-removal.js';
import { OrganizationRows } from './organization-rows.js';
import { OrganizationSteps } from './organization-steps.js';
import type {
  Member,
  Organization,
  OrganizationDetails,
  OrganizationInvitation,
  OrganizationSummary,
  Policy,
} from './organization.js';
import { Organizations } from './organizations.js';
import { OrganizationsService } from './organizations.service.js';
import { PolicyCheck } from './policy.js';
import { OrganizationRoles } from './roles.js';
import { routes } from './routes.js';
import { SsoBypasses } from './sso-bypasses.js';
import { styles } from './styles.js';
import { Switching } from './switching.js';
import { INVITATIONS, MEMBERSHIPS, migration, ORGANIZATIONS, REMAINS } from './tables.js';
import { refusals, texts } from './texts.js';
import { ownSections, ownViews } from './views.js';

const views = { ...ownViews, ...memberViews, ...invitationViews, ...adminViews };

type About<Facts> = { organization: OrganizationSummary } & Facts;

interface Events
  extends
    Record<'memberAdded' | 'memberRolesChanged' | 'memberRemoved', About<{ account: Account; roles: string[] }>>,
    Record<'memberInvited' | 'memberInvitationWithdrawn', About<{ invitation: OrganizationInvitation }>> {
  /** `account` is its first owner. */
  organizationCreated: About<{ account: Account }>;
  organizationRenamed: About<{ before: OrganizationSummary }>;
  organizationPolicyChanged: About<Policy>;
  /** An owner has entered without the single sign-on that the policy requires. */
  ssoBypassed: About<{ account: Account }>;
  organizationDeleted: { organization: OrganizationSummary };
  memberInvitationDeclined: About<{ invitation: OrganizationInvitation; account: Account }>;
}

declare module '../../core/contributions.js' {
  interface Contributions {
    organizations: {
      options: typeof options;
      appHooks: OrganizationHooks;
      texts: typeof texts;
      refusals: typeof refusals;
      events: Events;
      /** The id of the active organization. */
      notes: { organization: string };
      views: typeof views;
      pageData: {
        /** As `OrganizationsService.switcher()`, which a layout that is a provider cannot inject. It gives HTML. */
        readonly organizationSwitcher?: (options?: { returnTo?: string }) => Promise<string>;
        /** On the pages of one organization, and on `organizationSwitcher`. */
        readonly organization?: Organization;
        /** On the pages of one organization: those that the member may open. `route` follows the organization's own. */
        readonly organizationTabs?: readonly { route: string; label: TextKey }[];
        /** On `organizations`, `organizationSwitcher`, `adminMemberships` and `adminAccount`. */
        readonly organizations?: readonly Organization[];
        /** On their lists: the `after` of the next page, or `null` on the last. */
        readonly next?: string | null;
        /** On `organizations`: its id. */
        readonly activeOrganization?: string | null;
        /** On `organizations`. */
        readonly canCreateOrganization?: boolean;
        /** On `organization` and `organizationSso`. */
        readonly policy?: Policy;
        /** On `organization`: the policy asks for single sign-on, which this login was not. */
        readonly lacksSso?: boolean;
        /** On `organization`: the site has second factors. */
        readonly offersFactors?: boolean;
        /** On `organization`. */
        readonly meetsPolicy?: boolean;
        /** On `organization`: the login has shown no second factor, and the visitor can mend that. */
        readonly canSetUpFactor?: boolean;
        /** On `organizationMembers` and `adminOrganization`. */
        readonly members?: readonly Member[];
        /** On `organizationMembers` and `organizationInvitations`. */
        readonly organizationRoles?: readonly { name: string; mayGive: boolean }[];
        /** On `organizationInvitations`: those that a refused form was sent with. */
        readonly chosenRoles?: readonly string[];
        /** On `organizations` and `organizationInvitations`. */
        readonly organizationInvitations?: readonly OrganizationInvitation[];
        /** On `organizationInvitation`. */
        readonly organizationInvitation?: OrganizationInvitation;
        /** On `organizationInvitation`. */
        readonly nextStep?: NextStep;
        /** On `close` and `adminDelete`: the first of those that keep the account from being deleted. */
        readonly onlyOwnerOf?: readonly OrganizationSummary[];
        /** On `adminOrganizations`. */
        readonly allOrganizations?: readonly OrganizationDetails[];
        /** On `adminOrganization`. */
        readonly shownOrganization?: OrganizationDetails;
      };
    };
  }
}

/** Accounts that work together, with roles that count only among them. */
export const organizations: Feature = {
  uses: ['admin', 'password', 'profile', 'registration'],
  options,
  appHooks: ['beforeJoin', 'onOrganizationCreate', 'onOrganizationDelete'],
  texts,
  neutralNotices: ['factorForOrganization', 'ssoForOrganization'],
  refusals,
  events: [
    'organizationCreated',
    'organizationRenamed',
    'organizationPolicyChanged',
    'organizationDeleted',
    'ssoBypassed',
    'memberAdded',
    'memberRolesChanged',
    'memberRemoved',
    'memberInvited',
    'memberInvitationWithdrawn',
    'memberInvitationDeclined',
  ] as (keyof Events)[],
  routes: [...routes, ...memberRoutes, ...invitationRoutes, ...adminRoutes],
  views,
  sections: { ...ownSections, ...adminSections },
  styles,
  isOn: (settings) => settings.organizations !== undefined,
  services: [
    OrganizationRows,
    MembershipRows,
    MembershipReads,
    OrganizationInvitationRows,
    OrganizationRoles,
    PolicyCheck,
    SsoBypasses,
    OrganizationAccess,
    OrganizationSteps,
    Switching,
    Organizations,
    OrganizationRemoval,
    Members,
    AccountMemberships,
    Inviting,
    InvitationAnswers,
    OrganizationsService,
  ],
  exports: [OrganizationsService],
  hooks: [OrganizationRoles, Organizations, OrganizationRemoval, Switching],
  hooksEvenWhenOff: [AccountMemberships],
  tables: [ORGANIZATIONS, MEMBERSHIPS, INVITATIONS, REMAINS],
  migrations: [migration],
  mailLinks: { organizationInvite: 'organization-invitation' },
};
