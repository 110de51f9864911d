import { compare, printByRoute, resultOf } from '../comparison.js';
import { verdict } from '../report.js';
import { ratiosOf } from '../rounds.js';
import { equalStacks, variant } from '../stacks.js';

const stacks = Object.values(equalStacks).map(({ latchkey }) => ({
  ...variant(latchkey, { withTeams: true }),
  routes: ['user', 'team'],
}));

export default async function organizations(options) {
  const results = await compare(stacks, options);
  printByRoute(results);
  return stacks.flatMap((stack) => {
    const [team, user] = ['team', 'user'].map((route) => resultOf(results, stack, route));
    return team ? verdict(`${stack.name}: @OrgPermissions() to @Roles()`, ratiosOf(team, user), 0.8, options) : [];
  });
}
