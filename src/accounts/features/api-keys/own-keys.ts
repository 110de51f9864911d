import { Injectable } from '@nestjs/common';
import { parseDuration } from '../../../options/duration.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { toAsciiJson } from '../../core/account/account-rows.js';
import { toPublic, type StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Statements, type BigIntColumn } from '../../core/database/statements.js';
import { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { described, ifValid, Invalid, optional, roles, trimmed, type Fields } from '../../core/input/fields.js';
import { Outbox } from '../../core/mail/outbox.js';
import { randomToken, Sessions, sha256 } from '../../core/session-port.js';
import { Texts } from '../../core/texts/texts.js';
import { API_KEYS, handleOfKey, isLive, permissionsIn, type ApiKey, type KeyColumns } from './key-table.js';
import { Steps } from '../../core/steps.js';

const MAX_KEYS = 50;
const MAX_NAME = 100;
const LONGEST_LIFETIME = 3650 * 86_400_000;

function keyName(value: unknown): string {
  const name = trimmed(value);
  if (name.length > MAX_NAME) throw new Invalid('invalid.tooLong', { max: MAX_NAME });
  if (/\p{Cc}/u.test(name)) throw new Invalid('invalid.text');
  return name;
}

function lifetime(value: unknown): number {
  const milliseconds = typeof value === 'string' && value.length < 32 ? parseDuration(value.trim()) : undefined;
  if (milliseconds && milliseconds <= LONGEST_LIFETIME) return Math.ceil(milliseconds);
  throw new Invalid('invalid.expiresIn');
}

/** Permissions are written as roles are: a list, or names with commas between them. */
function permissionNames(value: unknown): string[] {
  const names = ifValid(roles, value);
  if (names && toAsciiJson(names).length < 10_000) return names;
  throw new Invalid('invalid.permissions');
}

export const keyInput = {
  name: keyName,
  expiresIn: optional(lifetime),
  permissions: optional(described(permissionNames, roles)),
};

/** A misspelt `permissions` or `expiresIn` would give a key with no limit, so no unknown field is ignored. */
export function refuseUnknownFields(given: unknown, texts: Texts): void {
  const known = [...Object.keys(keyInput), '_csrf', 'returnTo'];
  const name = Object.keys(Object(given) as object).find((it) => !known.includes(it));
  if (name === undefined) return;
  throw texts.refuse('INVALID_INPUT', { errors: { [name.slice(0, 64)]: texts.say('invalid.unknownField') } });
}

type Row = KeyColumns & { id: string; name: string; created_at: BigIntColumn };

const toDate = (time: BigIntColumn | null): Date | null => (Number(time) > 0 ? new Date(Number(time)) : null);

const toKey = (row: Row): ApiKey => ({
  id: row.id,
  name: row.name,
  permissions: permissionsIn(row),
  createdAt: new Date(Number(row.created_at)),
  lastUsedAt: toDate(row.used_at),
  expiresAt: toDate(row.expires_at),
});

/** The keys of an account. Only their hashes are stored. */
@Injectable()
export class OwnKeys implements FeatureHooks {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly steps: Steps,
    private readonly sessions: Sessions,
    private readonly outbox: Outbox,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async create(account: StoredAccount, input: Fields<typeof keyInput>) {
    const { name, expiresIn, permissions } = input;
    const [id, now] = [randomToken(16), Math.floor(this.sessions.clock.now())];
    const key = `lk_${id}.${randomToken(43)}`;
    await this.steps.asOwner(account, async (current, tx) => {
      const { keys, expiredKeys } = await this.list(account.id, tx);
      if (keys.length >= MAX_KEYS) throw this.texts.refuse('TOO_MANY_KEYS', { values: { max: MAX_KEYS } });
      // A script that makes short-lived keys would otherwise fill the list without end.
      for (const oldest of expiredKeys.slice(MAX_KEYS)) await tx.delete(API_KEYS, { id: oldest.id });
      await tx.insert(API_KEYS, {
        ...{ id, account_id: account.id, key_hash: sha256(key), name, created_at: now, used_at: 0 },
        permissions: permissions ? toAsciiJson(permissions) : null,
        expires_at: expiresIn === undefined ? null : now + expiresIn,
      });
      this.events.emit('keyCreated', { account: toPublic(current), keyId: id }, tx);
      this.outbox.sendAfter(tx, 'keyCreated', current);
    });
    return { id, key };
  }

  /** Newest first. */
  async list(accountId: string, sql: Statements = this.db): Promise<Record<'keys' | 'expiredKeys', ApiKey[]>> {
    const columns = 'id, name, permissions, created_at, used_at, expires_at';
    const rows = await sql.find<Row>(API_KEYS, columns, { account_id: accountId });
    rows.sort((a, b) => Number(b.created_at) - Number(a.created_at));
    const now = this.sessions.clock.now();
    return {
      keys: rows.filter((row) => isLive(row, now)).map(toKey),
      expiredKeys: rows.filter((row) => !isLive(row, now)).map(toKey),
    };
  }

  /** Gives whether the key still worked. */
  revoke(account: StoredAccount, given: unknown): Promise<boolean> {
    return this.steps.on(account.id, async (current, tx) => {
      const { keys, expiredKeys } = await this.list(account.id, tx);
      const key = [...keys, ...expiredKeys].find(({ id }) => id === given);
      if (!key) throw this.texts.refuse('KEY_NOT_FOUND');
      const hasWorked = keys.includes(key);
      await this.delete(current, key.id, tx);
      if (hasWorked) this.outbox.sendAfter(tx, 'keyRevoked', current);
      return hasWorked;
    });
  }

  async reclaimed(account: StoredAccount, tx: Transaction): Promise<void> {
    const { keys, expiredKeys } = await this.list(account.id, tx);
    for (const { id } of expiredKeys) await tx.delete(API_KEYS, { id });
    for (const { id } of keys) {
      await this.delete(account, id, tx);
      this.outbox.sendAfter(tx, 'keyRevoked', account);
    }
  }

  private async delete(account: StoredAccount, keyId: string, tx: Transaction): Promise<void> {
    await tx.delete(API_KEYS, { id: keyId });
    tx.afterCommit(() => this.sessions.closeSocketsOf(handleOfKey(keyId)));
    this.events.emit('keyRevoked', { account: toPublic(account), keyId }, tx);
  }
}
