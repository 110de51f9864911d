import { Agent } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { MemoryStore } from 'nest-latchkey';
import { startLedgerApp } from './app.js';
import { Checker } from './checker.js';
import { seededRandom } from './random.js';
import { send } from './requests.js';
import { checkRecovery } from './soak.js';
import { Traffic } from './traffic.js';

/** Runs the soak's traffic on two instances, whose store is changed by `sabotage`, until `isDone`. */
async function judge(sabotage, isDone) {
  const memory = new MemoryStore();
  const methods = ['load', 'create', 'update', 'delete', 'list'];
  // With a delay, so that requests overlap.
  const slow =
    (method) =>
    (...args) =>
      sleep(1).then(() => memory[method](...args));
  const real = Object.fromEntries(methods.map((method) => [method, slow(method)]));
  const start = () =>
    startLedgerApp({ store: () => ({ ...real, ...sabotage(real, memory) }), storeTimeout: '30s', logger: false });
  const agent = new Agent({ keepAlive: true });
  const instances = [await start(), await start()].map((instance) => ({ ...instance, agent }));
  const checker = new Checker();
  try {
    do {
      const traffic = new Traffic(instances, checker, seededRandom(checker.counts.failClosed.checks));
      await traffic.run(() => traffic.sent >= 400);
      await traffic.finish();
    } while (!(await isDone(checker, instances)));
    return checker;
  } finally {
    agent.destroy();
    await Promise.all(instances.map(({ app }) => app.close()));
  }
}

const everyTenth = (broken, working) => {
  let calls = 0;
  return (...args) => (++calls % 10 === 0 ? broken : working)(...args);
};

/** Stores the record whatever is there. */
const overwrite = (memory, namespace, record) =>
  Promise.all([memory.delete(namespace, record.key), memory.create(namespace, record)]).then(() => true);

test('a sound store breaks no promise, and each is put to the test', async () => {
  const checker = await judge(
    () => ({}),
    ({ counts }) => counts.endedStaysEnded.checks > 0,
  );
  checker.checkLeaks();
  expect(checker.examples).toEqual([]);
  for (const { checks } of Object.values(checker.counts)) expect(checks).toBeGreaterThan(0);
});

test.each([
  [
    'drops writes',
    'An acknowledged write is missing',
    (real) => ({ update: everyTenth(async () => true, real.update) }),
  ],
  [
    'upserts',
    'An id that had ended opened the session',
    (real, memory) => ({
      update: async (namespace, record) =>
        (await real.update(namespace, record)) || overwrite(memory, namespace, record),
    }),
  ],
  [
    'forgets who wrote, and denies a write that landed',
    'A write landed twice',
    (real) => ({
      update: everyTenth(async (namespace, record) => {
        await real.update(namespace, { ...record, payload: record.payload.replace(/"commits":.*/, '"commits":[]}') });
        return false;
      }, real.update),
    }),
  ],
  [
    'reads from a replica that lags',
    'A request did not see a write that was answered before it',
    (real) => {
      const replica = new Map();
      const load = async (namespace, key) => replica.set(key, await real.load(namespace, key)).get(key);
      return { load: everyTenth(async (namespace, key) => replica.get(key) ?? load(namespace, key), load) };
    },
  ],
  [
    'reports an outage as no session',
    'A session that nobody ended was gone',
    (real) => ({ load: everyTenth(async () => undefined, real.load) }),
  ],
])('a store that %s is caught', async (_, problem, sabotage) => {
  let rounds = 0;
  const found = ({ examples }) => examples.some((example) => example.includes(problem));
  expect(found(await judge(sabotage, (checker) => found(checker) || ++rounds === 20))).toBe(true);
});

test('an id in a log, and an instance that does not recover, are caught', async () => {
  let broken = false;
  const sabotage = (real) => ({
    create: (...args) => (broken ? Promise.reject(new Error('Down.')) : real.create(...args)),
  });
  const { counts } = await judge(sabotage, async (checker, instances) => {
    const opened = await send(instances[0], 'open', { life: 'logged' });
    checker.overhear(`session_${opened.cookie} was created`);
    checker.checkRequest(opened);
    checker.checkLeaks();
    broken = true;
    await checkRecovery(instances, checker, 100);
    return true;
  });
  expect([counts.noIdLeaks.violations, counts.failClosed.violations]).toEqual([1, 2]);
});

test.each([
  ['payForUse', 'a store call without a cookie', { op: 'read', status: 410, calls: ['load'] }],
  ['payForUse', 'a write by a poll', { op: 'poll', id: 'a', status: 200, calls: ['load', 'update'] }],
  ['payForUse', 'a cookie for a reader', { op: 'read', status: 410, calls: [], cookie: 'a' }],
  ['failClosed', 'a hang', { op: 'write', status: 'hang' }],
  ['failClosed', 'a 500', { op: 'write', status: 500 }],
  ['failClosed', 'a 503 that expires the cookie', { op: 'write', status: 503, cookie: '' }],
  ['failClosed', 'a 503 where no session is used', { op: 'plain', status: 503, calls: [] }],
])('%s: %s is caught', (promise, _, exchange) => {
  const checker = new Checker();
  checker.checkRequest(exchange);
  expect([checker.counts[promise].violations, checker.violations]).toEqual([1, 1]);
});
