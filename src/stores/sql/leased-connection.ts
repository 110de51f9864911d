import type { DataSource } from 'typeorm';

export type Dialect = 'mysql' | 'postgres' | 'sqlite';

export interface SqlResult<Row> {
  rows: Row[];
  /** Rows that the statement matched. */
  affected: number;
}

/** One connection to the primary, from the app's pool. */
export interface LeasedConnection {
  /** The driver's own object. */
  readonly client: unknown;
  /** SQLite has only one connection, which the app may be using. */
  isInTransaction(): boolean;
  execute(sql: string, values: unknown[]): Promise<SqlResult<unknown>>;
  release(): void;
}

interface MysqlClient {
  query(sql: string, values: unknown[], done: (error: Error | null, result: MysqlResult) => void): void;
  release(): void;
}

type MysqlResult = unknown[] | { affectedRows: number };

export function leaseConnection(dataSource: DataSource, dialect: Dialect): Promise<LeasedConnection> {
  if (dialect === 'mysql' && !watchesQueries(dataSource)) return leaseMysqlClient(dataSource);
  return leaseRunner(dataSource, dialect === 'sqlite');
}

async function leaseRunner(dataSource: DataSource, isShared: boolean): Promise<LeasedConnection> {
  const runner = dataSource.createQueryRunner('master');
  return {
    client: await runner.connect(),
    isInTransaction: () => runner.isTransactionActive,
    async execute(sql, values) {
      const { records, affected = 0 } = await runner.query(sql, values, true);
      return { rows: records, affected };
    },
    release() {
      if (!isShared) void runner.release();
    },
  };
}

/** Whether the app wants more of its queries than their log, which only a query runner gives. */
const watchesQueries = ({ subscribers, options }: DataSource): boolean =>
  options.maxQueryExecutionTime !== undefined || subscribers.some((it) => 'beforeQuery' in it || 'afterQuery' in it);

/** TypeORM's runner for MySQL takes a stack trace of every statement, which shows in a lone request's time. */
async function leaseMysqlClient(dataSource: DataSource): Promise<LeasedConnection> {
  const client = (await dataSource.driver.obtainMasterConnection()) as MysqlClient;
  return {
    client,
    isInTransaction: () => false,
    execute: (sql, values) =>
      new Promise((resolve, reject) => {
        dataSource.logger.logQuery(sql, values);
        client.query(sql, values, (error, result) => {
          if (error) {
            reject(error);
            dataSource.logger.logQueryError(error, sql, values);
          } else
            resolve(
              Array.isArray(result) ? { rows: result, affected: 0 } : { rows: [], affected: result.affectedRows },
            );
        });
      }),
    release: () => client.release(),
  };
}
