import { Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import type { StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Statements } from '../../core/database/statements.js';
import type { Addition, FeatureHooks } from '../../core/feature-hooks.js';
import type { Fields } from '../../core/input/fields.js';
import { Sessions } from '../../core/session-port.js';
import { Texts } from '../../core/texts/texts.js';
import { keyInput } from '../api-keys/key-input.js';
import { listKeys, makeRoom, newKey, type KeyLists } from '../api-keys/key-rows.js';
import { handleOfKey } from '../api-keys/key-table.js';
import { OrganizationSteps, type Acting } from '../organizations/organization-steps.js';
import { summarize } from '../organizations/organization.js';
import { coversAll, OrganizationRoles } from '../organizations/roles.js';
import { keyAdditions } from './key-additions.js';
import { PREFIX } from './organization-key-authentication.js';
import { ORGANIZATION_KEYS } from './tables.js';

/** The keys of an organization. Only their hashes are stored, and they outlast the member who made them. */
@Injectable()
export class OrganizationKeys implements FeatureHooks {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly steps: OrganizationSteps,
    private readonly roles: OrganizationRoles,
    private readonly sessions: Sessions,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  /** A key never allows more than its maker may do. Without `permissions`, it gets all that they have now. */
  create(id: string, input: Fields<typeof keyInput>, by?: Acting): Promise<{ id: string; key: string }> {
    return this.steps.run(id, { by }, async ({ tx, organization, ownRoles }) => {
      const grants = this.roles.grantsOf(ownRoles);
      const permissions = input.permissions ?? grants;
      if (by && !coversAll(grants, permissions))
        throw this.texts.refuse('PERMISSION_REQUIRED', { text: 'organizationKeys.aboveOwn', field: 'permissions' });
      const refusal = (values: { max: number }): Error =>
        this.texts.refuse('TOO_MANY_KEYS', { text: 'organizationKeys.tooMany', values });
      await makeRoom(tx, ORGANIZATION_KEYS, await this.list(id, tx), refusal);
      const { columns, ...made } = newKey(PREFIX, { ...input, permissions }, Math.floor(this.sessions.clock.now()));
      await tx.insert(ORGANIZATION_KEYS, { ...columns, organization_id: id });
      this.events.emit(
        'organizationKeyCreated',
        { organization: summarize(organization), keyId: made.id, keyName: input.name },
        tx,
      );
      return made;
    });
  }

  list(id: string, sql: Statements = this.db): Promise<KeyLists> {
    return listKeys(sql, ORGANIZATION_KEYS, { organization_id: id }, this.sessions.clock.now());
  }

  additionsTo({ id }: StoredAccount): Promise<Addition[]> {
    const keys = { kind: 'organizationKey', table: ORGANIZATION_KEYS } as const;
    return keyAdditions(this.db, this.texts, keys, id, this.sessions.clock.now());
  }

  /** Gives whether the key still worked. */
  revoke(id: string, given: unknown, by?: Acting): Promise<boolean> {
    return this.steps.run(id, { by }, async ({ tx, organization }) => {
      const { keys, expiredKeys } = await this.list(id, tx);
      const key = [...keys, ...expiredKeys].find((it) => it.id === given);
      if (!key) throw this.texts.refuse('KEY_NOT_FOUND');
      await tx.delete(ORGANIZATION_KEYS, { id: key.id });
      tx.afterCommit(() => this.sessions.closeSocketsOf(handleOfKey(key.id)));
      this.events.emit(
        'organizationKeyRevoked',
        { organization: summarize(organization), keyId: key.id, keyName: key.name },
        tx,
      );
      return keys.includes(key);
    });
  }
}
