import type { ColumnOptions, ValueTransformer } from 'typeorm';
import { isSet } from '../../../sql/sql-database.js';
import { lastSeenSql } from '../../core/account/last-seen.js';

/** A join that finds no account gives `null`, and `to` also gets the values of conditions, such as a `Like()` pattern. */
const transformer = (from: (stored: string) => unknown, to: (value: unknown) => unknown): ValueTransformer => ({
  from: (stored?: string | null) => (stored === null || stored === undefined ? stored : from(stored)),
  to,
});

const flag = transformer(isSet, (value) => (typeof value === 'boolean' ? Number(value) : value));
const time = transformer(
  (stored) => new Date(Number(stored)),
  (value) => (value instanceof Date ? value.getTime() : value),
);
const list = transformer(JSON.parse, (value) => value);

/**
 * MySQL refuses to compare an ASCII column with other letters. DEL takes their place: it is in no stored value, and sorts
 * after all that are.
 */
export const withinAscii: ValueTransformer = {
  from: (stored: unknown) => stored,
  to: (value: unknown) => (typeof value === 'string' ? value.replace(/\P{ASCII}/gu, '\x7f') : value),
};

/** The columns of `AccountEntity`, by property. The others hold secrets or are Latchkey's own business. */
export const ENTITY_COLUMNS: Record<string, ColumnOptions & { name: string; query?: (alias: string) => string }> = {
  id: { name: 'id', type: 'varchar', length: 64, primary: true },
  username: { name: 'username', type: 'varchar' },
  email: { name: 'email', type: 'varchar' },
  emailVerified: { name: 'email_verified', type: 'smallint', transformer: flag },
  status: { name: 'status', type: 'varchar' },
  roles: { name: 'roles', type: 'text', transformer: list },
  createdAt: { name: 'created_at', type: 'bigint', transformer: time },
  lastUsedAt: { name: 'last_used_at', type: 'bigint', transformer: time },
  lastSeenAt: {
    name: 'last_seen_at',
    type: 'bigint',
    nullable: true,
    transformer: time,
    query: lastSeenSql,
  },
};
