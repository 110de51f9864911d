import { DataSource } from 'typeorm';
import { startApp } from '../support/apps.js';
import { createDatabase } from '../support/databases.js';
import { run, scriptedController } from '../support/scripted.js';
import { dialectOf, wayOf } from '../support/stores.js';
import { borrow, borrowAll, describeEach, driverOf, eventually, increment, read, sqlServerKinds } from './site.js';
import { startSite, statusesOf, times } from './site.js';

describeEach(sqlServerKinds, 'the pool on %s', (kind) => {
  const dialect = dialectOf(kind);
  let site, client;

  beforeAll(async () => (site = await startSite(kind, { storeTimeout: '400ms' })));
  afterAll(() => site.close());
  beforeEach(async () => (client = await site.visitor()));
  afterEach(() => site.relay.restore());

  const recovery = () => eventually(async () => expect((await client.post(increment)).status).toBe(200));
  const release = (runners) => Promise.all(runners.map((runner) => runner.release()));
  const takeAllConnections = () => borrowAll(driverOf(site.far));

  test('is exhausted: 503, and what timed out while waiting is never sent', async () => {
    const runners = await takeAllConnections();
    const sent = [];
    const stop = site.relay.watch((text) => text.includes('INSERT') && sent.push(text));
    expect(await statusesOf([client.get(read), site.far.client().post(increment)])).toEqual([503, 503]);
    expect(await statusesOf([client.get('/plain'), client.get(read)])).toEqual([200, 503]);
    await release(runners);
    await recovery();
    stop();
    expect(sent).toEqual([]);
    await release(await takeAllConnections());
  });

  test('holds only connections that a firewall has forgotten', async () => {
    await release(await takeAllConnections());
    site.relay.loseAll();
    await recovery();
    await eventually(async () => expect(await statusesOf(times(10, () => client.get(read)))).not.toContain(503));
  });

  test('holds only connections to a primary that has been demoted', async () => {
    const runners = await takeAllConnections();
    const demote = `SET SESSION ${dialect === 'postgres' ? 'CHARACTERISTICS AS ' : ''}TRANSACTION READ ONLY`;
    for (const runner of runners) await runner.query(demote);
    await release(runners);
    await recovery();
    // The rest of the pool, for the tests that follow.
    site.relay.dropAll();
    await recovery();
  });

  test('leaves no server connections behind while the table is locked', async () => {
    const waiters =
      dialect === 'mysql'
        ? "SELECT 1 FROM information_schema.processlist WHERE db = DATABASE() AND state LIKE 'Waiting%lock'"
        : "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
    const source = await new DataSource(site.storage.database.options).initialize();
    const locker = source.createQueryRunner();
    try {
      if (dialect === 'postgres') await locker.query('BEGIN');
      await locker.query(`LOCK TABLE latchkey_sessions${dialect === 'mysql' ? ' WRITE' : ''}`);
      expect(await statusesOf([client.get(read), site.far.client().post(increment)])).toEqual([503, 503]);
      await eventually(async () => expect(await site.storage.database.query(waiters)).toEqual([]));
    } finally {
      await locker.release();
      await source.destroy();
    }
    await recovery();
  });

  // In a pool of the app, mysql2 gives up on a handshake by itself, after 10 s.
  const isOurs = dialect === 'postgres' || wayOf(kind) === 'url';
  (isOurs ? test : test.skip)('is full of handshakes that will never be answered', async () => {
    const driver = driverOf(site.far);
    site.relay.dropAll();
    await eventually(() => expect(driver.pgPool?.totalCount ?? driver.source._allConnections.length).toBe(0));
    site.relay.silence();
    const attempts = Promise.allSettled(times(driver.poolSize, async () => (await borrow(driver)).release()));
    expect((await client.get(read)).status).toBe(503);
    site.relay.loseAll();
    site.relay.restore();
    await recovery();
    expect((await attempts).map(({ status }) => status)).not.toContain('fulfilled');
  });
});

const typeOrmKinds = sqlServerKinds.filter((kind) => wayOf(kind) === 'typeorm');

describeEach(typeOrmKinds, 'a DataSource on %s with a replica that lags', (kind) => {
  test('sessions are read from the primary', async () => {
    const [primary, replica] = [await createDatabase(kind), await createDatabase(kind)];
    // The replica gets the table, and then nothing more.
    await (await startApp({ database: replica })).close();
    const replication = { master: { url: primary.options.url }, slaves: [{ url: replica.options.url }] };
    const database = { options: { type: kind, replication } };
    const site = await startApp({ database, controllers: [scriptedController()] });
    try {
      const client = site.client();
      await run(client, (session) => session.login('reader'));
      await run(client, (session) => session.increment('count'));
      expect(await run(client, (session) => [session.userId, session.get('count')])).toEqual(['reader', 1]);
      const appsOwnRead = site.app.get(DataSource).createQueryBuilder().select('s.id').from('latchkey_sessions', 's');
      expect(await appsOwnRead.getRawMany()).toEqual([]);
    } finally {
      await site.close();
      await Promise.all([primary.drop(), replica.drop()]);
    }
  });
});
