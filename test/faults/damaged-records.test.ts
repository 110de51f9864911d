import { readdirSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { once } from 'node:events';
import { join } from 'node:path';
import { AccountsModule, AccountsService } from 'nest-latchkey/accounts';
import { keyOf } from '../../src/session/ids.js';
import { startApp } from '../support/apps.js';
import { createDatabase } from '../support/databases.js';
import { route, run, scriptedController } from '../support/scripted.js';
import { createStorage, memcachedKinds, redisKinds } from '../support/stores.js';
import { eventually } from './site.js';

const keyFor = (client) => keyOf([...client.cookies.values()][0]);
const controllers = [scriptedController()];

async function expectFreshStart(site, client) {
  site.logs.length = 0;
  const look = () => run(client.copy(), (session) => session.all());
  expect(await Promise.all([look(), look()])).toEqual([{}, {}]);
  await run(client, (session) => session.set('b', 2));
  expect(await run(client, (session) => session.all())).toEqual({ b: 2 });
  expect(site.logs).toEqual([expect.stringContaining('is damaged')]);
}

async function visitor(site) {
  const client = site.client();
  await run(client, (session) => session.set('a', new Date(0)));
  return client;
}

describe.each([
  ['plain', undefined],
  ['encrypted', { keys: ['k'.repeat(32)] }],
])('a %s row', (_, encryption) => {
  let database, site;

  beforeAll(async () => {
    database = await createDatabase('sqlite');
    const accounts = { baseUrl: 'http://localhost', keep: ['theme'], password: { memoryCost: 8, timeCost: 1 } };
    site = await startApp({
      database,
      session: { encryption },
      imports: [AccountsModule.forRoot(accounts)],
      controllers,
    });
  });
  afterAll(() => site.close().then(() => database.drop()));

  const harm = (client, payload) =>
    database.query(`UPDATE latchkey_sessions SET payload = ${payload} WHERE id = '${keyFor(client)}'`);

  test.each([
    ['is empty', "''"],
    ['is noise', "'noise'"],
    ['is cut near its start', 'substr(payload, 1, 7)'],
    ['is cut in its header', 'substr(payload, 1, 40)'],
    ['is cut in its data', 'substr(payload, 1, length(payload) - 6)'],
    ['has noise within its data', "substr(payload, 1, length(payload) - 6) || 'A\"AA' || substr(payload, -6)"],
  ])('that %s is logged once, and its visitor starts afresh', async (_, payload) => {
    const client = await visitor(site);
    await harm(client, payload);
    await expectFreshStart(site, client);
  });

  test.each(["'1.{'", "'1.{}' || char(10)"])('that forwards an old id and holds %s does the same', async (payload) => {
    const client = await visitor(site);
    await run(client.copy(), (session) => session.regenerate(false));
    await harm(client, payload);
    await expectFreshStart(site, client);
  });

  test.each([
    ['2.later', 'UNREADABLE_SESSION'],
    ['1e.0123abcd.AAAA', 'ENCRYPTION_KEY_MISSING'],
  ])('that holds %s, which others can read, is left alone', async (payload, code) => {
    const client = await visitor(site);
    await harm(client, `'${payload}'`);
    expect((await client.get(route((session) => session.all()))).body.code).toBe(code);
    expect(await database.query(`SELECT id FROM latchkey_sessions WHERE payload = '${payload}'`)).toHaveLength(1);
  });

  test("of an account's kept data starts empty, and the login stays", async () => {
    const person = { username: 'reader', email: 'reader@example.com', password: 'plum orbit tandem 7' };
    await site.app.get(AccountsService).create(person);
    const client = site.client({ accept: 'application/json' });
    await client.post('/account/login', { login: person.username, password: person.password });
    await run(client, (session) => session.set('theme', 'dark'));
    await database.query('UPDATE latchkey_accounts SET kept = substr(kept, 1, length(kept) - 6)');
    await expectFreshStart(site, client);
    await run(client, (session) => session.set('theme', 'light'));
    expect(await run(client, (session) => session.get('theme'))).toBe('light');
    expect((await client.get('/account')).status).toBe(200);
  });
});

describe.each(['file', ...redisKinds, ...memcachedKinds])('a damaged value in %s', (kind) => {
  let storage, store, site;

  beforeAll(async () => {
    storage = await createStorage(kind);
    store = await storage.open();
    site = await startApp({ session: { store, storeTimeout: '30s' }, controllers });
  });
  afterAll(() => site.close().then(() => storage.drop()));

  async function overwrite(key, text) {
    if (kind === 'file') {
      const path = readdirSync(storage.savePath, { recursive: true }).find(
        (it) => /records/.test(it) && it.endsWith(key),
      );
      writeFileSync(join(storage.savePath, path), text);
    } else if (kind === 'memcached') {
      const socket = connect(Number(new URL(storage.url).port), '127.0.0.1');
      socket.write(`set latchkey:default:${key} 0 60 ${text.length}\r\n${text}\r\n`);
      await once(socket, 'data').finally(() => socket.destroy());
    } else
      await storage.send(
        'SET',
        (await storage.keys()).find((it) => it.endsWith(key)),
        text,
      );
  }

  test.each(['noise', '1 17 99', '1 17 9999999999999 0 0 birth "cut'])(
    '%j is logged once and removed',
    async (text) => {
      const client = await visitor(site);
      const key = keyFor(client);
      await overwrite(key, text);
      await expectFreshStart(site, client);
      await eventually(async () => expect(await store.load('default', key)).toBeUndefined(), 5_000);
    },
  );
});
