import type { DataSource, QueryRunner } from 'typeorm';
import { invalidOption } from '../../../options/checks.js';
import { TooEarly } from '../../../too-early.js';
import {
  DEFAULT_POOL_SIZE,
  type Callbacks,
  type Dialect,
  type Driver,
  type LeasedConnection,
  type TransactionControl,
} from '../../driver.js';
import { MysqlClients, type MysqlClient } from '../mysql-clients.js';
import { Runners } from './runners.js';
import { withinAppTransaction } from './shared-runners.js';

export const TYPEORM_DIALECTS: Partial<Record<string, Dialect>> = {
  mysql: 'mysql',
  mariadb: 'mysql',
  postgres: 'postgres',
  sqlite: 'sqlite',
  'better-sqlite3': 'sqlite',
};

const watchesQueries = (subscriber: object): boolean => 'beforeQuery' in subscriber || 'afterQuery' in subscriber;

/** The primary of the app's `DataSource`. */
export class TypeOrmDriver implements Driver {
  readonly dialect: Dialect;
  readonly option = 'dataSource';
  private readonly runners: Runners;
  private readonly mysql?: MysqlClients;

  constructor(
    readonly source: DataSource,
    prepares = false,
  ) {
    const dialect = TYPEORM_DIALECTS[source.options.type];
    if (!dialect) {
      throw invalidOption(
        'dataSource',
        `is of type "${source.options.type}". Use MySQL, MariaDB, PostgreSQL or SQLite, or set "store" if the app has no accounts.`,
      );
    }
    this.dialect = dialect;
    this.runners = new Runners(source, dialect);
    if (dialect === 'mysql') this.mysql = new MysqlClients(prepares, source);
  }

  get schema(): string | undefined {
    return this.dialect === 'postgres' ? (this.source.options as { schema?: string }).schema : undefined;
  }

  get pgPool(): unknown {
    return (this.source.driver as { master?: unknown }).master;
  }

  get poolSize(): number {
    const options = this.source.options as { poolSize?: number; extra?: { max?: number; connectionLimit?: number } };
    // To mysql2, 0 means no limit.
    return [options.extra?.max, options.extra?.connectionLimit, options.poolSize].find(Boolean) ?? DEFAULT_POOL_SIZE;
  }

  assertOpen(): void {
    if (this.source.isInitialized) return;
    throw new TooEarly(
      'NOT_READY',
      'The TypeORM DataSource is not connected. Await dataSource.initialize() before you use Latchkey, and in an ' +
        'onModuleInit() at the latest. A factory that uses Latchkey runs before that, so it must initialize it itself.',
    );
  }

  /** TypeORM's runner for MySQL cannot prepare, and takes a stack trace of each statement. So it is left out if it can be. */
  lease(forTransaction: boolean, ...[done, fail]: Callbacks<LeasedConnection>): void {
    const { mysql, source } = this;
    if (!mysql || forTransaction || this.needsRunner) this.runners.lease().then(done, fail);
    else
      (source.driver.obtainMasterConnection() as Promise<MysqlClient>).then(
        (client) => done(mysql.toConnection(client)),
        fail,
      );
  }

  savepoint<T>(runner: QueryRunner, work: (control: TransactionControl) => Promise<T>): Promise<T> {
    const { runners } = this;
    return withinAppTransaction(runner, async (own) => work(runners.control(own, await runners.connect(own))));
  }

  /** The app wants more of its queries than their log, which only a query runner gives. */
  private get needsRunner(): boolean {
    const { subscribers, options } = this.source;
    return options.maxQueryExecutionTime !== undefined || subscribers.some(watchesQueries);
  }
}
