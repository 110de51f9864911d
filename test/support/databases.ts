import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import libsql from 'libsql';
import { DataSource } from 'typeorm';
import { available } from './servers.js';

const kindsHere = ['mysql', 'postgres', 'sqlite'].filter((kind) => kind === 'sqlite' || available(kind));

/** The kinds of database to test on. A repeat on another adapter or version of Nest needs only one. */
export const databaseKinds = process.env.TEST_REPEAT ? kindsHere.slice(0, 1) : kindsHere;

/** For tests that need only one. */
export const mainKind = databaseKinds[0];

/** A new, empty database: `options` for TypeORM, its `url`, `query()` to look into it, and `drop()`. */
export async function createDatabase(kind = mainKind) {
  const { options, remove } = kind === 'sqlite' ? await createFile() : await createOnServer(kind);
  const inspector = await new DataSource(options).initialize();
  return {
    kind,
    options,
    url: options.url ?? `sqlite:${options.database}`,
    query: (sql, values?) => inspector.query(sql, values),
    async drop() {
      await inspector.destroy();
      await remove();
    },
  };
}

/** SQLite waits for the disk at each commit, and blocks the whole worker meanwhile. */
const FAST_FOLDER = existsSync('/dev/shm') ? '/dev/shm' : tmpdir();

async function createFile() {
  const folder = await mkdtemp(join(FAST_FOLDER, 'latchkey-'));
  return {
    options: { type: 'better-sqlite3', driver: libsql, database: join(folder, 'test.sqlite'), enableWAL: true },
    remove: () => rm(folder, { recursive: true, force: true }),
  };
}

async function createOnServer(type) {
  const name = `latchkey_test_${randomBytes(6).toString('hex')}`;
  const asAdmin = async (sql) => {
    const admin = await new DataSource({ type, url: available(type) }).initialize();
    await admin.query(sql).finally(() => admin.destroy());
  };
  await asAdmin(`CREATE DATABASE ${name}`);
  const url = new URL(available(type));
  url.pathname = name;
  return {
    options: { type, url: url.href, poolSize: 5 },
    remove: () => asAdmin(`DROP DATABASE ${name}${type === 'postgres' ? ' WITH (FORCE)' : ''}`),
  };
}

/** TypeORM's options as a value of the option `database`. */
export function urlOf({ url, database, poolSize, charset }) {
  if (!url) return `sqlite:${database}`;
  const parameters = { ...(poolSize && { connection_limit: poolSize }), ...(charset && { charset }) };
  return `${url}${url.includes('?') ? '&' : '?'}${new URLSearchParams(parameters)}`;
}
