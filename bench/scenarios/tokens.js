import { compare, printByRoute, resultOf } from '../comparison.js';
import { verdict } from '../report.js';
import { ratiosOf } from '../rounds.js';
import { equalStacks, variant } from '../stacks.js';

const stacks = Object.values(equalStacks).map(({ latchkey }) => ({
  ...variant(latchkey, { withTokens: true }),
  routes: ['key', 'token'],
}));

export default async function tokens(options) {
  const results = await compare(stacks, options);
  printByRoute(results);
  return stacks.flatMap((stack) => {
    const [token, key] = ['token', 'key'].map((route) => resultOf(results, stack, route));
    return token ? verdict(`${stack.name}: access token to API key`, ratiosOf(token, key), 0.9, options) : [];
  });
}
