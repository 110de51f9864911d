import { Controller, Get } from '@nestjs/common';
import { startApp } from '../support/apps.js';
import { startRelay } from '../support/relay.js';
import { route, run, scriptedController } from '../support/scripted.js';
import { createStorage, memcachedKinds, redisKinds } from '../support/stores.js';
import { eventually, newRecord, ready } from './records.js';

@Controller()
class HealthController {
  @Get('health') health() {
    return 'ok';
  }
}

const unavailable = { status: 503, body: { code: 'STORE_UNAVAILABLE' }, setCookies: [] };

const kinds = [...redisKinds, ...memcachedKinds];
const describeKinds = kinds.length > 0 ? describe.each(kinds) : describe.skip.each(['a server']);

describeKinds('%s behind a network that fails', (kind) => {
  let storage, relay, hasty, patient, client;

  beforeAll(async () => {
    storage = await createStorage(kind);
    relay = await startRelay(storage.url);
    const controllers = [scriptedController(), HealthController];
    const start = async (storeTimeout) =>
      startApp({ session: { store: await storage.open(relay.url), storeTimeout }, controllers });
    [hasty, patient] = [await start('300ms'), await start('30s')];
  });
  afterAll(async () => {
    await Promise.all([hasty.close(), patient.close()]);
    await storage.drop();
    await relay.close();
  });
  beforeEach(async () => {
    relay.restore();
    client = patient.client();
    await eventually(() => run(client, (session) => session.login('reader').then(() => session.set('count', 0))));
    await run(client, (session) => session.increment('count'));
    await eventually(() => look(client.at(hasty.url)));
  });

  const look = (from) => run(from, (session) => [session.userId, session.get('count')]);
  const addOne = route((session) => session.increment('count'));
  const WRITE = kind === 'memcached' ? /^cas / : /^\*\d\d\r\n\$7\r\nevalsha/i;

  test.each(['silence', 'refuse'])('%s: a 503 that leaves the cookie alone, then the same session', async (fail) => {
    const visitor = client.at(hasty.url);
    relay[fail]();
    const stranger = hasty.client();
    const answers = await Promise.all([visitor.post(addOne), stranger.post(addOne), visitor.get('/health')]);
    expect(answers).toMatchObject([unavailable, unavailable, { status: 200 }]);
    relay.restore();
    expect(await eventually(() => look(visitor))).toEqual(['reader', 1]);
  });

  test.each(['before', 'after'])('a connection that drops %s a write applies it once', async (when) => {
    const caught = relay.trap(WRITE, when);
    const answer = client.post(addOne);
    (await caught).drop();
    expect((await answer).status).toBe(200);
    expect(await look(client)).toEqual(['reader', 2]);
  });

  test('a write that arrives after a logout on another instance brings nothing back', async () => {
    const old = client.copy();
    const caught = relay.trap(WRITE, 'before');
    const answer = client.copy().post(addOne);
    const link = await caught;
    await eventually(() => run(client.at(hasty.url), (session) => session.logout()));
    link.release();
    expect((await answer).status).toBe(409);
    expect(await look(old)).toEqual([null, null]);
  });
});

// node-redis has no setting for this, and waits until the operating system gives the connection up.
describeKinds('%s on a connection that dies without a word', (kind) => {
  (kind === 'node-redis' ? test.skip : test)('opens another', async () => {
    const storage = await createStorage(kind);
    const relay = await startRelay(storage.url);
    try {
      const store = await ready(await storage.open(relay.url, { socketTimeout: 500 }), { timeout: 300 });
      const record = newRecord();
      await (await ready(await storage.open())).create('shop', record);
      await eventually(() => store.load('shop', record.key));
      relay.loseAll();
      await expect(store.load('shop', record.key)).rejects.toThrow();
      expect(await eventually(() => store.load('shop', record.key))).toEqual(record);
    } finally {
      await storage.drop();
      await relay.close();
    }
  });
});
