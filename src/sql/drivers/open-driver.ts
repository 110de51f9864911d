import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { LatchkeyError, messageOf } from '../../errors.js';
import { importIfInstalled } from '../../options/optional-peers.js';
import { refuseDatabase, type DatabaseChoice, type DriverSettings } from '../database-choice.js';
import { isFilePath } from '../database-url.js';
import { DEFAULT_POOL_SIZE, type Driver } from '../driver.js';
import { Mysql2Driver, type Mysql2Pool } from './mysql2.js';
import { OwnSockets } from './own-sockets.js';
import { PgDriver, type PgPool } from './pg.js';
import { SqliteDriver, type SqliteClient } from './sqlite.js';
import { parametersForDriver, withParameters } from './url-parameters.js';

/** A database that has been asleep takes a few seconds to answer. */
const LEAST_CONNECT_TIMEOUT = 5_000;

/** A pool connects at its first use. */
export async function openDriver(choice: DatabaseChoice, settings: DriverSettings): Promise<Driver> {
  const prepares = settings.preparedStatements;
  if ('pg' in choice) return new PgDriver(choice.pg, undefined, schemaOf(choice.pg));
  if ('mysql2' in choice) return new Mysql2Driver(choice.mysql2, { ...choice, prepares });
  const { url } = choice;
  if (url.dialect === 'sqlite') return openSqlite(url.path, url.driver);
  const { base, parameters } = url;
  const size = Number(parameters.get('connection_limit')) || DEFAULT_POOL_SIZE;
  const timeout = Math.max(settings.storeTimeout, LEAST_CONNECT_TIMEOUT);
  const kept = parametersForDriver(url, refuseDatabase);
  const ownSockets = new OwnSockets(settings.storeTimeout);
  if (url.dialect === 'postgres') {
    const { Pool } = await load<{ Pool: new (options: object) => PgPool }>('pg');
    const pool = new Pool({
      connectionString: withParameters(base, kept),
      max: size,
      connectionTimeoutMillis: timeout,
      stream: ownSockets.forPg,
      allowExitOnIdle: true,
    });
    return new PgDriver(pool, ownSockets, parameters.get('schema') || undefined);
  }
  const mysql2 = await load<{ createPool(options: object): Mysql2Pool }>('mysql2');
  // Prisma and Drizzle write times in UTC, and so must the hooks' `query`.
  const uri = withParameters(base, new URLSearchParams({ timezone: 'Z', ...Object.fromEntries(kept) }));
  // Stack traces cost each statement time, and would show only our own code.
  const options = { uri, connectionLimit: size, connectTimeout: timeout, supportBigNumbers: true, trace: false };
  const pool = opening(() => mysql2.createPool({ ...options, stream: ownSockets.forMysql2 }));
  return new Mysql2Driver(pool, { ownSockets, prepares, usesPromises: true });
}

/** The command is given the same URL, and both have to mean the same tables. */
const schemaOf = ({ options }: PgPool): string | undefined =>
  new URLSearchParams(options?.connectionString?.split('?')[1]).get('schema') || undefined;

type SqliteOpener = new (path: string, options: object) => SqliteClient;

const NAME_THE_DRIVER =
  'End the URL with ?driver=better-sqlite3 or ?driver=libsql, whichever your app opens that file with.';

/** Both packages have the same interface. `driver` is the one that the URL names. */
export async function loadSqlite(driver: string | undefined): Promise<SqliteOpener> {
  if (driver === 'better-sqlite3' || driver === 'libsql') return load(driver);
  if (driver !== undefined) throw refuseDatabase(`names an unknown driver. ${NAME_THE_DRIVER}`);
  return (await importIfInstalled<SqliteOpener>('better-sqlite3')) ?? load('libsql');
}

/** Two copies of SQLite in one process do not see each other's locks, and lose writes. So ours has to be the app's. */
async function chooseSqlite(path: string, driver: string | undefined): Promise<SqliteOpener> {
  const Database = await loadSqlite(driver);
  const libsql = driver === undefined && isFilePath(path) ? await importIfInstalled<SqliteOpener>('libsql') : undefined;
  if (libsql && libsql !== Database)
    throw refuseDatabase(`could use better-sqlite3 or libsql, as both are installed. ${NAME_THE_DRIVER}`);
  return Database;
}

async function openSqlite(path: string, driver: string | undefined): Promise<Driver> {
  const Database = await chooseSqlite(path, driver);
  const isNew = isFilePath(path) && !existsSync(path);
  if (isNew && !existsSync(dirname(path)))
    throw refuseDatabase(`cannot be opened: there is no folder ${dirname(path)}.`);
  const client = opening(() => new Database(path, { timeout: 0 }));
  opening(() => client.exec('PRAGMA foreign_keys = ON'));
  // The mode is stored in the file, so that of an existing one is the app's to choose.
  if (isNew) await useWriteAheadLog(client);
  return new SqliteDriver(client);
}

/** Another instance may have just made the file, and both can fail in the same moment. The file also works without it. */
async function useWriteAheadLog(client: SqliteClient): Promise<void> {
  for (let tries = 0; tries < 20; tries++) {
    try {
      client.exec('PRAGMA journal_mode = WAL');
      return;
    } catch {
      await sleep(Math.random() * 20);
    }
  }
}

async function load<T>(name: string): Promise<T> {
  const found = await importIfInstalled<T>(name);
  if (found) return found;
  throw new LatchkeyError('INVALID_OPTION', `This database needs the package ${name}. Run: npm install ${name}`);
}

/** Keeps only the message, as the error of a parser carries the URL. */
function opening<T>(open: () => T): T {
  try {
    return open();
  } catch (error) {
    throw refuseDatabase(`cannot be opened: ${messageOf(error)}`);
  }
}
