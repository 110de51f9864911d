import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { setTimeout as sleep } from 'node:timers/promises';
import { MemoryStore, SessionEvents, SessionRegistry } from 'nest-latchkey';
import { startApp } from '../support/apps.js';
import { barrier, route, run, scriptedController } from '../support/scripted.js';
import { describeEach, eventually, increment, lineUp, read, serverKinds, startSite, times } from './site.js';

const UNAVAILABLE = { status: 503, body: { code: 'STORE_UNAVAILABLE' }, setCookies: [] };

describeEach(serverKinds, 'an outage of %s', (kind) => {
  let site, client;

  beforeAll(async () => (site = await startSite(kind, { storeTimeout: '500ms' })));
  afterAll(() => site.close());
  beforeEach(async () => {
    client = await site.visitor({ count: 1 });
    await run(client.at(site.near.url), (session) => session.login('reader'));
    await recovery();
  });
  afterEach(() => site.relay.restore());

  const whoAmI = route((session) => session.userId);
  const recovery = () =>
    eventually(async () => expect(await client.get(whoAmI)).toMatchObject({ status: 200, body: { value: 'reader' } }));

  test.each(['silence', 'refuse'])(
    '%s: 503 and no cookie, other routes go on, then the same session',
    async (begin) => {
      const errors = [];
      const stopListening = site.far.app.get(SessionEvents).on('storeError', ({ error }) => errors.push(error.code));
      site.relay[begin]();
      const newcomer = site.far.client();
      const logout = route((session) => session.logout());
      const answers = await Promise.all([
        client.get(read),
        client.post(increment),
        client.post(logout),
        newcomer.post(increment),
      ]);
      for (const answer of answers) {
        expect(answer).toMatchObject(UNAVAILABLE);
        expect(answer.text).not.toMatch(/127\.0\.0\.1|latchkey_/);
      }
      expect(await client.get('/plain')).toMatchObject({ status: 200, setCookies: [] });
      expect((await newcomer.get(read)).status).toBe(200);
      expect(new Set(errors)).toEqual(new Set(['STORE_UNAVAILABLE']));
      stopListening();

      site.relay.restore();
      await recovery();
      expect(await site.stored(client)).toEqual({ count: 1 });
    },
  );

  test('one that begins after the load fails the write, which lands once at most', async () => {
    const go = await lineUp([client], (session) => session.increment('count'));
    site.relay.silence();
    expect(await go()[0]).toMatchObject(UNAVAILABLE);
    site.relay.restore();
    await recovery();
    expect([1, 2]).toContain((await site.stored(client)).count);
  });

  test('a health check that asks the store fails during it, and metrics count the errors', async () => {
    const health = route(() => site.far.app.get(SessionRegistry).listForUser('health-check'));
    let errors = 0;
    const count = () => errors++;
    subscribe('latchkey:storeError', count);
    site.relay.silence();
    expect(await site.far.client().get(health)).toMatchObject(UNAVAILABLE);
    unsubscribe('latchkey:storeError', count);
    expect(errors).toBeGreaterThan(0);
    site.relay.restore();
    await eventually(async () => expect((await site.far.client().get(health)).status).toBe(200));
  });

  test('a spell of failures is logged once', async () => {
    site.far.logs.length = 0;
    site.relay.refuse();
    await Promise.all(times(20, () => client.get(read)));
    expect(site.far.logs).toEqual([expect.stringContaining('The session store is failing')]);
  });
});

test('a regeneration that has been answered with a 503 goes no further, so the old id still works', async () => {
  const store = new MemoryStore();
  const site = await startApp({ session: { store, storeTimeout: '600ms' }, controllers: [scriptedController()] });
  try {
    const client = site.client();
    await client.post(increment);
    // A conflict and a slow reload use up half of the time. The second copy is stored just after the rest has gone.
    const go = await lineUp([client], (session) => session.regenerate());
    await client.post(increment);
    const [load, create, answered] = [store.load.bind(store), store.create.bind(store), barrier()];
    jest.spyOn(store, 'load').mockImplementationOnce((...args) => sleep(300).then(() => load(...args)));
    jest
      .spyOn(store, 'create')
      .mockImplementationOnce(create)
      .mockImplementationOnce((...args) => answered.wait().then(() => create(...args)));
    expect(await go()[0]).toMatchObject(UNAVAILABLE);
    answered.open();
    expect((await client.get(read)).body).toEqual({ value: 2 });
  } finally {
    await site.close();
  }
});
