import { megabytes, printTable, whole } from '../report.js';
import { RunningStack } from '../running-stack.js';
import { addSessions, query } from '../servers.js';
import { stackNamed, SUBJECT } from '../stacks.js';

export default async function memory(options) {
  const stack = await RunningStack.start(stackNamed(SUBJECT), options);
  const rows = [];
  async function sample(after) {
    const heap = await stack.ask('heap');
    rows.push({ after, 'live heap MB': megabytes(heap), 'RSS MB': megabytes((await stack.ask('status')).rss) });
    console.error(Object.values(rows.at(-1)).join('  '));
  }

  for (let done = 200_000; done <= 1_000_000; done += 200_000) {
    for (const route of ['read', 'write']) await stack.measure(route, { total: 100_000 });
    await sample(`${whole(done)} requests, half of them writes`);
  }
  await stack.checkCounters();

  console.error('storing 1,000,000 expired sessions');
  await addSessions(stack.config.sql, 1_000_000, Date.now() - 3_600_000);
  const start = performance.now();
  await stack.ask('sweep');
  const seconds = whole((performance.now() - start) / 1000);
  const [{ remaining }] = await query(stack.config.sql, 'SELECT COUNT(*) AS remaining FROM latchkey_sessions');
  if (Number(remaining) !== stack.cookies.length) throw new Error(`The sweep left ${remaining} rows.`);
  await sample(`a sweep of 1,000,000 rows (${seconds} s)`);
  printTable('Memory', rows);
  return [];
}
