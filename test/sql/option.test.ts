import { readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { inspect } from 'node:util';
import { drizzle } from 'drizzle-orm/node-postgres';
import { AccountsModule } from 'nest-latchkey/accounts';
import pg from 'pg';
import { DataSource } from 'typeorm';
import { someone, startSite } from '../accounts/site.js';
import { describeEach, sqlServerKinds } from '../faults/site.js';
import { startApp } from '../support/apps.js';
import { createDatabase } from '../support/databases.js';
import { freePort } from '../support/stores.js';

const failureOf = (database, more = {}) =>
  startApp({ session: { database }, ...more }).then(
    (app) => app.close(),
    (error) => error,
  );

/** Signs someone in, and gives what `look` finds meanwhile. */
async function whileSignedIn(kind, urlOf, look) {
  const database = await createDatabase(kind);
  try {
    const site = await startSite({ database, driver: 'direct', session: { database: await urlOf(database) } });
    try {
      const person = await site.account();
      expect(await site.whoIs(await site.login(person))).toBe(person.username);
      return await look(site);
    } finally {
      await site.close();
    }
  } finally {
    await database.drop();
  }
}

test.each([
  ['', /is empty/],
  ['"postgres://app:hunter2@127.0.0.1/shop"', /must start with/],
  ['mongodb://app:hunter2@127.0.0.1/shop', /must start with/],
  ['sqlite:', /must start with/],
  ['prisma+postgres://127.0.0.1/?api_key=hunter2', /direct URL/],
  ['postgres://app:hunter2/x@127.0.0.1/shop', /percent-encode the password/],
  ['mysql://app:hunter2%@127.0.0.1/shop', /percent-encode the password/],
  ['mysql://app:hunter2@127.0.0.1:port/shop', /cannot be opened: Invalid URL/],
  ['postgres://app:hunter2@127.0.0.1:port/shop', /cannot be opened: Invalid URL/],
  ['mysql://app:hunter2@127.0.0.1/shop?ssl-mode=REQUIRED', /ssl-mode, which mysql2 would ignore/],
  ['sqlite:app.db?driver=sqlite3', /unknown driver.*\?driver=libsql/],
  ['sqlite:app.db?driver=better-sqlite3', /npm install better-sqlite3/],
  ['sqlite:/no/such/folder/app.db', /there is no folder \/no\/such\/folder/],
])('the URL %j stops the boot with its cause, and without its password', async (url, cause) => {
  const error = await failureOf(url);
  expect([error.code, error.message]).toEqual(['INVALID_OPTION', expect.stringMatching(cause)]);
  expect(inspect(error)).not.toContain('hunter2');
});

test.each(['postgres', 'mysql'])('a %s server that is not there stops the boot', async (scheme) => {
  const error = await failureOf(`${scheme}://app:hunter2@127.0.0.1:${await freePort()}/shop`);
  expect(error.message).toMatch(/"database" cannot be opened: .*ECONNREFUSED/);
  expect(inspect(error)).not.toContain('hunter2');
});

test.each([
  ['a single connection', () => new pg.Client(), /For a single connection .* give the URL/],
  ["Drizzle's database", () => drizzle(new pg.Pool()), /db\.\$client/],
  ['a data source', () => new DataSource({ type: 'postgres' }), /Give it as "dataSource"/],
])('%s is refused with what to give', async (_name, make, advice) => {
  expect((await failureOf(make())).message).toMatch(advice);
});

test('it does not go with "dataSource"', async () => {
  const session = { database: 'sqlite::memory:', dataSource: 'other' };
  await expect(startApp({ session })).rejects.toThrow('Set only one');
});

test('a variable that is not set is named as the cause', async () => {
  const imports = [AccountsModule.forRoot({ baseUrl: 'http://localhost' })];
  expect((await failureOf(undefined, { imports })).message).toMatch(/"database" is undefined.*environment variable/);
});

test("Prisma's URL of a SQLite file works", async () => {
  const files = await whileSignedIn(
    'sqlite',
    ({ options }) => `file:${dirname(options.database)}/dev.db?connection_limit=1&driver=libsql`,
    ({ database }) => readdirSync(dirname(database.options.database)),
  );
  expect(files).toContain('dev.db');
});

test("a manager cannot be joined, as it may be another database's", async () => {
  const create = async ({ database, service }) => {
    const source = await new DataSource(database.options).initialize();
    const creating = source.transaction((manager) => service.create(someone(), { manager }));
    return creating.catch((error) => error).finally(() => source.destroy());
  };
  const error = await whileSignedIn('sqlite', () => 'sqlite::memory:', create);
  expect(error.message).toMatch('"manager" cannot be joined');
});

describeEach(sqlServerKinds, "Prisma's parameters on %s", (kind) => {
  test('are followed or left out, with no complaint from the driver', async () => {
    const complaints = jest.spyOn(console, 'error');
    const schema = kind === 'postgres' ? 'auth.' : '';
    const urlOf = async ({ url, query }) => {
      if (schema) await query('CREATE SCHEMA auth');
      return `${url}?schema=auth&connection_limit=2&pool_timeout=5&pgbouncer=true`;
    };
    const look = ({ database }) => database.query(`SELECT id FROM ${schema}latchkey_accounts`);
    expect(await whileSignedIn(kind, urlOf, look)).toHaveLength(1);
    expect(complaints).not.toHaveBeenCalled();
  });
});

describeEach(sqlServerKinds, 'a URL of %s that leaves the tables no place', (kind) => {
  test('stops the boot with what to do', async () => {
    const database = await createDatabase(kind);
    const url = kind === 'postgres' ? `${database.url}?schema=auth` : database.url.replace(/\/\w+$/, '');
    const { message } = await failureOf(url).finally(database.drop);
    expect(message).toMatch(kind === 'postgres' ? 'CREATE SCHEMA' : 'names no database');
  });
});

describeEach(
  sqlServerKinds.filter((kind) => kind === 'postgres'),
  'a pool on %s',
  (kind) => {
    test("follows its URL's schema, as the command does", async () => {
      let pool;
      const poolOf = async ({ url, query }) => {
        await query('CREATE SCHEMA auth');
        return (pool = new pg.Pool({ connectionString: `${url}?schema=auth` }).on('error', () => undefined));
      };
      const look = ({ database }) => database.query('SELECT id FROM auth.latchkey_accounts');
      expect(await whileSignedIn(kind, poolOf, look).finally(() => pool.end())).toHaveLength(1);
    });
  },
);
