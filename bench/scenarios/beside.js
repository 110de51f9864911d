import { compare, printByRoute } from '../comparison.js';
import { verdict } from '../report.js';
import { median, ratiosOf } from '../rounds.js';
import { equalPairs } from '../stacks.js';

export default async function beside(options) {
  const { checkout } = options;
  if (!checkout) throw new Error('Name the other checkout with --checkout.');
  const otherName = ({ name }) => `${name}, other checkout`;
  const stacks = Object.values(equalPairs).flatMap(([own]) => [own, { ...own, name: otherName(own), checkout }]);
  const results = await compare(stacks, options);
  printByRoute(results);
  return results.flatMap((ours) => {
    const theirs = results.find(({ name, route }) => name === otherName(ours) && route === ours.route);
    return theirs ? verdict(`${ours.name}: ${ours.route}`, median(ratiosOf(ours, theirs)), 1) : [];
  });
}
