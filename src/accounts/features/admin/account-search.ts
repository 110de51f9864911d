import { Injectable } from '@nestjs/common';
import { indexHint } from '../../../sql/index-hint.js';
import { ACCOUNTS } from '../../core/account/account-rows.js';
import { AccountTable } from '../../core/account/account-table.js';
import { STATUSES, toPublic, type Account, type AccountStatus } from '../../core/account/account.js';
import { CreationOrder, type Place } from '../../core/account/creation-order.js';
import { SuspensionExpiry } from '../../core/account/suspension-expiry.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { IndexProgress } from '../word-index/index-progress.js';
import { filterOf } from './account-filter.js';
import { AccountFinder, type Plan } from './account-finder.js';
import { CURSOR, PAGE_SIZE, type AccountPage, type AccountQuery } from './account-query.js';

/** `more` says that counting stopped at `count`. */
export interface Count {
  count: number;
  more: boolean;
}

export type StatusCounts = Record<AccountStatus, Count>;

interface CountedPage {
  results: AccountPage;
  /** Of all accounts. */
  counts: StatusCounts;
  /** Of the matches, on all pages. */
  total: Count;
}

const cursorOf = (place: Place | undefined): string | null => (place ? `${place.created_at}.${place.id}` : null);

/** Gives the accounts that match a query, a page at a time in either direction. */
@Injectable()
export class AccountSearch {
  /** Where counting stops. */
  readonly limits = { count: 1_000 };

  constructor(
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    private readonly finder: AccountFinder,
    private readonly progress: IndexProgress,
    private readonly expiry: SuspensionExpiry,
  ) {}

  /** Without `role`, only the last page is short, whatever that takes. */
  async search(query: AccountQuery): Promise<AccountPage> {
    return this.page(await this.plan(query), query, false);
  }

  async searchAndCount(query: AccountQuery, mayStopEarly: boolean): Promise<CountedPage> {
    const plan = await this.plan(query);
    const results = await this.page(plan, query, mayStopEarly);
    const counts = await this.countStatuses();
    if (query.q !== undefined || query.role !== undefined)
      return { results, counts, total: await this.countMatches(plan, results) };
    const parts = query.status ? [counts[query.status]] : Object.values(counts);
    const sum = parts.reduce((all, { count }) => all + count, 0);
    return {
      results,
      counts,
      total: parts.some(({ more }) => more) ? this.capped(Infinity) : { count: sum, more: false },
    };
  }

  private async plan(query: AccountQuery): Promise<Plan> {
    // The filter and the counts go by the stored status, as only that has an index.
    await this.expiry.reinstateSomeDue();
    return this.finder.plan(filterOf(query, this.progress.ownFields));
  }

  private async page(plan: Plan, query: AccountQuery, mayStopEarly: boolean): Promise<AccountPage> {
    const { q, role, after, before, limit = PAGE_SIZE } = query;
    const cursor = after ?? before;
    const order = new CreationOrder((await this.db.ready()).dialect, after === undefined && before !== undefined);
    const from = cursor === undefined ? order.start : await this.placeOf(cursor);
    const effort = q !== undefined && role === undefined && !mayStopEarly ? 'thorough' : 'bounded';
    const { matches, stoppedAt } = await plan.find(order, from, limit + 1, effort);
    const shown = matches.slice(0, limit);
    const onward = cursorOf(matches.length > limit ? shown.at(-1) : stoppedAt);
    // No match lies between an empty page's cursor and the place where it ended.
    const back = cursor === undefined ? null : cursorOf(shown[0] ?? stoppedAt ?? order.reversed.start);
    const [next, previous] = order.isBackward ? [back, onward] : [onward, back];
    const accounts = await this.load(order.isBackward ? shown.reverse() : shown);
    return { accounts, next, previous, ...(plan.isIncomplete && { incomplete: true }) };
  }

  private async countMatches({ all, find }: Plan, { accounts, next, previous }: AccountPage): Promise<Count> {
    if (all) return { count: all.length, more: false };
    if (!next && !previous) return { count: accounts.length, more: false };
    const order = new CreationOrder((await this.db.ready()).dialect);
    const { matches, stoppedAt } = await find(order, order.start, this.limits.count + 1, 'glance');
    return stoppedAt ? { count: Math.max(matches.length, accounts.length), more: true } : this.capped(matches.length);
  }

  /** Only the index of idle accounts has this order, so no planner looks through the table for a status. */
  private async countStatuses(): Promise<StatusCounts> {
    const hint = indexHint(await this.db.ready(), 'accounts_idle');
    const rest = `${hint}WHERE status = ? ORDER BY last_used_at LIMIT ${this.limits.count + 1}`;
    const counts: Partial<StatusCounts> = {};
    for (const status of STATUSES)
      counts[status] = this.capped((await this.db.select(ACCOUNTS, '1 AS one', rest, [status])).length);
    return counts as StatusCounts;
  }

  private capped(count: number): Count {
    return { count: Math.min(count, this.limits.count), more: count > this.limits.count };
  }

  private async load(places: Place[]): Promise<Account[]> {
    const ids = places.map(({ id }) => id);
    const accounts = await this.accounts.byIds(ids);
    return accounts.sort((a, b) => ids.indexOf(a.id) - ids.indexOf(b.id)).map(toPublic);
  }

  /** A cursor may also be a bare id. If its account is gone, it stands at the account with the next id, or at the end. */
  private async placeOf(cursor: string): Promise<Place> {
    const [, time, id] = CURSOR.exec(cursor) ?? [];
    if (id !== undefined) return { created_at: Number(time), id };
    const [row] = await this.db.select<Place>(ACCOUNTS, 'created_at', 'WHERE id >= ? ORDER BY id LIMIT 1', [cursor]);
    return { created_at: row?.created_at ?? Number.MAX_SAFE_INTEGER, id: cursor };
  }
}
