import { Inject, Injectable } from '@nestjs/common';
import { invalidOption } from '../../../options/checks.js';
import type { Duration } from '../../../options/duration.js';
import { AccountTable } from '../../core/account/account-table.js';
import type { StoredAccount } from '../../core/account/account.js';
import { Background } from '../../core/background.js';
import { readFields, refuseUnknownFields } from '../../core/input/fields.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { keyInput } from './key-input.js';
import type { ApiKey } from './key-table.js';
import { OwnKeys } from './own-keys.js';

/**
 * The API keys of any account. These methods ask for no role and no confirmation: that is the caller's part.
 *
 * @example
 * const { key } = await keys.create(account.id, { name: 'Nightly export', permissions: ['orders:read'] });
 */
@Injectable()
export class ApiKeysService {
  /** @internal */
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly keys: OwnKeys,
    private readonly accounts: AccountTable,
    private readonly background: Background,
    private readonly texts: Texts,
  ) {}

  /** The key is given only this once. */
  create(
    accountId: string,
    fields: { name: string; expiresIn?: Duration; permissions?: readonly string[] },
  ): Promise<{ id: string; key: string }> {
    return this.background.step(async () => {
      refuseUnknownFields(fields, keyInput, this.texts);
      return this.keys.create(await this.owner(accountId), await readFields(this.texts, fields, keyInput));
    });
  }

  /** Those that have not expired, newest first. */
  async list(accountId: string): Promise<ApiKey[]> {
    return (await this.keys.list((await this.owner(accountId)).id)).keys;
  }

  revoke(accountId: string, keyId: string): Promise<void> {
    return this.background.step(async () => {
      await this.keys.revoke(await this.owner(accountId), keyId);
    });
  }

  private owner(id: string): Promise<StoredAccount> {
    if (!this.settings.apiKeys) throw invalidOption('apiKeys', 'is needed by ApiKeysService. Set it to true.');
    return this.accounts.require(id);
  }
}
