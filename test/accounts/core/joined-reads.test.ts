import { setTimeout as sleep } from 'node:timers/promises';
import { TypeOrmStore } from 'nest-latchkey';
import { DataSource } from 'typeorm';
import { Runtime } from '../../../src/http/context/runtime.js';
import { readerWithOwners } from '../../../src/stores/sql/owner-join.js';
import { createDatabase, databaseKinds } from '../../support/databases.js';
import { run } from '../../support/scripted.js';
import { startSite } from '../site.js';
import { stopTime, tablesByStatement } from '../statements.js';

const accounts = { keep: ['theme'], profile: { motto: { type: 'text' } } };
const NAME = 'Zoë縗';
let site, closeMore;

afterEach(async () => {
  jest.restoreAllMocks();
  await site?.close();
  await closeMore?.();
  site = closeMore = undefined;
});

/** A member whose session the first instance has read before. */
async function knownMember(fields = {}) {
  const person = await site.account(fields);
  const client = await site.login(person);
  await client.get('/ping');
  return { person, client };
}

async function knownGuest() {
  const guest = site.client();
  await run(guest, (session) => session.set('cart', 1));
  await guest.get('/ping');
  return guest;
}

/** The tables that each statement of `work` reads. */
async function tablesOf(work, dataSource?) {
  const statements = await tablesByStatement(site, work, dataSource);
  return statements.map((tables) => tables.join('+').replaceAll('latchkey_', ''));
}

describe.each(databaseKinds)('on %s', (kind) => {
  test('a known member costs one statement, which gives the same account, and a guest no join', async () => {
    site = await startSite({ kind, accounts });
    stopTime();
    const person = await site.account({ username: NAME, roles: ['editor'], profile: { motto: "it's 🔑" } });
    const client = await site.login(person);
    const answers = [];
    const ask = async () => answers.push((await client.get('/me')).body);
    expect(await tablesOf(ask)).toEqual(['sessions', 'accounts']);
    expect(await tablesOf(ask)).toEqual(['sessions+accounts']);
    expect(answers[1]).toEqual(answers[0]);
    expect(answers[1]).toMatchObject({ id: person.id, username: NAME, profile: { motto: "it's 🔑" } });
    const guest = await knownGuest();
    expect(await tablesOf(() => guest.get('/ping'))).toEqual(['sessions']);
  });

  test('members and guests who arrive together each get their own', async () => {
    site = await startSite({ kind, accounts });
    const members = await Promise.all(Array.from({ length: 6 }, () => knownMember()));
    const guests = await Promise.all(Array.from({ length: 3 }, knownGuest));
    const clients = [...members.map(({ client }) => client), ...guests];
    const names = [...members.map(({ person }) => person.username), ...guests.map(() => undefined)];
    const thrice = (list) => [...list, ...list, ...list];
    expect(await Promise.all(thrice(clients).map((client) => site.whoIs(client)))).toEqual(thrice(names));
  });

  test("another instance's change counts at the very next request", async () => {
    site = await startSite({ kind, accounts, instances: 2 });
    const { person, client } = await knownMember({ roles: ['editor'] });
    const change = (sql) => site.database.query(`${sql} WHERE id = '${person.id}'`);
    await run(site.elsewhere(client), (session) => session.set('theme', 'dark'));
    expect(await run(client, (session) => session.get('theme'))).toBe('dark');
    expect((await client.get('/drafts')).status).toBe(200);
    await change("UPDATE latchkey_accounts SET roles = '[]'");
    expect((await client.get('/drafts')).status).toBe(403);
    await change('DELETE FROM latchkey_accounts');
    expect((await client.get('/drafts')).status).toBe(401);
  });

  test('when the accounts cannot be read, a member is refused but not signed out, and a guest is served', async () => {
    site = await startSite({ kind, accounts });
    const [{ person, client }, guest] = [await knownMember(), await knownGuest()];
    const rename = (from, to) => site.database.query(`ALTER TABLE latchkey_accounts RENAME COLUMN ${from} TO ${to}`);
    await rename('stamp', 'gone');
    const [refused, cart] = await Promise.all([client.get('/me'), run(guest, (session) => session.get('cart'))]);
    expect([refused.status, cart]).toEqual([503, 1]);
    expect(await tablesOf(() => client.get('/me'))).not.toContain('sessions+accounts');
    await rename('gone', 'stamp');
    const now = jest.spyOn(performance, 'now').mockReturnValue(performance.now() + 60_000);
    const asking = async () => expect(await site.whoIs(client)).toBe(person.username);
    // Only a query of their own shows that the accounts are back.
    expect(await tablesOf(asking)).toEqual(['sessions+accounts', 'accounts']);
    expect(await tablesOf(asking)).toEqual(['sessions+accounts']);
    now.mockRestore();
  });

  test("the join goes by the session's own user, whatever else the tables hold", async () => {
    site = await startSite({ kind, accounts });
    stopTime();
    const [{ person, client }, other] = [await knownMember(), await site.account()];
    const asking = async () => expect(await site.whoIs(client)).toBe(person.username);
    for (const name of ['version', 'namespace'])
      await site.database.query(`ALTER TABLE latchkey_accounts ADD ${name} INT`);
    expect(await tablesOf(asking)).toEqual(['sessions+accounts']);
    await site.database.query(`UPDATE latchkey_sessions SET owner = '${other.id}'`);
    expect(await tablesOf(asking)).toEqual(['sessions+accounts', 'accounts']);
  });
});

test.each(databaseKinds.filter((kind) => kind !== 'sqlite'))(
  'on %s, a session that shares a read with a member does not wait for locked accounts',
  async (kind) => {
    site = await startSite({ kind, accounts, session: { storeTimeout: '60s' } });
    const { person, client } = await knownMember();
    const [guest, waiting] = [await knownGuest(), []];
    const keys = (await site.database.query('SELECT id FROM latchkey_sessions')).map(({ id }) => id);
    const { store } = site.apps[0].app.get(Runtime).engine;
    const source = await new DataSource(site.database.options).initialize();
    const locker = source.createQueryRunner();
    try {
      if (kind === 'postgres') await locker.query('BEGIN');
      await locker.query(`LOCK TABLE latchkey_accounts${kind === 'mysql' ? ' WRITE' : ''}`);
      // Calls from one callback share a statement, which requests cannot be made to do.
      const reading = () => Promise.all(keys.map(async (key) => expect((await store.load(key)).key).toBe(key)));
      expect(await tablesOf(reading)).toEqual(['sessions+accounts', 'sessions']);
      expect(await tablesOf(reading)).toEqual(['sessions']);
      // Members who keep coming must leave one of the five connections to guests.
      for (let count = 0; count < 5; count++) {
        waiting.push(site.whoIs(client));
        await sleep(120);
        expect(await run(guest, (session) => session.get('cart'))).toBe(1);
      }
    } finally {
      await locker.release();
      await source.destroy();
    }
    expect(await Promise.all(waiting)).toEqual(Array(5).fill(person.username));
  },
);

describe.each(databaseKinds.filter((kind) => kind === 'mysql'))('there is no join on %s', (kind) => {
  async function expectTwoStatements(dataSource?) {
    stopTime();
    const { client } = await knownMember({ username: NAME });
    const asking = async () => expect(await site.whoIs(client)).toBe(NAME);
    expect(await tablesOf(asking, dataSource)).toEqual(['sessions', 'accounts']);
  }

  test("if the connections' character set cannot carry every name", async () => {
    const database = await createDatabase(kind);
    closeMore = database.drop;
    const options = { ...database.options, charset: 'latin1_swedish_ci' };
    site = await startSite({ database: { ...database, options } });
    await expectTwoStatements();
  });

  test('with a store that the app has made', async () => {
    const database = await createDatabase(kind);
    const dataSource = await new DataSource(database.options).initialize();
    closeMore = () => dataSource.destroy().then(database.drop);
    site = await startSite({ database, session: { dataSource, store: new TypeOrmStore({ dataSource }) } });
    await expectTwoStatements(dataSource);
  });
});

test('no more than 50,000 keys are remembered', async () => {
  const db = { timeout: 60_000, table: (name) => name, send: jest.fn(async () => ({ rows: [] })) };
  const alone = async (keys) => keys.map((key) => ({ key, owner: 'someone' }));
  const read = readerWithOwners(db, 'app', { name: 'accounts', columns: ['id'] }, alone);
  await read(Array.from({ length: 49_999 }, (_, at) => `key ${at}`));
  await read(['key 0']);
  expect(db.send).toHaveBeenCalledTimes(1);
  for (const key of ['the last that fits', 'one more', 'key 0']) await read([key]);
  expect(db.send).toHaveBeenCalledTimes(1);
});
