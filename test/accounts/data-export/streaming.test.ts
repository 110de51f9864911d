import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Downloads } from '../../../src/accounts/core/web/downloads.js';
import { EntryReader } from '../../../src/accounts/features/audit/entry-reader.js';
import { HOUR, refusal, startSite } from '../site.js';

const ENTRIES = 1_200;

let site, person, member, reader, downloads, onExport;

beforeAll(async () => {
  site = await startSite({ accounts: { dataExport: true, audit: true, hooks: { onExport: () => onExport() } } });
  [reader, downloads] = [EntryReader, Downloads].map((service) => site.apps[0].app.get(service));
  person = await site.account();
  const rows = Array.from(
    { length: ENTRIES },
    (_, n) => `('${String(n).padStart(28, '0')}', 'old', '${person.id}', 'app', ${n})`,
  );
  await site.database.query(`INSERT INTO latchkey_audit (id, type, account_id, source, created_at) VALUES ${rows}`);
  member = await site.login(person);
});
beforeEach(() => {
  onExport = () => ({ orders: [] });
  downloads.limits.stall = HOUR;
});
afterEach(async () => {
  await until(() => downloads.open.size === 0);
  jest.restoreAllMocks();
});
afterAll(() => site?.close());

async function until(isSo) {
  while (!isSo()) await sleep(5);
}

/** Gives the log no end, so that no buffer can hold the file. */
function makeEndless() {
  const entries = [{ details: 'x'.repeat(500_000) }];
  return jest.spyOn(reader, 'listOwn').mockImplementation(() => sleep(1, { entries, next: 'more' }));
}

const begin = async () => (await member.open('POST', '/account/export')).on('error', () => {});

test('the file has every entry from before the export once, and the bytes that JSON.stringify() gives', async () => {
  const { body, text, headers } = await member.post('/account/export');
  expect(headers).toMatchObject({ 'content-type': 'application/json; charset=utf-8', 'cache-control': 'no-store' });
  expect(text).toBe(JSON.stringify(body));
  expect(Object.keys(body)).toEqual([
    'exportedAt',
    'account',
    'sessions',
    'mailedLinks',
    'identities',
    'unlinkedIdentities',
    'rememberedLogins',
    'activity',
    'app',
  ]);
  expect(body.activity.slice(0, 2).map(({ type }) => type)).toEqual(['login', 'created']);
  expect(body.activity.slice(2).map(({ id }) => Number(id))).toEqual([...Array(ENTRIES).keys()].reverse());
  onExport = () => undefined;
  expect((await member.post('/account/export')).body).not.toHaveProperty('app');
});

test("a hook's value that JSON refuses gives an error, and no export is recorded", async () => {
  const seen = site.record('dataExported');
  const circle = {};
  onExport = () => Object.assign(circle, { circle });
  const { status, headers } = await member.post('/account/export');
  expect([status, headers['content-disposition'], seen]).toEqual([500, undefined, []]);
});

test('a database that fails at once gives a 503, and one that fails midway breaks the connection', async () => {
  const rename = (from, to) => site.database.query(`ALTER TABLE latchkey_audit RENAME COLUMN ${from} TO ${to}`);
  await rename('address', 'gone');
  expect(refusal(await member.post('/account/export'))).toEqual([503, 'STORE_UNAVAILABLE']);
  await rename('gone', 'address');

  const listOwn = reader.listOwn.bind(reader);
  let fail;
  const failure = new Promise((_, reject) => (fail = reject));
  jest
    .spyOn(reader, 'listOwn')
    .mockImplementation((id, query, size) => (query.after ? failure : listOwn(id, query, size)));
  const response = await begin();
  fail(new Error('Connection lost'));
  await expect(response.toArray()).rejects.toThrow('aborted');
  expect(site.apps[0].logs).toContain('error: A download failed midway: "Connection lost"');
});

test('a client that leaves ends the reading, with nothing in the log', async () => {
  const [reads, lines] = [makeEndless(), site.apps[0].logs.length];
  const response = await begin();
  await once(response, 'data');
  response.destroy();
  await until(() => downloads.open.size === 0);
  const count = reads.mock.calls.length;
  await member.get('/me');
  expect(reads.mock.calls.length).toBeLessThanOrEqual(count + 1);
  expect(site.apps[0].logs.slice(lines)).toEqual([]);
});

test('a client that stalls is read for only until the buffers are full, and then cut off', async () => {
  const reads = makeEndless();
  downloads.limits.stall = 300;
  const response = await begin();
  await until(() => downloads.open.size === 0 || reads.mock.calls.length > 200);
  expect(reads.mock.calls.length).toBeLessThan(200);
  await expect(response.toArray()).rejects.toThrow('aborted');
});

test("a fourth download ends the account's oldest, and nobody else's", async () => {
  makeEndless();
  const other = await site.login(await site.account());
  const responses = [await other.open('POST', '/account/export')];
  while (responses.length < 5) responses.push(await begin());
  await until(() => downloads.open.size === 4);
  await expect(responses[1].toArray()).rejects.toThrow('aborted');
  expect([...downloads.open.values()].filter((id) => id === person.id)).toHaveLength(3);
  for (const response of responses) response.destroy();
});

test("a large file arrives through Fastify's inject(), also when the request saves its session", async () => {
  const hooks = { onExport: () => ({ orders: Array(40).fill('x'.repeat(30_000)) }) };
  const own = await startSite({
    adapter: 'fastify',
    session: { touchInterval: 0 },
    accounts: { dataExport: true, audit: true, hooks },
  });
  const { cookieHeader: cookie } = await own.login(await own.account());
  const answer = await own.apps[0].app.inject({ method: 'POST', url: '/account/export', headers: { cookie } });
  await own.close();
  expect([answer.statusCode, answer.payload.length > 1_200_000]).toEqual([200, true]);
});
