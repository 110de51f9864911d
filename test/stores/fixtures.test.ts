import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { SessionRegistry, SessionService } from 'nest-latchkey';
import { serverFor } from '../../src/stores/memcached/servers.js';
import { startApp } from '../support/apps.js';
import { storedDevice } from '../support/device.js';
import { route, run, scriptedController } from '../support/scripted.js';
import { allStoreKinds, createStorage, dialectOf } from '../support/stores.js';
import { dumps } from './storage-dumps.js';

// The fixtures are never changed. For a new format, WRITE_FIXTURES=test/fixtures/sessions-2 writes another set.
const FOLDER = process.env.WRITE_FIXTURES ?? 'test/fixtures/sessions-1';

const VARIANTS = {
  plain: {},
  encrypted: { namespace: 'Sealed', encryption: { keys: ['a key for fixtures only, and no secret'] } },
};
const MEMBER = { plain: 'reader@example.com', encrypted: 'Reader № 2' };

const everyType = () => ({
  text: 'żółć 😀 "quoted"\n',
  numbers: [0, -0, 1.5, NaN, -Infinity, 2n ** 70n],
  nothing: [null, undefined, false],
  date: new Date(1e12),
  collections: [new Map([[1, { a: [] }]]), new Set(['a'])],
  binary: [Buffer.from([0, 255]), new Uint16Array([1, 65_535]), new Uint8Array([7]).buffer],
  lookalike: { $: 'Date', v: 1 },
});

const startOn = async (storage, variant, more = {}) =>
  startApp({
    session: { store: await storage.open(), storeTimeout: '30s', ...VARIANTS[variant], ...more },
    controllers: [scriptedController()],
  });

/** Gives the cookies of each visitor. */
async function fill({ app, client }, variant) {
  const [guest, member] = [client(), client({ 'user-agent': 'Fixture/1' })];
  await run(guest, async (session) => {
    session.set(everyType());
    (await app.get(SessionService).open('wizard')).set('step', 2);
  });
  const regenerated = guest.copy();
  await run(guest, (session) => session.regenerate(false));
  await run(member, (session) => session.set('cart', ['tea']));
  const beforeLogin = member.copy();
  await run(member, (session) => session.login(MEMBER[variant], { roles: ['editor'] }));
  await run(member, (session) => {
    session.setLifetime('2h');
    session.flash('notice', { text: 'Saved', at: new Date(1e12) });
  });
  const visitors = Object.entries({ guest, regenerated, member, beforeLogin });
  return Object.fromEntries(visitors.map(([name, { cookieHeader }]) => [name, cookieHeader]));
}

async function writeFixture(kind, format) {
  const storage = await createStorage(kind);
  const cookies = {};
  for (const variant of Object.keys(VARIANTS)) {
    const app = await startOn(storage, variant);
    cookies[variant] = await fill(app, variant).finally(app.close);
  }
  const fixture = { madeAt: Date.now(), cookies, storage: await dumps[format].dump(storage).finally(storage.drop) };
  await mkdir(FOLDER, { recursive: true });
  await writeFile(`${FOLDER}/${format}.json`, `${JSON.stringify(fixture, null, 2)}\n`, { flag: 'wx' });
}

const lastingKinds = allStoreKinds.filter((kind) => kind !== 'memory');
const formatOf = (kind) => (kind.endsWith('redis') ? 'redis' : dialectOf(kind));

describe.each(lastingKinds)('what format 1 stored in %s', (kind) => {
  const format = formatOf(kind);
  let storage, fixture;

  beforeAll(async () => {
    if (process.env.WRITE_FIXTURES && [format, 'node-redis'].includes(kind)) await writeFixture(kind, format);
    fixture = JSON.parse(await readFile(`${FOLDER}/${format}.json`, 'utf8'));
    storage = await createStorage(kind);
    await dumps[format].restore(storage, fixture.storage);
    jest.spyOn(Date, 'now').mockReturnValue(fixture.madeAt);
  });
  afterAll(async () => {
    jest.restoreAllMocks();
    await storage.drop();
  });

  test.each(Object.keys(VARIANTS))('opens whole and can be changed: %s', async (variant) => {
    const { app, client, close } = await startOn(storage, variant);
    const visitor = (name) => client({ cookie: fixture.cookies[variant][name] });
    async function seenBy(name, look) {
      let seen;
      await run(visitor(name), async (session) => void (seen = await look(session)));
      return seen;
    }
    try {
      for (const name of ['guest', 'regenerated']) {
        expect(await seenBy(name, (session) => session.all())).toEqual(everyType());
      }
      expect(await seenBy('guest', async () => (await app.get(SessionService).open('wizard')).all())).toEqual({
        step: 2,
      });
      expect((await visitor('beforeLogin').post(route((session) => session.set('late', 1)))).status).toBe(409);

      const whole = async (session) => [await session.user(), session.getLifetime(), session.all()];
      const [user, notice] = [
        { id: MEMBER[variant], roles: ['editor'] },
        { text: 'Saved', at: new Date(1e12) },
      ];
      expect(await seenBy('member', whole)).toEqual([user, '7200s', { cart: ['tea'], notice }]);
      await seenBy('member', (session) => session.push('cart', 'milk'));
      expect(await seenBy('member', whole)).toEqual([user, '7200s', { cart: ['tea', 'milk'] }]);
      if (kind === 'memcached') return;

      const registry = app.get(SessionRegistry);
      expect(await registry.count()).toBe(3);
      expect(await registry.listForUser(user.id)).toMatchObject([{ address: '127.0.0.1', userAgent: 'Fixture/1' }]);
      expect([await registry.revokeAllForUser(user.id), await registry.revokeAll()]).toEqual([1, 2]);
    } finally {
      await close();
    }
  });
});

describe.each(lastingKinds)('a bound session that was stored in %s', (kind) => {
  test.each(Object.keys(VARIANTS))('opens only with the key of its device: %s', async (variant) => {
    const format = formatOf(kind);
    const fixture = JSON.parse(await readFile(`test/fixtures/sessions-binding-1/${format}.json`, 'utf8'));
    const storage = await createStorage(kind);
    let [now, app] = [fixture.madeAt];
    try {
      await dumps[format].restore(storage, fixture.storage);
      jest.spyOn(Date, 'now').mockImplementation(() => now);
      app = await startOn(storage, variant, { deviceBinding: true });
      const device = storedDevice(app.url, fixture.devices[variant]);
      const copy = device.copy();
      const seenBy = (client) =>
        run(client, (session) => [session.userId, session.authentication?.deviceBound, session.get('cart')]);
      const member = [MEMBER[variant], true, ['tea']];

      // The stored proof is good for ten minutes. After that, only a signature with the stored key gives a new one.
      expect(await seenBy(copy)).toEqual(member);
      now += 11 * 60_000;
      expect(await seenBy(copy)).toEqual([null, null, null]);
      expect([await seenBy(device), device.state.signatures]).toEqual([member, 1]);
    } finally {
      jest.restoreAllMocks();
      await app?.close();
      await storage.drop();
    }
  });
});

test('a key stays on its Memcached server', () => {
  const servers = ['a', 'b', 'c'].map((host) => ({ address: `${host}:11211` }));
  const homes = [...'0123456789abcdef'].map((digit) => serverFor(servers, digit.repeat(64)).address[0]);
  expect(homes.join('')).toBe('baccbccbbabbcaaa');
});
