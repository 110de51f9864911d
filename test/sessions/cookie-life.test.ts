import { createHash } from 'node:crypto';
import { databaseKinds, mainKind } from '../support/databases.js';
import { route, run } from '../support/scripted.js';
import { MINUTE, useInstances } from './instances.js';

const write = route((session) => session.set('a', 1));
const read = route((session) => session.all());

describe.each(databaseKinds)('the cookie, on %s', (kind) => {
  const pair = useInstances(kind);

  test('has safe defaults, and is sent once', async () => {
    const [one, other] = pair.visitor();
    const { setCookies, headers } = await one.post(write);
    const value = expect.stringMatching(/^[\w-]{43}$/);
    expect(setCookies).toEqual([{ name: 'sid', value, path: '/', httpOnly: true, sameSite: 'lax' }]);
    expect(headers['cache-control']).toContain('no-store');
    expect(await other.get(read)).toMatchObject({ body: { value: { a: 1 } }, setCookies: [] });
  });

  test('is stored only as its SHA-256, which opens nothing', async () => {
    const [one, other] = pair.visitor();
    await run(one, (session) => session.set('a', 1));
    const first = one.cookies.get('sid');
    await run(other, (session) => session.login('7'));
    const ids = [first, one.cookies.get('sid')];
    const rows = await pair.rows();
    expect(rows.map(({ id }) => id).sort()).toEqual(
      ids.map((id) => createHash('sha256').update(id).digest('hex')).sort(),
    );
    for (const id of ids) expect(JSON.stringify([rows, pair.apps[1].logs])).not.toContain(id);
    for (const { id } of rows) expect((await one.get(read, { cookie: `sid=${id}` })).body.value).toEqual({});
  });

  test.each([
    ['unknown', 'a'.repeat(43)],
    ['empty', ''],
    ['short', 'abc'],
    ['badly escaped', '%E0%A4%A'],
    ['quoted SQL', `"' OR '1'='1' -- ${'a'.repeat(30)}"`],
    ['not ASCII', 'é'.repeat(43)],
    ['signed by another library', 's%3AAbCdEf.GhIjKl'],
    ['oversized', 'a'.repeat(8000)],
  ])('that is %s means a new session, under an id of the server', async (_, value) => {
    const [one] = pair.visitor({ cookie: `theme=dark; ; =; sid=${value}` });
    expect(await one.get(read)).toMatchObject({ status: 200, body: { value: {} }, setCookies: [] });
    const { status, setCookies } = await one.post(write);
    expect(status).toBe(200);
    expect(setCookies[0].value).toMatch(/^[\w-]{43}$/);
    expect(setCookies[0].value).not.toBe(value);
  });

  test('is told apart by letter case', async () => {
    const [one] = pair.visitor();
    await one.post(write);
    const cookie = `sid=${one.cookies.get('sid').toUpperCase()}`;
    expect((await one.get(read, { cookie })).body.value).toEqual({});
  });

  test.each([
    { 'x-forwarded-proto': 'https' },
    { 'x-forwarded-proto': 'https, http' },
    { forwarded: 'for=a;proto=https' },
  ])('is Secure and prefixed behind a proxy that says %j, with no "trust proxy"', async (headers) => {
    const [one, other] = pair.visitor(headers);
    expect((await one.post(write)).setCookies).toMatchObject([{ name: '__Host-sid', secure: true, path: '/' }]);
    expect((await other.get(read)).body.value).toEqual({ a: 1 });
    // A sibling subdomain can plant this one.
    const planted = await other.get(read, { cookie: `sid=${one.cookies.get('__Host-sid')}` });
    expect(planted.body.value).toEqual({});
  });

  test('changes at every login, and the old one opens nothing', async () => {
    const [one, other] = pair.visitor();
    await one.post(write);
    for (let logins = 0; logins < 2; logins++) {
      const before = one.copy();
      await run(other, (session) => session.login(7));
      expect(one.cookies.get('sid')).not.toBe(before.cookies.get('sid'));
      expect(await run(before, (session) => [session.userId ?? null, session.all()])).toEqual([null, {}]);
      expect(await run(one, (session) => [session.userId, session.all()])).toEqual(['7', { a: 1 }]);
    }
    await run(one, (session) => session.login(8));
    expect(await run(other, (session) => [session.userId, session.all()])).toEqual(['8', {}]);
  });
});

describe.each(databaseKinds)('a lasting cookie with a path and a domain, on %s', (kind) => {
  const cookie = { lifetime: '1h', path: '/run', domain: 'example.com' };
  const pair = useInstances(kind, { session: { cookie } });

  test('is extended when the server extends the session', async () => {
    const [one, other] = pair.visitor();
    const [first] = (await one.post(write)).setCookies;
    expect(first.maxAge).toBe(3600);
    expect((await other.get(read)).setCookies).toEqual([]);
    pair.advance(2 * MINUTE);
    expect((await other.get(read)).setCookies).toMatchObject([{ value: first.value, maxAge: 3600 }]);
  });

  test.each(['logout', 'destroy', 'clear'])('is expired by %s(), with the same path and domain', async (method) => {
    const [one, other] = pair.visitor();
    await run(one, (session) => session.login('7'));
    const before = one.copy();
    const { setCookies } = await other.post(route((session) => session[method]()));
    expect(setCookies).toMatchObject([{ name: 'sid', value: '', maxAge: 0, path: '/run', domain: 'example.com' }]);
    expect(await run(before, (session) => session.userId)).toBeUndefined();
    expect(await pair.rows()).toEqual([]);
  });
});

describe("beside the app's own cookies", () => {
  const pair = useInstances(mainKind);

  test('both are sent', async () => {
    const [one] = pair.visitor();
    await run(one, (session, _req, res) => {
      session.set('a', 1);
      res.header('Set-Cookie', 'theme=dark');
    });
    expect([...one.cookies.keys()].sort()).toEqual(['sid', 'theme']);
  });
});
