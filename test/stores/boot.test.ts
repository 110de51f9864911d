import { getDataSourceToken } from '@nestjs/typeorm';
import { MemoryStore, TypeOrmStore } from 'nest-latchkey';
import { DataSource } from 'typeorm';
import { driverWarnings } from '../../src/sql/drivers/internals.js';
import { borrow, describeEach, driverOf, sqlServerKinds, startSite } from '../faults/site.js';
import { startApp } from '../support/apps.js';
import { createDatabase } from '../support/databases.js';
import { wayOf } from '../support/stores.js';

test('the default data source is found beside a named one when a bundler has renamed its class', async () => {
  const databases = [await createDatabase('sqlite'), await createDatabase('sqlite')];
  const [named, main] = await Promise.all(databases.map(({ options }) => new DataSource(options).initialize()));
  Object.defineProperty(DataSource, 'name', { value: '_DataSource2' });
  try {
    const providers = [
      { provide: getDataSourceToken('reports'), useValue: named },
      { provide: getDataSourceToken(), useValue: main },
    ];
    await (await startApp({ providers })).close();
    expect(await main.query('SELECT id FROM latchkey_sessions')).toEqual([]);
    await expect(named.query('SELECT id FROM latchkey_sessions')).rejects.toThrow('no such table');
  } finally {
    Object.defineProperty(DataSource, 'name', { value: 'DataSource' });
    await Promise.all([named.destroy(), main.destroy()]);
    await Promise.all(databases.map((database) => database.drop()));
  }
});

test.each([
  [{ idleTimeout: '7d' }, [/"idleTimeout" is longer than "absoluteTimeout"/]],
  [{ cookie: { lifetime: '30d' } }, [/"cookie.lifetime".*"absoluteTimeout"/, /"cookie.lifetime".*"idleTimeout"/]],
  [{ idleTimeout: '7d', absoluteTimeout: '30d', cookie: { lifetime: '30d' } }, []],
  [{ idleTimeout: 'Infinity', absoluteTimeout: '8h', sweepInterval: '0' }, []],
])('%j warns of each default that ends the session sooner', async (options, warnings) => {
  const { logs, close } = await startApp({ session: { store: new MemoryStore(), ...options } });
  await close();
  expect(logs).toEqual(warnings.map((pattern) => expect.stringMatching(pattern)));
});

test.each([
  ['auth_', undefined, [/"tablePrefix" does not reach.*latchkey_sessions/]],
  ['auth_', 'latchkey_', []],
  [undefined, undefined, []],
])(
  "with the prefix %s, and %s on a store of the app's own, the warnings are %s",
  async (tablePrefix, own, warnings) => {
    const database = await createDatabase('sqlite');
    const dataSource = await new DataSource(database.options).initialize();
    const store = new TypeOrmStore({ dataSource, tablePrefix: own });
    const { logs, close } = await startApp({ session: { store, tablePrefix } });
    await close();
    await dataSource.destroy();
    await database.drop();
    expect(logs).toEqual(warnings.map((pattern) => expect.stringMatching(pattern)));
  },
);

describeEach(sqlServerKinds, 'the private members of the driver for %s', (kind) => {
  test('are there, and a connection without them is reported', async () => {
    const site = await startSite(kind);
    const driver = driverOf(site.near);
    const { client, release } = await borrow(driver);
    // A pool that we made limits its handshakes by a public option.
    const losses = driver.dialect === 'mysql' || wayOf(kind) === 'url' ? 1 : 2;
    try {
      expect(driverWarnings(driver, client)).toEqual([]);
      expect(driverWarnings(driver, {})).toHaveLength(losses);
    } finally {
      release();
      await site.close();
    }
  });
});
