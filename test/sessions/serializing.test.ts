import { deserialize, serialize } from 'node:v8';
import { route, run } from '../support/scripted.js';
import { all, failure, HOUR, MINUTE, useSite } from './site.js';

const site = useSite();
const payloads = async () => (await site.rows()).map(({ payload }) => payload).join();
const serializer = {
  serialize: (data) => `${serialize(data).toString('base64')}é`,
  deserialize: (text) => deserialize(Buffer.from(text.slice(0, -1), 'base64')),
};
let plain, custom;

beforeAll(async () => {
  [plain, custom] = [await site.start(), await site.start({ serializer })];
});

describe.each([
  ['the built-in serializer', () => plain],
  ['a custom serializer', () => custom],
])('%s', (_, app) => {
  const cycle = { inner: {} };
  cycle.inner.back = cycle;

  test.each([
    ['a function', (session) => session.set('culprit', { nested: () => 1 })],
    ['a cycle', (session) => session.set('culprit', cycle)],
    ['a symbol', (session) => session.push('culprit', Symbol('x'))],
    ['a promise', (session) => session.update('culprit', async () => 1)],
    ['a flashed function', (session) => session.flash('culprit', () => 1)],
    ['a function put in place', (session) => (session.data.culprit = () => 1)],
    ['a cycle made in place', ({ data }) => void (data.kept.culprit = data.kept)],
  ])('%s is an error that names its key, and nothing stored is lost', async (_, handler) => {
    const client = app().client();
    await run(client, (session) => session.set('kept', { a: 1 }));
    const error = await failure(client, handler);
    expect(error).toMatchObject({ code: 'UNSTORABLE_VALUE', message: expect.stringContaining('culprit') });
    expect(await run(client, all)).toEqual({ kept: { a: 1 } });
  });
});

test('the built-in serializer keeps dates, big integers, maps, sets and bytes', async () => {
  const values = () => ({
    date: new Date(5),
    big: 2n ** 70n,
    map: new Map([[1, new Set(['é😀'])]]),
    bytes: Buffer.of(0, 255),
    floats: Float32Array.of(0.5),
    lookalike: { $: 'Date', v: 5 },
  });
  const client = plain.client();
  await run(client, (session) => (session.set(values()), session.flash('flashed', values())));
  let seen;
  await run(client, (session) => void (seen = session.all()));
  expect(seen).toEqual({ ...values(), flashed: values() });
});

test('a custom serializer stores what the built-in one cannot, and reads what that one wrote', async () => {
  const client = plain.client();
  await run(client, (session) => session.set('early', 1));
  await run(client.at(custom.url), (session) => (session.set('pattern', /a+/i), session.flash('flashed', /b/)));
  const read = (session) => Object.values(session.all()).map(String);
  expect(await run(client.at(custom.url), read)).toEqual(['1', '/a+/i', '/b/']);
});

test('without its serializer a session is an error until it has timed out, and is not wiped', async () => {
  const client = custom.client();
  await run(client, (session) => session.set('a', 1));
  expect((await failure(client.at(plain.url), (session) => session.set('b', 2))).code).toBe('UNREADABLE_SESSION');
  expect(await run(client, all)).toEqual({ a: 1 });
  site.pass(HOUR);
  expect(await run(client.at(plain.url), all)).toEqual({});
});

describe('encryption', () => {
  const [OLD, NEW] = ['o'.repeat(32), Buffer.alloc(32, 7)];
  const card = (session) => session.get('card');
  let before, during, after, client;

  beforeAll(async () => {
    const withKeys = (...keys) => site.start({ encryption: { keys } });
    [before, during, after] = [await withKeys(OLD), await withKeys(NEW, OLD), await withKeys(NEW)];
  });
  beforeEach(async () => {
    client = before.client({ 'user-agent': 'plain-agent' });
    await run(client, (session) => session.set('card', 'plain-card'));
  });

  test('hides data, flash data, roles and the client', async () => {
    await run(
      client,
      (session) => (session.flash('notice', 'plain-flash'), session.login(7, { roles: ['plain-role'] })),
    );
    const stored = await payloads();
    const decoded = stored.split(/[.,]/).map((part) => Buffer.from(part, 'base64').toString('latin1'));
    expect(stored + decoded).not.toContain('plain-');
    expect(await run(client, all)).toEqual({ card: 'plain-card', notice: 'plain-flash' });
  });

  test.each([
    ['a write', (session) => session.set('b', 1)],
    ['a touch', all],
  ])('all keys read, and %s moves the session to the first', async (_, use) => {
    site.pass(2 * MINUTE);
    await run(client.at(during.url), use);
    expect(await run(client.at(after.url), card)).toBe('plain-card');
  });

  test('a missing key is an error, never a wiped session', async () => {
    const rows = await site.rows();
    for (const { url } of [after, plain]) {
      for (const handler of [card, (session) => session.set('b', 1), (session) => session.login(7)]) {
        const answer = await client.at(url).post(route(handler));
        expect(answer).toMatchObject({ status: 500, body: { code: 'ENCRYPTION_KEY_MISSING' }, setCookies: [] });
      }
    }
    expect([await site.rows(), await run(client, card)]).toEqual([rows, 'plain-card']);
    site.pass(HOUR);
    expect(await run(client.at(after.url), all)).toEqual({});
  });

  test('can be turned on without ending a session', async () => {
    const early = plain.client();
    await run(early, (session) => session.set('card', 'plain-early'));
    expect(await payloads()).toContain('plain-early');
    expect(await run(early.at(after.url), (session) => (session.set('b', 1), card(session)))).toBe('plain-early');
    expect(await payloads()).not.toContain('plain-early');
  });

  test('a payload that was copied from another row is refused', async () => {
    const [{ payload }] = await site.rows();
    const other = before.client();
    await run(other, (session) => session.set('a', 1));
    await site.query(`UPDATE latchkey_sessions SET payload = '${payload}'`);
    expect([await run(other, card), await run(client, card)]).toEqual([undefined, 'plain-card']);
  });
});
