import { TypeOrmModule } from '@nestjs/typeorm';
import { DataSource, EntitySchema } from 'typeorm';
import { startApp } from '../support/apps.js';
import { createDatabase, databaseKinds } from '../support/databases.js';
import { run, scriptedController } from '../support/scripted.js';

const Product = new EntitySchema({ name: 'product', columns: { id: { type: 'int', primary: true } } });

describe.each(databaseKinds)('the tables, on %s', (kind) => {
  let database, apps;
  beforeEach(async () => {
    database = await createDatabase(kind);
    apps = [];
  });
  afterEach(async () => {
    await Promise.all(apps.map((app) => app.close()));
    await database.drop();
  });
  async function boot(options = {}) {
    const app = await startApp({ database, controllers: [scriptedController()], ...options });
    apps.push(app);
    return app;
  }

  test('four instances that boot at once on an empty database all start', async () => {
    const started = await Promise.all([boot(), boot(), boot(), boot()]);
    const client = started[0].client();
    for (const { url } of started) await run(client.at(url), (session) => session.increment('count'));
    expect(await run(client, (session) => session.get('count'))).toBe(4);
    expect(await database.query('SELECT name FROM latchkey_migrations')).toEqual([{ name: 'sessions-1' }]);
  });

  test("schema: 'check' creates nothing, and names the command that does", async () => {
    const session = { schema: 'check' };
    await expect(boot({ session })).rejects.toThrow(/lacks Latchkey's migrations sessions-1.*latchkey migrate/);
    await expect(database.query('SELECT 1 FROM latchkey_migrations')).rejects.toThrow(/latchkey_migrations/);
    await boot();
    await expect(boot({ session })).resolves.toHaveProperty('url');
  });

  test("the app's synchronize and generated migrations neither touch them nor trip on them", async () => {
    const client = (await boot()).client();
    await run(client, (session) => session.set('a', 1));
    const source = await new DataSource({ ...database.options, entities: [Product] }).initialize();
    const { upQueries } = await source.driver.createSchemaBuilder().log();
    await source.destroy();
    expect(upQueries.map(({ query }) => query)).toEqual([expect.stringMatching(/^CREATE TABLE .product./)]);
    const synchronizing = await boot({
      driver: 'typeorm',
      database: { options: { ...database.options, entities: [Product], synchronize: true } },
    });
    expect(await run(client.at(synchronizing.url), (session) => session.get('a'))).toBe(1);
  });

  test('dataSource and tablePrefix say where they live', async () => {
    const imports = [TypeOrmModule.forRoot({ ...database.options, name: 'state' })];
    const app = await boot({ database: undefined, imports, session: { dataSource: 'state', tablePrefix: 'web_' } });
    await run(app.client(), (session) => session.set('a', 1));
    expect(await database.query('SELECT id FROM web_sessions')).toHaveLength(1);
  });

  test('user and expiry have indexes', async () => {
    await boot();
    const listIndexes = {
      mysql: 'SELECT index_name AS name FROM information_schema.statistics WHERE table_schema = DATABASE()',
      postgres: 'SELECT indexname AS name FROM pg_indexes',
      sqlite: "SELECT name FROM sqlite_master WHERE type = 'index'",
    };
    const names = (await database.query(listIndexes[kind])).map(({ name }) => name);
    expect(names).toEqual(expect.arrayContaining(['latchkey_sessions_owner', 'latchkey_sessions_expiry']));
  });
});
