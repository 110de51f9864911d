import type { LatchkeyError } from '../errors.js';
import { invalidOption, type Check } from '../options/checks.js';
import { parseDatabaseUrl, type DatabaseUrl } from './database-url.js';
import type { Mysql2Pool } from './drivers/mysql2.js';
import type { PgPool } from './drivers/pg.js';

/** The option `database`, checked. */
export type DatabaseChoice = { url: DatabaseUrl } | { pg: PgPool } | { mysql2: Mysql2Pool; usesPromises: boolean };

export interface DriverSettings {
  readonly storeTimeout: number;
  readonly preparedStatements: boolean;
}

export const refuseDatabase = (problem: string): LatchkeyError => invalidOption('database', problem);

const has = (value: unknown, ...names: string[]): boolean => names.every((name) => name in Object(value));
const isMysql2Pool = (value: unknown): value is Mysql2Pool => has(value, 'getConnection', 'promise', 'config');

export const checkDatabase: Check<DatabaseChoice> = (value) => {
  if (typeof value === 'string') return { url: parseDatabaseUrl(value, refuseDatabase) };
  if (has(value, 'connect', 'totalCount')) return { pg: value as PgPool };
  if (isMysql2Pool(value)) return { mysql2: value, usesPromises: false };
  const { pool } = Object(value) as { pool?: unknown };
  if (isMysql2Pool(pool)) return { mysql2: pool, usesPromises: true };
  if (has(value, 'createQueryRunner')) throw refuseDatabase('is a TypeORM DataSource. Give it as "dataSource".');
  if (has(value, '$client')) throw refuseDatabase("is Drizzle's database. Give its pool, db.$client, or the URL.");
  throw refuseDatabase(
    "must be a URL such as 'postgres://user:password@host/name' or 'sqlite:app.db', or a pool of pg or mysql2. " +
      'For a single connection or the client of another package, give the URL.',
  );
};
