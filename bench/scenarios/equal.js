import { writeFileSync } from 'node:fs';
import { drawChart } from '../chart.js';
import { compare, printByRoute, resultOf, TITLES } from '../comparison.js';
import { checkEqualDurability } from '../durability.js';
import { verdict } from '../report.js';
import { ratiosOf } from '../rounds.js';
import { SQL_SERVER } from '../servers.js';
import { equalStacks } from '../stacks.js';

const COMPARISONS = [
  { route: 'read', peer: 'redis', target: 1 },
  // By default MySQL also flushes a binary log with each commit.
  { route: 'write', peer: 'durableRedis', target: SQL_SERVER === 'MySQL' ? 0.75 : 1 },
  { route: 'write', peer: 'redis' },
  // The peers have no accounts, so their plain read stands in.
  { route: 'user', peer: 'redis', peerRoute: 'read', target: 0.85 },
];

export default async function equal(options) {
  const pairs = await compareOnEqualTerms(options);
  if (options.chart) writeFileSync(options.chart, drawChart(chartGroups(pairs)));
  return pairs.map(({ title, ratios, target }) => verdict(title, ratios, target, options));
}

export async function compareOnEqualTerms(options) {
  await checkEqualDurability();
  const results = await compare(Object.values(equalStacks).flatMap(Object.values), options);
  printByRoute(results);
  return Object.values(equalStacks).flatMap((stacks) =>
    COMPARISONS.flatMap(({ route, peer, peerRoute = route, target }) => {
      const [ours, theirs] = [resultOf(results, stacks.latchkey, route), resultOf(results, stacks[peer], peerRoute)];
      if (!ours || !theirs) return [];
      return { title: `${route}, against ${theirs.name}`, route, target, ours, theirs, ratios: ratiosOf(ours, theirs) };
    }),
  );
}

const chartGroups = (pairs) =>
  Object.fromEntries(
    Object.entries(TITLES).map(([route, title]) => [
      route === 'user' ? `${title}, against a plain read` : title,
      [...new Set(pairs.filter((pair) => pair.route === route).flatMap(({ ours, theirs }) => [ours, theirs]))],
    ]),
  );
