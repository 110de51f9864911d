import { route, run } from '../support/scripted.js';
import { all, useSite } from './site.js';

const site = useSite();
const count = (session) => session.increment('n');
const ID = /^[\w-]{43}$/;
let app;

beforeAll(async () => {
  app = await site.start({ transports: ['cookie', 'header', 'bearer', 'query', 'form'] });
});

/** A stored session's id. */
async function newId(handler = count, on = app) {
  return run(on.client(), async (session) => (await handler(session), session.id));
}

const ways = {
  header: (client, path, id, headers?) => client.post(path, {}, { 'x-session-id': id, ...headers }),
  bearer: (client, path, id, headers?) => client.post(path, {}, { authorization: `Bearer ${id}`, ...headers }),
  query: (client, path, id, headers?) => client.post(`${path}?sid=${id}`, {}, headers),
  form: (client, path, id, headers?) => client.postForm(path, { sid: id }, headers),
};

test('all but the cookie are off by default', async () => {
  const [id, plain] = [await newId(), await site.start()];
  for (const send of Object.values(ways)) expect((await send(plain.client(), route(all), id)).body.value).toEqual({});
  expect(await run(plain.client(), (session) => (count(session), session.url('/next')))).toBe('/next');
});

describe.each(Object.entries(ways))('by %s', (_, send) => {
  test('the id opens its session, and no cookie is sent', async () => {
    const answer = await send(app.client(), route(count), await newId());
    expect(answer).toMatchObject({ body: { value: 2 }, setCookies: [] });
  });

  test('a cookie wins', async () => {
    const client = app.client();
    await run(client, (session) => session.set('mine', true));
    expect((await send(client, route(all), await newId())).body.value).toEqual({ mine: true });
  });

  test('an id that the server did not issue is not adopted', async () => {
    const planted = 'p'.repeat(43);
    const path = route((session) => (count(session), session.id));
    expect((await send(app.client(), path, planted)).body.value).not.toBe(planted);
    expect((await send(app.client(), route(all), planted)).body.value).toEqual({});
  });

  test('a request from another origin passes, as no cookie is at stake', async () => {
    const answer = await send(app.client(), route(count), await newId(), { 'sec-fetch-site': 'cross-site' });
    expect(answer.body.value).toBe(2);
  });
});

describe.each(['header', 'bearer'])('a client that uses %s', (way) => {
  const send = (handler, id) => ways[way](app.client(), route(handler), id);

  test('asks with "new", and gets each new id in X-Session-Id alone', async () => {
    expect((await send(all, 'new')).headers['x-session-id']).toBeUndefined();
    let id = 'new';
    for (const handler of [count, (session) => session.regenerate(), (session) => session.login('reader')]) {
      const { headers, setCookies } = await send(handler, id);
      expect([headers['x-session-id'], setCookies]).toEqual([expect.stringMatching(ID), []]);
      expect([headers['x-session-id'] === id, headers['cache-control']]).toEqual([
        false,
        expect.stringContaining('no-store'),
      ]);
      id = headers['x-session-id'];
    }
    expect((await send((session) => [session.userId, session.all()], id)).body.value).toEqual(['reader', { n: 1 }]);
    expect((await send((session) => session.logout(), id)).setCookies).toEqual([]);
    expect((await send(all, id)).body.value).toEqual({});
  });
});

test('a cookie’s id never goes into a header, and Vary names each way', async () => {
  const client = app.client();
  await run(client, count);
  const { headers } = await client.post(
    route((session) => session.regenerate()),
    {},
    { 'x-session-id': 'new' },
  );
  expect([headers['x-session-id'], headers.vary]).toEqual([undefined, 'Cookie, X-Session-Id, Authorization']);
});

test('a bearer token of the app’s own is left alone', async () => {
  const answer = await ways.bearer(app.client(), route(count), 'header.payload.signature');
  expect([answer.headers['x-session-id'], answer.setCookies.length]).toEqual([undefined, 1]);
});

test('without the cookie transport, no cookie is read or sent', async () => {
  const client = app.client();
  await run(client, count);
  const answer = await client.at((await site.start({ transports: ['header'] })).url).post(route(count));
  expect(answer).toMatchObject({ body: { value: 1 }, setCookies: [], headers: { 'x-session-id': expect.any(String) } });
});

describe.each(['query', 'form'])('a signed-in session by %s', (way) => {
  const login = (session) => session.login('reader');
  const who = (session) => session.userId ?? 'guest';

  test('needs allowLoginInUrl', async () => {
    const id = await newId(login);
    expect((await ways[way](app.client(), route(who), id)).body.value).toBe('guest');
    const lax = await site.start({ transports: ['cookie', way], allowLoginInUrl: true });
    expect((await ways[way](lax.client(), route(who), id)).body.value).toBe('reader');
  });

  test('a guest who logs in gets the cookie, but not from another origin', async () => {
    const [client, id] = [app.client(), await newId()];
    const forged = await ways[way](client, route(login), id, { 'sec-fetch-site': 'cross-site' });
    expect(forged).toMatchObject({ status: 403, setCookies: [] });
    await ways[way](client, route(login), id);
    expect(await run(client, (session) => [who(session), session.all()])).toEqual(['reader', { n: 1 }]);
  });
});

describe('url()', () => {
  test.each([
    ['/next', '/next?sid=ID'],
    ['next?a=1&b=%20#top', 'next?a=1&b=%20&sid=ID#top'],
    ['/next?sid=stale&a=1', '/next?a=1&sid=ID'],
    ['http://shop.test/next', 'http://shop.test/next?sid=ID'],
    ['\u00a0//other.test/', '\u00a0//other.test/?sid=ID'],
    ...[
      '#top',
      'https://other.test/',
      '//other.test/',
      '/\\other.test/',
      '/\t/other.test/',
      ' //other.test/',
      'http://shop.test@other.test/',
      'http://shop.test:81/',
      'https://shop.test/',
      'mailto:admin@example.com',
      'javascript:void 0',
    ].map((it) => [it, it]),
  ])('turns %j into %j', async (given, expected) => {
    const link = (session) => session.url(given).replace(session.id, 'ID');
    expect(await run(app.client({ host: 'shop.test' }), link)).toBe(expected);
  });

  test('its link opens the session, and both pages are kept from caches and referrers', async () => {
    const first = await app.client().get(route((session) => (count(session), session.url(route(all)))));
    const second = await app.client().get(first.body.value);
    expect(second.body.value).toEqual({ n: 1 });
    for (const { headers } of [first, second]) {
      expect(headers).toMatchObject({
        'referrer-policy': 'no-referrer',
        'cache-control': expect.stringContaining('no-store'),
      });
    }
  });

  test('adds nothing for a client with a cookie, or after a login', async () => {
    const client = app.client();
    await run(client, count);
    expect(await run(client, (session) => session.url('/next'))).toBe('/next');
    expect(await run(app.client(), (session) => session.login(1).then(() => session.url('/next')))).toBe('/next');
  });
});
