import { comparePairs } from '../comparison.js';
import { equalStacks } from '../stacks.js';

export default function beside(options) {
  const { checkout } = options;
  if (!checkout) throw new Error('Name the other checkout with --checkout.');
  const withOther = ({ latchkey }) => [latchkey, { ...latchkey, name: `${latchkey.name}, other checkout`, checkout }];
  return comparePairs(Object.values(equalStacks).map(withOther), 1, options);
}
