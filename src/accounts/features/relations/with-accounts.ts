import type { DataSourceOptions, getMetadataArgsStorage } from 'typeorm';
import * as is from '../../../options/checks.js';
import { checkTablePrefix } from '../../../sql/sql-database.js';
import { AccountEntity } from './account-entity.js';
import { TABLE_PREFIX } from './data-source-setup.js';
import { ENTITY_COLUMNS } from './entity-columns.js';

type Storage = ReturnType<typeof getMetadataArgsStorage>;

/** Where every copy of TypeORM keeps what its decorators declare. Going there spares this package from loading it. */
const STORAGE = 'typeormMetadataArgsStorage';

const TABLE = 'latchkey_accounts';

const COLUMNS = Object.entries(ENTITY_COLUMNS).map(
  ([property, column]) => [property, { ...column, insert: false, update: false }] as const,
);

/**
 * What `new EntitySchema()` gives. TypeORM builds schemas apart from decorated classes, and finds a relation's target only
 * among its own kind. So the entity is declared in both ways, and `setUpDataSource()` leaves one of them in view.
 */
const SCHEMA = {
  '@instanceof': Symbol.for('EntitySchema'),
  options: {
    name: 'AccountEntity',
    target: AccountEntity,
    tableName: TABLE,
    synchronize: false,
    columns: Object.fromEntries(COLUMNS),
  },
};

const checkOptions = is.shape({ tablePrefix: checkTablePrefix });

/**
 * Adds `AccountEntity` to the options of a data source. `tablePrefix` is that of `SessionModule`.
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
  withStorage(declareEntity);
  // TypeORM takes a list or an object of entities.
  const all = [...new Set<unknown>([...(Object.values(entities as object) as unknown[]), AccountEntity, SCHEMA])];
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

/** Does what `@Entity()` and `@Column()` do. What differs between data sources is set in `setUpDataSource()`. */
function declareEntity({ tables, columns }: Storage): void {
  const target = AccountEntity;
  if (tables.some((table) => table.target === target)) return;
  tables.push({ target, name: TABLE, type: 'regular', synchronize: false });
  for (const [propertyName, options] of COLUMNS)
    columns.push({
      target,
      propertyName,
      mode: options.query ? 'virtual-property' : 'regular',
      options: { ...options },
    });
}
