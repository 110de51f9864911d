import { megabytes, printTable, whole } from './report.js';
import { interleave } from './rounds.js';
import { RunningStack } from './running-stack.js';

export const TITLES = { read: 'Read one key', write: 'Increment one key', user: 'A @Roles() route with its account' };

/** Starts the stacks and measures each of their routes in turn. Gives one result for each stack and route. */
export async function compare(stacks, options) {
  const running = [];
  for (const stack of stacks.filter(({ name }) => new RegExp(options.only, 'i').test(name))) {
    console.error(`starting ${stack.name}`);
    running.push(await RunningStack.start(stack, options));
  }
  if (running.length === 0) throw new Error(`No stack's name matches "${options.only}".`);
  const entries = Object.keys(TITLES).flatMap((route) =>
    running.filter(({ routes }) => routes.includes(route)).map((stack) => ({ stack, route, name: stack.name })),
  );
  const results = await interleave(entries, options);
  for (const result of results) if (result.route === 'write') result.lost = await result.stack.checkCounters();
  return results;
}

export function printByRoute(results) {
  for (const [route, title] of Object.entries(TITLES)) {
    const rows = results.filter((result) => result.route === route).map(toRow);
    if (rows.length > 0) printTable(title, rows);
  }
}

const toRow = ({ name, rate, p50, p99, cpu, calls, rss, lost }) => ({
  stack: name,
  'requests/s': whole(rate),
  'p50 ms': p50.toFixed(1),
  'p99 ms': p99.toFixed(1),
  'app CPU µs': whole(cpu),
  'store calls': calls.toFixed(2),
  'RSS MB': megabytes(rss),
  ...(lost !== undefined && { 'lost writes': lost }),
});
