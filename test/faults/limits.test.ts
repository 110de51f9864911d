import { LockSession, MemoryStore, SessionRegistry } from 'nest-latchkey';
import { Engine } from '../../src/session/engine.js';
import { Batcher } from '../../src/stores/batcher.js';
import { startApp } from '../support/apps.js';
import { barrier, route, run, scriptedController } from '../support/scripted.js';
import { increment, read, statusesOf, times } from './site.js';

const nested = (levels) => times(levels, () => 0).reduce((inner) => ({ inner }), 'core');

describe('limits', () => {
  let store, site, client;

  beforeAll(async () => {
    store = new MemoryStore();
    const controllers = [scriptedController(), scriptedController('locked', LockSession({ wait: '50s', ttl: '50s' }))];
    site = await startApp({ session: { store, storeTimeout: '50s' }, controllers });
  });
  afterAll(() => site.close());
  beforeEach(async () => {
    client = site.client();
    await client.post(increment);
  });
  afterEach(() => jest.restoreAllMocks());

  test.each([
    [31, 0],
    [32, 1],
    [128, 1],
    [129, 0],
    [15_000, 0],
  ])('a cookie of %i characters costs %i store calls', async (length, calls) => {
    const load = jest.spyOn(store, 'load');
    expect(await site.client({ cookie: `sid=${'a'.repeat(length)}` }).get(read)).toMatchObject({
      status: 200,
      body: {},
    });
    expect(load).toHaveBeenCalledTimes(calls);
  });

  test.each([
    ['one value costs one store call', () => 0, 1],
    ['different values costs no store call', (at) => at, 0],
  ])('a cookie that is sent 300 times with %s', async (_, valueAt, calls) => {
    const load = jest.spyOn(store, 'load');
    const cookie = times(300, (at) => `sid=${String(valueAt(at)).padStart(43, 'a')}`).join('; ');
    expect((await site.client({ cookie }).get(read)).status).toBe(200);
    expect(load).toHaveBeenCalledTimes(calls);
  });

  test.each([
    ['one byte past 1 MiB', () => 'x'.repeat(2 ** 20 - '{"count":1,"big":""}'.length + 1)],
    ['a string of 200 MB', () => 'x'.repeat(2e8)],
    ['a sparse array of a billion items', () => new Array(1e9)],
    ['2^60 references to one array', () => times(60, () => 0).reduce((half) => [half, half], 0)],
    ['65 levels', () => nested(65)],
    ['100,000 levels', () => nested(100_000)],
  ])('%s is a 413, and the stored session stays as it was', async (_, make) => {
    for (const put of [(session) => session.set('big', make()), (session) => void (session.data.big = make())]) {
      expect(await client.post(route(put))).toMatchObject({ status: 413, body: { code: 'SESSION_TOO_LARGE' } });
    }
    expect(await run(client, (session) => session.all())).toEqual({ count: 1 });
  });

  test.each([
    ['exactly 1 MiB', 'x'.repeat(2 ** 20 - '{"count":1,"big":""}'.length)],
    ['64 levels', nested(64)],
  ])('%s is saved', async (_, big) => {
    await run(client, (session) => session.set('big', big));
    expect(await run(client, (session) => session.get('big'))).toEqual(big);
  });

  test('past 100 in line for a lock, a request is refused while the others still wait', async () => {
    const meeting = barrier();
    const holder = client.post(route(meeting.wait, '/locked'));
    await meeting.reached;
    const add = route((session) => session.set('count', session.get('count') + 1), '/locked');
    // One asks the store, and 100 wait behind it.
    const answers = times(102, () => client.post(add));
    expect(await Promise.race(answers)).toMatchObject({ status: 429, body: { code: 'TOO_MANY_WAITERS' } });
    meeting.open();
    expect((await statusesOf([holder, ...answers])).sort()).toEqual([...times(102, () => 200), 429]);
    expect(await run(client, (session) => session.get('count'))).toBe(102);
  });

  test('past 10,000 calls that wait for the store, a request is refused without joining them', async () => {
    const outage = barrier();
    const load = jest.spyOn(store, 'load').mockImplementation(outage.wait);
    const waiting = times(10_000, () => site.app.get(Engine).store.load('key'));
    expect(await client.get(read)).toMatchObject({ status: 503, setCookies: [] });
    expect(load).toHaveBeenCalledTimes(10_000);
    outage.open();
    await Promise.all(waiting);
    load.mockRestore();
    expect((await client.get(read)).body).toEqual({ value: 1 });
  });

  test('a session that this instance cannot read is not listed, and is still revoked', async () => {
    await run(client, (session) => session.login('reader'));
    const unreadable = { key: 'newer', version: 1, owner: 'reader', expiresAt: Date.now() + 1e6, marker: false };
    await store.create('default', { ...unreadable, payload: '2.a later format' });
    const registry = site.app.get(SessionRegistry);
    expect(await registry.listForUser('reader')).toHaveLength(1);
    expect(await registry.revokeAllForUser('reader')).toBe(2);
    expect(await store.list('default', 'reader')).toEqual([]);
  });
});

describe('a batcher whose batches all stall', () => {
  test('sends four, keeps 10,000 items, refuses the next, and then works them off', async () => {
    const outage = barrier(4);
    const run = jest.fn((items) => outage.wait().then(() => items));
    const batcher = new Batcher({ run, timeout: 60_000 });
    const results = times(4 * 128, (at) => batcher.add(at));
    await outage.reached;
    results.push(...times(10_000, (at) => batcher.add(4 * 128 + at)));
    await expect(batcher.add(-1)).rejects.toThrow('Too many calls');
    expect(run).toHaveBeenCalledTimes(4);
    outage.open();
    expect(await Promise.all(results)).toEqual(times(results.length, (at) => at));
  });
});
