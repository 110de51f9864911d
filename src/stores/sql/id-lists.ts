import { inBatches } from '../../in-batches.js';

/** MariaDB turns a list of 1,000 or more into a subquery, and may then read and lock the whole table. */
const MAX_LISTED = 999;

/** Splits ids into lists that each fit an `IN (…)`. Their order makes parallel statements lock rows in the same one. */
export const idLists = (ids: Iterable<string>): Iterable<string[]> => inBatches([...ids].sort(), MAX_LISTED);
