import { inBatches } from '../in-batches.js';
import { placeholders, type SqlDatabase } from './sql-database.js';

/** MariaDB turns a list of 1,000 or more into a subquery, and may then read and lock the whole table. */
export const MAX_LISTED = 999;

/**
 * Splits ids into lists that each fit one statement, with the condition that finds their rows by primary key. Their order
 * makes parallel statements lock rows in the same one.
 */
export function* idLists(
  { dialect }: SqlDatabase,
  ids: Iterable<string>,
): Generator<[condition: string, ids: string[]]> {
  for (const list of inBatches([...ids].sort(), MAX_LISTED)) {
    const marks = placeholders(list.length);
    // For a long list PostgreSQL would rather go through the table, but it cannot see the length of a subquery's.
    yield [dialect === 'postgres' ? `id = ANY((SELECT ARRAY[${marks}])::text[])` : `id IN (${marks})`, list];
  }
}
