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
import { isAccountId } from '../../core/input/names.js';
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
      const keys = await this.list(account.id, tx);
      if (keys.length >= MAX_KEYS) throw this.texts.refuse('TOO_MANY_KEYS', { values: { max: MAX_KEYS } });
      await tx.insert(API_KEYS, {
        ...{ id, account_id: account.id, key_hash: sha256(key), name, created_at: now, used_at: 0 },
        permissions: permissions ? toAsciiJson(permissions) : null,
        expires_at: expiresIn === undefined ? null : now + expiresIn,
      });
      this.announce('keyCreated', current, id, tx);
    });
    return { id, key };
  }

  /** Those that have not expired, newest first. */
  async list(accountId: string, sql: Statements = this.db): Promise<ApiKey[]> {
    const columns = 'id, name, permissions, created_at, used_at, expires_at';
    const rows = await sql.find<Row>(API_KEYS, columns, { account_id: accountId });
    const toDate = (time: BigIntColumn | null): Date | null => (Number(time) > 0 ? new Date(Number(time)) : null);
    return rows
      .filter((row) => isLive(row, this.sessions.clock.now()))
      .map((row) => ({
        ...{ id: row.id, name: row.name, permissions: permissionsIn(row), createdAt: new Date(Number(row.created_at)) },
        ...{ lastUsedAt: toDate(row.used_at), expiresAt: toDate(row.expires_at) },
      }))
      .sort((a, b) => +b.createdAt - +a.createdAt);
  }

  async revoke(account: StoredAccount, id: unknown): Promise<void> {
    const isGone = isAccountId(id) && (await this.steps.on(account.id, (current, tx) => this.delete(current, id, tx)));
    if (!isGone) throw this.texts.refuse('KEY_NOT_FOUND');
  }

  async reclaimed(account: StoredAccount, tx: Transaction): Promise<void> {
    for (const { id } of await this.list(account.id, tx)) await this.delete(account, id, tx);
  }

  private async delete(account: StoredAccount, id: string, tx: Transaction): Promise<boolean> {
    if (!(await tx.delete(API_KEYS, { id, account_id: account.id }))) return false;
    tx.afterCommit(() => this.sessions.closeSocketsOf(handleOfKey(id)));
    this.announce('keyRevoked', account, id, tx);
    return true;
  }

  private announce(step: 'keyCreated' | 'keyRevoked', account: StoredAccount, keyId: string, tx: Transaction): void {
    this.events.emit(step, { account: toPublic(account), keyId }, tx);
    this.outbox.sendAfter(tx, step, account);
  }
}
