import { writeFileSync } from 'node:fs';
import { drawChart } from '../chart.js';
import { compare, printByRoute, TITLES } from '../comparison.js';
import { printTable, verdict } from '../report.js';
import { median, ratiosOf } from '../rounds.js';
import { SQL_SERVER } from '../servers.js';
import { equalPairs } from '../stacks.js';

// By default MySQL also flushes a binary log with each commit.
const TARGETS = { read: 1, write: SQL_SERVER === 'MySQL' ? 0.75 : 0.9, user: 0.85 };

export default async function equal(options) {
  const pairs = await compareOnEqualTerms('On equal terms', options);
  if (options.chart) writeFileSync(options.chart, drawChart(chartGroups(pairs)));
  return pairs.map(({ framework, route, ratios }) =>
    verdict(`${route} on ${framework} and ${SQL_SERVER}, against Redis`, median(ratios), TARGETS[route]),
  );
}

export async function compareOnEqualTerms(title, options) {
  const results = await compare(Object.values(equalPairs).flat(), options);
  const find = ({ name }, route) => results.find((result) => result.name === name && result.route === route);
  const pairs = Object.entries(equalPairs).flatMap(([framework, [latchkey, peer]]) =>
    Object.keys(TITLES).flatMap((route) => {
      // The peers have no accounts, so their plain read stands in.
      const [ours, theirs] = [find(latchkey, route), find(peer, route === 'user' ? 'read' : route)];
      return ours && theirs ? { framework, route, ours, theirs, ratios: ratiosOf(ours, theirs) } : [];
    }),
  );
  printByRoute(results);
  const rows = Object.keys(equalPairs)
    .map((framework) => pairs.filter((pair) => pair.framework === framework))
    .filter((own) => own.length > 0)
    .map((own) => ({ framework: own[0].framework, ...Object.fromEntries(own.map(toCell)) }));
  if (rows.length > 0)
    printTable(`${title}: ${SQL_SERVER}'s share of Redis's rate (and the middle half of rounds)`, rows);
  return pairs;
}

function toCell({ route, ratios }) {
  const sorted = ratios.toSorted((a, b) => a - b);
  const [low, high] = [sorted[sorted.length >> 2], sorted.at(-1 - (sorted.length >> 2))];
  return [route, `${median(ratios).toFixed(2)} (${low.toFixed(2)} to ${high.toFixed(2)})`];
}

const chartGroups = (pairs) =>
  Object.fromEntries(
    Object.entries(TITLES).map(([route, title]) => [
      route === 'user' ? `${title}, against a plain read` : title,
      pairs.filter((pair) => pair.route === route).flatMap(({ ours, theirs }) => [ours, theirs]),
    ]),
  );
