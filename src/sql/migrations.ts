import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Logger } from '@nestjs/common';
import { LatchkeyError, messageOf } from '../errors.js';
import { clearTimeout, performance, setTimeout } from '../timers.js';
import { DEFAULT_TABLE_PREFIX, SqlError, type Query, type SqlDatabase } from './sql-database.js';

export interface Migration {
  /** Stored once it has run, so it never changes. Several with one name are the parts of one migration. */
  readonly name: string;
  /** It only makes things faster, so `'check'` does not ask for it and its failure does not stop the boot. */
  readonly optional?: boolean;
  /** It belongs to a feature that an option turns on, so the command runs it only when it is given that option. */
  readonly needsOption?: boolean;
  /** By table, the columns that every later boot looks for, as an entity of the app may have made TypeORM drop them. */
  readonly columns?: Readonly<Record<string, readonly string[]>>;
  /** Each must be safe to run twice: MySQL cannot roll back a schema change, and SQLite takes no lock here. */
  statements(db: SqlDatabase, query: Query): string[] | Promise<string[]>;
}

export const MIGRATION_TIMEOUT = 600_000;

/**
 * Runs the migrations that have not run yet, or with `'check'` only verifies that there are none. The same happens again
 * when a statement misses a table, as an app's tests may drop all tables while it runs.
 */
export async function prepareSchema(db: SqlDatabase, all: Migration[], mode: 'migrate' | 'check'): Promise<void> {
  await db.inspect(MIGRATION_TIMEOUT);
  await db.hold((query) => refuseDamage(db, query, all), MIGRATION_TIMEOUT);
  await catchUp(db, all, mode, MIGRATION_TIMEOUT);
  let restoring: Promise<boolean> | undefined;
  db.restoreSchema = () => (restoring ??= catchUp(db, all, mode, db.timeout).finally(() => (restoring = undefined)));
}

/** Gives whether any migration was missing. */
async function catchUp(
  db: SqlDatabase,
  all: Migration[],
  mode: 'migrate' | 'check',
  timeout: number,
): Promise<boolean> {
  const notRun = await db.hold((query) => pending(db, query, all), timeout);
  const missing = notRun.filter(({ optional }) => !optional);
  if (mode === 'check') {
    if (missing.length === 0) return false;
    throw outdated(db, missing);
  }
  const run = (migrations: Migration[]): Promise<void> =>
    untilTablesAreFree(() =>
      db.hold((query) => alone(db, query, () => migrate(db, query, migrations)), MIGRATION_TIMEOUT),
    );
  if (missing.length > 0) await run(all.filter(({ optional }) => !optional));
  for (const migration of notRun.filter(({ optional }) => optional)) {
    await run([migration]).catch((error: unknown) => {
      new Logger('Latchkey').warn(
        `The migration ${migration.name} failed, which only costs speed: ${JSON.stringify(messageOf(error))}`,
      );
    });
  }
  return notRun.length > 0;
}

/** The command that it names has to make these very tables. */
function outdated({ prefix }: SqlDatabase, missing: Migration[]): LatchkeyError {
  const flag = prefix === DEFAULT_TABLE_PREFIX ? '' : ` --table-prefix=${prefix}`;
  const command = missing.some(({ needsOption }) => needsOption)
    ? `"npx latchkey migrate${flag} --config <file>" with a file that exports the options of AccountsModule as "accounts"`
    : `"npx latchkey migrate${flag}"`;
  return new LatchkeyError(
    'SCHEMA_OUTDATED',
    `The database lacks Latchkey's migrations ${[...new Set(missing.map(({ name }) => name))].join(', ')}. ` +
      `Run ${command}, or start the app with the option "schema" set to 'migrate'. ` +
      'If the tables exist under other names, set "tablePrefix" or --table-prefix.',
  );
}

async function refuseDamage(db: SqlDatabase, query: Query, all: Migration[]): Promise<void> {
  const watched = all.filter(({ columns }) => columns);
  if (watched.length === 0) return;
  const applied = await appliedMigrations(db, query);
  const expected = new Map<string, string[]>();
  for (const { columns = {} } of watched.filter(({ name }) => applied.includes(name))) {
    for (const [table, names] of Object.entries(columns))
      expected.set(table, [...(expected.get(table) ?? []), ...names]);
  }
  for (const [table, names] of expected) {
    const present = await columnsOf(db, query, table);
    const missing = names.filter((name) => !present.includes(name));
    if (missing.length === 0) continue;
    const problem = present.length === 0 ? 'is missing' : `lacks the columns ${missing.join(', ')}`;
    throw new LatchkeyError(
      'SCHEMA_DAMAGED',
      `The table ${db.prefix}${table} ${problem}. If an entity of your own maps it, TypeORM has dropped what that ` +
        'entity lacks: use AccountEntity and withAccounts() in its place. Restore the table from a backup.',
    );
  }
}

/** The names of a table's columns, or none if there is no such table. */
export async function columnsOf(db: SqlDatabase, query: Query, name: string): Promise<string[]> {
  const statements: Record<SqlDatabase['dialect'], Parameters<Query>> = {
    mysql: [`SHOW COLUMNS FROM ${db.table(name)}`],
    postgres: [
      'SELECT attname AS "Field" FROM pg_attribute WHERE attrelid = to_regclass(?) AND attnum > 0 AND NOT attisdropped',
      [db.table(name)],
    ],
    sqlite: ['SELECT name AS Field FROM pragma_table_info(?)', [db.prefix + name]],
  };
  try {
    return (await query<{ Field: string }>(...statements[db.dialect])).rows.map(({ Field }) => Field);
  } catch (error) {
    if (error instanceof SqlError && error.missingTable) return [];
    throw error;
  }
}

/** The names of the migrations that have run. */
export async function appliedMigrations(db: SqlDatabase, query: Query = db.query): Promise<string[]> {
  try {
    const { rows } = await query<{ name: string }>(`SELECT name FROM ${db.table('migrations')}`);
    return rows.map(({ name }) => name);
  } catch (error) {
    if (error instanceof SqlError && error.missingTable) return [];
    throw error;
  }
}

async function pending(db: SqlDatabase, query: Query, all: Migration[]): Promise<Migration[]> {
  const applied = await appliedMigrations(db, query);
  return all.filter(({ name }) => !applied.includes(name));
}

/** Sends the statements of the migrations that have not run, and notes each as run. It takes no lock. */
export async function migrate(db: SqlDatabase, query: Query, all: Migration[]): Promise<void> {
  const table = db.table('migrations');
  await query(`CREATE TABLE IF NOT EXISTS ${table} (name VARCHAR(100) NOT NULL PRIMARY KEY)`);
  const notRun = await pending(db, query, all);
  for (const [at, migration] of notRun.entries()) {
    for (const statement of await migration.statements(db, query)) {
      // MySQL and SQLite have no IF NOT EXISTS for a column.
      await query(statement).catch((error: unknown) => {
        if (!(error instanceof SqlError && error.duplicateColumn)) throw error;
      });
    }
    if (notRun.slice(at + 1).some(({ name }) => name === migration.name)) continue;
    const insert = db.dialect === 'sqlite' ? 'INSERT OR IGNORE' : 'INSERT';
    await query(`${insert} INTO ${table} (name) VALUES (?)`, [migration.name]);
  }
}

async function untilTablesAreFree(attempt: () => Promise<void>): Promise<void> {
  const deadline = performance.now() + MIGRATION_TIMEOUT;
  for (let count = 1; ; count++) {
    try {
      await attempt();
      return;
    } catch (error) {
      if (!(error instanceof SqlError && error.lockTimeout) || performance.now() > deadline) throw error;
      if (count === 1)
        new Logger('Latchkey').warn(
          "A migration waits for a transaction that uses Latchkey's tables, such as a backup.",
        );
      await sleep(Math.min(count, 5) * 1000);
    }
  }
}

/**
 * Instances that boot together take turns. `work` waits only a second for a table, as all queries of the running
 * instances would queue behind it.
 */
async function alone(db: SqlDatabase, query: Query, work: () => Promise<void>): Promise<void> {
  const lock = createHash('sha256').update(db.table('migrations')).digest().readInt32BE();
  if (db.dialect === 'sqlite') return work();
  if (db.dialect === 'postgres') {
    // Tied to a transaction, as a pooler may hand each statement outside one to another connection.
    await query('BEGIN ISOLATION LEVEL READ COMMITTED');
    try {
      await tellingOfWait(query('SELECT pg_advisory_xact_lock(?)', [lock]));
      // An instance that is cut off would keep the others from booting.
      await query("SET LOCAL idle_in_transaction_session_timeout = '60s'");
      await query("SET LOCAL lock_timeout = '1s'");
      await work();
    } finally {
      // After a failed statement, PostgreSQL takes this as a rollback.
      await query('COMMIT');
    }
    return;
  }
  const name = `CONCAT('latchkey', ?, CRC32(DATABASE()))`;
  await tellingOfWait(query(`SELECT GET_LOCK(${name}, ?)`, [lock, MIGRATION_TIMEOUT / 1000]));
  await query('SET @latchkey_wait = @@lock_wait_timeout, lock_wait_timeout = 1');
  try {
    await work();
  } finally {
    await query('SET lock_wait_timeout = @latchkey_wait');
    await query(`SELECT RELEASE_LOCK(${name})`, [lock]);
  }
}

function tellingOfWait(locking: Promise<unknown>): Promise<unknown> {
  const tell = (): void =>
    new Logger('Latchkey').warn("The boot waits for another instance to migrate Latchkey's tables.");
  const timer = setTimeout(tell, 5_000).unref();
  return locking.finally(() => clearTimeout(timer));
}
