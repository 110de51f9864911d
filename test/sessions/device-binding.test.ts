import { once } from 'node:events';
import { Controller, Sse } from '@nestjs/common';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { Authenticated, CurrentUser, MemoryStore, SessionRegistry } from 'nest-latchkey';
import { NEVER, startWith } from 'rxjs';
import { Clock } from '../../src/session/clock.js';
import { graphqlModule, ShopResolver } from '../contexts/graphql-app.js';
import { openGraphqlSocket } from '../contexts/graphql-socket.js';
import { checkSockets, libraries } from '../contexts/sockets.js';
import { startApp } from '../support/apps.js';
import { challengeIn, Device, DeviceKey, offerIn, OVER_HTTPS } from '../support/device.js';
import { route, run, scriptedController } from '../support/scripted.js';
import { createStorage, storeKinds } from '../support/stores.js';
import { MINUTE, SECOND } from './site.js';

const [ID, PROOF, TIMER] = ['__Host-sid', '__Host-binding', '__Host-binding_timer'];
const logIn = (session) => session.login('ada');
const [LOGIN, WHO] = [route(logIn), route((session) => session.userId ?? 'guest')];
const whoIs = async (client, base = '') => (await client.get(base + WHO)).body.value;
const isBound = (client) => run(client, (session) => session.authentication.deviceBound);

const closers = [];
afterEach(async () => {
  jest.restoreAllMocks();
  for (const close of closers.splice(0).reverse()) await close();
});

/** An instance on each of `stores`, which by default are two in the same memory. They end with the test. */
async function start(session = {}, { stores = Array(2).fill(new MemoryStore()), controllers = [], ...rest } = {}) {
  const apps = [];
  for (const store of stores) {
    const options = { store, deviceBinding: true, transports: ['cookie', 'bearer'], ...session };
    apps.push(await startApp({ session: options, controllers: [scriptedController(), ...controllers], ...rest }));
    closers.push(apps.at(-1).close);
  }
  const clocks = apps.map(({ app }) => app.get(Clock));
  const device = (alg?) => new Device(apps[0].url, {}, { now: () => clocks[0].now(), alg });
  return {
    ...apps[0],
    clocks,
    device,
    store: stores[0],
    other: apps.at(-1).url,
    pass: (milliseconds) => clocks.forEach((clock) => (clock.offset += milliseconds)),
    async signedIn(client = device()) {
      await run(client, logIn);
      return client;
    },
    /** A browser that has logged in, and has not answered the `offer` yet. */
    async offered() {
      const client = apps[0].client(OVER_HTTPS);
      return { client, offer: offerIn(await client.post(LOGIN)) };
    },
  };
}

const register = (client, { path, challenge }, key = new DeviceKey()) =>
  client.post(path, undefined, key.introduce(challenge));

test.each(storeKinds)('on %s the owner stays signed in, and a copy stops after ten minutes', async (kind) => {
  const storage = await createStorage(kind);
  closers.push(storage.drop);
  const site = await start({}, { stores: [await storage.open(), await storage.open()] });
  const owner = await site.signedIn();
  const bearer = site.client({ authorization: `Bearer ${owner.cookies.get(ID)}` });
  const first = owner.copy(site.other);
  const all = async (...clients) => Promise.all(clients.map((client) => whoIs(client)));

  site.pass(9 * MINUTE);
  expect(await all(owner.at(site.other), first, bearer)).toEqual(['ada', 'ada', 'ada']);
  const second = owner.copy();
  site.pass(MINUTE);
  expect(await all(owner, first, bearer, second)).toEqual(['ada', 'guest', 'guest', 'ada']);
  site.pass(9 * MINUTE);
  expect(await all(owner, second)).toEqual(['ada', 'guest']);
  site.pass(15 * MINUTE);
  expect([await isBound(owner.at(site.other)), owner.state.signatures]).toEqual([true, 3]);
  if (kind !== 'memcached') expect(await site.app.get(SessionRegistry).count()).toBe(1);
});

describe('a copy', () => {
  test.each([
    ['regenerate()', (session) => session.regenerate()],
    ['regenerate(false)', (session) => session.regenerate(false)],
    ['a second login', logIn],
    ['a logout and a login', (session) => session.logout().then(() => logIn(session))],
    [
      "express-session's regenerate() and a login",
      (session, req) => new Promise((done) => req.session.regenerate(done)).then(() => logIn(session)),
    ],
  ])('gets no offer and no more time by %s', async (_, step) => {
    const site = await start();
    const owner = await site.signedIn();
    const copy = owner.copy();
    site.pass(5 * MINUTE);
    const answer = await copy.post(route(step));
    expect([answer.status, offerIn(answer), await isBound(copy)]).toEqual([200, undefined, true]);
    expect(copy.cookies.get(ID)).not.toBe(owner.cookies.get(ID));
    site.pass(5 * MINUTE);
    expect(await whoIs(copy)).toBe('guest');
    owner.cookies.set(ID, copy.cookies.get(ID));
    expect(await whoIs(owner)).toBe('ada');
  });

  test('cannot register a key, even with the offer that the owner has used', async () => {
    const site = await start();
    const { client, offer } = await site.offered();
    const copy = client.copy();
    const guessed = { ...offer, challenge: offer.challenge.replace(/\..*/, `.${copy.cookies.get(ID)}`) };
    expect((await register(copy, guessed)).status).toBe(401);
    expect((await register(client, offer)).status).toBe(200);
    const again = await register(copy, offer);
    expect([again.status, again.setCookies]).toEqual([401, []]);
  });

  test('gets no proof for a signature that was used, is old, or is by another key', async () => {
    const site = await start();
    const owner = await site.signedIn();
    const [copy, { key, instructions }] = [owner.copy(), owner.state];
    const send = (headers?) => copy.post(instructions.refresh_url, undefined, headers);
    const outcome = ({ status, setCookies }) => [status, setCookies.length];
    const used = key.answer(challengeIn(await send()));
    expect(outcome(await owner.copy(site.other).post(instructions.refresh_url, undefined, used))).toEqual([200, 2]);
    expect(outcome(await send(used))).toEqual([403, 0]);
    const old = key.answer(challengeIn(await send()));
    site.pass(MINUTE + SECOND);
    expect(outcome(await send(old))).toEqual([403, 0]);
    expect(outcome(await send(key.answer(owner.cookies.get(PROOF))))).toEqual([403, 0]);
    const challenge = challengeIn(await send());
    expect(outcome(await send(new DeviceKey().answer(challenge)))).toEqual([401, 0]);
    expect(outcome(await send(new DeviceKey().introduce(challenge)))).toEqual([401, 0]);
    site.pass(9 * MINUTE);
    expect([await whoIs(copy), await whoIs(owner)]).toEqual(['guest', 'ada']);
  });

  test("cannot pass off a later time, a challenge or another device's proof as its proof", async () => {
    const site = await start();
    const [owner, thief] = [await site.signedIn(), await site.signedIn()];
    const copy = owner.copy();
    site.pass(10 * MINUTE);
    await thief.refresh();
    const later = copy.cookies.get(PROOF).replace(/^\d+/, site.clocks[0].now());
    const challenge = challengeIn(await copy.post(owner.state.instructions.refresh_url));
    for (const proof of [later, challenge, thief.cookies.get(PROOF), '', '.', 'Infinity.x', 'é'.repeat(57)]) {
      copy.cookies.set(PROOF, proof);
      expect([proof, await whoIs(copy)]).toEqual([proof, 'guest']);
    }
  });

  test.each([
    ['a logout', (session) => session.logout()],
    ['destroy()', (session) => session.destroy()],
    ['regenerate()', (session) => session.regenerate()],
    ['a write', (session) => void session.set('cart', 'theirs')],
    ['a login of its own', (session) => session.login('eve')],
  ])('that has lapsed reads nothing, and leaves the owner alone with %s', async (_, step) => {
    const site = await start();
    const owner = await site.signedIn();
    await run(owner, (session) => void session.set('cart', 'tea'));
    const copy = owner.copy();
    site.pass(10 * MINUTE);
    expect(await run(copy.copy(), (session) => session.all())).toEqual({});
    await run(copy, step);
    expect(await run(owner, (session) => [session.userId, session.get('cart')])).toEqual(['ada', 'tea']);
  });
});

describe('a browser that cannot sign', () => {
  async function lapsed() {
    const site = await start();
    const owner = await site.signedIn();
    owner.state.canSign = false;
    site.pass(9 * MINUTE);
    expect(await whoIs(owner)).toBe('ada');
    site.pass(MINUTE);
    expect(await whoIs(owner)).toBe('guest');
    return { site, owner };
  }

  test('has its session again once it can', async () => {
    const { owner } = await lapsed();
    owner.state.canSign = true;
    expect(await whoIs(owner)).toBe('ada');
  });

  test('can log in, and that session does not lapse', async () => {
    const { site, owner } = await lapsed();
    await site.signedIn(owner);
    site.pass(15 * MINUTE);
    expect([await whoIs(owner), await isBound(owner)]).toEqual(['ada', false]);
  });
});

describe('the offer', () => {
  test('is not made over HTTP, to a client without cookies, or to a guest', async () => {
    const site = await start();
    const answers = [
      await site.client().post(LOGIN),
      await site.client({ ...OVER_HTTPS, authorization: `Bearer ${'a'.repeat(43)}` }).post(LOGIN),
      await site.client(OVER_HTTPS).post(route((session) => void session.set('cart', 'tea'))),
    ];
    expect(answers.map((answer) => [answer.status, offerIn(answer)])).toEqual(Array(3).fill([200, undefined]));
  });

  test('binds nothing until it is answered, and expires after two minutes', async () => {
    const site = await start();
    const { client, offer } = await site.offered();
    site.pass(2 * MINUTE + SECOND);
    expect((await register(client, offer)).status).toBe(401);
    site.pass(15 * MINUTE);
    expect([await whoIs(client), await isBound(client)]).toEqual(['ada', false]);
  });

  test('takes one of several keys that come at once, and needs no cookie', async () => {
    const site = await start();
    const { client, offer } = await site.offered();
    const senders = [site.url, site.other, site.url, site.other].map((url) => site.client(OVER_HTTPS).at(url));
    const answers = await Promise.all(senders.map((sender) => register(sender, offer)));
    expect([answers.map(({ status }) => status).sort(), await isBound(client)]).toEqual([[200, 401, 401, 401], true]);
  });

  test('ends with its session', async () => {
    const { client, offer } = await (await start()).offered();
    await run(client, (session) => session.logout());
    expect((await register(client, offer)).status).toBe(401);
  });

  test('holds if the login goes on to replace the id', async () => {
    const owner = (await start()).device();
    await run(owner, (session) => logIn(session).then(() => session.regenerate()));
    expect(await isBound(owner)).toBe(true);
  });
});

describe('the endpoint', () => {
  test("leaves a post that is no browser's registration to the app", async () => {
    expect((await (await start()).client().post('/things/device-binding')).status).toBe(404);
  });

  test('takes no key for a login whose cookie the browser has lost to another', async () => {
    const site = await start();
    const [lost, kept] = [await site.offered(), await site.offered()];
    const statuses = [
      (await register(kept.client, kept.offer)).status,
      (await register(kept.client, lost.offer)).status,
    ];
    expect(statuses).toEqual([200, 401]);
  });

  test('refuses bad input without an error in the log, and keeps the offer open', async () => {
    const site = await start();
    const { client, offer } = await site.offered();
    const [key, { path, challenge }] = [new DeviceKey(), offer];
    const [jwt] = Object.values(key.introduce(challenge));
    const texts = ['', 'a.b.c', '"', jwt.slice(0, -4), jwt.replace(/[^.]*$/, '')];
    const bad = [
      ...texts.map((text) => ({ 'secure-session-response': text })),
      key.answer(challenge),
      ...[undefined, 7, [challenge], `${challenge}x`, `${'0'.repeat(64)}.${'a'.repeat(43)}`].map((it) =>
        key.introduce(it),
      ),
      ...[{ typ: 'JWT' }, { alg: 'none' }, { alg: 'RS256' }, { jwk: 7 }, { padding: 'x'.repeat(2000) }].map((it) =>
        key.introduce(challenge, it),
      ),
      key.introduce(challenge, { alg: 'HS256', jwk: { kty: 'oct', k: 'a'.repeat(43) } }),
    ];
    for (const headers of bad)
      expect([headers, (await client.post(path, undefined, headers)).status]).toEqual([headers, 401]);
    for (const query of ['id=', 'id=unknown', 'id=%00%ff', 'id=a&id=b', `id=${client.cookies.get(ID)}`])
      expect([query, (await client.post(`${path}?${query}`)).status]).toEqual([query, 401]);
    expect((await client.get(path)).status).toBe(404);
    const quoted = await client.post(path, undefined, { 'secure-session-response': `"${jwt}"` });
    expect([quoted.status, quoted.headers['cache-control']]).toEqual([200, 'no-store']);
    expect(site.logs.filter((line) => line.startsWith('error'))).toEqual([]);
  });

  test.each(['load', 'update'])("answers 503 while the store's %s() fails, and the key stays good", async (method) => {
    const site = await start();
    const [owner, { client, offer }] = [await site.signedIn(), await site.offered()];
    const down = jest.spyOn(site.store, method).mockRejectedValue(new Error('The store is down.'));
    expect([(await owner.refresh()).status, (await register(client, offer)).status]).toEqual([503, 503]);
    down.mockRestore();
    expect((await register(client, offer)).status).toBe(200);
    site.pass(10 * MINUTE);
    expect(await whoIs(owner)).toBe('ada');
  });

  test("takes a signature although another instance's clock is ahead", async () => {
    const site = await start();
    const owner = await site.signedIn();
    site.clocks[1].offset += 20 * SECOND;
    expect([(await owner.at(site.other).refresh()).status, (await owner.refresh()).status]).toEqual([200, 200]);
  });
});

test.each([
  ['an RSA key', { alg: 'RS256' }],
  ['encryption', { session: { encryption: { keys: ['k'.repeat(32)] } } }],
  ['a global prefix', { prefix: '/api', path: '/api/device-binding' }],
  ['basePath', { session: { deviceBinding: { basePath: '/api/' } }, path: '/api/device-binding' }],
  ['a name', { session: { name: 'shop' }, timer: 'shop_binding_timer' }],
  [
    'a domain',
    {
      session: { cookie: { domain: 'shop.example' }, deviceBinding: { site: 'https://shop.example' } },
      timer: 'binding_timer',
      domain: 'Domain=shop.example',
      scope: { origin: 'https://shop.example', include_site: true },
    },
  ],
])('it works with %s, and describes the timer cookie as it is sent', async (_, given) => {
  const { session, alg, prefix = '', path = '/device-binding', timer = TIMER, domain, scope } = given;
  const site = await start(session, { setup: (app) => prefix && app.setGlobalPrefix(prefix) });
  const owner = site.device(alg);
  expect(offerIn(await owner.post(prefix + LOGIN)).path).toBe(path);
  const { credentials, ...instructions } = owner.state.instructions;
  expect(instructions).toMatchObject({
    refresh_url: expect.stringMatching(`^${path}\\?id=`),
    scope: scope ?? { include_site: false },
  });
  const lineOf = ({ headers }) => headers['set-cookie'].find((line) => line.startsWith(`${timer}=`));
  const sent = lineOf(await owner.refresh())
    .toLowerCase()
    .split('; ')
    .slice(1)
    .filter((it) => !/^(max-age|expires)/.test(it));
  const expected = ['Path=/', domain ?? [], 'HttpOnly', 'Secure', 'SameSite=Lax']
    .flat()
    .map((it) => it.toLowerCase())
    .sort();
  expect([credentials[0].attributes.toLowerCase().split('; ').sort(), sent.sort()]).toEqual([expected, expected]);
  const copy = owner.copy();
  site.pass(10 * MINUTE + SECOND);
  expect([await whoIs(owner.at(site.other), prefix), await whoIs(copy, prefix)]).toEqual(['ada', 'guest']);
});

test.each([
  [{ transports: ['bearer'] }, /deviceBinding.*needs 'cookie'/],
  [{ cookie: { partitioned: true, secure: true, sameSite: 'none' } }, /deviceBinding.*cookie.partitioned/],
  [{ cookie: { domain: 'shop.example' } }, /deviceBinding.site.*must be set/],
  [{ deviceBinding: { site: 'https://shop.example' } }, /deviceBinding.site.*https origin/],
  [{ deviceBinding: { site: 'http://shop.example' }, cookie: { domain: 'shop.example' } }, /https origin/],
  [{ deviceBinding: { site: 'https://shop.example' }, cookie: { domain: 'myshop.example' } }, /https origin/],
  [{ deviceBinding: { basePath: 'api' } }, /deviceBinding.basePath/],
  [{ deviceBinding: 'yes' }, /deviceBinding/],
])('the app does not boot with %j', async (session, message) => {
  await expect(start(session)).rejects.toThrow(message);
});

test('an ordinary request makes the same calls to the store as without the option', async () => {
  async function callsWith(deviceBinding) {
    const site = await start({ deviceBinding });
    const owner = await site.signedIn();
    site.pass(10 * MINUTE);
    expect(await isBound(owner)).toBe(deviceBinding || undefined);
    const spies = ['load', 'create', 'update', 'delete', 'list'].map((method) => jest.spyOn(site.store, method));
    await whoIs(owner);
    await run(owner, (session) => void session.set('cart', 'tea'));
    await whoIs(site.device());
    return spies.map(({ mock }) => mock.calls.length);
  }
  const calls = [2, 0, 1, 0, 0];
  expect([await callsWith(true), await callsWith(false)]).toEqual([calls, calls]);
});

describe('with the option off', () => {
  test('there is no header, cookie, route or field', async () => {
    const site = await start({ deviceBinding: undefined });
    const [owner, creating] = [site.device(), jest.spyOn(site.store, 'create')];
    const { headers } = await owner.post(LOGIN);
    expect(Object.keys(headers).filter((name) => name.startsWith('secure-session'))).toEqual([]);
    expect([...owner.cookies.keys()]).toEqual([ID]);
    expect((await owner.post('/device-binding')).status).toBe(404);
    expect(await run(owner, (session) => Object.keys(session.authentication))).not.toContain('deviceBound');
    expect(creating.mock.calls.map(([, { payload }]) => /binding/i.test(payload))).toEqual([false]);
  });

  test('a session that was bound goes on without its device', async () => {
    const bound = await start();
    const owner = await bound.signedIn();
    const free = await start({ deviceBinding: false }, { stores: [bound.store] });
    for (const site of [bound, free]) site.pass(15 * MINUTE);
    expect([await whoIs(owner.copy()), await whoIs(owner.at(free.url))]).toEqual(['guest', 'ada']);
  });
});

describe("what is open closes before its handshake's proof runs out", () => {
  @WebSocketGateway()
  class WhoGateway {
    @SubscribeMessage('who') who(@CurrentUser('id') id) {
      return { event: 'reply', data: id ?? 'guest' };
    }
  }

  @Controller()
  class NewsController {
    @Authenticated() @Sse('news') news() {
      return NEVER.pipe(startWith({ data: 'hello' }));
    }
  }

  const headersOf = (client) => ({ ...OVER_HTTPS, cookie: client.cookieHeader });
  const checkAfter = (site, milliseconds) => (site.pass(milliseconds), checkSockets(site));

  // After these, socket.io's client connects again by itself.
  test.each([
    ['socket.io', 'transport close'],
    ['socket.io by polling', 'transport close'],
    ['ws', 1008],
  ])('%s', async (name, closedWith) => {
    const { Adapter, connect } = libraries[name];
    const setup = (app) => app.useWebSocketAdapter(new Adapter(app));
    const site = await start({}, { stores: [new MemoryStore()], providers: [WhoGateway], setup });
    const owner = await site.signedIn();
    const [socket, copy] = [await connect(site.url, headersOf(owner)), owner.copy()];
    await checkAfter(site, 9 * MINUTE);
    expect(await socket.ask('who')).toBe('ada');
    await checkAfter(site, 30 * SECOND);
    expect(await socket.closed).toBe(closedWith);

    site.pass(30 * SECOND);
    await owner.refresh();
    const next = [await connect(site.url, headersOf(owner)), await connect(site.url, headersOf(copy))];
    closers.push(...next.map(({ close }) => close));
    expect([await next[0].ask('who'), await next[1].ask('who')]).toEqual(['ada', 'guest']);
  });

  test('a GraphQL subscription', async () => {
    const imports = [graphqlModule({ subscriptions: { 'graphql-ws': true } })];
    const site = await start({}, { stores: [new MemoryStore()], imports, providers: [ShopResolver] });
    const socket = openGraphqlSocket(
      site.url,
      headersOf(await site.signedIn()),
      site.app.get(ShopResolver).news,
      'news',
    );
    const publish = await socket.subscribe('subscription { launches { viewer } }');
    await checkAfter(site, 9 * MINUTE);
    expect(await publish('tea')).toEqual({ launches: { viewer: 'ada' } });
    await checkAfter(site, 30 * SECOND);
    expect(await socket.closed).toBe(4403);
  });

  test('an @Sse() stream', async () => {
    const site = await start({}, { controllers: [NewsController] });
    const owner = await site.signedIn();
    const stream = await owner.open('GET', '/news');
    const ended = once(stream.resume(), 'end');
    await checkAfter(site, 9 * MINUTE);
    await whoIs(owner);
    expect([stream.statusCode, stream.complete]).toEqual([200, false]);
    await checkAfter(site, 30 * SECOND);
    await ended;
    expect(await whoIs(owner)).toBe('ada');
  });
});
