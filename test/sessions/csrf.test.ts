import { Controller, Post, UseInterceptors } from '@nestjs/common';
import { FileInterceptor } from '@nestjs/platform-express';
import { SessionService, SkipCsrf } from 'nest-latchkey';
import { route, run, scriptedController } from '../support/scripted.js';
import { all, useSite } from './site.js';

const site = useSite();
const count = (session) => session.increment('n');
const controllers = [scriptedController('hook', SkipCsrf())];
const CROSS = { 'sec-fetch-site': 'cross-site', origin: 'https://other.test' };

describe('by origin', () => {
  let app, client;

  beforeAll(async () => {
    const setup = (nest) => {
      const session = nest.get(SessionService);
      nest.use(session.middleware());
      nest.use((req, res, next) => {
        if (req.headers['x-early']) session.increment('n');
        return req.headers['x-early'] === 'answer' ? res.end('done') : next();
      });
    };
    app = await site.start({ csrf: { trustedOrigins: ['https://App.Example.com/'] } }, { controllers, setup });
  });
  beforeEach(async () => {
    client = app.client({ host: 'shop.test' });
    await run(client, count);
  });

  test.each([
    {},
    { 'sec-fetch-site': 'same-origin', origin: 'null' },
    { 'sec-fetch-site': 'none' },
    { 'sec-fetch-site': 'cross-site', origin: 'https://app.example.com' },
    { origin: 'http://shop.test' },
    { origin: 'https://shop.test' },
    { origin: 'https://public.test', 'x-forwarded-host': 'public.test' },
  ])('%j passes', async (headers) => {
    expect((await client.post(route(count), {}, headers)).body.value).toBe(2);
  });

  test.each([
    CROSS,
    { 'sec-fetch-site': 'same-site', origin: 'http://blog.shop.test' },
    { 'sec-fetch-site': 'cross-site', origin: 'http://shop.test' },
    { origin: 'https://other.test' },
    { origin: 'http://shop.test:81' },
    { origin: 'http://shop.test', 'x-forwarded-proto': 'https' },
    { origin: 'https://app.example.com.other.test' },
    { origin: 'null' },
  ])('%j gets a 403 that names trustedOrigins', async (headers) => {
    expect(await client.post(route(count), {}, headers)).toMatchObject({
      status: 403,
      body: { code: 'CSRF_ORIGIN', message: expect.stringContaining('trustedOrigins') },
      setCookies: [],
    });
    expect(await run(client, all)).toEqual({ n: 1 });
  });

  test('only GET, HEAD and OPTIONS are safe', async () => {
    const statuses = [];
    for (const method of ['GET', 'HEAD', 'OPTIONS', 'POST', 'PUT', 'PATCH', 'DELETE']) {
      statuses.push((await client.send(method, route(all), undefined, CROSS)).status);
    }
    expect(statuses).toEqual([200, 200, 200, 403, 403, 403, 403]);
  });

  test.each([
    ['a write', count],
    ['a change in place', (session) => (session.data.n = 1)],
    ['a login', (session) => session.login('reader')],
    ['a logout', (session) => session.logout()],
    ['a named session', async () => count(await app.app.get(SessionService).open('other'))],
    ['resuming a chosen id', (session) => session.start({ id: client.cookies.get('sid') })],
  ])('with no cookie, %s is refused, as it would set one', async (_, handler) => {
    expect(await app.client(CROSS).post(route(handler))).toMatchObject({ status: 403, setCookies: [] });
    expect(await site.rows()).toHaveLength(1);
  });

  test('a request that has no cookie to use, or does not use it, passes', async () => {
    expect(await run(app.client(CROSS), all)).toEqual({});
    expect(
      (
        await client.post(
          route(() => 'unused'),
          {},
          CROSS,
        )
      ).status,
    ).toBe(200);
  });

  test('a refused request does not age flash data', async () => {
    await run(client, (session) => session.flash('notice', 'Saved'));
    await client.post(route(all), {}, CROSS);
    expect(await run(client, all)).toEqual({ n: 1, notice: 'Saved' });
  });

  test.each(['go on', 'answer'])('what middleware wrote is refused too, if it goes on to %s', async (early) => {
    expect(
      (
        await client.post(
          route(() => 1),
          {},
          { ...CROSS, 'x-early': early },
        )
      ).status,
    ).toBe(403);
    expect(await run(client, all)).toEqual({ n: 1 });
  });

  test('@SkipCsrf() and csrf: false let it pass', async () => {
    expect((await client.post(route(count, '/hook'), {}, { ...CROSS, 'x-early': 'go on' })).body.value).toBe(3);
    const open = await site.start({ csrf: false });
    expect((await client.at(open.url).post(route(count), {}, CROSS)).body.value).toBe(4);
  });
});

describe('with token: true', () => {
  let app, client, token;
  const tokenOf = async (visitor) => (await visitor.get(route((session) => session.csrfToken()))).body.value;

  beforeAll(async () => {
    app = await site.start({ csrf: { token: true }, transports: ['cookie', 'header'] }, { controllers });
  });
  beforeEach(async () => {
    client = app.client();
    token = await tokenOf(client);
  });

  test('the token is taken from a header, a form, JSON or the query', async () => {
    const answers = [
      await client.post(route(count), {}, { 'x-csrf-token': token }),
      await client.postForm(route(count), { _csrf: token }),
      await client.post(route(count), { _csrf: token }),
      await client.post(`${route(count)}?_csrf=${token}`),
    ];
    expect(answers.map(({ body }) => body.value)).toEqual([1, 2, 3, 4]);
    expect([await tokenOf(client), token.includes(client.cookies.get('sid'))]).toEqual([token, false]);
  });

  test('and from a multipart body that was parsed before the session is used', async () => {
    @Controller()
    class UploadController {
      constructor(private readonly session: SessionService) {}

      @Post('upload') @UseInterceptors(FileInterceptor('file')) upload() {
        return count(this.session);
      }
    }
    const { url } = await site.start(
      { csrf: { token: true } },
      { controllers: [UploadController], adapter: 'express' },
    );
    const upload = async (given) => {
      const body = new FormData();
      body.set('_csrf', given);
      body.set('file', new Blob(['x'.repeat(300_000)]));
      const answer = await fetch(`${url}/upload`, { method: 'POST', body, headers: { cookie: client.cookieHeader } });
      return answer.status;
    };
    expect([await upload(token), await upload('wrong'), await run(client, all, '/hook')]).toEqual([201, 403, { n: 1 }]);
  });

  test('one that is missing, damaged or another session’s is refused', async () => {
    for (const _csrf of [undefined, '', token.slice(1), 'é'.repeat(43), [token], await tokenOf(app.client())]) {
      expect((await client.post(route(count), { _csrf })).body).toMatchObject({ statusCode: 403, code: 'CSRF_TOKEN' });
    }
    expect((await app.client().post(route((session) => session.login('reader')))).body.code).toBe('CSRF_TOKEN');
  });

  test('a right token does not excuse another origin', async () => {
    expect((await client.post(route(count), { _csrf: token }, CROSS)).body.code).toBe('CSRF_ORIGIN');
  });

  test('a login replaces the token', async () => {
    const login = route((session) => session.login('reader').then(() => session.csrfToken()));
    const next = (await client.post(login, { _csrf: token })).body.value;
    expect((await client.post(route(count), { _csrf: token })).status).toBe(403);
    expect((await client.post(route(count), { _csrf: next })).status).toBe(200);
  });

  test('a token that was given out before flush() works', async () => {
    const visitor = app.client();
    const [_csrf] = (await visitor.get(route((session) => [session.csrfToken(), session.flush()]))).body.value;
    expect((await visitor.post(route(count), { _csrf })).status).toBe(200);
  });

  test('the main session’s token covers a named one', async () => {
    const named = route(async () => count(await app.app.get(SessionService).open('other')));
    for (const n of [1, 2]) expect((await client.post(named, { _csrf: token })).body.value).toBe(n);
    expect((await client.post(named)).status).toBe(403);
  });

  test('@SkipCsrf() and a client that uses the header need none', async () => {
    expect(await run(client, count, '/hook')).toBe(1);
    expect(await run(app.client({ 'x-session-id': 'new' }), count)).toBe(1);
  });
});
