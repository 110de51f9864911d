import { TypeOrmModule } from '@nestjs/typeorm';
import { AccountsModule, AccountsService } from 'nest-latchkey/accounts';
import { DataSource } from 'typeorm';
import { startApp } from '../../support/apps.js';
import { createDatabase } from '../../support/databases.js';
import { CHEAP } from '../site.js';

const cleanUps = [];
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

export async function emptyDatabase(kind) {
  const database = await createDatabase(kind);
  cleanUps.push(database.drop);
  // Told that MariaDB is MySQL, TypeORM finds a change in every nullable column.
  if (kind === 'mysql' && /MariaDB/.test(JSON.stringify(await database.query('SELECT VERSION()')))) {
    database.options.type = 'mariadb';
  }
  return database;
}

export async function open(options) {
  const source = await new DataSource(options).initialize();
  cleanUps.push(() => source.destroy());
  return source;
}

export async function boot(typeOrm, session = {}, imports = [], more = {}) {
  const accounts = AccountsModule.forRoot({
    baseUrl: 'https://shop.example',
    mailer: { send() {} },
    password: CHEAP,
    ...more,
  });
  const root = typeOrm.module ? typeOrm : TypeOrmModule.forRoot(typeOrm);
  const { app, close, logs } = await startApp({ session, imports: [root, accounts, ...imports] });
  cleanUps.push(close);
  return { app, source: app.get(DataSource), accounts: app.get(AccountsService), logs };
}

/** What "typeorm migration:generate" would write. */
export const changesOf = async (source) => (await source.driver.createSchemaBuilder().log()).upQueries;
