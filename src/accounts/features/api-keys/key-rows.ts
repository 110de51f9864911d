import { toAsciiJson } from '../../core/account/account-rows.js';
import { BatchedReads } from '../../core/database/batched-reads.js';
import { Statements, type BigIntColumn, type Columns } from '../../core/database/statements.js';
import type { Table } from '../../core/database/table.js';
import { Transaction } from '../../core/database/transaction.js';
import type { Fields } from '../../core/input/fields.js';
import { randomToken, sha256, Clock } from '../../core/session-port.js';
import { keyInput } from './key-input.js';
import { isLive, permissionsIn, type ApiKey, type KeyColumns } from './key-table.js';

// What the keys of accounts and those of organizations have in common.

const MAX_KEYS = 50;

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

export type KeyLists = Record<'keys' | 'expiredKeys', ApiKey[]>;

/** Newest first. */
export async function listKeys(sql: Statements, table: Table, holder: Columns, now: number): Promise<KeyLists> {
  const rows = await sql.find<Row>(table, 'id, name, permissions, created_at, used_at, expires_at', holder);
  rows.sort((a, b) => Number(b.created_at) - Number(a.created_at));
  return {
    keys: rows.filter((row) => isLive(row, now)).map(toKey),
    expiredKeys: rows.filter((row) => !isLive(row, now)).map(toKey),
  };
}

/** Gives the key with the columns that store it. */
export function newKey(prefix: string, { name, expiresIn, permissions }: Fields<typeof keyInput>, now: number) {
  const id = randomToken(16);
  const key = `${prefix}${id}.${randomToken(43)}`;
  const columns = {
    id,
    key_hash: sha256(key),
    name,
    created_at: now,
    used_at: 0,
    permissions: permissions ? toAsciiJson(permissions) : null,
    expires_at: expiresIn === undefined ? null : now + expiresIn,
  };
  return { id, key, columns };
}

/** The row of a key that `newKey()` has made with this prefix, unless it has expired. */
export async function findKey<Found extends KeyColumns>(
  prefix: string,
  key: string,
  rows: BatchedReads<Found>,
  clock: Clock,
): Promise<Found | undefined> {
  const id = key.startsWith(prefix) ? /^([\w-]{16})\.[\w-]{43}$/.exec(key.slice(prefix.length))?.[1] : undefined;
  const row = id === undefined ? undefined : await rows.get(id);
  return row?.key_hash === sha256(key) && isLive(row, clock.now()) ? row : undefined;
}

export async function makeRoom(
  tx: Transaction,
  table: Table,
  { keys, expiredKeys }: KeyLists,
  refusal: (values: { max: number }) => Error,
): Promise<void> {
  if (keys.length >= MAX_KEYS) throw refusal({ max: MAX_KEYS });
  // A script that makes short-lived keys would otherwise fill the list without end.
  for (const oldest of expiredKeys.slice(MAX_KEYS)) await tx.delete(table, { id: oldest.id });
}
