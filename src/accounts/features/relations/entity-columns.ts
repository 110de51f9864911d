import type { ColumnOptions, ValueTransformer } from 'typeorm';
import { isSet } from '../../../sql/sql-database.js';
import { ACCOUNTS } from '../../core/account/account-rows.js';
import { lastSeenSql } from '../../core/account/last-seen.js';
import { MEMBERSHIPS, ORGANIZATIONS } from '../organizations/tables.js';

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

/** How one of Latchkey's tables is shown as an entity. */
export interface Mapping {
  /** Without the prefix. */
  readonly table: string;
  /** By property. The table's other columns hold secrets or are Latchkey's own business. */
  readonly columns: Record<string, ColumnOptions & { name: string; query?: (alias: string) => string }>;
  /** The properties besides `id` whose columns MySQL keeps in ASCII. */
  readonly ascii: readonly string[];
  /** The message for code that writes. */
  readonly readOnly: string;
}

const id = { name: 'id', type: 'varchar', length: 64, primary: true } as const;
const roles = { name: 'roles', type: 'text', transformer: list } as const;
const createdAt = { name: 'created_at', type: 'bigint', transformer: time } as const;

export const ACCOUNT_MAPPING: Mapping = {
  table: ACCOUNTS.name,
  columns: {
    id,
    username: { name: 'username', type: 'varchar' },
    email: { name: 'email', type: 'varchar' },
    emailVerified: { name: 'email_verified', type: 'smallint', transformer: flag },
    status: { name: 'status', type: 'varchar' },
    roles,
    createdAt,
    lastUsedAt: { name: 'last_used_at', type: 'bigint', transformer: time },
    lastSeenAt: {
      name: 'last_seen_at',
      type: 'bigint',
      nullable: true,
      transformer: time,
      query: lastSeenSql,
    },
  },
  ascii: ['status', 'roles'],
  readOnly: 'AccountEntity is read-only. Change accounts through AccountsService.',
};

export const ORGANIZATION_MAPPING: Mapping = {
  table: ORGANIZATIONS.name,
  columns: { id, slug: { name: 'slug', type: 'varchar' }, name: { name: 'name', type: 'varchar' }, createdAt },
  ascii: ['slug'],
  readOnly: 'OrganizationEntity is read-only. Change organizations through OrganizationsService.',
};

export const MEMBERSHIP_MAPPING: Mapping = {
  table: MEMBERSHIPS.name,
  columns: {
    id,
    organizationId: { name: 'organization_id', type: 'varchar', length: 64 },
    accountId: { name: 'account_id', type: 'varchar', length: 64 },
    roles,
    joinedAt: createdAt,
  },
  ascii: ['organizationId', 'accountId', 'roles'],
  readOnly: 'MembershipEntity is read-only. Change members through OrganizationsService.',
};
