import type { DataSource, EntityMetadata } from 'typeorm';
import { LatchkeyError } from '../../../errors.js';
import { invalidOption } from '../../../options/checks.js';
import { MIGRATION_TIMEOUT, prepareSchema } from '../../../sql/migrations.js';
import { TypeOrmDriver } from '../../../sql/drivers/typeorm/typeorm.js';
import { SqlDatabase } from '../../../sql/sql-database.js';
import { ACCOUNTS } from '../../core/account/account-rows.js';
import { firstMigration } from '../../core/database/first-migration.js';
import { secondMigration } from '../../core/database/second-migration.js';
import { migrations as identities } from '../identities/tables.js';
import { migration as remembered } from '../remember/tables.js';
import { ENTITY_COLUMNS, withinAscii } from './entity-columns.js';

/** The key under which `withAccounts()` leaves its table prefix in the options of a data source. */
export const TABLE_PREFIX = 'latchkeyTablePrefix';

export const tablePrefixOf = ({ options }: DataSource): string | undefined =>
  (options as { [TABLE_PREFIX]?: string })[TABLE_PREFIX];

export function readOnly(): never {
  throw new LatchkeyError('ACCOUNT_READ_ONLY', 'AccountEntity is read-only. Change accounts through AccountsService.');
}

/** A data source that is initialized again builds new metadata, but keeps its methods. */
const wrapped = new WeakSet<DataSource>();

/** TypeORM calls once for each declaration of the entity. */
const fitted = new WeakSet<EntityMetadata>();

/** Fits the metadata of `AccountEntity` and of its relations to one data source. */
export function setUpDataSource(dataSource: DataSource, entity: EntityMetadata['target']): void {
  const declared = dataSource.entityMetadatas.filter(({ target }) => target === entity);
  const [accounts] = declared;
  if (!accounts || fitted.has(accounts)) return;
  fitted.add(accounts);
  const prefix = tablePrefixOf(dataSource);
  if (prefix === undefined) {
    throw invalidOption('dataSource', 'has AccountEntity among its entities. Wrap its options in withAccounts().');
  }
  const db = new SqlDatabase(new TypeOrmDriver(dataSource), prefix, MIGRATION_TIMEOUT);
  for (const metadata of declared) restoreNames(dataSource, metadata, prefix + ACCOUNTS.name);
  refuseOtherMappings(dataSource, accounts);
  // PostgreSQL needs no match. There TypeORM drops a column's length with its collation, and then the column itself.
  if (db.dialect === 'mysql') for (const metadata of declared) matchCharacterSets(dataSource, metadata);
  keepOnly(dataSource, accounts);
  dataSource.subscribers.push({
    listenTo: () => accounts.target,
    beforeInsert: readOnly,
    beforeUpdate: readOnly,
    beforeRemove: readOnly,
  });
  if (!wrapped.has(dataSource)) createTablesFirst(dataSource, db);
  wrapped.add(dataSource);
}

/** The relations of schemas hold on to their own metadata of accounts. Whoever lists the entities is to find it once. */
function keepOnly(dataSource: DataSource, accounts: EntityMetadata): void {
  const entityMetadatas = dataSource.entityMetadatas.filter((it) => it === accounts || it.target !== accounts.target);
  Object.assign(dataSource, { entityMetadatas });
  dataSource.entityMetadatasMap.set(accounts.target, accounts);
}

/** The app's naming strategy and `entityPrefix` do not apply to a table that Latchkey makes. */
function restoreNames(dataSource: DataSource, accounts: EntityMetadata, table: string): void {
  accounts.tableName = table;
  accounts.tablePath = dataSource.driver.buildTableName(table, accounts.schema, accounts.database);
  for (const column of accounts.columns) {
    const { name = column.databaseName, query } = ENTITY_COLUMNS[column.propertyName] ?? {};
    // Not every version of TypeORM lets a schema declare a computed column.
    if (query) Object.assign(column, { query, isVirtualProperty: true });
    column.databaseName = column.databasePath = column.databaseNameWithoutPrefixes = name;
  }
  for (const key of foreignKeysOf(dataSource)) {
    if (key.referencedEntityMetadata === accounts) key.build(dataSource.namingStrategy);
  }
}

const foreignKeysOf = ({ entityMetadatas }: DataSource) => entityMetadatas.flatMap(({ foreignKeys }) => foreignKeys);

function refuseOtherMappings({ entityMetadatas }: DataSource, accounts: EntityMetadata): void {
  const other = entityMetadatas.find(({ tablePath, synchronize }) => synchronize && tablePath === accounts.tablePath);
  if (!other) return;
  throw invalidOption(
    'dataSource',
    `has the entity ${other.name} for the table ${accounts.tableName}, so TypeORM would drop the columns that it ` +
      'lacks, with the password hashes. Use AccountEntity in its place.',
  );
}

/** MySQL refuses a foreign key between columns of different collations. TypeORM never changes that of an existing one. */
function matchCharacterSets(dataSource: DataSource, accounts: EntityMetadata): void {
  const keys = foreignKeysOf(dataSource);
  const holdingIds = new Set(accounts.primaryColumns);
  // A set also visits what is added on the way, which finds the columns that refer to those that refer to accounts.
  for (const column of holdingIds) {
    Object.assign(column, { charset: 'ascii', collation: 'ascii_bin' });
    for (const { columns, referencedColumns } of keys) {
      const referring = columns[referencedColumns.indexOf(column)];
      if (referring) holdingIds.add(referring);
    }
  }
  const others = accounts.columns.filter(({ propertyName }) => ['status', 'roles'].includes(propertyName));
  for (const column of [...holdingIds, ...others]) column.transformer = [column.transformer ?? [], withinAscii].flat();
}

/** A foreign key needs its table, and TypeORM changes the schema before any module of Latchkey starts, or without one. */
function createTablesFirst(dataSource: DataSource, db: SqlDatabase): void {
  const createTables = (): Promise<void> =>
    prepareSchema(db, [firstMigration, ...identities, remembered, secondMigration], 'migrate');
  const synchronize = dataSource.synchronize.bind(dataSource);
  const runMigrations = dataSource.runMigrations.bind(dataSource);
  dataSource.synchronize = async (dropFirst) => {
    if (dropFirst) await dataSource.dropDatabase();
    await createTables();
    await synchronize();
  };
  dataSource.runMigrations = async (options) => {
    await createTables();
    return runMigrations(options);
  };
}
