// Databases and Redis keys of the benchmark's own, on the servers that the tests use.
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createClient } from 'redis';
import { DataSource } from 'typeorm';

const urls = {
  mysql: process.env.TEST_MYSQL_URL ?? 'mysql://root@127.0.0.1:3306',
  postgres: process.env.TEST_POSTGRES_URL ?? 'postgres://postgres@127.0.0.1:5432/postgres',
  redis: process.env.TEST_REDIS_URL ?? 'redis://127.0.0.1:6379',
};
const uniqueName = () => `latchkey_bench_${randomBytes(6).toString('hex')}`;

export async function query(url, sql) {
  const source = await new DataSource({ type: new URL(url).protocol.slice(0, -1), url }).initialize();
  return source.query(sql).finally(() => source.destroy());
}

export function createFolder() {
  const path = mkdtempSync(join(tmpdir(), 'latchkey-bench-'));
  return { path, drop: () => rmSync(path, { recursive: true, force: true }) };
}

export async function createDatabase(type) {
  if (type === 'sqlite') {
    const { path, drop } = createFolder();
    return { config: { sql: `sqlite:${join(path, 'bench.sqlite')}` }, drop };
  }
  const name = uniqueName();
  await query(urls[type], `CREATE DATABASE ${name}`);
  return {
    config: { sql: Object.assign(new URL(urls[type]), { pathname: name }).href },
    drop: () => query(urls[type], `DROP DATABASE ${name}${type === 'postgres' ? ' WITH (FORCE)' : ''}`),
  };
}

export function createRedisSpace() {
  const namespace = uniqueName();
  async function drop() {
    const client = await createClient({ url: urls.redis }).connect();
    for await (const keys of client.scanIterator({ MATCH: `*${namespace}*`, COUNT: 1000 })) {
      if (keys.length > 0) await client.unlink(keys);
    }
    await client.close();
  }
  return { config: { redis: urls.redis, namespace }, drop };
}

export const queryMysql = (sql) => query(urls.mysql, sql);

const [{ version }] = await queryMysql('SELECT VERSION() AS version');
/** The name of the server that the `mysql` URL leads to. */
export const SQL_SERVER = version.includes('MariaDB') ? 'MariaDB' : 'MySQL';
export const SQL_VERSION = `${SQL_SERVER} ${version.split('-')[0]}`;
