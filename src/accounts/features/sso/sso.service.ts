import { Inject, Injectable } from '@nestjs/common';
import { invalidOption } from '../../../options/checks.js';
import { Background } from '../../core/background.js';
import { Features } from '../../core/feature-registry.js';
import { readFields } from '../../core/input/fields.js';
import { toOptions } from '../../core/input/method-options.js';
import { type AccountSettings, SETTINGS } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { AccountUrls } from '../../core/web/account-urls.js';
import { domainName } from '../domains/domain-name.js';
import { Domains, type OrganizationDomain } from '../domains/domains.js';
import { type GroupRole, GroupRoles } from '../domains/group-roles.js';
import { rowId } from '../domains/tables.js';
import { OrganizationRows } from '../organizations/organization-rows.js';
import { type ScimToken, ScimTokens } from '../scim/scim-tokens.js';
import { ClientSecrets } from './client-secrets.js';
import { connectionInput } from './connection-input.js';
import { type SsoConnection, addressesOf, describeConnection } from './connection.js';
import { Connections } from './connections.js';

/**
 * Single sign-on and SCIM in code. These methods ask for no role and no confirmation: that is the caller's part.
 *
 * @example
 * await sso.addDomain(organization.id, 'example.com', { verified: true });
 * await sso.connect(organization.id, { type: 'oidc', issuer, clientId, clientSecret });
 */
@Injectable()
export class SsoService {
  /** @internal */
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly organizations: OrganizationRows,
    private readonly background: Background,
    private readonly urls: AccountUrls,
    private readonly texts: Texts,
  ) {}

  // Domains

  /** With `verified: true` you vouch for it, and it needs no DNS record. */
  addDomain(organizationId: string, domain: string, options: { verified?: boolean } = {}): Promise<OrganizationDomain> {
    return this.step(organizationId, async (id) => {
      const verified = toOptions('addDomain', 'verified', options).verified === true;
      return this.features.use(Domains).add(id, await this.nameOf(domain), { verified });
    });
  }

  /** Looks for the domain's DNS record, and throws unless it is there. */
  verifyDomain(organizationId: string, domain: string): Promise<OrganizationDomain> {
    return this.step(organizationId, async (id) =>
      this.features.use(Domains).verify(id, rowId(id, await this.nameOf(domain))),
    );
  }

  removeDomain(organizationId: string, domain: string): Promise<void> {
    return this.step(organizationId, async (id) =>
      this.features.use(Domains).remove(id, rowId(id, await this.nameOf(domain))),
    );
  }

  domains(organizationId: string): Promise<OrganizationDomain[]> {
    return this.step(organizationId, (id) => this.features.use(Domains).list(id));
  }

  // The identity provider

  /** It takes the place of any before it. SAML's `metadata` is XML or a URL. With `tested: true` it needs no test login. */
  connect(
    organizationId: string,
    provider:
      { type: 'oidc'; issuer: string; clientId: string; clientSecret: string } | { type: 'saml'; metadata: string },
    options: { tested?: boolean } = {},
  ): Promise<SsoConnection> {
    const connect = async (id: string) => {
      const isTested = toOptions('connect', 'tested', options).tested === true;
      const input = await readFields(this.texts, provider, connectionInput);
      return this.features.use(Connections).connect(id, input, undefined, isTested);
    };
    return this.step(organizationId, connect, 'sso');
  }

  async connection(organizationId: string): Promise<SsoConnection | undefined> {
    const found = await this.step(organizationId, (id) => this.features.use(Connections).find(id), 'sso');
    return found && describeConnection(found);
  }

  disconnect(organizationId: string): Promise<void> {
    return this.step(organizationId, (id) => this.features.use(Connections).disconnect(id), 'sso');
  }

  /** What to enter at the provider. `callbackUrl` is the redirect URI and the ACS URL. */
  addresses(organizationId: string): Promise<{ callbackUrl: string; entityId: string; startUrl: string }> {
    return this.step(organizationId, (id) => Promise.resolve(addressesOf(this.urls, id)), 'sso');
  }

  /** Encrypts all client secrets with the first of `secrets`. Once `unreadable` is 0, the others can go. */
  async rotateSecrets(): Promise<{ rotated: number; unreadable: number }> {
    this.requireOption('sso');
    return this.features.use(ClientSecrets).rotateSecrets();
  }

  // Roles for groups

  addGroupRole(organizationId: string, rule: { group: string; role: string }): Promise<GroupRole> {
    const rules = this.features.use(GroupRoles);
    return this.step(organizationId, async (id) => rules.add(id, await readFields(this.texts, rule, rules.input)));
  }

  removeGroupRole(organizationId: string, groupRoleId: string): Promise<void> {
    return this.step(organizationId, (id) => this.features.use(GroupRoles).remove(id, groupRoleId));
  }

  groupRoles(organizationId: string): Promise<GroupRole[]> {
    return this.step(organizationId, (id) => this.features.use(GroupRoles).list(id));
  }

  // SCIM

  /** The token is given only this once. */
  createScimToken(organizationId: string): Promise<{ id: string; token: string }> {
    return this.step(organizationId, (id) => this.features.use(ScimTokens).create(id), 'scim');
  }

  revokeScimToken(organizationId: string, tokenId: string): Promise<void> {
    return this.step(organizationId, (id) => this.features.use(ScimTokens).revoke(id, tokenId), 'scim');
  }

  scimTokens(organizationId: string): Promise<ScimToken[]> {
    return this.step(organizationId, (id) => this.features.use(ScimTokens).list(id), 'scim');
  }

  private async nameOf(domain: string): Promise<string> {
    return (await readFields(this.texts, { domain }, { domain: domainName })).domain;
  }

  private step<T>(organizationId: string, work: (id: string) => Promise<T>, option?: 'sso' | 'scim'): Promise<T> {
    return this.background.step(async () => {
      this.requireOption(option);
      return work((await this.organizations.require(organizationId)).id);
    });
  }

  private requireOption(option?: 'sso' | 'scim'): void {
    const { sso, scim } = this.settings;
    if (!(option ? this.settings[option] : sso || scim))
      throw invalidOption(option ?? 'sso', 'is needed by this method of SsoService. Set it to true.');
  }
}
