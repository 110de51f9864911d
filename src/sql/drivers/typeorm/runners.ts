import type { DataSource, QueryResult, QueryRunner } from 'typeorm';
import type { Dialect, LeasedConnection, SqlResult, TransactionControl } from '../../driver.js';
import { HiddenValue } from '../../hidden-value.js';
import { toResult, type WriteAnswer } from '../../mysql-text.js';
import { numberPlaceholders, replacePlaceholders } from '../../placeholders.js';
import { destroyMysqlConnection } from '../internals.js';
import { destroyPostgresConnection } from '../pg-clients.js';
import { asOwn, guardClient } from './guarded-client.js';
import { copyOf, exclusively } from './shared-runners.js';

/** Statements through TypeORM's query runners, where the app's logger and subscribers see them. */
export class Runners {
  constructor(
    private readonly dataSource: DataSource,
    private readonly dialect: Dialect,
  ) {}

  async lease(): Promise<LeasedConnection> {
    const { dialect } = this;
    const runner = this.dataSource.createQueryRunner('master');
    const client = await this.connect(runner);
    return {
      client,
      isInTransaction: () => runner.isTransactionActive,
      execute: ({ sql, values }, done, fail) => void this.send(runner, sql, values).then(done, fail),
      transact: (work) =>
        dialect === 'sqlite'
          ? exclusively(runner, (own) => work(this.control(own, client)))
          : work(this.control(runner, client)),
      release() {
        if (dialect !== 'sqlite') void runner.release();
      },
      destroy() {
        if (dialect === 'mysql') destroyMysqlConnection(client);
        else if (dialect === 'postgres') destroyPostgresConnection(client);
      },
    };
  }

  async connect(runner: QueryRunner): Promise<unknown> {
    const client: unknown = await runner.connect();
    if (this.dialect !== 'sqlite') guardClient(client, this.dialect);
    return client;
  }

  /** The transaction is one that TypeORM knows of, so the hooks' `manager` makes savepoints within it. */
  control(runner: QueryRunner, client: unknown): TransactionControl {
    return {
      client,
      begin: () => runner.startTransaction(this.dialect === 'postgres' ? 'READ COMMITTED' : undefined),
      commit: () => runner.commitTransaction(),
      rollback: () => runner.rollbackTransaction(),
      send: (sql, values) => this.send(runner, sql, values),
      hookManager: (guard) => {
        const query = (...args: Parameters<QueryRunner['query']>): Promise<unknown> =>
          guard(() => runner.query(...args));
        return this.dataSource.createEntityManager(Object.assign(copyOf(runner), { query }));
      },
    };
  }

  private async send(runner: QueryRunner, sql: string, values: unknown[]): Promise<SqlResult<unknown>> {
    if (this.dialect === 'sqlite')
      return rowsOf(await runner.query(castHidden(sql, values), values.map(forSqlite), true));
    if (this.dialect === 'postgres')
      return rowsOf(await runner.query(numberPlaceholders(sql, values), asOwn(values), true));
    return toResult(sql, (await runner.query(sql, asOwn(values))) as unknown[] | WriteAnswer);
  }
}

const rowsOf = ({ records, affected = 0 }: QueryResult): SqlResult<unknown> => ({ rows: records, affected });

const forSqlite = (value: unknown): unknown => (value instanceof HiddenValue ? value.toBuffer() : value);

function castHidden(sql: string, values: unknown[]): string {
  if (!values.some((value) => value instanceof HiddenValue)) return sql;
  return replacePlaceholders('sqlite', sql, (at) => (values[at] instanceof HiddenValue ? 'CAST(? AS TEXT)' : '?'));
}
