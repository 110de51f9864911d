import { megabytes, printTable, whole } from '../report.js';
import { RunningStack } from '../running-stack.js';
import { subjectWithGuests } from '../stacks.js';

export default async function memory(options) {
  const stack = await RunningStack.start(subjectWithGuests, options);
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
  printTable('Memory', rows);
  return [];
}
