// The features' types are part of the unions below, so the declarations have to load them.
import './features.js';

export { AccountsModule } from './accounts.module.js';
export type { AccountsOptions } from './accounts.options.js';
export type { AccountHooks } from './core/app-hooks.js';
export type { ProfileField } from './features/profile/options.js';
export { RecentLogin } from './core/login/recent-login.decorator.js';

// Accounts in code
export { isAccountRoute } from './core/web/account-route-mark.js';
export { AccountsService, type NewAccount } from './accounts.service.js';
export { AccountEvents, type AccountEventMap } from './core/account/account-events.js';
export { ApiKeysService } from './features/api-keys/api-keys.service.js';
export type { ApiKey } from './features/api-keys/key-table.js';
export { AuditLog } from './features/audit/audit-log.js';
export type { AuditEntry, AuditPage } from './features/audit/entry.js';
export { InvitationsService } from './features/invitations/invitations.service.js';
export type { Invitation, InvitationPage } from './features/invitations/invitation-rows.js';
export type { Account, AccountProfile, AccountStatus, Suspension } from './core/account/account.js';
export type { LinkInfo } from './core/mail/link-info.js';
export type { AccountPage, AccountQuery } from './features/admin/account-query.js';
export type { Device } from './features/devices/devices.js';
export type { RecentAddition } from './features/devices/not-me.js';
export type { Identity } from './features/identities/identities.js';
export { AccountEntity } from './features/relations/account-entity.js';
export { withAccounts } from './features/relations/with-accounts.js';

// Ways to log in
export { TwoFactorService } from './features/two-factor/two-factor.service.js';
export type { TotpSetup } from './features/two-factor/authenticators.js';
export type { TwoFactorStatus } from './features/two-factor/second-factors.js';
export { PasskeysService } from './features/passkeys/passkeys.service.js';
export type { Passkey } from './features/passkeys/passkey-table.js';
export type { ProviderOptions } from './features/providers/options.js';

// Organizations
export { CurrentOrg, OrgMember, OrgPermissions, OrgRoles } from './features/organizations/decorators.js';
export { OrganizationsService } from './features/organizations/organizations.service.js';
export type {
  Member,
  Organization,
  OrganizationDetails,
  OrganizationInvitation,
  Policy as OrganizationPolicy,
} from './features/organizations/organization.js';
export type { NextStep as InvitationStep } from './features/organizations/invitation-answers.js';
export type { OrganizationInvitationPage } from './features/organizations/invitation-rows.js';
export type { MemberPage } from './features/organizations/membership-rows.js';
export type { OrganizationPage } from './features/organizations/organization-rows.js';
export { MembershipEntity, OrganizationEntity } from './features/relations/organization-entities.js';
export { OrganizationKeysService } from './features/organization-keys/organization-keys.service.js';

// Single sign-on and SCIM
export { SsoService } from './features/sso/sso.service.js';
export type { SsoConnection } from './features/sso/connection.js';
export type { OrganizationDomain } from './features/domains/domains.js';
export type { GroupRole } from './features/domains/group-roles.js';
export type { ScimToken } from './features/scim/scim-tokens.js';

// The app as an OAuth server
export { Scopes } from './features/oauth/scopes.decorator.js';
export { OAuthClientsService } from './features/oauth/clients/oauth-clients.service.js';
export type { OAuthClient } from './features/oauth/clients/client.js';
export { ConnectedAppsService } from './features/oauth/grants/connected-apps.service.js';
export type { ConnectedApp } from './features/oauth/grants/connected-apps.js';
export { ServiceTokens } from './features/service-tokens/service-tokens.js';

// Mail
export { AccountMailer, type AccountMail } from './core/mail/account-mailer.js';
export type { MailKind } from './core/texts/texts.js';

// Pages
export type { TextKey } from './core/texts/texts.js';
export type { Layout, Page, PageName, View } from './core/web/page.js';
