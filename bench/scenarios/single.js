import { printTable, verdict } from '../report.js';
import { interleave } from '../rounds.js';
import { RunningStack } from '../running-stack.js';
import { stackNamed, SUBJECT } from '../stacks.js';

const PEER = 'express-mysql-session';

export default async function single(options) {
  const pair = [
    await RunningStack.start(stackNamed(SUBJECT), options),
    await RunningStack.start(stackNamed(PEER), options),
  ];
  const entries = ['read', 'write'].flatMap((route) => pair.map((stack) => ({ stack, route })));
  const results = await interleave(entries, options, { connections: 1 });
  for (const stack of pair) await stack.checkCounters();
  printTable(
    'One connection',
    results.map(({ stack, route, p50, p99 }) => ({
      route,
      stack: stack.name,
      'p50 ms': p50.toFixed(2),
      'p99 ms': p99.toFixed(2),
    })),
  );
  return [results.slice(0, 2), results.slice(2)].map(([ours, theirs]) =>
    verdict(`${ours.route} on one connection (p50), against ${PEER}`, theirs.p50 / ours.p50, 1),
  );
}
