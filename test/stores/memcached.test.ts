import { connect } from 'node:net';
import { SessionRegistry } from 'nest-latchkey';
import { MemcachedStore } from 'nest-latchkey/memcached';
import { startApp } from '../support/apps.js';
import { route, run, scriptedController } from '../support/scripted.js';
import { describeWith } from '../support/servers.js';
import { startMemcached } from '../support/stores.js';
import { newRecord, next, ready } from './records.js';

test.each([[[]], [''], [undefined], [['cache:0']], [['cache:70000']], [['[::1]:11211']], [[11211]], ['a:1,,b:2']])(
  'servers: %j is refused',
  (servers) => expect(() => new MemcachedStore({ servers })).toThrow('Latchkey option "MemcachedStore.servers'),
);

test('a password in a server stays out of the error', () => {
  const make = () => new MemcachedStore({ servers: ['memcached://user:hunter2@cache'] });
  expect(make).toThrow(/^(?!.*hunter2).*such as 'cache:11211'/);
});

describeWith('memcached')('MemcachedStore', () => {
  let one, two;
  let closers = [];

  beforeAll(async () => ([one, two] = await Promise.all([startMemcached(), startMemcached()])));
  afterAll(() => Promise.all([one.stop(), two.stop()]));
  afterEach(async () => {
    for (const it of closers.reverse()) await it.close();
    closers = [];
  });

  const closing = (it) => (closers.push(it), it);
  const open = (servers) => ready(closing(new MemcachedStore({ servers })));
  async function boot(session = {}) {
    const store = new MemcachedStore({ servers: [one.address] });
    return closing(await startApp({ session: { store, ...session }, controllers: [scriptedController()] }));
  }

  test('what needs a list of sessions is refused: an option at boot, a call when it is made', async () => {
    await expect(boot({ maxSessionsPerUser: 3 })).rejects.toThrow(/"maxSessionsPerUser".*MemcachedStore cannot/);
    const registry = (await boot()).app.get(SessionRegistry);
    for (const method of ['listForUser', 'revokeAllForUser', 'revokeAll', 'count']) {
      await expect(registry[method]('reader')).rejects.toMatchObject({ code: 'NOT_SUPPORTED' });
    }
  });

  test("a session past Memcached's item size is a 413, and stays as it was", async () => {
    const { client: newClient, logs } = await boot({ maxBytes: 3_000_000, storeTimeout: '30s' });
    const client = newClient();
    const overfill = route((session) => session.set('large', 'x'.repeat(1_500_000)));
    const refusal = { status: 413, body: { code: 'SESSION_TOO_LARGE', message: expect.stringContaining('"-I"') } };
    expect(await client.post(overfill)).toMatchObject({ ...refusal, setCookies: [] });
    await run(client, (session) => session.set('cart', ['tea']));
    expect(await client.post(overfill)).toMatchObject(refusal);
    expect(await run(client, (session) => session.all())).toEqual({ cart: ['tea'] });
    expect(logs.join()).not.toContain('failing');
  });

  test('items expire by themselves, ten minutes after their sessions, also past 30 days', async () => {
    const store = await open([one.address]);
    async function secondsLeft({ key }) {
      const answer = await connect(one.port, '127.0.0.1').end(`mg latchkey:shop:${key} t\r\n`).toArray();
      return Number(/ t(-?\d+)/.exec(answer.join(''))[1]);
    }
    let record = newRecord();
    await store.create('shop', record);
    for (const seconds of [60, 29 * 86_400, 30 * 86_400, 400 * 86_400]) {
      await store.update('shop', (record = next(record, { expiresAt: Date.now() + seconds * 1000 })));
      expect(Math.abs((await secondsLeft(record)) - seconds - 600)).toBeLessThan(60);
    }
  });

  test('each key lives on one server, whatever the order of the list, and taking a server out moves only its keys', async () => {
    const third = await startMemcached();
    closing({ close: third.stop });
    const addresses = [one, two, third].map(({ address }) => address);
    const [store, reversed] = [await open(addresses), await open(addresses.toReversed().join(', '))];
    const singles = await Promise.all(addresses.map((address) => open([address])));
    const records = Array.from({ length: 90 }, () => newRecord());
    const homes = [];
    for (const record of records) {
      await store.create('shop', record);
      expect(await reversed.load('shop', record.key)).toEqual(record);
      const copies = await Promise.all(singles.map((single) => single.load('shop', record.key)));
      expect(copies.filter(Boolean)).toHaveLength(1);
      homes.push(copies.findIndex(Boolean));
    }
    expect(new Set(homes).size).toBe(3);

    const shrunk = await open(addresses.slice(0, 2));
    const kept = await Promise.all(records.map(({ key }) => shrunk.load('shop', key)));
    expect(kept).toEqual(records.map((record, at) => (homes[at] === 2 ? undefined : record)));
  });

  test('a server without compare-and-swap is named as the cause', async () => {
    const server = await startMemcached(['-C']);
    closing({ close: server.stop });
    const [store, record] = [await open([server.address]), newRecord()];
    await store.create('shop', record);
    await expect(store.update('shop', next(record))).rejects.toThrow('Start it without "-C"');
  });
});
