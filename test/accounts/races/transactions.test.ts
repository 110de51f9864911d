import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { TypeOrmStore } from 'nest-latchkey';
import { ApiKeysService } from 'nest-latchkey/accounts';
import { DataSource, QueryFailedError } from 'typeorm';
import { BulkImport } from '../../../src/accounts/features/import/bulk-import.js';
import { createDatabase, databaseKinds } from '../../support/databases.js';
import { barrier } from '../../support/scripted.js';
import { someone, startSite } from '../site.js';
import { addApp, KEY } from '../two-factor/support.js';

describe.each(databaseKinds)('steps on %s', (kind) => {
  const onServer = kind === 'sqlite' ? test.skip : test;
  const onPostgres = kind === 'postgres' ? test : test.skip;
  let database, sites;
  beforeEach(async () => void ([database, sites] = [await createDatabase(kind), []]));
  afterEach(async () => {
    for (const site of sites) await site.close();
    await database.drop();
  });

  async function start(options = {}) {
    const site = await startSite({ database, ...options });
    sites.push(site);
    return { ...site, dataSource: site.apps[0].app.get(DataSource) };
  }
  const column = async (sql) => (await database.query(sql)).map((row) => Object.values(row)[0]);
  const everything = { apiKeys: true, audit: true, twoFactor: true, secrets: [KEY] };

  async function memberWithKey(site) {
    const client = await site.login(await site.account({ id: 'reused' }));
    await addApp(site, client);
    const { key } = (await client.post('/account/keys', { name: 'Script' })).body;
    return site.client({ authorization: `Bearer ${key}` });
  }

  test('an instance that booted before a feature was on deletes its rows too', async () => {
    const [early, late] = [await start(), await start({ accounts: everything })];
    await memberWithKey(late);
    await early.service.close('reused');
    for (const table of ['api_keys', 'totp', 'recovery'])
      expect(await column(`SELECT id FROM latchkey_${table}`)).toEqual([]);
    expect(await column('SELECT address FROM latchkey_audit WHERE address IS NOT NULL')).toEqual([]);
  });

  const importing = async (site, people, report, instance = 0) => {
    const run = site.apps[instance].app.get(BulkImport).start(report, false);
    for (let at = 0; at < people.length; at += 100)
      await run.add(people.slice(at, at + 100).map((fields, line) => ({ line: at + line, fields })));
    await run.finish();
  };
  const tally = () => {
    const counts = { imported: 0, existing: 0, refused: 0 };
    const report = Object.fromEntries(
      Object.keys(counts).map((name) => [name, (count) => (counts[name] += name === 'imported' ? count : 1)]),
    );
    return { counts, report };
  };

  test.each(['create()', 'an import'])(
    'rows that an earlier release has left do not pass to an account of %s',
    async (way) => {
      const site = await start({ accounts: everything });
      const script = await memberWithKey(site);
      await database.query('DELETE FROM latchkey_accounts');
      const person = { ...someone(), id: 'reused', password: undefined };
      await (way === 'create()' ? site.service.create(person) : importing(site, [person], tally().report));
      expect([
        await site.whoIs(script),
        [...(await site.apps[0].app.get(ApiKeysService).list('reused')), ...(await site.service.listDevices('reused'))],
      ]).toEqual([undefined, []]);
    },
  );

  for (const hooks of [{}, { onCreate() {} }]) {
    onServer(`two imports of one file at once refuse no row, with the hooks [${Object.keys(hooks)}]`, async () => {
      const site = await start({ instances: 2, accounts: { hooks } });
      const people = Array.from({ length: hooks.onCreate ? 40 : 400 }, () => ({ ...someone(), password: undefined }));
      const { counts, report } = tally();
      await Promise.all([0, 1].map((instance) => importing(site, people, report, instance)));
      expect(counts).toEqual({ imported: people.length, existing: people.length, refused: 0 });
    });
  }

  test("a refusal within the app's transaction undoes none of the app's parallel inserts", async () => {
    const { service, account, dataSource } = await start();
    await database.query('CREATE TABLE orders (id INT)');
    const people = [someone(), { ...someone(), username: (await account()).username }, someone()];
    await dataSource.transaction((manager) =>
      Promise.allSettled(
        people.map(async (person, at) => {
          await service.create({ ...person, password: undefined }, { manager });
          await manager.query(`INSERT INTO orders VALUES (${at})`);
        }),
      ),
    );
    expect(await column('SELECT id FROM orders ORDER BY id')).toEqual([0, 2]);
  });

  test("a hook may use the manager of the app's transaction, and is undone with the step", async () => {
    let outer;
    const onCreate = async ({ account }) => {
      await outer.query(`INSERT INTO orders VALUES (${account.id})`);
      if (account.id % 2) await service.create({ ...someone(), id: +account.id + 1 }, { manager: outer });
      if (account.id === '3') throw new Error('Out of stock');
    };
    const { service, dataSource } = await start({ accounts: { hooks: { onCreate } } });
    const events = sites[0].record('created');
    await database.query('CREATE TABLE orders (id INT)');
    await dataSource.transaction(async (manager) => {
      outer = manager;
      await Promise.allSettled([1, 3].map((id) => service.create({ ...someone(), id }, { manager })));
    });
    expect([await column('SELECT id FROM orders ORDER BY id'), events.length]).toEqual([[1, 2], 2]);
  });

  test("a call during the app's rollback makes no account, and one during its commit is announced", async () => {
    const meeting = barrier();
    const site = await start({ accounts: { hooks: { onCreate: () => meeting.wait() } } });
    const [runner, events] = [site.dataSource.createQueryRunner(), site.record('created')];
    const create = () => site.service.create({ ...someone(), password: undefined }, { manager: runner.manager });
    await runner.startTransaction();
    const [refused] = await Promise.allSettled([create(), runner.rollbackTransaction()]);
    expect(refused.reason.message).toMatch(/ended before this call did/);
    await runner.startTransaction();
    const creating = create();
    await meeting.reached;
    const committing = runner.commitTransaction();
    meeting.open();
    const [{ id }] = await Promise.all([creating, committing]);
    await runner.release();
    expect([await column('SELECT id FROM latchkey_accounts'), events.length]).toEqual([[id], 1]);
  });

  test("a hook's own savepoint on the app's manager does not take the place of ours", async () => {
    let outer;
    const onCreate = () => outer.transaction(() => Promise.reject(new Error('Out of stock')));
    const { service, dataSource } = await start({ accounts: { hooks: { onCreate } } });
    await dataSource.transaction((manager) =>
      expect(service.create(someone(), { manager: (outer = manager) })).rejects.toThrow('stock'),
    );
    expect(await column('SELECT id FROM latchkey_accounts')).toEqual([]);
  });

  onServer("a slow statement of the app is waited for, and the app's later insert stays", async () => {
    const { service, dataSource } = await start({ session: { storeTimeout: '1s' } });
    await database.query('CREATE TABLE orders (id INT)');
    await dataSource.transaction(async (manager) => {
      const slow = manager.query(`SELECT ${kind === 'mysql' ? 'SLEEP' : 'pg_sleep'}(1.3)`);
      await Promise.all([slow, service.create(someone(), { manager })]);
      await manager.query('INSERT INTO orders VALUES (1)');
    });
    expect([await column('SELECT id FROM orders'), (await column('SELECT id FROM latchkey_accounts')).length]).toEqual([
      [1],
      1,
    ]);
  });

  onServer("a row of the app's open transaction that refers to the account holds up no link", async () => {
    const site = await start();
    const { id, email } = await site.account();
    const type = `VARCHAR(64)${kind === 'mysql' ? ' CHARACTER SET ascii COLLATE ascii_bin' : ''}`;
    await database.query(`CREATE TABLE orders (id ${type}, FOREIGN KEY (id) REFERENCES latchkey_accounts (id))`);
    const identity = { provider: 'company', subject: '1' };
    await site.dataSource.transaction(async (manager) => {
      await manager.query(`INSERT INTO orders VALUES ('${id}')`);
      await site.service.linkIdentity(id, identity);
      await site.service.requestPasswordReset({ email });
      expect([await site.service.unlinkIdentity(id, identity), (await site.mailsTo(email)).length]).toEqual([true, 1]);
    });
  });

  test('a subclass of the store sees each session that is ended', async () => {
    const dataSource = await new DataSource(database.options).initialize();
    const seen = [];
    class WatchedStore extends TypeOrmStore {
      delete(...given) {
        seen.push(given);
        return super.delete(...given);
      }
    }
    const site = await start({ session: { store: new WatchedStore({ dataSource }) } });
    const person = await site.account();
    const clients = [await site.login(person), await site.login(person)];
    await site.service.signOut(person.id);
    expect([seen.length, await site.whoIs(clients[0])]).toEqual([2, undefined]);
    await dataSource.destroy();
  });

  test("a hook that hangs within the app's transaction lets it go on after the deadline", async () => {
    const hooks = { onCreate: () => new Promise(() => {}) };
    const { service, dataSource } = await start({ session: { storeTimeout: '500ms' }, accounts: { hooks } });
    const creating = dataSource.transaction((manager) => service.create(someone(), { manager }));
    await expect(creating).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' });
    expect(await column('SELECT id FROM latchkey_accounts')).toEqual([]);
  });

  test('a sign-up keeps its name if the account that was to replace it is refused', async () => {
    const onCreate = () => Promise.reject(new Error('The ledger is closed.'));
    const [site, person] = [await start({ accounts: { hooks: { onCreate } } }), someone()];
    await site.client().post('/account/register', person);
    await expect(site.service.create(person)).rejects.toThrow('ledger');
    expect(await column('SELECT status FROM latchkey_accounts')).toEqual(['unverified']);
  });

  onServer("two admins change each other's roles, six requests at a time", async () => {
    const site = await start({ instances: 2, accounts: { audit: true } });
    const people = [await site.account({ roles: ['admin'] }), await site.account({ roles: ['admin'] })];
    const clients = [await site.login(people[0]), site.elsewhere(await site.login(people[1]))];
    const change = (at) =>
      clients[at % 2].post(`/account/admin/${people[1 - (at % 2)].id}/roles`, { roles: ['admin', `r${at}`] });
    const [statuses, logged] = [new Set(), jest.spyOn(site.dataSource.logger, 'logQuery')];
    for (let round = 0; round < 8; round++)
      for (const { status } of await Promise.all([0, 1, 2, 3, 4, 5].map(change))) statuses.add(status);
    // With one order of locks, there is not even a deadlock to repeat.
    expect([[...statuses], logged.mock.calls.filter(([sql]) => sql === 'ROLLBACK')]).toEqual([[200], []]);
  });

  onServer('the lock on the admins ends with the connection of its holder', async () => {
    const meeting = barrier();
    let connection;
    const onDelete = async ({ manager }) => {
      const sql = `SELECT ${kind === 'mysql' ? 'CONNECTION_ID' : 'pg_backend_pid'}() AS id`;
      [{ id: connection }] = await manager.query(sql);
      await meeting.wait();
    };
    const [dying, other] = [
      await start({ session: { storeTimeout: '1m' }, accounts: { hooks: { onDelete } } }),
      await start(),
    ];
    const admins = await Promise.all([1, 2, 3].map(() => other.account({ roles: ['admin'] })));
    const remove = async (site, { id }) =>
      (await (await site.login(admins[0])).post(`/account/admin/${id}/delete`)).status;
    const first = remove(dying, admins[1]);
    await meeting.reached;
    await database.query(kind === 'mysql' ? `KILL ${connection}` : `SELECT pg_terminate_backend(${connection})`);
    expect(await remove(other, admins[2])).toBe(200);
    meeting.open();
    expect([await first, (await column('SELECT id FROM latchkey_accounts')).length]).toEqual([503, 2]);
  });

  onPostgres('the server frees the rows of a step whose instance has gone silent', async () => {
    let limit;
    const onCreate = async ({ manager }) => ([limit] = await manager.query('SHOW idle_in_transaction_session_timeout'));
    const { account, dataSource } = await start({
      database: { ...database, options: { ...database.options, poolSize: 1 } },
      accounts: { hooks: { onCreate } },
    });
    await account();
    const [after] = await dataSource.query('SHOW idle_in_transaction_session_timeout');
    expect([limit, after].flatMap(Object.values)).toEqual(['6s', '0']);
  });

  (kind === 'sqlite' ? test : test.skip)("an entry of the log waits for another process's write", async () => {
    const site = await start({ accounts: { audit: true } });
    const client = await site.login(await site.account());
    const script = `const db = new (require('libsql'))(process.argv[1]);
      db.exec('BEGIN IMMEDIATE; DELETE FROM latchkey_counters');
      console.log('writing');
      setTimeout(() => db.exec('COMMIT'), 400);`;
    const writer = spawn(process.execPath, ['-e', script, database.options.database]);
    await once(writer.stdout, 'data');
    const [{ status }] = await Promise.all([client.post('/account/logout'), once(writer, 'exit')]);
    expect([status, await column("SELECT type FROM latchkey_audit WHERE type = 'logout'")]).toEqual([200, ['logout']]);
  });

  for (const level of ['repeatable read', 'serializable']) {
    onPostgres(`12 posts at once are taken at the level ${level}`, async () => {
      const name = new URL(database.options.url).pathname.slice(1);
      await database.query(`ALTER DATABASE ${name} SET default_transaction_isolation = '${level}'`);
      const site = await start({
        instances: 2,
        accounts: { throttle: { mailPerAddress: { limit: 100, window: '1h' } } },
      });
      const client = site.client();
      const ask = (_, at) => (at % 2 ? client : site.elsewhere(client)).post('/account/forgot', someone());
      const answers = await Promise.all(Array.from({ length: 12 }, ask));
      expect([answers.map(({ status }) => status), site.apps[1].logs]).toEqual([Array(12).fill(202), []]);
    });
  }

  onPostgres("a serialization failure in the app's transaction keeps its code, and is no outage", async () => {
    const [site, person] = [await start(), someone()];
    const failure = await site.dataSource
      .transaction('SERIALIZABLE', async (manager) => {
        await manager.query('SELECT 1');
        await site.service.create(person);
        await site.service.create(person, { manager });
      })
      .catch((error) => error);
    expect(failure).toBeInstanceOf(QueryFailedError);
    expect([failure.code, failure.driverError.code, failure.parameters]).toEqual(['40001', '40001', undefined]);
    expect(site.apps[0].logs).toEqual([]);
  });

  test('a step does not bring back a session that was ended while it ran', async () => {
    const meeting = barrier();
    let isHeld = false;
    const maxSessionsPerUser = async () => (isHeld && (await meeting.wait()), 5);
    const site = await start({ session: { maxSessionsPerUser } });
    const person = await site.account();
    const client = await site.login(person);
    isHeld = true;
    const changing = client.post('/account/password', {
      currentPassword: person.password,
      newPassword: 'a fresh start 19',
    });
    await meeting.reached;
    await site.service.signOut(person.id);
    meeting.open();
    expect([(await changing).status, await site.whoIs(client)]).toEqual([200, undefined]);
  });
});
