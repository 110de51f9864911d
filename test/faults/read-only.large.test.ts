import { HOUR, startSite } from '../accounts/site.js';
import { stopTime } from '../accounts/statements.js';
import { run } from '../support/scripted.js';
import { createStorage, dialectOf } from '../support/stores.js';
import { borrowAll, describeEach, driverOf, sqlServerKinds, storeOf } from './site.js';

const MEMBERS = 200;
const POOL_SIZE = 5;

describeEach(sqlServerKinds, 'a database on %s that takes no writes', (kind) => {
  let storage, site;
  afterAll(async () => {
    await site?.close();
    await storage.drop();
  });

  test('serves members who read, with a few lines and connections, and a new primary is found', async () => {
    storage = await createStorage(kind);
    const session = { ...(await storage.connect()).session, idleTimeout: '1d' };
    site = await startSite({ database: storage.database, session, accounts: { throttle: false } });
    const { logs } = site.apps[0];
    const clients = [];
    while (clients.length < MEMBERS)
      clients.push(...(await Promise.all(Array.from({ length: 10 }, async () => site.login(await site.account())))));
    await site.settle();

    // The server is shared, so each connection is made read-only by itself.
    const driver = driverOf({ store: await storeOf(site.apps[0]) });
    const demote = `SET SESSION ${dialectOf(kind) === 'postgres' ? 'CHARACTERISTICS AS ' : ''}TRANSACTION READ ONLY`;
    const runners = await borrowAll(driver);
    for (const runner of runners) await runner.query(demote);
    for (const runner of runners) await runner.release();
    let [opened, isReadOnly] = [0, true];
    const onNew = (connection) => void (opened++, isReadOnly && connection.query(demote, () => undefined));
    if (driver.pgPool) driver.pgPool.on('connect', onNew);
    else (driver.source.driver?.pool ?? driver.source).on('connection', onNew);

    // Each request now tries to note a visit and to touch its session.
    site.pass(2 * HOUR);
    const now = stopTime();
    for (const client of clients) expect((await client.get('/me')).status).toBe(200);
    await site.settle();
    expect(logs.join()).toMatch(/read.only/i);
    expect(logs.length).toBeLessThanOrEqual(3);
    expect(opened).toBeLessThanOrEqual(POOL_SIZE);

    isReadOnly = false;
    now.mockReturnValue(performance.now() + 5000);
    const write = () =>
      run(site.client(), (session) => session.set('a', 1)).then(
        () => 0,
        () => 1,
      );
    let failures = 0;
    for (let count = 0; count < 4 * POOL_SIZE; count++) failures += await write();
    expect(failures).toBeLessThanOrEqual(POOL_SIZE);
    expect(await write()).toBe(0);
  });
});
