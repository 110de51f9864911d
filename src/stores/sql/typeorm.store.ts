import type { DataSource } from 'typeorm';
import { boolean, shape, withDefault, withMethods } from '../../options/checks.js';
import { typeOrmDriverFor } from '../../sql/drivers/load-driver.js';
import { checkTablePrefix } from '../../sql/sql-database.js';
import { SqlStore } from './sql.store.js';

export interface TypeOrmStoreOptions {
  dataSource: DataSource;
  /** Default `latchkey_`. */
  tablePrefix?: string;
  /** On MySQL and MariaDB, prepare up to three statements on each connection. Default `true`. */
  preparedStatements?: boolean;
}

const checkOptions = shape({
  dataSource: withMethods<DataSource>('createQueryRunner'),
  tablePrefix: checkTablePrefix,
  preparedStatements: withDefault(boolean, true),
});

/**
 * Sessions in MySQL, MariaDB, PostgreSQL or SQLite. `SessionModule` makes one from the app's `DataSource` by itself.
 *
 * @example
 * SessionModule.forRoot({ store: new TypeOrmStore({ dataSource }) })
 */
export class TypeOrmStore extends SqlStore {
  /** @internal */
  readonly hasOwnPrefix: boolean;

  constructor(options: TypeOrmStoreOptions) {
    const { dataSource, tablePrefix, preparedStatements } = checkOptions(options, 'TypeOrmStore');
    super(() => typeOrmDriverFor(dataSource, preparedStatements), tablePrefix);
    this.hasOwnPrefix = options.tablePrefix !== undefined;
  }
}
