import type { DataSource, EntityMetadata } from 'typeorm';
import { LatchkeyError } from '../../../errors.js';
import { invalidOption } from '../../../options/checks.js';
import { MIGRATION_TIMEOUT, prepareSchema, type Migration } from '../../../sql/migrations.js';
import { TypeOrmDriver } from '../../../sql/drivers/typeorm/typeorm.js';
import { SqlDatabase } from '../../../sql/sql-database.js';
import { firstMigration } from '../../core/database/first-migration.js';
import { secondMigration } from '../../core/database/second-migration.js';
import { migrations as identities } from '../identities/tables.js';
import { migration as organizations } from '../organizations/tables.js';
import { migration as remembered } from '../remember/tables.js';
import { ACCOUNT_MAPPING, MEMBERSHIP_MAPPING, withinAscii, type Mapping } from './entity-columns.js';

/** The key under which `withAccounts()` leaves its table prefix in the options of a data source. */
export const TABLE_PREFIX = 'latchkeyTablePrefix';

export const tablePrefixOf = ({ options }: DataSource): string | undefined =>
  (options as { [TABLE_PREFIX]?: string })[TABLE_PREFIX];

const mappings = new Map<unknown, Mapping>();

/** A data source that is initialized again builds new metadata, but keeps its methods. */
const wrapped = new WeakSet<DataSource>();

/** TypeORM calls once for each declaration of each entity. */
const fitted = new WeakSet<EntityMetadata>();

/** The metadata of Latchkey's entities in one data source. Each may be there twice: see `withAccounts()`. */
type Declared = Map<EntityMetadata, Mapping>;

/**
 * TypeORM takes a class with these three methods for an Active Record entity, and hands it each data source once the
 * metadata is built and before the schema is touched. It has no other hook at that moment.
 */
export function mapEntity(entity: object, mapping: Mapping): void {
  mappings.set(entity, mapping);
  Object.defineProperties(entity, {
    useDataSource: { value: setUpDataSource },
    hasId: { value: ({ id }: { id?: string }) => id !== undefined },
    save: { value: () => refuseWrite(mapping) },
  });
}

export const mappingOf = (entity: object): Mapping => mappings.get(entity) as Mapping;

function refuseWrite({ readOnly }: Mapping): never {
  throw new LatchkeyError('ACCOUNT_READ_ONLY', readOnly);
}

/** Fits the metadata of Latchkey's entities and of the relations to them to one data source. */
function setUpDataSource(dataSource: DataSource): void {
  const declared: Declared = new Map();
  for (const metadata of dataSource.entityMetadatas) {
    const mapping = mappings.get(metadata.target);
    if (mapping && !fitted.has(metadata)) declared.set(metadata, mapping);
  }
  if (declared.size === 0) return;
  const prefix = tablePrefixOf(dataSource);
  if (prefix === undefined) {
    throw invalidOption(
      'dataSource',
      'has AccountEntity or OrganizationEntity among its entities. Wrap its options in withAccounts().',
    );
  }
  const db = new SqlDatabase(new TypeOrmDriver(dataSource), prefix, MIGRATION_TIMEOUT);
  for (const [metadata, mapping] of declared) {
    fitted.add(metadata);
    restoreJoinColumns(metadata);
    restoreNames(dataSource, metadata, mapping, prefix);
    // PostgreSQL needs no match. There TypeORM drops a column's length with its collation, and then the column itself.
    if (db.dialect === 'mysql') matchCharacterSets(dataSource, metadata, mapping);
  }
  refuseKeptMembers(dataSource, declared);
  listOnce(dataSource, declared);
  refuseOtherMappings(dataSource, declared);
  if (!wrapped.has(dataSource)) createTablesFirst(dataSource, db);
  wrapped.add(dataSource);
}

/**
 * The relations of schemas hold on to their own metadata. Whoever lists the entities is to find each once, and those of
 * organizations only if the app relates to them: else their tables may not exist. A repository can be had either way.
 */
function listOnce(dataSource: DataSource, declared: Declared): void {
  const isRelated = dataSource.entityMetadatas.some(
    (it) =>
      !declared.has(it) && it.relations.some(({ inverseEntityMetadata }) => isOfOrganizations(inverseEntityMetadata)),
  );
  const first = new Map<unknown, EntityMetadata>();
  for (const [metadata, mapping] of declared) {
    const { target } = metadata;
    if (first.has(target)) continue;
    first.set(target, metadata);
    dataSource.entityMetadatasMap.set(target, metadata);
    const refuse = (): never => refuseWrite(mapping);
    dataSource.subscribers.push({
      listenTo: () => target,
      beforeInsert: refuse,
      beforeUpdate: refuse,
      beforeRemove: refuse,
    });
  }
  const entityMetadatas = dataSource.entityMetadatas.filter(
    (it) => !declared.has(it) || (first.get(it.target) === it && (isRelated || !isOfOrganizations(it))),
  );
  Object.assign(dataSource, { entityMetadatas });
}

const isOfOrganizations = ({ target }: EntityMetadata): boolean =>
  mappings.has(target) && mappings.get(target) !== ACCOUNT_MAPPING;

/** Where a naming strategy has renamed `accountId`, TypeORM has not found it for `account`, and has added a second column. */
function restoreJoinColumns(metadata: EntityMetadata): void {
  for (const relation of metadata.relations) {
    const [added] = relation.joinColumns;
    const own = metadata.findColumnWithPropertyName(`${relation.propertyName}Id`);
    if (!added || !own || added === own) continue;
    Object.assign(own, { referencedColumn: added.referencedColumn, relationMetadata: relation });
    relation.joinColumns = [own];
    metadata.columns = metadata.columns.filter((column) => column !== added);
    metadata.ownColumns = metadata.ownColumns.filter((column) => column !== added);
  }
}

/** The app's naming strategy and `entityPrefix` do not apply to a table that Latchkey makes. */
function restoreNames(dataSource: DataSource, metadata: EntityMetadata, mapping: Mapping, prefix: string): void {
  metadata.tableName = prefix + mapping.table;
  metadata.tablePath = dataSource.driver.buildTableName(metadata.tableName, metadata.schema, metadata.database);
  for (const column of metadata.columns) {
    const { name = column.databaseName, query } = mapping.columns[column.propertyName] ?? {};
    // Not every version of TypeORM lets a schema declare a computed column.
    if (query) Object.assign(column, { query, isVirtualProperty: true });
    column.databaseName = column.databasePath = column.databaseNameWithoutPrefixes = name;
  }
  for (const key of foreignKeysOf(dataSource)) {
    if (key.referencedEntityMetadata === metadata) key.build(dataSource.namingStrategy);
  }
}

const foreignKeysOf = ({ entityMetadatas }: DataSource) => entityMetadatas.flatMap(({ foreignKeys }) => foreignKeys);

function refuseOtherMappings({ entityMetadatas }: DataSource, declared: Declared): void {
  for (const own of entityMetadatas.filter((it) => declared.has(it))) {
    const other = entityMetadatas.find(({ tablePath, synchronize }) => synchronize && tablePath === own.tablePath);
    if (!other) continue;
    const advice = isOfOrganizations(own)
      ? '. Use OrganizationEntity or MembershipEntity in its place, or set "tablePrefix" if the table is your own.'
      : ', with the password hashes. Use AccountEntity in its place.';
    throw invalidOption(
      'dataSource',
      `has the entity ${other.name} for the table ${own.tableName}, so TypeORM would drop the columns that it lacks${advice}`,
    );
  }
}

/** Removing a member takes their access away, so no row of the app may hold that up. */
function refuseKeptMembers(dataSource: DataSource, declared: Declared): void {
  const keeping = foreignKeysOf(dataSource).find(
    ({ referencedEntityMetadata, onDelete, columns }) =>
      declared.get(referencedEntityMetadata) === MEMBERSHIP_MAPPING &&
      onDelete !== 'CASCADE' &&
      !(onDelete === 'SET NULL' && columns.every(({ isNullable }) => isNullable)),
  );
  if (!keeping) return;
  throw invalidOption(
    'dataSource',
    `has a relation from ${keeping.entityMetadata.name} to MembershipEntity that would keep a member from being ` +
      "removed. Give it onDelete: 'CASCADE', or 'SET NULL' with a column that may be null.",
  );
}

/** MySQL refuses a foreign key between columns of different collations. TypeORM never changes that of an existing one. */
function matchCharacterSets(dataSource: DataSource, metadata: EntityMetadata, { ascii }: Mapping): void {
  const keys = foreignKeysOf(dataSource);
  const holdingIds = new Set(metadata.primaryColumns);
  // A set also visits what is added on the way, which finds the columns that refer to those that refer to ours.
  for (const column of holdingIds) {
    Object.assign(column, { charset: 'ascii', collation: 'ascii_bin' });
    for (const { columns, referencedColumns } of keys) {
      const referring = columns[referencedColumns.indexOf(column)];
      if (referring) holdingIds.add(referring);
    }
  }
  const others = metadata.columns.filter(({ propertyName }) => ascii.includes(propertyName));
  for (const column of [...holdingIds, ...others]) column.transformer = [column.transformer ?? [], withinAscii].flat();
}

const migrationsFor = ({ entityMetadatas }: DataSource): Migration[] => [
  firstMigration,
  ...identities,
  remembered,
  secondMigration,
  ...(entityMetadatas.some(isOfOrganizations) ? [organizations] : []),
];

/** A foreign key needs its table, and TypeORM changes the schema before any module of Latchkey starts, or without one. */
function createTablesFirst(dataSource: DataSource, db: SqlDatabase): void {
  const createTables = (): Promise<void> => prepareSchema(db, migrationsFor(dataSource), 'migrate');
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
