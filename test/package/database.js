import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import pg from 'pg';

const SERVERS = {
  mysql: process.env.TEST_MYSQL_URL ?? 'mysql://root@127.0.0.1:3306',
  postgres: process.env.TEST_POSTGRES_URL ?? 'postgres://postgres@127.0.0.1:5432/postgres',
};

async function connect(kind, url) {
  if (kind === 'mysql') return createConnection(url);
  const client = new pg.Client(url);
  await client.connect();
  return client;
}

/** Gives `work` the `url` of an empty database and `query()` for it, or nothing if there is no such server. */
export async function withServer(kind, work) {
  const admin = await connect(kind, SERVERS[kind]).catch((error) => {
    if (process.env.TEST_REQUIRE_SERVERS) throw error;
  });
  if (!admin) return work(undefined);
  const name = `latchkey_test_${randomBytes(6).toString('hex')}`;
  const url = Object.assign(new URL(SERVERS[kind]), { pathname: name }).href;
  async function query(sql) {
    const client = await connect(kind, url);
    const result = await client.query(sql).finally(() => client.end());
    return kind === 'mysql' ? result[0] : result.rows;
  }
  try {
    await admin.query(`CREATE DATABASE ${name}`);
    return await work({ url, query });
  } finally {
    const force = kind === 'postgres' ? ' WITH (FORCE)' : '';
    await admin.query(`DROP DATABASE IF EXISTS ${name}${force}`).finally(() => admin.end());
  }
}

/** Gives `work` the TypeORM options of an empty database: on MariaDB, or where there is none a SQLite file. */
export const withDatabase = (app, work) =>
  withServer('mysql', (database) =>
    work(
      database ? { type: 'mysql', url: database.url } : { type: 'better-sqlite3', database: join(app, 'app.sqlite') },
    ),
  );
