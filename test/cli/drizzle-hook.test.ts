// The package test has this for MariaDB.
import { drizzle } from 'drizzle-orm/node-postgres';
import { pgTable, text } from 'drizzle-orm/pg-core';
import { someone, startSite } from '../accounts/site.js';
import { createDatabase } from '../support/databases.js';
import { describeWith } from '../support/servers.js';

describeWith('postgres')('Drizzle on PostgreSQL', () => {
  test("shares its pool, and writes on a hook's connection with the account or not at all", async () => {
    const database = await createDatabase('postgres');
    const db = drizzle(database.url);
    const notes = pgTable('notes', { owner: text() });
    async function onCreate({ account, connection }) {
      await drizzle({ client: connection }).insert(notes).values({ owner: account.id });
      if (account.username === 'late') throw new Error('No seat is free.');
    }
    const session = { database: db.$client };
    const site = await startSite({ database, driver: 'direct', session, accounts: { hooks: { onCreate } } });
    try {
      await database.query('CREATE TABLE notes (owner VARCHAR(64) REFERENCES latchkey_accounts (id))');
      const { id } = await site.service.create(someone());
      await expect(site.service.create({ ...someone(), username: 'late' })).rejects.toThrow('No seat');
      expect(await db.select().from(notes)).toEqual([{ owner: id }]);
    } finally {
      await site.close();
      await db.$client.end();
      await database.drop();
    }
  });
});
