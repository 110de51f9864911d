import { addSessions, visitorsAmong } from '../many-sessions.js';
import { printTable, whole } from '../report.js';
import { interleave, median, ratiosOf } from '../rounds.js';
import { RunningStack } from '../running-stack.js';
import { query } from '../servers.js';
import { subjectWithGuests, variant } from '../stacks.js';

// Each of so many sessions is seldom seen, so with the usual interval this would measure the writes that extend them.
const readsOnly = variant(subjectWithGuests, { options: { idleTimeout: '20h', touchInterval: '1h' } });

export default async function rows(options) {
  const entries = [];
  for (const count of [10_000, 1_000_000]) {
    console.error(`storing ${whole(count)} sessions`);
    const stack = await RunningStack.start(readsOnly, { ...options, sessions: 1 });
    await addSessions(stack.config.sql, count, Date.now() + 3_600_000);
    entries.push({ stack, route: 'read', label: whole(count), visitors: () => visitorsAmong(count) });
  }
  const results = await interleave(entries, options);
  const [{ pool }] = await query(entries[0].stack.config.sql, 'SELECT @@innodb_buffer_pool_size AS pool');
  printTable(
    `Reading across a whole table, with a buffer pool of ${whole(pool / 2 ** 20)} MB`,
    results.map((result) => ({
      'stored sessions': result.label,
      'requests/s': whole(result.rate),
      'p99 ms': result.p99.toFixed(1),
      share: median(ratiosOf(result, results[0])).toFixed(2),
    })),
  );
  return [];
}
