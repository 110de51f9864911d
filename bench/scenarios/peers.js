import { compare, printByRoute } from '../comparison.js';
import { verdict } from '../report.js';
import { ratiosOf } from '../rounds.js';
import { stacks, subject } from '../stacks.js';

const TARGETS = [
  ['read', 'connect-redis', 1],
  ['write', 'connect-redis', 0.9],
  ['read', 'connect-typeorm', 2.5],
  ['write', 'connect-typeorm', 2.5],
  ['user', 'better-auth', 2.5],
];

export default async function peers(options) {
  const results = await compare(stacks, options);
  printByRoute(results);
  const find = (route, name) => results.find((result) => result.route === route && result.name === name);
  return TARGETS.filter(([route, peer]) => find(route, peer) && find(route, subject.name)).map(
    ([route, peer, target]) =>
      verdict(
        `${route}, against stock ${peer}`,
        ratiosOf(find(route, subject.name), find(route, peer)),
        target,
        options,
      ),
  );
}
