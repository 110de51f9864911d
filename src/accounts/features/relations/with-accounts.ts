import type { DataSourceOptions, getMetadataArgsStorage } from 'typeorm';
import * as is from '../../../options/checks.js';
import { checkTablePrefix, DEFAULT_TABLE_PREFIX } from '../../../sql/sql-database.js';
import { AccountEntity } from './account-entity.js';
import { mappingOf, TABLE_PREFIX } from './data-source-setup.js';
import { MembershipEntity, OrganizationEntity } from './organization-entities.js';

type Storage = ReturnType<typeof getMetadataArgsStorage>;

/** Where every copy of TypeORM keeps what its decorators declare. Going there spares this package from loading it. */
const STORAGE = 'typeormMetadataArgsStorage';

/** Each entity, with its relations by property. The id of each is in the property that ends in `Id`. */
const ENTITIES = [
  describe(AccountEntity),
  describe(OrganizationEntity),
  describe(MembershipEntity, { organization: OrganizationEntity, account: AccountEntity }),
];

type Entity = new () => object;

function describe(target: Entity, related: Record<string, Entity> = {}) {
  const { table, columns } = mappingOf(target);
  return {
    target,
    table: DEFAULT_TABLE_PREFIX + table,
    columns: Object.entries(columns).map(
      ([property, column]) => [property, { ...column, insert: false, update: false }] as const,
    ),
    relations: Object.entries(related).map(([property, other]) => ({
      property,
      type: () => other,
      joinColumn: { name: columns[`${property}Id`]?.name },
    })),
  };
}

const RELATION_OPTIONS = { nullable: false, createForeignKeyConstraints: false };

/**
 * What `new EntitySchema()` gives. TypeORM builds schemas apart from decorated classes, and finds a relation's target only
 * among its own kind. So each entity is declared in both ways, and `setUpDataSource()` leaves one of them in view.
 */
const SCHEMAS = ENTITIES.map(({ target, table, columns, relations }) => ({
  '@instanceof': Symbol.for('EntitySchema'),
  options: {
    name: target.name,
    target,
    tableName: table,
    synchronize: false,
    columns: Object.fromEntries(columns),
    relations: Object.fromEntries(
      relations.map(({ property, type, joinColumn }) => [
        property,
        { type: 'many-to-one', target: type, joinColumn, ...RELATION_OPTIONS },
      ]),
    ),
  },
}));

const checkOptions = is.shape({ tablePrefix: checkTablePrefix });

/**
 * Adds `AccountEntity`, `OrganizationEntity` and `MembershipEntity` to the options of a data source. `tablePrefix` is that
 * of `SessionModule`.
 *
 * @example
 * TypeOrmModule.forRoot(withAccounts({ type: 'mysql', url, entities: [Order], synchronize: true }));
 */
export function withAccounts<Options extends Partial<DataSourceOptions>>(
  dataSourceOptions: Options,
  options: { tablePrefix?: string } = {},
): Options {
  const { entities = [] } = is.record(dataSourceOptions, 'withAccounts(dataSourceOptions)');
  const { tablePrefix } = checkOptions(options, 'withAccounts');
  withStorage(declareEntities);
  const own = [...ENTITIES.map(({ target }) => target), ...SCHEMAS];
  // TypeORM takes a list or an object of entities.
  const all = [...new Set<unknown>([...(Object.values(entities as object) as unknown[]), ...own])];
  return { ...dataSourceOptions, entities: all, [TABLE_PREFIX]: tablePrefix };
}

/** TypeORM makes its storage at first use. Where entities are given as globs, that is yet to come. */
function withStorage(use: (storage: Storage) => void): void {
  const existing = Reflect.get(globalThis, STORAGE) as Storage | undefined;
  if (existing) {
    use(existing);
    return;
  }
  // The other module format of this package may be waiting too.
  const earlier: { set?: (value: Storage) => void } | undefined = Object.getOwnPropertyDescriptor(globalThis, STORAGE);
  Object.defineProperty(globalThis, STORAGE, {
    configurable: true,
    get: () => undefined,
    set(value: Storage) {
      earlier?.set?.(value);
      Object.defineProperty(globalThis, STORAGE, { value, configurable: true, enumerable: true, writable: true });
      use(value);
    },
  });
}

/** Does what TypeORM's decorators do. What differs between data sources is set in `setUpDataSource()`. */
function declareEntities(storage: Storage): void {
  for (const { target, table, columns, relations } of ENTITIES) {
    if (storage.tables.some((it) => it.target === target)) continue;
    storage.tables.push({ target, name: table, type: 'regular', synchronize: false });
    for (const [propertyName, options] of columns) {
      const mode = options.query ? 'virtual-property' : 'regular';
      storage.columns.push({ target, propertyName, mode, options: { ...options } });
    }
    for (const { property: propertyName, type, joinColumn } of relations) {
      const options = { ...RELATION_OPTIONS };
      storage.relations.push({ target, propertyName, relationType: 'many-to-one', isLazy: false, type, options });
      storage.joinColumns.push({ target, propertyName, ...joinColumn });
    }
  }
}
