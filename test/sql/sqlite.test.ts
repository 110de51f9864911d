import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { loadSqlite } from '../../src/sql/drivers/open-driver.js';
import { startSite } from '../accounts/site.js';
import { increment, read, statusesOf, storeOf, times } from '../faults/site.js';
import { createDatabase } from '../support/databases.js';

describe.each(['WAL', 'DELETE'])("a SQLite file in the journal mode %s, beside the app's own connection", (mode) => {
  let database, own, site, hook, client;

  beforeEach(async () => {
    database = await createDatabase('sqlite');
    await database.query(`PRAGMA journal_mode = ${mode}`);
    await database.query('CREATE TABLE orders (id INT)');
    // It fails at once where an app's would stop the process to wait for Latchkey's lock.
    own = new (await loadSqlite())(database.options.database, { timeout: 0 });
    hook = undefined;
  });
  afterEach(async () => {
    await site.close();
    own.close();
    await database.drop();
  });

  async function boot(storeTimeout = '30s') {
    const accounts = { hooks: { onCreate: (step) => hook?.(step) }, throttle: false };
    site = await startSite({ database, driver: 'direct', session: { storeTimeout }, accounts });
    client = site.client();
    await client.post(increment);
    await site.settle();
  }

  const order = () => own.exec('INSERT INTO orders VALUES (1)');
  const count = (table) => own.prepare(`SELECT * FROM ${table}`).all([]).length;
  const outcomeOf = (work) =>
    work.then(
      () => 'done',
      ({ code }) => code,
    );

  test('writes wait for a lock that the app holds across awaits, and its rollback spares them', async () => {
    await boot();
    own.exec('BEGIN IMMEDIATE');
    order();
    const [writing, creating] = [client.post(increment), site.account()];
    expect(await Promise.race([writing, creating, sleep(60, 'waiting')])).toBe('waiting');
    expect((await client.get(read)).body).toEqual({ value: 1 });
    own.exec('ROLLBACK');
    expect((await writing).body).toEqual({ value: 2 });
    await creating;
    expect([count('orders'), count('latchkey_accounts')]).toEqual([0, 1]);
  });

  test('the app can write in every turn of the event loop while steps run', async () => {
    await boot();
    let [isBusy, orders] = [true, 0];
    const members = Promise.all(
      times(8, async () => {
        const person = await site.account();
        const member = await site.login(person);
        expect(await statusesOf([member.post(increment), member.post('/account/logout')])).not.toContain(503);
        await site.service.close(person.id);
      }),
    ).finally(() => (isBusy = false));
    for (; isBusy; await nextTurn(), orders++) order();
    await members;
    expect(count('orders')).toBe(orders);
  });

  test('a transaction of the app that has only read so far can go on to write', async () => {
    await boot();
    own.exec('BEGIN');
    count('orders');
    const reached = new Promise((resolve) => (hook = resolve));
    const creating = site.account();
    await reached;
    await sleep(20);
    // With a write-ahead log Latchkey has committed, and SQLite refuses a write from an older snapshot.
    if (mode === 'DELETE') order();
    own.exec('COMMIT');
    await creating;
    expect(count('latchkey_accounts')).toBe(1);
  });

  test('what has timed out is never applied, and leaves no lock behind', async () => {
    await boot('300ms');
    const store = await storeOf(site.apps[0]);
    const [{ id }] = own.prepare('SELECT id FROM latchkey_sessions').all([]);
    own.exec('BEGIN EXCLUSIVE');
    const outcomes = await Promise.all([
      statusesOf([site.client().post(increment)]),
      store.delete('default', id).catch(() => 'failed'),
      outcomeOf(site.account()),
      // Without a write-ahead log this read fails too, and nothing sends it again.
      store.count('default', 0).catch(() => 1),
    ]);
    expect(outcomes).toEqual([[503], 'failed', 'STORE_UNAVAILABLE', 1]);
    own.exec('COMMIT');
    expect((await client.post(increment)).body).toEqual({ value: 2 });
    expect([count('latchkey_sessions'), count('latchkey_accounts')]).toEqual([1, 0]);
    order();
  });

  test('a hook that hangs loses its transaction, and may end after the app has', async () => {
    await boot('300ms');
    let goOn;
    hook = ({ connection }) => (connection.exec('INSERT INTO orders VALUES (2)'), new Promise((it) => (goOn = it)));
    expect(await outcomeOf(site.account())).toBe('STORE_UNAVAILABLE');
    expect((await client.post(increment)).body).toEqual({ value: 2 });
    await site.close();
    goOn();
    await nextTurn();
    order();
    expect([count('orders'), count('latchkey_accounts')]).toEqual([1, 0]);
  });

  test('closing the app lets a step end, and frees the file', async () => {
    await boot();
    const reached = new Promise((resolve) => (hook = () => (resolve(), sleep(50))));
    const creating = outcomeOf(site.account());
    await reached;
    await site.close();
    order();
    expect([await creating, count('latchkey_accounts')]).toEqual(['done', 1]);
  });
});

test('sqlite::memory: holds sessions and accounts, for each app its own', async () => {
  const start = () => startSite({ database: { options: { database: ':memory:' } }, driver: 'direct' });
  const [site, other] = [await start(), await start()];
  try {
    const person = await site.account();
    const client = await site.login(person);
    expect(await statusesOf(times(10, () => client.post(increment)))).toEqual(times(10, () => 200));
    expect([await site.whoIs(client), (await client.get(read)).body.value]).toEqual([person.username, 10]);
    expect(await other.service.findByLogin(person.email)).toBeUndefined();
  } finally {
    await Promise.all([site.close(), other.close()]);
  }
});
