import { writeFileSync } from 'node:fs';
import { drawChart } from '../chart.js';
import { megabytes, printTable, verdict, whole } from '../report.js';
import { interleave } from '../rounds.js';
import { RunningStack } from '../running-stack.js';
import { stacks, SUBJECT } from '../stacks.js';

const TITLES = { read: 'Read one key', write: 'Increment one key', user: 'A @Roles() route' };
const TARGETS = [
  ['read', 'connect-redis', 1],
  ['write', 'connect-redis', 0.9],
  ['read', 'connect-typeorm', 2.5],
  ['write', 'connect-typeorm', 2.5],
  ['user', 'better-auth', 2.5],
];

export default async function peers(options) {
  const running = [];
  for (const stack of stacks.filter(({ name }) => new RegExp(options.only, 'i').test(name))) {
    console.error(`starting ${stack.name} (${stack.routes.join(', ')})`);
    running.push(await RunningStack.start(stack, options));
  }
  const entries = Object.keys(TITLES).flatMap((route) =>
    running.filter(({ routes }) => routes.includes(route)).map((stack) => ({ stack, route, name: stack.name })),
  );
  const results = await interleave(entries, options);
  for (const result of results) if (result.route === 'write') result.lost = await result.stack.checkCounters();

  const byTitle = {};
  for (const result of results) (byTitle[TITLES[result.route]] ??= []).push(result);
  for (const [title, rows] of Object.entries(byTitle)) printTable(title, rows.map(toRow));
  if (options.chart) writeFileSync(options.chart, drawChart(byTitle));

  const rateOf = (route, name) => results.find((result) => result.route === route && result.name === name)?.rate;
  return TARGETS.filter(([route, peer]) => rateOf(route, peer) && rateOf(route, SUBJECT)).map(([route, peer, target]) =>
    verdict(`${route}, against ${peer}`, rateOf(route, SUBJECT) / rateOf(route, peer), target),
  );
}

const toRow = ({ name, rate, p50, p99, calls, rss, lost }) => ({
  stack: name,
  'requests/s': whole(rate),
  'p50 ms': p50.toFixed(1),
  'p99 ms': p99.toFixed(1),
  'store calls': calls.toFixed(2),
  'RSS MB': megabytes(rss),
  ...(lost !== undefined && { 'lost writes': lost }),
});
