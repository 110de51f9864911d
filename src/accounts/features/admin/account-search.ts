import { Injectable } from '@nestjs/common';
import { placeholders, type SqlValue } from '../../../stores/sql/sql-database.js';
import { ACCOUNTS, type AccountRow } from '../../core/account/account-rows.js';
import { AccountTable } from '../../core/account/account-table.js';
import { STATUSES, toPublic, type Account, type AccountStatus } from '../../core/account/account.js';
import { SuspensionExpiry } from '../../core/account/suspension-expiry.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { CANDIDATE_COLUMNS, filterOf, rangesOf, type Candidate, type Place } from './account-filter.js';
import { asExpression, byCreation, byId, START, type Order, type OrderOf } from './account-order.js';
import { CURSOR, PAGE_SIZE, type AccountPage, type AccountQuery } from './account-query.js';
import { creationOrder, SearchIndexes } from './search-indexes.js';

/** `more` says that counting stopped at `count`. */
export type StatusCounts = Record<AccountStatus, { count: number; more: boolean }>;

/** Up to one match more than a page holds. `stoppedAt` is where a walk gave up before it had them. */
interface Found {
  matches: Place[];
  stoppedAt?: Place;
}

/**
 * Finds accounts without reading the whole table. If an index narrows the filter down to few rows, they are sorted
 * here. Otherwise matches are common, or no index can serve, and the accounts are walked in order for a stretch.
 */
@Injectable()
export class AccountSearch {
  /** The most rows that one page reads: for each count, from each index of a filter, and in a walk. */
  readonly limits = { count: 1_000, candidates: 5_000, walk: 10_000 };

  constructor(
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    private readonly indexes: SearchIndexes,
    private readonly expiry: SuspensionExpiry,
  ) {}

  /** Without `role` or `mayStopEarly`, only the last page is short, whatever that takes. */
  async search(query: AccountQuery, { mayStopEarly = false } = {}): Promise<AccountPage> {
    const { q, role, limit = PAGE_SIZE } = query;
    // The filter and the counts go by the stored status, as only that has an index.
    await this.expiry.reinstateSomeDue();
    const from = await this.placeOf(query.after);
    if (!from) return { accounts: [], next: null };
    const [{ dialect }, orderOf] = [await this.db.ready(), await this.chooseOrder()];
    const order = orderOf(dialect);
    let found = (await this.sortFew(query, order, from)) ?? (await this.walk(query, order, from, limit + 1));
    if (found.stoppedAt && q !== undefined && role === undefined && !mayStopEarly) {
      found = await this.sortAll({ ...query, q }, orderOf, from, limit + 1);
    }
    const last = found.matches.length > limit ? found.matches[limit - 1] : found.stoppedAt;
    const accounts = await this.load(found.matches.slice(0, limit));
    return { accounts, next: last ? `${last.created_at}.${last.id}` : null };
  }

  /** Only the index of idle accounts has this order, so no planner looks through the table for a status. */
  async count(): Promise<StatusCounts> {
    const { count: most } = this.limits;
    const rest = `WHERE status = ? ORDER BY last_used_at LIMIT ${most + 1}`;
    const counts: Partial<StatusCounts> = {};
    for (const status of STATUSES) {
      const { length } = await this.db.select(ACCOUNTS, '1 AS one', rest, [status]);
      counts[status] = { count: Math.min(length, most), more: length > most };
    }
    return counts as StatusCounts;
  }

  /** Without its indexes the order of creation means sorting the table, which only a small one allows. */
  private async chooseOrder(): Promise<OrderOf> {
    const isLarge = async (): Promise<boolean> =>
      (await this.db.select(ACCOUNTS, 'id', `ORDER BY id LIMIT 1 OFFSET ${this.limits.walk}`, [])).length > 0;
    return !(await this.indexes.has(creationOrder)) && (await isLarge()) ? byId : byCreation;
  }

  /** Gives nothing unless the term, or else the role, leaves few rows. */
  private async sortFew(query: AccountQuery, order: Order, from: Place): Promise<Found | undefined> {
    const { q, role } = query;
    const ranges = q === undefined ? [] : rangesOf(q);
    let rows = await this.readFew(ranges.map((it) => [`WHERE ${it.sql} ORDER BY ${it.column}`, it.values]));
    const holders = !rows && role !== undefined && (await this.indexes.roleHolders());
    if (holders) rows = await this.readFew([[holders, []]]);
    if (!rows) return undefined;
    const later = rows.filter((row) => order.compare(row, from) > 0);
    return { matches: later.filter(filterOf(query)).sort(order.compare) };
  }

  private async readFew(sources: [rest: string, values: SqlValue[]][]): Promise<Candidate[] | undefined> {
    const { candidates: most } = this.limits;
    const found = new Map<string, Candidate>();
    for (const [rest, values] of sources) {
      const rows = await this.db.select<Candidate>(ACCOUNTS, CANDIDATE_COLUMNS, `${rest} LIMIT ${most + 1}`, values);
      if (rows.length > most) return undefined;
      for (const row of rows) found.set(row.id, row);
    }
    return sources.length > 0 ? [...found.values()] : undefined;
  }

  /** The batches grow, so that a common match costs little. */
  private async walk(query: AccountQuery, order: Order, from: Place, wanted: number): Promise<Found> {
    const { status } = query;
    const fits = filterOf(query);
    const matches: Place[] = [];
    let [place, size, left] = [from, wanted, Math.max(this.limits.walk, wanted)];
    while (left > 0) {
      const [after, ...values] = order.after(place);
      const rest = `WHERE ${after} ${status ? 'AND status = ?' : ''} ORDER BY ${order.columns} LIMIT ${size}`;
      const rows = await this.db.select<Candidate>(
        ACCOUNTS,
        CANDIDATE_COLUMNS,
        rest,
        status ? [...values, status] : values,
      );
      matches.push(...rows.filter(fits));
      const last = rows[size - 1];
      if (!last || matches.length >= wanted) return { matches };
      left -= size;
      [place, size] = [last, Math.min(size * 8, left)];
    }
    return { matches, stoppedAt: place };
  }

  /** Lets the database read every account that starts with the term. */
  private async sortAll(query: AccountQuery & { q: string }, orderOf: OrderOf, from: Place, wanted: number) {
    const { dialect } = await this.db.ready();
    const order = orderOf(dialect, true);
    const ranges = rangesOf(query.q);
    const conditions: [sql: string, ...values: SqlValue[]][] = [
      order.after(from),
      [`(${ranges.map(({ sql }) => sql).join(' OR ')})`, ...ranges.flatMap(({ values }) => values)],
    ];
    if (query.status) conditions.push([`${asExpression(dialect, 'status')} = ?`, query.status]);
    const rest = `WHERE ${conditions.map(([sql]) => sql).join(' AND ')} ORDER BY ${order.columns} LIMIT ${wanted}`;
    const values = conditions.flatMap(([, ...given]) => given);
    return { matches: await this.db.select<Place>(ACCOUNTS, 'id, created_at', rest, values) };
  }

  private async load(places: Place[]): Promise<Account[]> {
    const ids = places.map(({ id }) => id);
    if (ids.length === 0) return [];
    const rest = `WHERE id IN (${placeholders(ids.length)})`;
    const rows = await this.db.select<AccountRow>(ACCOUNTS, this.accounts.columns, rest, ids);
    rows.sort((a, b) => ids.indexOf(a.id) - ids.indexOf(b.id));
    return rows.map((row) => toPublic(this.accounts.fromRow(row)));
  }

  /** A cursor may also be a bare id. If its account is gone, the page starts at the account with the next id. */
  private async placeOf(after: string | undefined): Promise<Place | undefined> {
    if (after === undefined) return START;
    const [, time, id] = CURSOR.exec(after) ?? [];
    if (id !== undefined) return { created_at: Number(time), id };
    const [row] = await this.db.select<Place>(ACCOUNTS, 'created_at', 'WHERE id >= ? ORDER BY id LIMIT 1', [after]);
    return row && { created_at: row.created_at, id: after };
  }
}
