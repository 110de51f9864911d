import { TypeOrmStore } from 'nest-latchkey';
import { DataSource } from 'typeorm';
import { startApp } from '../support/apps.js';
import { startRelay } from '../support/relay.js';
import { scriptedController } from '../support/scripted.js';
import { createStorage, dialectOf, wayOf, ways } from '../support/stores.js';
import { describeEach, eventually, increment, read, recordStatements, sqlServerKinds, storeOf } from './site.js';

test('"preparedStatements" takes only true or false', () => {
  const dataSource = { createQueryRunner() {} };
  expect(() => new TypeOrmStore({ dataSource, preparedStatements: 'no' })).toThrow(
    '"TypeOrmStore.preparedStatements" must be true or false',
  );
});

describeEach(
  sqlServerKinds.filter((kind) => dialectOf(kind) === 'mysql'),
  'prepared statements on %s',
  (kind) => {
    const way = wayOf(kind);
    let storage, database, relay, connected, site;

    beforeAll(async () => {
      storage = await createStorage(kind);
      ({ database } = storage);
      relay = await startRelay(database.options.url);
    });
    afterAll(() => Promise.all([relay.close(), storage.drop()]));
    afterEach(async () => {
      relay.restore();
      await site.close();
      await connected.close?.();
    });

    /** A visitor whose count is 1, of an app with one connection that has prepared nothing yet. */
    async function visitor({ source = {}, session = {} } = {}) {
      connected = await ways[way]({ ...database.options, url: relay.url, poolSize: 1, ...source });
      site = await startApp({
        session: { ...connected.session, sweepInterval: 0, ...session },
        controllers: [scriptedController()],
      });
      site.store = await storeOf(site);
      const client = site.client();
      await client.post(increment);
      return client;
    }

    /** Checks three increments, and gives how many statements they prepared and how many they executed so. */
    async function countOn(client, from = 1) {
      const sent = [];
      const stop = relay.watch((text) => sent.push(text));
      for (const step of [1, 2, 3]) expect((await client.post(increment)).body.value).toBe(from + step);
      stop();
      return ['PREPARE', 'EXECUTE'].map((command) => sent.filter((text) => text.startsWith(command)).length);
    }

    test('a connection prepares the lone read and the lone write once, and a new connection again', async () => {
      const client = await visitor();
      expect(await countOn(client)).toEqual([2, 6]);
      expect(await countOn(client, 4)).toEqual([0, 6]);
      relay.dropAll();
      await eventually(() => site.store.count('default', 0));
      expect(await countOn(client, 7)).toEqual([2, 6]);
    });

    test.each(
      [
        ['"preparedStatements: false"', { session: { preparedStatements: false } }, /./],
        ['a typeCast of its own', { source: { extra: { typeCast: (field) => field.string() } } }, /typeorm|pool/],
        ['a pool that resets its connections', { source: { extra: { resetOnRelease: true } } }, /typeorm|pool/],
        ['"maxQueryExecutionTime"', { source: { maxQueryExecutionTime: 60_000 } }, /typeorm/],
      ]
        .filter(([, , applies]) => applies.test(way))
        .map((row) => row.slice(0, 2)),
    )('an app with %s prepares nothing', async (_, options) => {
      expect(await countOn(await visitor(options))).toEqual([0, 0]);
    });

    test.each([
      ['is at its limit of them', /^PREPARE/, 1461],
      ['does not know the command', /^PREPARE/, 1047],
      ['dislikes the types of the values', /^EXECUTE .*UPDATE /, 1210],
      ['has forgotten the write', /^EXECUTE .*UPDATE /, 1243],
      ['wants the write prepared anew', /^EXECUTE .*UPDATE /, 1615],
    ])('when the server %s, no request fails and text is sent from then on', async (_, pattern, errno) => {
      const client = await visitor();
      const refused = relay.trap(pattern, 'before').then((link) => link.refuse(errno));
      expect((await client.post(increment)).body.value).toBe(2);
      await refused;
      expect(await countOn(client, 2)).toEqual([0, 0]);
    });

    test('any other error leaves them in use', async () => {
      const client = await visitor();
      const refused = relay.trap(/^EXECUTE .*UPDATE /, 'before').then((link) => link.refuse(1205));
      expect((await client.post(increment)).body.value).toBe(2);
      await refused;
      expect(await countOn(client, 2)).toEqual([0, 6]);
    });

    test('a connection that breaks while it prepares the write fails that statement once', async () => {
      const client = await visitor();
      const { errors } = recordStatements(site);
      const dropped = relay.trap(/^PREPARE/, 'before', 1).then((link) => link.drop());
      expect((await client.post(increment)).status).toBe(200);
      await dropped;
      expect(errors).toHaveLength(1);
      expect((await client.get(read)).body.value).toBe(2);
    });

    (way === 'typeorm' ? test : test.skip)("they appear in the app's query log", async () => {
      const client = await visitor();
      const logged = [];
      connected.session.dataSource.logger.logQuery = (sql) => logged.push(/SELECT|UPDATE/.exec(sql)[0]);
      await client.post(increment);
      expect(logged).toEqual(['SELECT', 'UPDATE']);
    });

    test('a locked row gives a 503, and MariaDB soon stops waiting for it too', async () => {
      const [{ version }] = await database.query('SELECT VERSION() AS version');
      const client = await visitor({ session: { storeTimeout: '1s' } });
      await countOn(client);
      const waiters = "SELECT 1 FROM information_schema.processlist WHERE db = DATABASE() AND state = 'Updating'";
      const source = await new DataSource(database.options).initialize();
      await source
        .transaction(async (manager) => {
          await manager.query('SELECT id FROM latchkey_sessions FOR UPDATE');
          const answer = client.post(increment);
          await eventually(async () => expect(await database.query(waiters)).not.toEqual([]));
          expect((await answer).status).toBe(503);
          if (!version.includes('MariaDB')) return;
          await eventually(async () => expect(await database.query(waiters)).toEqual([]), 20_000);
        })
        .finally(() => source.destroy());
    });
  },
);
