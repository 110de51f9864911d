import * as oldMysql from 'mysql2-3.14';
import { AccountsModule, AccountsService } from 'nest-latchkey/accounts';
import { DataSource } from 'typeorm';
import { SqlDatabase } from '../../src/sql/sql-database.js';
import { borrow, describeEach, driverOf, sqlServerKinds, storeOf } from '../faults/site.js';
import { startApp } from '../support/apps.js';
import { route, run, scriptedController } from '../support/scripted.js';
import { createStorage, dialectOf, sqlKinds, wayOf } from '../support/stores.js';

const TEXT = 'it\'s \\ "a" ? :length $& 縗\\\' 🔑';
const person = { username: "O'Neil", email: "o'neil@example.com", password: 'plum orbit tandem 7' };
const OLD = { driver: oldMysql.default ?? oldMysql };
const RUNNER = { maxQueryExecutionTime: 60_000 };
/** Only a pool of the app can be given settings before the boot. */
const appPoolKinds = sqlServerKinds.filter((kind) => wayOf(kind) !== 'url');
let storage, database, pool, driver, site;

afterEach(async () => {
  await site?.close();
  site = undefined;
  await storage.drop();
});

/** `sql` runs on each connection of the pool, as a setting of the server would. */
async function boot(kind, { source = {}, sql = undefined, session = {}, poolSize = 1 } = {}) {
  storage = await createStorage(kind);
  ({ database } = storage);
  pool = await storage.connect({ poolSize, ...source });
  if (sql) await pool.query(sql);
  site = await startApp({
    session: { ...pool.session, sweepInterval: 0, storeTimeout: '30s', ...session },
    imports: [AccountsModule.forRoot({ baseUrl: 'http://localhost', password: { memoryCost: 8, timeCost: 1 } })],
    controllers: [scriptedController()],
  });
  driver = driverOf({ store: await storeOf(site) });
}

async function signUpAndIn() {
  const account = await site.app.get(AccountsService).create(person);
  const client = site.client({ accept: 'application/json' });
  expect((await client.post('/account/login', { login: person.email, password: person.password })).status).toBe(200);
  return { account, client };
}

const count = async (table) => (await database.query(`SELECT id FROM ${table}`)).length;

describeEach(
  appPoolKinds.filter((kind) => dialectOf(kind) === 'mysql'),
  'the settings of %s and its driver',
  (kind) => {
    const settings = 'SELECT @@autocommit AS a, @@sql_mode AS m, @@character_set_results AS c, @@completion_type AS t';
    const queryFormat = (sql, values) => sql.replace(/:(\w+)/g, (all, name) => values?.[name] ?? all);

    test.each(
      [
        ['autocommit=0', {}, 'SET autocommit = 0'],
        ['autocommit=0 on mysql2 3.14', OLD, 'SET autocommit = 0'],
        ['autocommit=0 through the query runner', RUNNER, 'SET autocommit = 0, completion_type = CHAIN'],
        ['NO_BACKSLASH_ESCAPES on mysql2 3.14', OLD, "SET sql_mode = 'NO_BACKSLASH_ESCAPES'"],
        ['the same through the query runner', { ...OLD, ...RUNNER }, "SET sql_mode = 'NO_BACKSLASH_ESCAPES'"],
        ['ANSI', {}, "SET sql_mode = 'ANSI' /*M! , sql_mode = 'ORACLE,EMPTY_STRING_IS_NULL' */"],
        ['latin1', { charset: 'latin1_swedish_ci' }, undefined],
        ['gbk', { ...OLD, charset: 'gbk_chinese_ci' }, undefined],
        ['no FOUND_ROWS', { flags: ['-FOUND_ROWS'], bigNumberStrings: false }, undefined],
        ['named placeholders', { ...OLD, extra: { namedPlaceholders: true } }, undefined],
        ['a queryFormat', { extra: { queryFormat } }, undefined],
      ].filter(([, source]) => wayOf(kind) === 'typeorm' || !source.maxQueryExecutionTime),
    )('with %s, sessions and accounts are stored, and the app keeps its settings', async (_, source, sql) => {
      await boot(kind, { source, sql });
      const { account, client } = await signUpAndIn();
      await run(client, (session) => session.set('text', TEXT));
      expect(await run(client, (session) => session.get('text'))).toBe(TEXT);
      expect(await database.query('SELECT username FROM latchkey_accounts')).toEqual([{ username: "O'Neil" }]);
      expect((await database.query('SELECT payload FROM latchkey_sessions'))[0].payload).toContain("it's");

      const accounts = site.app.get(AccountsService);
      const other = await accounts.create({ ...person, username: 'Zoë𠮷', email: 'zoe@example.com' });
      expect((await accounts.search({})).accounts.map((it) => it.username).sort()).toEqual(["O'Neil", other.username]);
      expect((await accounts.search({ q: "o'n" })).accounts).toMatchObject([{ id: account.id }]);
      const db = new SqlDatabase(driver, 'latchkey_', 30_000);
      expect((await db.query('UPDATE latchkey_accounts SET status = status')).affected).toBe(2);
      await db.hold((query) => query('UPDATE latchkey_accounts SET spared = ?', ['kept']), 30_000);
      expect(await count("latchkey_accounts WHERE spared = 'kept'")).toBe(2);

      // The app's own read must not leave us with its snapshot.
      await pool.query('SELECT id FROM latchkey_sessions');
      await database.query('DELETE FROM latchkey_sessions');
      expect((await client.get('/account')).status).toBe(401);

      const untouched = await storage.connect({ poolSize: 1, ...source });
      if (sql) await untouched.query(sql);
      expect(await pool.query(settings)).toEqual(await untouched.query(settings));
    });

    test('a write is stored when autocommit goes off after the boot, unseen by the driver', async () => {
      await boot(kind, { source: OLD });
      await pool.query('SET autocommit = 0');
      await run(site.client(), (session) => session.set('a', 1));
      expect(await count('latchkey_sessions')).toBe(1);
    });

    test('a typeCast that gives no strings stops the boot', async () => {
      const typeCast = (field, next) => (field.name === 'version' ? next() : field.buffer());
      await expect(boot(kind, { source: { extra: { typeCast } } })).rejects.toThrow(/"data(Source|base)".*"typeCast"/);
    });
  },
);

describeEach(appPoolKinds, 'a transaction on %s', (kind) => {
  const mysqlSettings = ['SET autocommit = 0', 'SET completion_type = CHAIN', "SET completion_type = 'RELEASE'"];

  test.each(['SELECT 1', ...(dialectOf(kind) === 'mysql' ? mysqlSettings : [])])(
    'is whole or undone after %s',
    async (sql) => {
      await boot(kind, { sql });
      await database.query('CREATE TABLE orders (id INT)');
      const db = new SqlDatabase(driver, 'latchkey_', 10_000);
      await db.inspect(10_000);
      const order = (id, end) =>
        db.transaction(async (query) => {
          await query('INSERT INTO orders VALUES (?)', [id]);
          await end?.(query);
        });
      await order(1);
      await expect(order(2, () => Promise.reject(new Error('Out of stock')))).rejects.toThrow('Out of stock');
      await expect(order(3, (query) => query('SELECT nothing FROM orders'))).rejects.toThrow('nothing');
      await db.query('INSERT INTO orders VALUES (4)');
      expect(await database.query('SELECT id FROM orders ORDER BY id')).toEqual([{ id: 1 }, { id: 4 }]);
      expect(site.logs).toEqual([]);
    },
  );
});

describeEach(appPoolKinds, 'a connection to %s that the app has released inside a transaction', (kind) => {
  test('is passed over, and its transaction is left to the app', async () => {
    await boot(kind, { poolSize: 2 });
    await database.query('CREATE TABLE orders (id INT)');
    const [careless, careful] = [await borrow(driver), await borrow(driver)];
    await careless.query('START TRANSACTION');
    await careless.query('INSERT INTO orders VALUES (1)');
    await careful.release();
    await careless.release();
    await Promise.all([signUpAndIn(), run(site.client(), (session) => session.set('a', 1))]);
    expect(await Promise.all(['latchkey_sessions', 'latchkey_accounts', 'orders'].map(count))).toEqual([2, 1, 0]);
    expect(site.logs).toEqual([expect.stringContaining('inside an open transaction')]);
    await new Promise((resolve) => careless.client.query('COMMIT', resolve));
    expect(await count('orders')).toBe(1);
  });
});

describe.each(sqlKinds)('tables on %s that are dropped while the app runs', (kind) => {
  async function dropTables() {
    const source = await new DataSource(database.options).initialize();
    await source.dropDatabase().finally(() => source.destroy());
  }

  test('are made again', async () => {
    await boot(kind, { poolSize: 3 });
    const { client } = await signUpAndIn();
    await (pool.session.dataSource?.synchronize(true) ?? dropTables());
    expect((await client.get('/account')).status).toBe(401);
    await signUpAndIn();
    await dropTables();
    await Promise.all([signUpAndIn(), run(site.client(), (session) => session.set('a', 1))]);
    expect(site.logs).toEqual([]);
  });

  test("are named in the log with schema: 'check'", async () => {
    await boot(kind);
    await site.close();
    site = await startApp({ session: { ...pool.session, schema: 'check' }, controllers: [scriptedController()] });
    await dropTables();
    expect((await site.client().post(route((session) => session.set('a', 1)))).status).toBe(503);
    expect(site.logs.join()).toContain('npx latchkey migrate');
  });
});
