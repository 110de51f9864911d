import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { transformSync } from '@swc/core';
import { TOTP } from 'otpauth';
import { DataSource } from 'typeorm';
import { CHEAP, DAY, PASSWORD, startSite } from '../accounts/site.js';
import { describeEach, sqlServerKinds } from '../faults/site.js';
import { createDatabase } from '../support/databases.js';
import { run } from '../support/scripted.js';

let folder, database, url;

/** The command runs as a process of its own, from a compiled copy of the source. */
beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), 'latchkey-cli-'));
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'), 'junction');
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  for (const file of readdirSync('src', { recursive: true }).filter((name) => name.endsWith('.ts'))) {
    const [filename, target] = [resolve('src', file), join(folder, file.replace(/ts$/, 'js'))];
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, transformSync(readFileSync(filename, 'utf8'), { filename }).code);
  }
  database = await createDatabase();
  url = database.options.url ?? `sqlite:${database.options.database}`;
}, 120_000);
afterAll(async () => {
  rmSync(folder, { recursive: true, force: true });
  await database.drop();
});

async function latchkey(args, input: string | Buffer = '', env = {}) {
  const options = {
    cwd: folder,
    env: { ...process.env, NODE_COMPILE_CACHE: join(folder, 'cache'), DATABASE_URL: '', ...env },
  };
  const child = spawn(process.execPath, ['cli/main.js', ...args], options);
  child.stdin.on('error', () => undefined).end(input);
  const [out, err, [code]] = await Promise.all([child.stdout.toArray(), child.stderr.toArray(), once(child, 'exit')]);
  return { code, out: out.join(''), err: err.join('') };
}
const succeeded = (out) => ({ code: 0, out: expect.stringMatching(out), err: '' });
const failed = (code, err) => ({ code, out: '', err: expect.stringMatching(err) });

test('--help lists the commands, and a wrong command line names its fault', async () => {
  expect(await latchkey(['--help'])).toEqual(succeeded(/migrate.*sweep.*create-account.*purge-idle.*--url/s));
  for (const [args, problem] of [
    [['migrat'], 'no command "migrat"'],
    [['sweep', '--fast'], "Unknown option '--fast'"],
    [['sweep', '--role', 'admin'], 'sweep takes no --role'],
    [['create-account', '--password=secret'], 'There is no --password'],
    [['purge-idle', '365', '--url', url], 'a duration with a unit'],
    [['migrate'], 'Name the database'],
    [['postgres://app:secret@localhost/shop'], /^(?!.*secret).*goes after --url/],
  ]) {
    expect(await latchkey(args)).toEqual(failed(2, problem));
  }
}, 120_000);

test('migrate, create-account, sweep and purge-idle work on the tables of an app', async () => {
  expect(await latchkey(['migrate'], '', { DATABASE_URL: url })).toEqual(
    succeeded('sessions and accounts are up to date'),
  );
  const create = [
    'create-account',
    '--url',
    url,
    '--username',
    'admin',
    '--email',
    'admin@example.com',
    '--role',
    'admin,editor',
  ];
  expect(await latchkey(create, 'password\n')).toEqual(failed(1, /password: This password is too common/));
  const password = ` ${PASSWORD} ü`;
  expect(await latchkey(create, Buffer.from(`\ufeff${password}\r\n`, 'utf16le'))).toEqual(
    succeeded(/^Created admin .* admin, editor\n$/),
  );

  const site = await startSite({ database, session: { schema: 'check' } });
  try {
    expect((await site.tryLogin({ username: 'admin', password })).body.roles).toEqual(['admin', 'editor']);
    site.pass(-40 * DAY);
    const idle = await site.account();
    await site.service.requestPasswordReset(idle);
    await run(site.client(), (session) => session.set('old', true));
    await site.settle();
    expect(await latchkey(['sweep', '--url', url])).toEqual(
      succeeded(/session records removed: 1\n.*account records removed: 4\n/),
    );
    expect(await latchkey(['purge-idle', '30d', '--url', url])).toEqual(succeeded('Accounts deleted: 1'));
    expect((await site.service.search()).accounts).toMatchObject([{ username: 'admin' }]);
  } finally {
    await site.close();
  }
}, 180_000);

test("--config gives the database and the app's options, and an app without accounts gets none of their tables", async () => {
  const config = `module.exports = {
    dataSource: { type: 'better-sqlite3', driver: require('libsql'), database: 'own.sqlite', dropSchema: true },
    session: { tablePrefix: 'own_' },
    accounts: { password: { minLength: 30 } },
  };`;
  writeFileSync(join(folder, 'config.cjs'), config);
  expect(await latchkey(['migrate', '--sessions-only', '--config', 'config.cjs'])).toEqual(
    succeeded('of sessions are'),
  );
  const sweep = ['sweep', '--url', 'sqlite:own.sqlite'];
  expect(await latchkey(sweep)).toEqual(failed(1, 'latchkey migrate'));
  expect(await latchkey(['sweep', '--config', 'config.cjs'])).toEqual(
    succeeded(/^Expired session records removed: 0\n$/),
  );
  const create = ['create-account', '--config', 'config.cjs', '--username', 'admin', '--email', 'admin@example.com'];
  expect(await latchkey(create, PASSWORD)).toEqual(failed(1, 'at least 30 characters'));
}, 180_000);

test('the command opens SQLite with the driver that the URL names', async () => {
  const migrate = (driver) => latchkey(['migrate', `--url=sqlite:named.db?driver=${driver}`]);
  expect(await migrate('sqlite3')).toEqual(failed(1, 'unknown driver'));
  expect(await migrate('better-sqlite3')).toEqual(failed(1, 'npm install better-sqlite3'));
  expect((await migrate('libsql')).code).toBe(0);
}, 120_000);

test('import makes no database of a mistyped file', async () => {
  writeFileSync(join(folder, 'one.csv'), 'username,email\nann,ann@example.com\n');
  const config = "module.exports = { type: 'better-sqlite3', driver: require('libsql'), database: 'shpo.db' };";
  writeFileSync(join(folder, 'mistyped.cjs'), config);
  for (const flag of ['--url=sqlite:shpo.db', '--config=mistyped.cjs'])
    expect(await latchkey(['import', 'one.csv', flag])).toEqual(failed(1, 'no file shpo.db'));
  expect(existsSync(join(folder, 'shpo.db'))).toBe(false);
}, 120_000);

test('migrate names what it left out, and the boot names the command that makes it', async () => {
  const own = await createDatabase('sqlite');
  const migrate = ['migrate', '--table-prefix=own_', '--url', `sqlite:${own.options.database}`];
  const boot = (accounts: object = { audit: true }) =>
    startSite({ database: own, session: { schema: 'check', tablePrefix: 'own_' }, accounts });
  try {
    expect(await latchkey(migrate)).toEqual(
      succeeded(/for the default options.\nNot run.*audit-1.* organizations-1.*\n.*--config/),
    );
    await expect(boot()).rejects.toThrow('audit-1. Run "npx latchkey migrate --table-prefix=own_ --config <file>"');
    writeFileSync(join(folder, 'audit.js'), 'export const accounts = { audit: true };');
    expect(await latchkey([...migrate, '--config', 'audit.js'])).toEqual(succeeded(/^(?!.*audit-1).*up to date/s));
    await (await boot()).close();

    const all = { audit: true, apiKeys: true, organizations: true, sso: true, scim: true, secrets: ['k'.repeat(32)] };
    const missing = 'domains-1, organization-keys-1, audit-organizations-1, organizations-1, scim-1, sso-1';
    await expect(boot(all)).rejects.toThrow(`${missing}. Run "npx latchkey migrate --table-prefix=own_ --config`);
    writeFileSync(join(folder, 'teams.js'), `export const accounts = ${JSON.stringify(all)};`);
    expect(await latchkey([...migrate, '--config', 'teams.js'])).toEqual(
      succeeded(/^(?!.*(organization|domains|sso|scim)).*up to date/s),
    );
    await (await boot(all)).close();
  } finally {
    await own.drop();
  }
}, 120_000);

test('a password that is not percent-encoded is named as the fault, and is not shown', async () => {
  for (const password of ['hun%ter', 'hun/ter', '12/hunter', 'hun#ter', 'hun?ter', 'hun@te/r']) {
    const { code, err } = await latchkey(['migrate', '--url', `mysql://app:${password}@127.0.0.1/shop`]);
    expect([code, err]).toEqual([2, expect.stringContaining('percent-encode the password')]);
    expect(err).not.toContain('hun');
  }
}, 120_000);

test('DATABASE_URL is read from .env, unless the environment has it', async () => {
  writeFileSync(join(folder, '.env'), '# The shop\nDATABASE_URL="sqlite:from-file.sqlite"\n');
  try {
    expect(await latchkey(['sweep'])).toEqual(failed(1, 'no file from-file.sqlite'));
    expect(await latchkey(['sweep'], '', { DATABASE_URL: 'sqlite:set.sqlite' })).toEqual(
      failed(1, 'no file set.sqlite'),
    );
  } finally {
    rmSync(join(folder, '.env'));
  }
}, 120_000);

function hasScript() {
  try {
    return execFileSync('script', ['--version'], { stdio: 'pipe' }).includes('util-linux');
  } catch {
    return false;
  }
}

(hasScript() ? test : test.skip)(
  'at a terminal the password is asked for twice, and not shown',
  async () => {
    const config = `import libsql from 'libsql'; import { DataSource } from 'typeorm';
    export default new DataSource({ type: 'better-sqlite3', driver: libsql, database: 'typed.sqlite' });
    export const accounts = { password: ${JSON.stringify(CHEAP)} };`;
    writeFileSync(join(folder, 'config.js'), config);
    const command = `'${process.execPath}' cli/main.js create-account --config config.js --username admin --email a@example.com`;
    const terminal = spawn('script', ['-qec', command, '/dev/null'], { cwd: folder });
    let shown = '';
    terminal.stdout.on('data', (text) => {
      shown += text;
      if (/(Password|again): $/.test(shown)) terminal.stdin.write(`${PASSWORD}\r`);
    });
    expect(await once(terminal, 'close')).toEqual([0, null]);
    expect(shown).toMatch(/^Password: \s+The same again: \s+Created admin.*\s+The database is new: .*typed\.sqlite/);
  },
  120_000,
);

test('import exits with 1 for a refused row, and gives the entities of --config to its hook', async () => {
  const own = await createDatabase();
  const config = `
    import { EntitySchema } from 'typeorm';
    const Wallet = new EntitySchema({ name: 'wallet', columns: { owner: { type: String, primary: true } } });
    export const dataSource = { entities: [Wallet], type: ${JSON.stringify(own.options.type)}, ...await connection() };
    export const accounts = { hooks: { onCreate: ({ account, manager }) => manager.insert(Wallet, { owner: account.id }) } };
    async function connection() {
      const { url, database } = ${JSON.stringify({ url: own.options.url, database: own.options.database })};
      return url ? { url } : { database, driver: (await import('libsql')).default };
    }`;
  writeFileSync(join(folder, 'import.config.js'), config);
  writeFileSync(join(folder, 'users.csv'), 'id,nick,email\n7,ann,ann@example.com\n8,bob,bob\n');
  const source = await new DataSource(own.options).initialize();
  try {
    await source.query('CREATE TABLE wallet (owner VARCHAR(64) PRIMARY KEY)');
    const args = ['import', 'users.csv', '--config', 'import.config.js', '--map', 'nick=username'];
    expect(await latchkey(args)).toEqual({
      code: 1,
      out: 'Imported: 1. Already there: 0. Refused: 1.\n',
      err: expect.stringMatching(/^Line 3: email: /),
    });
    writeFileSync(join(folder, 'users.csv'), 'id,nick,email\n7,ann,ann@example.com\n8,bob,bob@example.com\n');
    expect(await latchkey(args)).toEqual(succeeded('Imported: 1. Already there: 1. Refused: 0.'));
    expect(await source.query('SELECT owner FROM wallet ORDER BY owner')).toEqual([{ owner: '7' }, { owner: '8' }]);
    expect(await latchkey(['import', 'nowhere.csv'])).toEqual(failed(2, 'There is no file "nowhere.csv"'));
  } finally {
    await source.destroy();
    await own.drop();
  }
}, 120_000);

test('reset-two-factor needs neither the option nor its key, and create-account no username', async () => {
  const site = await startSite({ accounts: { username: false, twoFactor: true, secrets: ['k'.repeat(32)] } });
  try {
    const [email, own] = [
      'lost@example.com',
      ['--url', site.database.options.url ?? `sqlite:${site.database.options.database}`],
    ];
    expect(await latchkey(['create-account', '--email', email, ...own], PASSWORD)).toEqual(succeeded(/Created lost@/));
    const person = { username: email, password: PASSWORD };
    const client = await site.login(person);
    const { secret } = (await client.post('/account/totp/setup')).body;
    await client.post('/account/totp/confirm', { code: new TOTP({ secret }).generate() });
    expect((await site.tryLogin(person)).body.code).toBe('SECOND_FACTOR_REQUIRED');
    expect(await latchkey(['reset-two-factor', 'nobody', ...own])).toEqual(failed(1, 'No account is named "nobody"'));
    expect(await latchkey(['reset-two-factor', email, ...own])).toEqual(succeeded(/are removed/));
    expect([await site.whoIs(client), (await site.tryLogin(person)).status]).toEqual([undefined, 200]);
  } finally {
    await site.close();
  }
});

test('a command writes to the audit log where there is one, and sweeps it only by the options of the app', async () => {
  const site = await startSite({ accounts: { audit: { keepFor: '3650d' } } });
  try {
    const { options, query } = site.database;
    const at = ['--url', options.url ?? `sqlite:${options.database}`];
    await query("INSERT INTO latchkey_audit (id, type, source, created_at) VALUES ('0', 'old', 'app', 0)");
    const create = ['create-account', ...at, '--username', 'clerk', '--email', 'clerk@example.com'];
    expect(await latchkey(create, PASSWORD)).toEqual(succeeded('Created clerk'));
    expect(await latchkey(['sweep', ...at])).toEqual(succeeded('account records removed: 0'));
    expect(await query('SELECT type, source, actor_id FROM latchkey_audit ORDER BY id')).toEqual([
      { type: 'old', source: 'app', actor_id: null },
      { type: 'created', source: 'cli', actor_id: null },
    ]);
  } finally {
    await site.close();
  }
}, 120_000);

describeEach(
  sqlServerKinds.filter((kind) => kind === 'mysql'),
  'a URL of %s that asks for TLS',
  (kind) => {
    test('is never opened without it, though TypeORM is installed', async () => {
      const own = await createDatabase(kind);
      try {
        // The test's server has no TLS, or a certificate that nobody vouches for.
        const { code, err } = await latchkey(['migrate', '--url', `${own.options.url}?sslaccept=strict`]);
        expect([code, err]).toEqual([1, expect.stringMatching(/secure connection|certificate/)]);
      } finally {
        await own.drop();
      }
    });
  },
);
