import { percentiles, runLoad } from '../load.js';
import { printTable, whole } from '../report.js';
import { RunningStack } from '../running-stack.js';
import { subject, variant } from '../stacks.js';

/** Each sends a login a second, or as soon as its last one is answered. */
const CLIENTS = 300;
const PROBES = { connections: 4, interval: 40, catchUp: true };
const ROUTES = { read: 'read one key', user: 'a @Roles() route', file: 'one that needs the thread pool' };

export default async function flood(options) {
  const stack = await RunningStack.start(variant(subject, { trustProxy: true }), options);
  const seconds = 2 * options.rounds * options.seconds;
  const steady = () => Promise.all(Object.keys(ROUTES).map((route) => stack.measure(route, { seconds, ...PROBES })));
  for (const route of Object.keys(ROUTES)) await stack.measure(route, { total: 5_000 });
  await sendLogins(stack, 3);
  console.error('without logins');
  const calm = await steady();
  console.error('with a flood of logins');
  const [flooded, latenciesByStatus] = await Promise.all([steady(), sendLogins(stack, seconds)]);
  printTable(
    `Other routes while ${CLIENTS} clients send a login a second`,
    Object.values(ROUTES).map((route, at) => ({
      route,
      'p99 ms without': calm[at].p99.toFixed(1),
      'p50 ms during': flooded[at].p50.toFixed(1),
      'p99 ms during': flooded[at].p99.toFixed(1),
    })),
  );
  printTable(
    'The logins of that flood',
    Object.entries(latenciesByStatus).map(([status, latencies]) => ({
      status,
      'a second': whole(latencies.length / seconds),
      'p50 ms': whole(percentiles(latencies).p50),
      'p99 ms': whole(percentiles(latencies).p99),
    })),
  );
  return [];
}

/** Every login has a new name and a new IP address, so the throttle stops none of them. */
async function sendLogins({ port }, seconds) {
  const request = (at) => {
    const body = JSON.stringify({ login: `stranger-${at}`, password: 'not the password' });
    return (
      `POST /account/login HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n` +
      `X-Forwarded-For: 10.${(at >> 16) & 255}.${(at >> 8) & 255}.${at & 255}\r\n` +
      `Content-Length: ${body.length}\r\n\r\n${body}`
    );
  };
  const latenciesByStatus = {};
  const check = ({ status, head, body }, _at, latency) => {
    const isRefusal = status === 503 && /retry-after/i.test(head);
    if (status !== 401 && !isRefusal) throw new Error(`A login got the answer ${status} ${body}`);
    (latenciesByStatus[status] ??= []).push(latency);
  };
  await runLoad({ port, request, check, seconds, connections: CLIENTS, interval: 1000 });
  return latenciesByStatus;
}
