import { megabytes, printTable, verdict, whole } from './report.js';
import { interleave, mediansOf, ratiosOf } from './rounds.js';
import { RunningStack, stopAll } from './running-stack.js';

export const TITLES = {
  read: 'Read one key',
  write: 'Increment one key',
  user: 'A @Roles() route with its account',
  team: 'An @OrgPermissions() route with its account',
  key: 'An @Authenticated() route with an API key',
  token: 'A @Scopes() route with an access token',
};

/** Gives one result for each stack and route. Two processes of one stack can differ by a tenth, so each run has new ones. */
export async function compare(stacks, options) {
  const all = [];
  while (all.length < options.runs) all.push(await runOnce(stacks, options).finally(stopAll));
  return all[0].map(({ name, route, lost }, at) => {
    const runs = all.flatMap((results) => results[at].runs);
    const lostInAll = lost === undefined ? lost : all.reduce((sum, results) => sum + results[at].lost, 0);
    return { name, route, runs, ...mediansOf(runs), lost: lostInAll };
  });
}

/** Judges the first stack of each pair against the second, on each route. */
export async function comparePairs(pairs, target, options) {
  const results = await compare(pairs.flat(), options);
  printByRoute(results);
  return pairs.flatMap((pair) =>
    Object.keys(TITLES).flatMap((route) => {
      const [ours, theirs] = pair.map((stack) => resultOf(results, stack, route));
      return ours && theirs ? verdict(`${ours.name}: ${route}`, ratiosOf(ours, theirs), target, options) : [];
    }),
  );
}

export const resultOf = (results, { name }, route) =>
  results.find((result) => result.name === name && result.route === route);

/** Starts the stacks and measures each of their routes in turn. */
async function runOnce(stacks, options) {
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
