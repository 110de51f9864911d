import { Injectable } from '@nestjs/common';
import { indexHint } from '../../../sql/index-hint.js';
import { placeholders } from '../../../sql/sql-database.js';
import { AccountTable } from '../../core/account/account-table.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { Statements } from '../../core/database/statements.js';
import { Invalid, optional, trimmed, type Fields } from '../../core/input/fields.js';
import { isAccountId, isEmailLogin } from '../../core/input/names.js';
import { fullNameOf } from '../admin/full-name.js';
import { COLUMNS, inviteeKey, isEntryType, toEntry, type AuditEntry, type AuditPage, type Row } from './entry.js';
import { AUDIT, INDEXES } from './tables.js';

const PAGE_SIZE = 50;
/** The most entries that one page looks through for a filter that has no index. */
const MAX_SEARCHED = 1000;
const AFTER_ALL_IDS = 'g';

const matching = (
  isValid: (text: string) => boolean,
  problem: 'invalid.id' | 'invalid.auditType' | 'invalid.auditAfter',
) =>
  optional((value: unknown): string => {
    const text = trimmed(typeof value === 'number' ? String(value) : value);
    if (!isValid(text)) throw new Invalid(problem);
    return text;
  });

export const activityInput = {
  type: matching(isEntryType, 'invalid.auditType'),
  after: matching((text) => /^[\da-f]{28}$/.test(text), 'invalid.auditAfter'),
};
export const auditInput = {
  accountId: matching(isAccountId, 'invalid.id'),
  account: optional(trimmed),
  actorId: matching(isAccountId, 'invalid.id'),
  actor: optional(trimmed),
  ...activityInput,
};

type Query = Partial<Pick<Fields<typeof auditInput>, 'accountId' | 'actorId' | 'type' | 'after'>> & {
  organizationId?: string;
  /** By filter, the types whose person the reader is not shown. They match no person, or the paging would tell. */
  unnamed?: Record<'accountId' | 'actorId', readonly string[]>;
};
type Index = keyof typeof INDEXES | undefined;
type Direction = 'older' | 'newer';

/** The index that suits a query, and whether its entries still have to be checked against the other filters. */
function planOf({ organizationId, accountId, actorId, type }: Query): {
  index: Index;
  values: string[];
  isExact: boolean;
} {
  if (organizationId !== undefined)
    return { index: 'organization', values: [organizationId], isExact: (accountId ?? actorId ?? type) === undefined };
  const given = [accountId, type].filter((value) => value !== undefined);
  if (accountId === undefined && actorId !== undefined)
    return { index: 'actor', values: [actorId], isExact: type === undefined };
  const ofType = type === undefined ? undefined : 'type';
  const index = accountId === undefined ? ofType : ofType ? 'account_type' : 'account';
  return { index, values: given, isExact: actorId === undefined };
}

/** These need no login, so another account that was logged in on that browser acted as a guest does. */
const OPEN_TO_GUESTS = new Set([
  'loginFailed',
  'resetRequested',
  'passwordReset',
  'registered',
  'verified',
  'emailChanged',
]);

function asOwnerSees(entry: AuditEntry): AuditEntry {
  const { type, accountId, actorId, source } = entry;
  if (actorId === null || actorId === accountId) return entry;
  const isAsGuest = source === 'request' && OPEN_TO_GUESTS.has(type);
  // Logging in first must not hide from the owner where their password is being guessed.
  if (isAsGuest && type === 'loginFailed') return { ...entry, actorId: null };
  return { ...entry, actorId: isAsGuest ? null : actorId, address: null, userAgent: null };
}

/** Reads the log in the order of time, always along an index. */
@Injectable()
export class EntryReader {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
  ) {}

  async list(query: Query, size = PAGE_SIZE): Promise<AuditPage> {
    const { index, values, isExact } = planOf(query);
    if (isExact) {
      const rows = await this.before<Row>(query.after, index, values, COLUMNS, size + 1);
      const entries = rows.slice(0, size).map(toEntry);
      return { entries, next: rows.length > size ? (entries.at(-1)?.id ?? null) : null };
    }
    const { ids, reached } = await this.search('older', query, size + 1);
    const shown = ids.slice(0, size);
    const rest = `WHERE id IN (${placeholders(shown.length)}) ORDER BY id DESC`;
    const rows = shown.length > 0 ? await this.db.select<Row>(AUDIT, COLUMNS, rest, shown) : [];
    return { entries: rows.map(toEntry), next: (ids.length > size ? shown.at(-1) : reached) ?? null };
  }

  /** The `after` of the page before that of `query`. It is empty for the first page, which itself has none. */
  async previous(query: Query): Promise<string | undefined> {
    if (query.after === undefined) return undefined;
    const { ids, reached } = await this.search('newer', query, PAGE_SIZE + 1);
    return ids[PAGE_SIZE] ?? reached ?? '';
  }

  /** As `list()`, for the account's owner, who is not shown the IP address or the browser of an admin. */
  async listOwn(accountId: string, query: Partial<Fields<typeof activityInput>>, size?: number): Promise<AuditPage> {
    const { entries, next } = await this.list({ ...query, accountId }, size);
    return { entries: entries.map(asOwnerSees), next };
  }

  /** Turns the names that a filter was given into ids. */
  async withIds({ account, actor, ...given }: Fields<typeof auditInput>): Promise<Query> {
    return {
      ...given,
      accountId: account === undefined ? given.accountId : await this.idOf(account),
      actorId: actor === undefined ? given.actorId : await this.idOf(actor),
    };
  }

  /** Takes a username or an email address, which may be one that is only invited, or else an id, also a deleted one. */
  private async idOf(name: string): Promise<string> {
    const account = await this.accounts.byLogin(name);
    return account?.id ?? (isEmailLogin(name) ? inviteeKey(name) : isAccountId(name) ? name : '');
  }

  /** By id, the names of the accounts in these entries, and of `others`, that still exist. */
  async peopleIn(entries: readonly AuditEntry[], others: unknown[] = []) {
    const named = entries.flatMap(({ accountId, actorId, details }) => [accountId, actorId, details.impersonatorId]);
    const names = new Map<string, string>();
    const fullNames = new Map<string, string>();
    for (const account of await this.accounts.byIds([...named, ...others])) {
      const fullName = fullNameOf(account);
      names.set(account.id, account.username);
      if (fullName) fullNames.set(account.id, fullName);
    }
    return { names, fullNames };
  }

  /** The rows before an id that have `values` in the columns of the index, newest first. */
  before<Found>(
    id: string | undefined,
    index: Index,
    values: string[],
    columns: string,
    limit: number,
    sql: Statements = this.db,
  ): Promise<Found[]> {
    return this.walk({ direction: 'older', id, index, values, columns, limit }, sql);
  }

  /** Gives the ids that match, and the last one that it looked at if it had to stop there. */
  private async search(direction: Direction, query: Query, wanted: number) {
    const { type, after: id, unnamed } = query;
    const { index, values, isExact } = planOf(query);
    const limit = isExact ? wanted : MAX_SEARCHED;
    const rows = await this.walk<Row>({
      direction,
      id,
      index,
      values,
      columns: 'id, type, actor_id, account_id',
      limit,
    });
    const fits = (filter: 'accountId' | 'actorId', stored: string | null, row: Row): boolean =>
      query[filter] === undefined || (query[filter] === stored && !unnamed?.[filter].includes(row.type));
    const matches = rows.filter(
      (row) =>
        fits('accountId', row.account_id, row) && fits('actorId', row.actor_id, row) && (type ?? row.type) === row.type,
    );
    return { ids: matches.slice(0, wanted).map((row) => row.id), reached: rows[limit - 1]?.id };
  }

  /** Towards newer entries it begins with `id` itself, which is the last entry of the page before. */
  private async walk<Found>(
    way: { direction: Direction; id?: string; index: Index; values: string[]; columns: string; limit: number },
    sql: Statements = this.db,
  ): Promise<Found[]> {
    const { direction, id = AFTER_ALL_IDS, index, values, columns, limit } = way;
    const [past, within, sort] = direction === 'older' ? ['<', '>=', 'DESC'] : ['>=', '<=', 'ASC'];
    const db = await this.db.ready();
    const on = index ? INDEXES[index] : [];
    const order = `ORDER BY ${[...on, 'id'].map((name) => `${name} ${sort}`).join(', ')} LIMIT ${limit}`;
    const start = [...values, id];
    // For a value that is common, a planner would rather walk the primary key and skip the other rows, however many.
    if (db.dialect === 'postgres' && index) {
      // It takes no hints, but with ranges in place of "=" only this index has the order.
      const range = `(${on.join(', ')}, id) ${past} (${placeholders(start.length)}) AND (${on.join(', ')}) ${within} (${placeholders(on.length)})`;
      return sql.select(AUDIT, columns, `WHERE ${range} ${order}`, [...start, ...values]);
    }
    const where = [...on.map((name) => `${name} = ?`), `id ${past} ?`].join(' AND ');
    const hint = index ? indexHint(db, `${AUDIT.name}_${index}`) : '';
    return sql.select(AUDIT, columns, `${hint}WHERE ${where} ${order}`, start);
  }
}
