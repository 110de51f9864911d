import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { OrganizationsService } from 'nest-latchkey/accounts';
import { FEATURES } from '../../src/accounts/accounts.settings.js';
import { printSchema } from '../../src/cli/schema/print-schema.js';
import { checkDatabase } from '../../src/sql/database-choice.js';
import { openDriver } from '../../src/sql/drivers/open-driver.js';
import { columnsOf, prepareSchema } from '../../src/sql/migrations.js';
import { SqlDatabase } from '../../src/sql/sql-database.js';
import { sessionMigrations } from '../../src/stores/sql/session-table.js';
import { startSite } from '../accounts/site.js';
import { createDatabase, databaseKinds } from '../support/databases.js';
import { tablesIn } from './tables.js';

let folder;
beforeAll(() => (folder = mkdtempSync(join(tmpdir(), 'latchkey-schema-'))));
afterAll(() => rmSync(folder, { recursive: true }));

let files = 0;
function save(text) {
  const path = join(folder, `${files++}.mjs`);
  writeFileSync(path, text);
  return path;
}
const forPrisma = async (flags) =>
  (await import(pathToFileURL(save(await printSchema({ ...flags, format: 'prisma' }))).href)).latchkey;

async function runScript(database, script) {
  const statements = script.replace(/^--.*/gm, '').split(';');
  for (const statement of statements.filter((it) => it.trim())) await database.query(statement);
}

describe.each(databaseKinds)('on %s', (kind) => {
  let database, script, tables;

  beforeAll(async () => {
    database = await createDatabase(kind);
    script = await printSchema({ format: 'sql', url: database.url });
    expect(await tablesIn(database)).toEqual([]);
    await runScript(database, script);
    tables = await tablesIn(database);
  }, 60_000);
  afterAll(() => database.drop());

  test('the SQL leaves no migration to run, and makes the table of every feature', async () => {
    const driver = await openDriver(checkDatabase(database.url, 'database'), { storeTimeout: 5000 });
    const db = new SqlDatabase(driver, 'latchkey_', 5000);
    try {
      await prepareSchema(db, [...sessionMigrations, ...FEATURES.flatMap((it) => it.migrations ?? [])], 'check');
      expect(await columnsOf(db, db.query, 'accounts')).toEqual(expect.arrayContaining(['profile', 'language']));
    } finally {
      await driver.close();
    }
    const declared = FEATURES.flatMap((it) => it.tables ?? []).map(({ name }) => `latchkey_${name}`);
    expect(tables).toEqual(expect.arrayContaining([...declared, 'latchkey_sessions', 'latchkey_audit']));
    expect(script.match(/(?<=^-- {3})\w+/gm)).toEqual(tables);
  });

  test('an app runs on those tables, and a column of the type that the SQL names refers to an account or an organization', async () => {
    const [, type] = /needs the type (.*)\.$/m.exec(script);
    await database.query(`CREATE TABLE notes (owner ${type}, FOREIGN KEY (owner) REFERENCES latchkey_accounts (id))`);
    await database.query(
      `CREATE TABLE plans (team ${type}, FOREIGN KEY (team) REFERENCES latchkey_organizations (id))`,
    );
    const accounts = { apiKeys: true, audit: true, organizations: true };
    const site = await startSite({ database, session: { schema: 'check' }, accounts });
    try {
      const { id } = await site.account();
      await database.query(`INSERT INTO notes VALUES ('${id}')`);
      await expect(site.service.close(id)).rejects.toMatchObject({ code: 'ACCOUNT_IN_USE' });
      const organizations = site.apps[0].app.get(OrganizationsService);
      const team = await organizations.create({ name: 'Acme', ownerId: id });
      await database.query(`INSERT INTO plans VALUES ('${team.id}')`);
      await expect(organizations.delete(team.id)).rejects.toMatchObject({ code: 'ORGANIZATION_IN_USE' });
    } finally {
      await site.close();
    }
  });

  test("Prisma's settings name every table, and make those with a model in a shadow database", async () => {
    const settings = await forPrisma({ url: database.url });
    expect(settings.tables).toEqual(tables.map((table) => (kind === 'postgres' ? `public.${table}` : table)));
    const shadow = await createDatabase(kind);
    try {
      await runScript(shadow, settings.initShadowDb);
      expect(await tablesIn(shadow)).toEqual(['latchkey_accounts', 'latchkey_memberships', 'latchkey_organizations']);
    } finally {
      await shadow.drop();
    }
  });
});

test.each(['postgres://', 'mysql://', 'sqlite:none.db'])('the models for %s have no secret', async (url) => {
  const shown = [
    ['id', 'username', 'email', 'emailVerified', 'status', 'roles', 'createdAt', 'lastUsedAt'],
    ['id', 'slug', 'name', 'createdAt'],
    ['id', 'organizationId', 'accountId', 'roles', 'joinedAt'],
  ];
  const models = (await printSchema({ format: 'prisma', url })).match(/^model .*?^\}/gms);
  expect(models.map((model) => model.match(/(?<=^ {2})\w+/gm))).toEqual(shown);
  expect((await printSchema({ format: 'drizzle', url })).match(/(?<=^ {4})\w+/gm)).toEqual(shown.flat());
});

test.each([
  ['flags', () => ({ url: 'postgresql://app:hunter2@/shop?schema=auth', 'table-prefix': 'own_' })],
  [
    'the option database',
    () => ({ config: save("export const session = { database: 'postgres://?schema=auth', tablePrefix: 'own_' };") }),
  ],
  [
    'a data source',
    () => ({ config: save("export default { type: 'postgres', schema: 'auth' };"), 'table-prefix': 'own_' }),
  ],
])('the prefix and the schema come from %s', async (_way, getFlags) => {
  const flags = getFlags();
  const [sql, drizzle] = await Promise.all(['sql', 'drizzle'].map((format) => printSchema({ ...flags, format })));
  expect(sql).toMatch(/^CREATE SCHEMA IF NOT EXISTS "auth";\nCREATE TABLE IF NOT EXISTS "auth"."own_migrations"/m);
  expect(drizzle).toMatch(/\['!own_\*'\].*pgSchema\('auth'\).table\('own_accounts'/s);
  expect((await forPrisma(flags)).tables).toContain('auth.own_sessions');
  expect(sql + drizzle).not.toMatch(/latchkey_|hunter2/);
});

test("the app's pool gives the dialect, and wins over its data source", async () => {
  const config = save(`
    import mysql from ${JSON.stringify(import.meta.resolve('mysql2/promise'))};
    export const dataSource = { type: 'postgres' };
    export const session = { database: mysql.createPool({}) };`);
  expect(await printSchema({ format: 'drizzle', config })).toContain('mysqlTable(');
});

test("without a prefix, Drizzle's filter names each table, and so leaves it the app's", async () => {
  const printed = await printSchema({ format: 'drizzle', url: 'mysql://', 'table-prefix': '' });
  expect(printed).toMatch(/tablesFilter: \['!accounts', '!api_keys', [^*\]]*'!sessions'/);
});

test.each([
  [{ url: 'mysql://' }, 'needs --format with sql, prisma or drizzle'],
  [{ url: 'mysql://', format: 'toString' }, 'needs --format'],
  [{ url: 'oracle://', format: 'sql' }, 'must start with mysql://'],
  [{ url: 'mysql://', format: 'sql', 'table-prefix': 'a b' }, /tablePrefix.*letters, digits/],
])('%j says what is wrong', (flags, message) => expect(printSchema(flags)).rejects.toThrow(message));
