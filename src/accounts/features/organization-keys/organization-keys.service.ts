import { Inject, Injectable } from '@nestjs/common';
import { invalidOption } from '../../../options/checks.js';
import type { Duration } from '../../../options/duration.js';
import { Background } from '../../core/background.js';
import { readFields, refuseUnknownFields } from '../../core/input/fields.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { keyInput } from '../api-keys/key-input.js';
import type { ApiKey } from '../api-keys/key-table.js';
import { OrganizationRows } from '../organizations/organization-rows.js';
import { OrganizationKeys } from './organization-keys.js';

/**
 * The API keys of any organization. These methods ask for no role and no confirmation: that is the caller's part.
 *
 * @example
 * const { key } = await keys.create(organization.id, { name: 'Nightly export', permissions: ['projects:read'] });
 */
@Injectable()
export class OrganizationKeysService {
  /** @internal */
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly keys: OrganizationKeys,
    private readonly organizations: OrganizationRows,
    private readonly background: Background,
    private readonly texts: Texts,
  ) {}

  /** The key is given only this once. Without `permissions`, it has those that an owner has now. */
  create(
    organizationId: string,
    fields: { name: string; expiresIn?: Duration; permissions?: readonly string[] },
  ): Promise<{ id: string; key: string }> {
    return this.background.step(async () => {
      refuseUnknownFields(fields, keyInput, this.texts);
      return this.keys.create(await this.require(organizationId), await readFields(this.texts, fields, keyInput));
    });
  }

  /** Those that have not expired, newest first. */
  async list(organizationId: string): Promise<ApiKey[]> {
    return (await this.keys.list(await this.require(organizationId))).keys;
  }

  revoke(organizationId: string, keyId: string): Promise<void> {
    return this.background.step(async () => {
      await this.keys.revoke(await this.require(organizationId), keyId);
    });
  }

  private async require(id: string): Promise<string> {
    for (const option of ['organizations', 'apiKeys'] as const)
      if (!this.settings[option]) throw invalidOption(option, 'is needed by OrganizationKeysService. Set it to true.');
    return (await this.organizations.require(id)).id;
  }
}
