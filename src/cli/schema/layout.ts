import { FEATURES } from '../../accounts/accounts.settings.js';
import { columnTypes } from '../../accounts/core/database/table.js';
import {
  ACCOUNT_MAPPING,
  MEMBERSHIP_MAPPING,
  ORGANIZATION_MAPPING,
  type Mapping,
} from '../../accounts/features/relations/entity-columns.js';
import type { Dialect, Driver, Query } from '../../sql/driver.js';
import { migrate } from '../../sql/migrations.js';
import { SqlDatabase } from '../../sql/sql-database.js';
import { sessionMigrations } from '../../stores/sql/session-table.js';

export interface Target {
  readonly dialect: Dialect;
  readonly prefix: string;
  /** On PostgreSQL, if one is named. */
  readonly schema?: string | undefined;
}

export interface Column {
  readonly property: string;
  readonly name: string;
  readonly type: 'VARCHAR' | 'TEXT' | 'SMALLINT' | 'BIGINT';
  readonly length: string | undefined;
}

export interface ShownTable {
  readonly table: string;
  /** Those that its entity reads, so none holds a secret or is ever `NULL`. */
  readonly columns: Column[];
}

/** The tables of a site that has every feature on. */
export interface Layout extends Target {
  /** They make all of it in an empty database. */
  readonly statements: string[];
  readonly tables: string[];
  /** Those that the app may refer to. */
  readonly shown: Record<'accounts' | 'organizations' | 'memberships', ShownTable>;
  /** They make only the shown tables, as their first migrations do. */
  readonly shownStatements: string[];
  /** The type of a column of the app that refers to one of those. */
  readonly idType: string;
}

export async function layOut(target: Target): Promise<Layout> {
  const db = new SqlDatabase(withoutConnection(target), target.prefix, 0);
  const migrations = await recordMigrations(db);
  const setUp = target.schema ? [`CREATE SCHEMA IF NOT EXISTS "${target.schema.replaceAll('"', '""')}"`] : [];
  const created = new Map(
    migrations.flatMap((sql) => {
      const table = /^CREATE TABLE .*?(\w+)["`] \(/s.exec(sql)?.[1];
      return table ? [[table, sql]] : [];
    }),
  );
  const creationOf = (table: string): string => created.get(table) as string;
  const show = (mapping: Mapping): ShownTable => {
    const table = db.prefix + mapping.table;
    return { table, columns: publicColumns(mapping, creationOf(table)) };
  };
  const shown = {
    accounts: show(ACCOUNT_MAPPING),
    organizations: show(ORGANIZATION_MAPPING),
    memberships: show(MEMBERSHIP_MAPPING),
  };
  // On MySQL our own columns get these from their table.
  const idType = columnTypes(db).key(64) + (db.dialect === 'mysql' ? ' CHARACTER SET ascii COLLATE ascii_bin' : '');
  return {
    ...target,
    statements: [...setUp, ...migrations],
    tables: [...created.keys()].sort(),
    shown,
    shownStatements: [...setUp, ...Object.values(shown).map(({ table }) => creationOf(table))],
    idType,
  };
}

const withoutConnection = ({ dialect, schema }: Target): Driver => ({
  dialect,
  schema,
  option: 'database',
  source: {},
  poolSize: 0,
  lease: (_forTransaction, _done, fail) => fail(new Error('The command "schema" does not connect.')),
});

/** Runs the migrations, and answers what they ask as an empty database would. */
async function recordMigrations(db: SqlDatabase): Promise<string[]> {
  const statements: string[] = [];
  const record: Query = (sql, [name] = []) => {
    // The only value is the name of a migration that has run.
    const filled = typeof name === 'string' ? sql.replace('(?)', `('${name}')`) : sql;
    if (!/^(SELECT|SHOW) /.test(sql)) statements.push(filled.replace(/\n +/g, '\n  '));
    return Promise.resolve({ rows: [], affected: 0 });
  };
  await migrate(db, record, [...sessionMigrations, ...FEATURES.flatMap(({ migrations = [] }) => migrations)]);
  return statements;
}

function publicColumns({ columns }: Mapping, creation: string): Column[] {
  const stored = Object.entries(columns).filter(([, { query }]) => !query);
  return stored.map(([property, { name }]) => {
    const [, type, length] = new RegExp(`^ +${name} (\\w+)(?:\\((\\d+)\\))?`, 'm').exec(creation) ?? [];
    return { property, name, type: type as Column['type'], length };
  });
}
