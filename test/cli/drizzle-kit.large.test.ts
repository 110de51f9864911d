// Runs the real drizzle-kit beside Latchkey's tables, with what "latchkey schema --format drizzle" prints.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { OrganizationsService } from 'nest-latchkey/accounts';
import { printSchema } from '../../src/cli/schema/print-schema.js';
import { startSite } from '../accounts/site.js';
import { createDatabase, databaseKinds } from '../support/databases.js';
import { tablesIn } from './tables.js';

const DIALECTS = { mysql: ['mysql', 'mysql'], postgres: ['postgresql', 'pg'], sqlite: ['sqlite', 'sqlite'] };
const LIMIT = 120_000;

/** libsql needs no compiler, and has all of better-sqlite3 that drizzle-kit uses but `bind()`. */
const BETTER_SQLITE = `
  module.exports = class extends require('libsql') {
    prepare(sql) {
      const statement = super.prepare(sql);
      return Object.assign(statement, { bind: (values) => ({ all: () => statement.all(values) }) });
    }
  };`;

let root;
beforeAll(() => {
  root = mkdtempSync(join(tmpdir(), 'latchkey-drizzle-'));
  mkdirSync(join(root, 'node_modules'));
  for (const name of readdirSync('node_modules'))
    symlinkSync(resolve('node_modules', name), join(root, 'node_modules', name), 'junction');
  mkdirSync(join(root, 'node_modules/better-sqlite3'));
  writeFileSync(join(root, 'node_modules/better-sqlite3/index.js'), BETTER_SQLITE);
});
afterAll(() => rmSync(root, { recursive: true }));

const places = databaseKinds.flatMap((kind) => [[kind, ''], ...(kind === 'postgres' ? [[kind, '?schema=auth']] : [])]);

describe.each(places)('drizzle-kit on %s%s', (kind, parameter) => {
  const [dialect, core] = DIALECTS[kind];
  let database, folder, site, person, team, ours;

  beforeEach(async () => {
    database = await createDatabase(kind);
    folder = mkdtempSync(join(root, 'app-'));
    if (parameter) await database.query('CREATE SCHEMA auth');
    writeFileSync(join(folder, 'latchkey.ts'), await printSchema({ format: 'drizzle', url: database.url + parameter }));
    configure('tablesFilter: latchkey.tablesFilter');
    declare();
  });
  afterEach(async () => {
    await site?.close();
    site = undefined;
    await database.drop();
  });

  /** The printed file is among the schema files, as a pattern such as `src/db/*` would have it. */
  const configure = (settings) =>
    writeFileSync(
      join(folder, 'drizzle.config.ts'),
      `import { latchkey } from './latchkey.js';
      export default {
        dialect: '${dialect}',
        schema: ['schema.ts', 'latchkey.ts'],
        dbCredentials: { url: ${JSON.stringify(database.options.url ?? database.options.database)} },
        ${settings}
      };`,
    );
  const write = (tables) =>
    writeFileSync(
      join(folder, 'schema.ts'),
      `import { ${core}Table as table, text } from 'drizzle-orm/${core}-core';
      import { latchkey } from './latchkey.js';
      ${tables}`,
    );
  const declare = (more = '') =>
    write(`export const notes = table('notes', {
      owner: latchkey.accountId().notNull().references(() => latchkey.accounts.id),
      team: latchkey.organizationId().references(() => latchkey.organizations.id),
      member: latchkey.membershipId().references(() => latchkey.memberships.id, { onDelete: 'set null' }), ${more}
    });`);

  async function kit(...args) {
    const node = ['--preserve-symlinks', '--preserve-symlinks-main', join(root, 'node_modules/drizzle-kit/bin.cjs')];
    const child = spawn(process.execPath, [...node, ...args], { cwd: folder, stdio: ['ignore', 'pipe', 'pipe'] });
    const [out, err] = await Promise.all([child.stdout.toArray(), child.stderr.toArray(), once(child, 'exit')]);
    return [...out, ...err].join('');
  }

  async function boot() {
    const session = { database: database.url + parameter };
    site = await startSite({
      database,
      driver: 'direct',
      session,
      accounts: { audit: true, apiKeys: true, organizations: true },
    });
    person = await site.account();
    team = await organizations().create({ name: 'Acme', ownerId: (await site.account()).id });
    ours = await tablesIn(database);
  }
  const organizations = () => site.apps[0].app.get(OrganizationsService);
  const addNote = () => database.query(`INSERT INTO notes (owner, team) VALUES ('${person.id}', '${team.id}')`);

  async function expectAllKept() {
    expect(await tablesIn(database)).toEqual(expect.arrayContaining([...ours, 'notes']));
    expect((await site.tryLogin(person)).status).toBe(200);
    expect(await database.query('SELECT owner, body FROM notes')).toEqual([{ owner: person.id, body: null }]);
    await expect(site.service.close(person.id)).rejects.toMatchObject({ code: 'ACCOUNT_IN_USE' });
    await expect(organizations().delete(team.id)).rejects.toMatchObject({ code: 'ORGANIZATION_IN_USE' });
  }

  test(
    parameter ? 'push does not look into another schema' : "without the filter, push drops Latchkey's tables",
    async () => {
      await boot();
      configure('');
      // With a new table it would ask whether that is one of ours, renamed.
      write('');
      await kit('push', '--force');
      expect(ours).toContain('latchkey_accounts');
      expect(await tablesIn(database)).toEqual(parameter ? ours : []);
    },
    LIMIT,
  );

  test(
    'generate and migrate relate a table, and change it later',
    async () => {
      await boot();
      await kit('generate');
      expect(await kit('migrate')).toContain('applied successfully');
      await addNote();
      expect(await kit('generate')).toContain('No schema changes');
      declare('body: text()');
      await kit('generate');
      expect(await kit('migrate')).toContain('applied successfully');
      await expectAllKept();
      const scripts = readdirSync(join(folder, 'drizzle')).filter((name) => name.endsWith('.sql'));
      const sql = scripts.map((name) => readFileSync(join(folder, 'drizzle', name), 'utf8')).join('');
      expect(sql).not.toMatch(/(TABLE|SCHEMA) \S*(latchkey_|auth)/);
    },
    LIMIT,
  );

  if (kind === 'mysql') {
    test(
      "a second push leaves Latchkey's tables, but wants to empty the app's",
      async () => {
        await boot();
        expect(await kit('push')).toContain('Changes applied');
        await addNote();
        declare('body: text()');
        expect(await kit('push', '--force', '--verbose')).toContain('truncate table notes');
        await addNote();
        await expectAllKept();
      },
      LIMIT,
    );
  } else {
    test(
      'push relates a table, then finds no change, and then changes only that table',
      async () => {
        await boot();
        expect(await kit('push')).toContain('Changes applied');
        await addNote();
        expect(await kit('push', '--verbose')).toContain('No changes detected');
        declare('body: text()');
        expect(await kit('push', '--force')).toContain('Changes applied');
        await expectAllKept();
      },
      LIMIT,
    );
  }

  test(
    kind === 'sqlite' ? "the app's table may come first" : "the app's foreign key needs Latchkey's table first",
    async () => {
      const refusal = /relation ".*latchkey_\w+" does not exist|errno: 150|Failed to open the referenced table/;
      expect(await kit('push')).toMatch(kind === 'sqlite' ? 'Changes applied' : refusal);
      expect(await tablesIn(database)).toEqual(['notes']);
    },
    LIMIT,
  );
});
