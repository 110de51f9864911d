import { addSessions } from '../many-sessions.js';
import { megabytes, printTable, whole } from '../report.js';
import { RunningStack } from '../running-stack.js';
import { query } from '../servers.js';
import { subjectWithGuests, variant } from '../stacks.js';

const ROWS = 1_000_000;
const sweepsWhenAsked = variant(subjectWithGuests, { options: { sweepInterval: 0 } });

export default async function sweep(options) {
  const rows = [];
  for (const traffic of ['idle', 'under traffic'].filter((name) => new RegExp(options.only, 'i').test(name))) {
    const stack = await RunningStack.start(sweepsWhenAsked, options);
    console.error(`storing ${whole(ROWS)} expired sessions`);
    await addSessions(stack.config.sql, ROWS, Date.now() - 3_600_000);
    console.error(`sweeping, ${traffic}`);
    rows.push({ sweep: traffic, ...(await measureSweep(stack, traffic !== 'idle')) });
    await stack.stop();
  }
  printTable(`A sweep of ${whole(ROWS)} rows`, rows);
  return [];
}

async function measureSweep(stack, withTraffic) {
  const swept = new AbortController();
  const start = performance.now();
  const sweeping = stack.ask('sweep').then(() => (swept.abort(), performance.now() - start));
  const load = (route) => stack.measure(route, { connections: 16, signal: swept.signal });
  const [time, ...loads] = await Promise.all([sweeping, ...(withTraffic ? ['read', 'write'].map(load) : [])]);
  await stack.checkCounters();
  const [{ remaining }] = await query(stack.config.sql, 'SELECT COUNT(*) AS remaining FROM latchkey_sessions');
  if (Number(remaining) !== stack.cookies.length) throw new Error(`The sweep left ${remaining} rows.`);
  const ofLoads = (show) => (withTraffic ? show() : '');
  const worst = (field) => ofLoads(() => whole(Math.max(...loads.map((result) => result[field]))));
  return {
    seconds: whole(time / 1000),
    'requests/s': ofLoads(() => whole(loads[0].rate + loads[1].rate)),
    'p99 ms': worst('p99'),
    'slowest ms': worst('slowest'),
    'live heap MB': megabytes(await stack.ask('heap')),
  };
}
