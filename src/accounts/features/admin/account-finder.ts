import { Injectable } from '@nestjs/common';
import { placeholders, type SqlValue } from '../../../sql/sql-database.js';
import { ACCOUNTS } from '../../core/account/account-rows.js';
import { asExpression, CreationOrder, type Condition, type Place } from '../../core/account/creation-order.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { WordReader } from '../word-index/word-reader.js';
import type { Candidate, Filter } from './account-filter.js';
import { SearchIndexes } from './search-indexes.js';

/** At least as many matches as were wanted, or all that are left. `stoppedAt` is where it gave up before either. */
interface Found {
  matches: Place[];
  stoppedAt?: Place;
}

/** How hard to look: a little for a count, up to the limits for a page, or until the page is full. */
type Effort = 'glance' | 'bounded' | 'thorough';

/** A way to the matches of one filter. */
export interface Plan {
  /** Every match, where they are few. */
  readonly all?: readonly Place[];
  /** It rests on the index of words while that is being filled. */
  readonly isIncomplete?: boolean;
  readonly find: (order: CreationOrder, from: Place, wanted: number, effort: Effort) => Promise<Found>;
}

/** MariaDB turns a list of 1,000 into a join, which may read the whole table. */
const IDS_IN_STATEMENT = 500;
/** Room in each round of a scan for the texts that only mark its way. */
const MARKS = 100;

const placesAfter = (places: readonly Place[], order: CreationOrder, from: Place): Place[] =>
  [...new Map(places.map((place) => [place.id, place])).values()]
    .filter((place) => order.compare(place, from) > 0)
    .sort(order.compare);

const planOfFew = (matches: Place[]): Plan => ({
  all: [...new Map(matches.map((place) => [place.id, place])).values()],
  find: (order, from) => Promise.resolve({ matches: placesAfter(matches, order, from) }),
});

/**
 * Finds matches without reading every account. If an index leaves few candidates, they are all checked and sorted here.
 * Otherwise it goes through the texts of the index of words, or through the accounts, in order and for a stretch.
 */
@Injectable()
export class AccountFinder {
  /**
   * The most rows that a search reads: of the newest accounts, from each index, in a walk through the accounts, and in
   * each round of a scan of texts.
   */
  readonly limits = { newest: 1_000, candidates: 5_000, walk: 10_000, scan: 500_000, rounds: 4 };

  constructor(
    private readonly db: AccountsDatabase,
    private readonly indexes: SearchIndexes,
    private readonly words: WordReader,
  ) {}

  async plan(filter: Filter): Promise<Plan> {
    if (filter.terms.length > 0) return this.planByWords(filter);
    const ids = (await this.idsByStart(filter)) ?? (await this.idsByRole(filter));
    return ids ? planOfFew(await this.matchesAmong(ids, filter)) : this.planOfWalk(filter);
  }

  /** The newest accounts, and those that start with the query, are found even if the index lacks them. */
  private async planByWords(filter: Filter): Promise<Plan> {
    const backward = new CreationOrder((await this.db.ready()).dialect, true);
    const newest = await this.read(filter, ...backward.rowsAfter(backward.start, this.limits.newest));
    const sample = newest[this.limits.newest - 1];
    const fresh = newest.filter(filter.fits);
    if (!sample) return planOfFew(fresh);

    const isIncomplete = await this.words.isFilling(sample.id);
    const byStart = await this.idsByStart(filter);
    const byWord = await this.words.idsOfRarestTerm(filter.terms, this.limits.candidates);
    if (byStart && byWord)
      return { ...planOfFew([...fresh, ...(await this.matchesAmong([...byStart, ...byWord], filter))]), isIncomplete };
    const listed = (await this.idsByRole(filter)) ?? (await this.idsByStatus(filter));
    if (listed) return planOfFew(await this.matchesAmong(listed, filter));
    // Many accounts start with the query, and the index does not have them all.
    if (!byStart && (isIncomplete || byWord)) return { ...this.planOfWalk(filter), isIncomplete };
    const known = [...fresh, ...(await this.matchesAmong(byStart ?? [], filter))];
    return { isIncomplete, find: (...given) => this.scan(filter, known, ...given) };
  }

  private planOfWalk(filter: Filter): Plan {
    return {
      find: async (order, from, wanted, effort) => {
        const { matches, stoppedAt } = await this.walk(filter, order, from, wanted, effort);
        if (!stoppedAt || effort !== 'thorough') return { matches, stoppedAt };
        return { matches: [...matches, ...(await this.sortAll(filter, order, stoppedAt, wanted))] };
      },
    };
  }

  private async idsByStart({ ranges }: Filter): Promise<string[] | undefined> {
    const all: string[] = [];
    for (const { sql, column, values } of ranges) {
      const ids = await this.idsIfFew(`WHERE ${sql} ORDER BY ${column}`, values);
      if (!ids) return undefined;
      all.push(...ids);
    }
    return ranges.length > 0 ? all : undefined;
  }

  private async idsByRole({ role }: Filter): Promise<string[] | undefined> {
    const holders = role === undefined ? undefined : await this.indexes.roleHolders();
    return holders === undefined ? undefined : this.idsIfFew(holders, []);
  }

  private async idsByStatus({ status }: Filter): Promise<string[] | undefined> {
    return status && this.idsIfFew('WHERE status = ? ORDER BY last_used_at', [status]);
  }

  private async idsIfFew(rest: string, values: SqlValue[]): Promise<string[] | undefined> {
    const { candidates: most } = this.limits;
    const rows = await this.db.select<{ id: string }>(ACCOUNTS, 'id', `${rest} LIMIT ${most + 1}`, values);
    return rows.length > most ? undefined : rows.map(({ id }) => id);
  }

  /** Those of the accounts that fit. */
  private async matchesAmong(given: string[], filter: Filter): Promise<Place[]> {
    const all = [...new Set(given)];
    const matches: Place[] = [];
    for (let at = 0; at < all.length; at += IDS_IN_STATEMENT) {
      const ids = all.slice(at, at + IDS_IN_STATEMENT);
      matches.push(...(await this.read(filter, `WHERE id IN (${placeholders(ids.length)})`, ids)).filter(filter.fits));
    }
    return matches;
  }

  private read({ columns }: Filter, rest: string, values: SqlValue[]): Promise<Candidate[]> {
    return this.db.select<Candidate>(ACCOUNTS, columns, rest, values);
  }

  /** `known` are matches that the index may lack. They join in as far as the scan has come. */
  private async scan(filter: Filter, known: Place[], ...[order, from, wanted, effort]: Parameters<Plan['find']>) {
    const { scan, rounds } = this.limits;
    const [stretch, most] = effort === 'glance' ? [scan / 5, 1] : [scan, effort === 'bounded' ? rounds : Infinity];
    const size = wanted + MARKS;
    const checked = [...known];
    for (let [place, round] = [from, 1]; ; round++) {
      const texts = await this.words.scan(filter, order, place, size, stretch);
      const ids = texts.map(({ id }) => id);
      checked.push(...(await this.matchesAmong(ids, filter)));
      const last = texts[size - 1];
      const matches = placesAfter(checked, order, from).filter((match) => !last || order.compare(match, last) <= 0);
      if (!last || matches.length >= wanted) return { matches };
      if (round >= most) return { matches, stoppedAt: last };
      place = last;
    }
  }

  /** The batches grow, so that a common match costs little. */
  private async walk(filter: Filter, ...[order, from, wanted, effort]: Parameters<Plan['find']>): Promise<Found> {
    const conditions: Condition[] = filter.status ? [['status = ?', filter.status]] : [];
    const matches: Place[] = [];
    let place = from;
    let size = wanted;
    let left = effort === 'glance' ? wanted : Math.max(this.limits.walk, wanted);
    while (left > 0) {
      const rows = await this.read(filter, ...order.rowsAfter(place, size, ...conditions));
      matches.push(...rows.filter(filter.fits));
      const last = rows[size - 1];
      if (!last || matches.length >= wanted) return { matches };
      left -= size;
      [place, size] = [last, Math.min(size * 8, left)];
    }
    return { matches, stoppedAt: place };
  }

  /** Lets the database read every account that starts with the query. */
  private async sortAll({ ranges, status }: Filter, order: CreationOrder, from: Place, wanted: number) {
    const { dialect } = await this.db.ready();
    const conditions: Condition[] = [
      [`(${ranges.map(({ sql }) => sql).join(' OR ')})`, ...ranges.flatMap(({ values }) => values)],
    ];
    if (status) conditions.push([`${asExpression(dialect, 'status')} = ?`, status]);
    return this.db.select<Place>(ACCOUNTS, 'id, created_at', ...order.unindexed.rowsAfter(from, wanted, ...conditions));
  }
}
