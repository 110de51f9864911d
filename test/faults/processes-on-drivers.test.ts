import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeEach, eventually } from './site.js';
import { compile } from '../soak/compile.js';
import { startApp } from '../support/apps.js';
import { createDatabase } from '../support/databases.js';
import { startRelay } from '../support/relay.js';
import { dialectOf, directKinds, wayOf } from '../support/stores.js';

let build, database, relay;
const children = [];

beforeAll(async () => (build = await compile()));
afterAll(() => build.remove());
afterEach(async () => {
  await Promise.all(children.splice(0).map(({ child, exited }) => (child.kill('SIGKILL'), exited)));
  await relay?.close();
  relay = undefined;
  await database.drop();
});

async function start(way, { session = {}, ...options } = {}) {
  const settings = { way, session, database: { ...database.options, driver: undefined, ...options } };
  const child = fork(join(build.folder, 'test/faults/driver-process.js'), [JSON.stringify(settings)], { execArgv: [] });
  const exited = once(child, 'exit').then(([code, signal]) => signal ?? code);
  children.push({ child, exited });
  const answer = () =>
    Promise.race([
      once(child, 'message').then(([message]) => message),
      exited.then((code) => Promise.reject(new Error(`The process has ended with ${code}.`))),
    ]);
  await answer();
  return {
    ask: (...command) => (child.send(command), answer()),
    /** Gives the exit code, once the channel to this test no longer keeps it alive. An idle pool of pg would for 10 s. */
    leave: () => (child.disconnect(), Promise.race([exited, sleep(8_000, 'still running', { ref: false })])),
  };
}

const OTHERS = {
  mysql: 'SELECT id FROM information_schema.processlist WHERE db = DATABASE() AND id <> CONNECTION_ID()',
  postgres:
    'SELECT pid AS id FROM pg_stat_activity ' +
    "WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'",
};

/** Those of this test's own database. */
const connections = () => database.query(OTHERS[database.kind]);

async function killConnections() {
  const found = await connections();
  expect(found).not.toEqual([]);
  for (const { id } of found)
    await database.query(database.kind === 'mysql' ? `KILL ${id}` : `SELECT pg_terminate_backend(${id})`);
  await eventually(async () => expect(await connections()).toEqual([]));
}

const serverKinds = directKinds.filter((kind) => dialectOf(kind) !== 'sqlite');

describeEach(serverKinds, 'a process on %s', (kind) => {
  test('outlives killed connections, idle or in a transaction, and closes only a pool of its own', async () => {
    database = await createDatabase(dialectOf(kind));
    const { ask, leave } = await start(wayOf(kind));
    expect(await ask('boot')).toEqual({});
    await killConnections();
    await eventually(async () => expect(await ask('count')).toEqual({ value: 0 }), 5_000);
    expect(await ask('begin', 'reader')).toEqual({ value: 'open' });
    await killConnections();
    expect(await ask('resume')).toMatchObject({ code: 'STORE_UNAVAILABLE' });
    expect(await ask('create', 'reader')).toEqual({ value: 'reader' });

    expect(await ask('close')).toEqual({});
    if (wayOf(kind) === 'pool') {
      expect(await ask('useOwnPool')).toEqual({ value: [{ one: 1 }] });
      await ask('closeOwnPool');
    }
    await eventually(async () => expect(await connections()).toEqual([]), 5_000);
    expect(await leave()).toBe(0);
  });
});

describeEach(
  serverKinds.filter((kind) => wayOf(kind) === 'url'),
  'a process with a pool of its own, on %s',
  (kind) => {
    beforeEach(async () => (database = await createDatabase(dialectOf(kind))));

    test.each([
      ['sessions', false],
      ['accounts', false],
      ['accounts', true],
    ])('ends after the boot of %s has failed (app.close(): %p)', async (part, closes) => {
      if (part === 'accounts') await (await startApp({ database })).close();
      const { ask, leave } = await start('url', { session: { schema: 'check' } });
      expect(await ask('boot')).toMatchObject({
        code: 'SCHEMA_OUTDATED',
        message: expect.stringContaining(`${part}-1`),
      });
      if (closes) await ask('close');
      if (closes || part === 'sessions') await eventually(async () => expect(await connections()).toEqual([]), 5_000);
      expect(await leave()).toBe(0);
    });

    test('hangs up on a silent server, and ends', async () => {
      relay = await startRelay(database.url);
      const { ask, leave } = await start('url', { url: relay.url, session: { storeTimeout: '500ms' } });
      expect(await ask('boot')).toEqual({});
      expect((await ask('sockets')).value).toBeGreaterThan(0);
      relay.silence();
      expect(await ask('close')).toEqual({});
      expect(await ask('sockets')).toEqual({ value: 0 });
      expect(await leave()).toBe(0);
    });
  },
);

test.each(['WAL', 'DELETE'])('two processes share a SQLite file in the journal mode %s', async (mode) => {
  database = await createDatabase('sqlite');
  await database.query(`PRAGMA journal_mode = ${mode}`);
  const both = await Promise.all([1, 2].map(() => start('url', { session: { storeTimeout: '30s' } })));
  const askBoth = (...command) => Promise.all(both.map(({ ask }) => ask(...command)));
  expect(await askBoth('boot')).toEqual([{}, {}]);
  const results = await askBoth('race', 100);
  expect(results).toEqual([{ value: expect.anything() }, { value: expect.anything() }]);
  const total = (name) => results[0].value[name] + results[1].value[name];
  expect(await database.query('SELECT version FROM latchkey_sessions')).toEqual([{ version: 1 + total('writes') }]);
  expect(total('accounts')).toBe(100);
  expect(await database.query('PRAGMA journal_mode')).toEqual([{ journal_mode: mode.toLowerCase() }]);
  await askBoth('close');
  expect(await Promise.all(both.map(({ leave }) => leave()))).toEqual([0, 0]);
});
