import { Lifetime, SessionService } from 'nest-latchkey';
import { route, run } from '../support/scripted.js';
import { all, failure, HOUR, inFlight, MINUTE, useSite } from './site.js';

const site = useSite();
const write = (session) => session.set('a', 1);
const cookiesFrom = async (client, handler, headers?) => (await client.post(route(handler), {}, headers)).setCookies;
let app, client;

beforeAll(async () => {
  app = await site.start();
});
beforeEach(() => {
  client = app.client();
});

describe('the options', () => {
  test('name, idLength and cookie shape the cookie, and its expiry has the same scope', async () => {
    const scope = { path: '/run', domain: 'example.com', sameSite: 'none', secure: true, partitioned: true };
    const cookie = { ...scope, lifetime: '2h', httpOnly: false };
    const visitor = (await site.start({ name: 'shop', idLength: 128, cookie })).client();
    const value = expect.stringMatching(/^[\w-]{128}$/);
    expect(await cookiesFrom(visitor, write)).toEqual([
      { name: 'shop', value, ...scope, maxAge: 7200, expires: expect.any(Date) },
    ]);
    expect(await run(visitor, (session) => [session.name, session.getCookieParams()])).toEqual([
      'shop',
      { ...cookie, lifetime: '7200s' },
    ]);
    expect(await cookiesFrom(visitor, (session) => session.logout())).toMatchObject([{ ...scope, maxAge: 0 }]);
  });

  test('ids are unique, and a session outlives a change of idLength', async () => {
    const short = await site.start({ idLength: 32 });
    const ids = await Promise.all(Array.from({ length: 10 }, () => run(short.client(), (session) => session.id)));
    expect([new Set(ids).size, ids[0].length]).toEqual([10, 32]);
    await run(client, write);
    expect(client.cookies.get('sid')).toHaveLength(43);
    expect(await run(client.at(short.url), all)).toEqual({ a: 1 });
  });
});

describe('setLifetime()', () => {
  test.each([
    [Lifetime.FLASH, '300s', 300],
    [Lifetime.SHORT, '600s', 600],
    [Lifetime.NORMAL, '900s', 900],
    [Lifetime.DEFAULT, '1440s', 1440],
    [Lifetime.EXTENDED, '3600s', 3600],
    [Lifetime.INFINITE, 'Infinity', 400 * 86_400],
  ])('to %s is read back as %s', async (lifetime, text, maxAge) => {
    expect(await cookiesFrom(client, (session) => session.setLifetime(lifetime))).toMatchObject([{ maxAge }]);
    expect(await run(client, (session) => String(session.getLifetime()))).toBe(text);
  });

  test('lengthens both timeouts of this session alone, through a login', async () => {
    const other = app.client();
    await run(other, write);
    await run(client, (session) => (write(session), session.setLifetime('7d')));
    expect(await cookiesFrom(client, (session) => session.login('reader'))).toMatchObject([{ maxAge: 604_800 }]);
    site.pass(6 * 24 * HOUR);
    expect([await run(client, all), await run(other, all)]).toEqual([{ a: 1 }, {}]);
    site.pass(25 * HOUR);
    expect(await run(client, all)).toEqual({});
  });

  test('never shortens a timeout, and 0 makes the cookie end with the browser again', async () => {
    await run(client, (session) => (write(session), session.setLifetime('1m')));
    site.pass(20 * MINUTE);
    const [cookie] = await cookiesFrom(client, (session) => session.setLifetime(0));
    expect([cookie.value, cookie.maxAge, cookie.expires]).toEqual([client.cookies.get('sid'), undefined, undefined]);
    expect(await run(client, (session) => [session.getLifetime(), session.all()])).toEqual([0, { a: 1 }]);
  });

  test('the cookie slides with each touch, also on a route that closes the session', async () => {
    await run(client, (session) => session.setLifetime('2h'));
    for (const handler of [all, (session) => (session.all(), session.close())]) {
      site.pass(2 * MINUTE);
      expect(await cookiesFrom(client, handler)).toMatchObject([{ value: client.cookies.get('sid'), maxAge: 7200 }]);
    }
  });

  test('refuses a bare number', async () => {
    const error = await failure(client, (session) => session.setLifetime(7200));
    expect(error).toMatchObject({ code: 'INVALID_OPTION', message: expect.stringContaining('with a unit') });
  });

  test.each([
    ['setLifetime()', (session) => session.setLifetime('3h')],
    ['setLifetime() and save()', (session) => (session.setLifetime('3h'), session.save())],
    ['a write and close()', (session) => (write(session), session.close())],
  ])('a slow request that did %s does not put its old id over a login’s', async (_, before) => {
    await run(client, (session) => session.setLifetime('2h'));
    const finish = await inFlight(client, { before });
    await run(client, (session) => session.login('reader'));
    expect((await finish()).setCookies).toEqual([]);
  });
});

describe('setCookieParams()', () => {
  test('holds for later requests of this session alone', async () => {
    await run(client, write);
    const strict = [{ sameSite: 'strict', httpOnly: true }];
    expect(await cookiesFrom(client, (session) => session.setCookieParams({ sameSite: 'strict' }))).toMatchObject(
      strict,
    );
    expect(await cookiesFrom(client, (session) => session.setCookieParams({ sameSite: 'strict' }))).toEqual([]);
    expect(await cookiesFrom(client, (session) => session.regenerate())).toMatchObject(strict);
    expect(await run(app.client(), (session) => session.getCookieParams())).toEqual({
      lifetime: 0,
      path: '/',
      httpOnly: true,
      sameSite: 'lax',
      secure: 'auto',
      partitioned: false,
    });
  });

  test('a new path expires the cookie on the old one, and warns of the __Host- name', async () => {
    const { logs, url } = await site.start();
    client = client.at(url);
    await run(client, write);
    expect(await cookiesFrom(client, (session) => session.setCookieParams({ path: '/run' }))).toMatchObject([
      { path: '/', maxAge: 0 },
      { path: '/run', value: client.cookies.get('sid') },
    ]);
    expect(await cookiesFrom(client, (session) => session.destroy())).toMatchObject([{ path: '/run', maxAge: 0 }]);
    expect(logs.join()).toContain('Set the option "name"');
  });

  test.each([
    [{ path: '/a; Domain=example.com' }, 'cookie.path'],
    [{ domain: 'example.com\r\nX: y' }, 'cookie.domain'],
    [{ sameSite: 'none', secure: false }, 'cookie.secure'],
    [{ maxAge: 1000 }, 'cookie.maxAge'],
    [{ domain: 'example.com' }, '__Host-sid'],
  ])('refuses %j', async (params, cause) => {
    const visitor = app.client({ 'x-forwarded-proto': 'https' });
    const error = await failure(visitor, (session) => session.setCookieParams(params));
    expect(error).toMatchObject({ code: 'INVALID_OPTION', message: expect.stringContaining(cause) });
    expect(visitor.cookies.size).toBe(0);
  });
});

describe('open()', () => {
  const open = (name, options?) => app.app.get(SessionService).open(name, options);
  const both = async (session) => [session.all(), (await open('wizard')).all()];

  test('gives a second session with its own cookie, data and end', async () => {
    await run(client, async (session) => (write(session), (await open('wizard')).set('step', 2)));
    expect([...client.cookies.keys()].sort()).toEqual(['sid', 'wizard']);
    expect(await run(client, both)).toEqual([{ a: 1 }, { step: 2 }]);
    await run(client, (session) => session.destroy());
    expect(await run(client, both)).toEqual([{}, { step: 2 }]);
    await run(client, async (session) => (write(session), (await open('wizard')).destroy()));
    expect(await run(client, both)).toEqual([{ a: 1 }, {}]);
  });

  test('gives the same object for the same name, and stores nothing until a write', async () => {
    const same = async (session) => {
      const [one, two, main] = await Promise.all([open('wizard'), open('wizard'), open('sid')]);
      return [one === two, main === session, one.name, one.all()];
    };
    expect([await run(client, same), client.cookies.size]).toEqual([[true, true, 'wizard', {}], 0]);
  });

  test('takes its own cookie parameters, timeout and read-only mode', async () => {
    const options = { idleTimeout: '5m', cookie: { lifetime: '5m', path: '/run' } };
    const cookies = await cookiesFrom(
      client,
      async (session) => (write(session), write(await open('wizard', options))),
    );
    expect(cookies).toMatchObject([{ path: '/' }, { name: 'wizard', path: '/run', maxAge: 300 }]);
    const error = await failure(client, async () => write(await open('wizard', { readOnly: true })));
    expect(error.code).toBe('SESSION_READ_ONLY');
    site.pass(6 * MINUTE);
    expect(await run(client, both)).toEqual([{ a: 1 }, {}]);
  });

  test('an id opens no session of another name', async () => {
    await run(client, async () => (await open('wizard')).login('reader'));
    client.cookies.set('sid', client.cookies.get('wizard'));
    expect(await run(client, async (session) => [session.userId, (await open('wizard')).userId])).toEqual([
      null,
      'reader',
    ]);
  });

  test('refuses a name that no cookie can have', async () => {
    expect((await failure(client, () => open('a=b'))).code).toBe('INVALID_OPTION');
  });
});
