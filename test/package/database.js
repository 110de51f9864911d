import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';

const server = process.env.TEST_MYSQL_URL ?? 'mysql://root@127.0.0.1:3306';

/** Gives `work` the TypeORM options of an empty database: on MariaDB, or where there is none a SQLite file. */
export async function withDatabase(app, work) {
  const admin = await createConnection(server).catch((error) => {
    if (process.env.TEST_REQUIRE_SERVERS) throw error;
  });
  if (!admin) return work({ type: 'better-sqlite3', database: join(app, 'app.sqlite') });
  const name = `latchkey_test_${randomBytes(6).toString('hex')}`;
  try {
    await admin.query(`CREATE DATABASE ${name}`);
    return await work({ type: 'mysql', url: Object.assign(new URL(server), { pathname: name }).href });
  } finally {
    await admin.query(`DROP DATABASE IF EXISTS ${name}`).finally(() => admin.end());
  }
}
