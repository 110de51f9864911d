import { Agent } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { TypeOrmModule } from '@nestjs/typeorm';
import { MemoryStore } from 'nest-latchkey';
import { createDatabase } from '../support/databases.js';
import { startLedgerApp } from './app.js';
import { Checker } from './checker.js';
import { Devices } from './devices.js';
import { Logins } from './logins.js';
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
  const untested = Object.keys(checker.counts).filter((promise) => checker.counts[promise].checks === 0);
  // Logins and devices have tests of their own, below.
  expect(untested).toEqual(['noHalfLogin', 'boundToDevice']);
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

describe('logins that wait for a second factor', () => {
  let database, sound, careless;
  beforeAll(async () => {
    database = await createDatabase();
    const memory = new MemoryStore();
    const start = (accounts) =>
      startLedgerApp({
        store: () => memory,
        storeTimeout: '30s',
        imports: [TypeOrmModule.forRoot(database.options)],
        accounts,
        logger: false,
      });
    sound = await start({});
    careless = await start({ twoFactor: false, secrets: undefined });
  });
  afterAll(async () => {
    await Promise.all([sound?.app.close(), careless?.app.close()]);
    await database.drop();
  });

  async function judgeLogins(instances, isDone) {
    const checker = new Checker();
    const logins = new Logins(instances, checker, seededRandom(1));
    await logins.run(() => isDone(logins.totals, checker) || logins.totals.begun > 200);
    await logins.finish();
    return { ...logins.totals, ...checker.counts.noHalfLogin, examples: checker.examples };
  }

  test('a sound app lets in those who finish, and no others', async () => {
    const { finished, checks, examples } = await judgeLogins(
      [sound],
      ({ begun, finished }) => finished > 1 && begun > 12,
    );
    expect([finished > 1, checks > 12, examples]).toEqual([true, true, []]);
  });

  test('an instance that asks for no second factor is caught, by the client and in the store', async () => {
    const { examples } = await judgeLogins(
      [sound, careless],
      // The store shows it only once an account has had more careless logins than codes, which takes a varying while.
      ({ begun }, { violations }) => violations > 0 && begun > 120,
    );
    for (const problem of ['A client that gave no right code is a user', 'more sessions than right codes']) {
      expect(examples.join()).toContain(problem);
    }
  });
});

describe('devices', () => {
  /** `edit` changes each record that the store loads. */
  async function judgeDevices(edit) {
    const store = new MemoryStore();
    const load = store.load.bind(store);
    store.load = async (...args) => {
      const record = await load(...args);
      return record && edit(record);
    };
    const instance = await startLedgerApp({
      store: () => store,
      storeTimeout: '30s',
      deviceBinding: true,
      logger: false,
    });
    const checker = new Checker();
    const devices = new Devices([instance], checker, seededRandom(1));
    await devices.run(() => devices.totals.logins >= 8).finally(() => instance.app.close());
    return { ...devices.totals, examples: checker.examples };
  }

  test('a sound app keeps them in, and their copies out', async () => {
    const { logins, ...counts } = await judgeDevices((record) => record);
    expect(counts).toEqual({ registered: logins, signatures: 2 * logins, copiesTried: 4 * logins, examples: [] });
  });

  const replacing = (text, by) => (record) => ({ ...record, payload: record.payload.replace(text, by) });

  test.each([
    ["forgets a session's binding", 'A copy opened the session', replacing('"binding":', '"forgotten":')],
    ['loses the keys', 'got no new proof', (record) => (record.payload.includes('publicKey') ? undefined : record)],
    ["changes a session's secret", 'was locked out', replacing(/"binding":.*?"secret":"/, '$&x')],
  ])('a store that %s is caught', async (_, problem, edit) => {
    expect((await judgeDevices(edit)).examples.join()).toContain(problem);
  });
});
