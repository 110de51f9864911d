import pg from 'pg';
import { someone, startSite } from '../accounts/site.js';
import { createDatabase } from '../support/databases.js';
import { describeEach, sqlServerKinds } from './site.js';

async function withSite(kind, optionsFor, work) {
  const database = await createDatabase(kind);
  await database.query('CREATE TABLE notes (id VARCHAR(64) PRIMARY KEY)');
  const site = await startSite({ database, driver: 'direct', ...optionsFor(database) });
  try {
    await work(site, someone());
  } finally {
    await site.close();
    await database.drop();
  }
}

describeEach(sqlServerKinds, 'a hook on %s', (kind) => {
  test('that loses its connection gives a 503, and no account', async () => {
    const hangUp = kind === 'postgres' ? 'SELECT pg_terminate_backend(pg_backend_pid())' : 'KILL CONNECTION_ID()';
    const onCreate = ({ query }) => query(hangUp);
    await withSite(
      kind,
      () => ({ accounts: { hooks: { onCreate } } }),
      async ({ service }, person) => {
        await expect(service.create(person)).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' });
        expect(await service.findByLogin(person.email)).toBeUndefined();
      },
    );
  });
});

describeEach(
  sqlServerKinds.filter((kind) => kind === 'postgres'),
  "the app's pool on %s",
  (kind) => {
    test('gets no connection back whose rollback has run into its "query_timeout"', async () => {
      let pool;
      const onCreate = ({ query }) => query('SELECT pg_sleep(2.2)');
      const optionsFor = ({ url }) => {
        pool = new pg.Pool({ connectionString: url, max: 1, query_timeout: 600 }).on('error', () => undefined);
        return { session: { database: pool }, accounts: { hooks: { onCreate } } };
      };
      await withSite(kind, optionsFor, async ({ service, database }, person) => {
        await expect(service.create(person)).rejects.toThrow();
        await pool.query({ text: "INSERT INTO notes VALUES ('own')", query_timeout: 30_000 });
        expect(await database.query('SELECT id FROM notes')).toEqual([{ id: 'own' }]);
      }).finally(() => pool.end());
    });
  },
);

test('once SQLite has rolled back by itself, a hook can write no more', async () => {
  async function onCreate({ query }) {
    await query("INSERT INTO notes VALUES ('a')");
    await query("INSERT OR ROLLBACK INTO notes VALUES ('a')").catch(() => undefined);
    await query("INSERT INTO notes VALUES ('orphan')");
  }
  await withSite(
    'sqlite',
    () => ({ accounts: { hooks: { onCreate } } }),
    async ({ service, database }, person) => {
      await expect(service.create(person)).rejects.toThrow();
      expect(await database.query('SELECT id FROM notes')).toEqual([]);
    },
  );
});
