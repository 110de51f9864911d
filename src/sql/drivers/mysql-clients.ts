import { controlBySql, type Callbacks, type LeasedConnection, type SqlResult, type Statement } from '../driver.js';
import { toResult, withValues, type WriteAnswer } from '../mysql-text.js';
import { removeValues } from '../sql-error.js';
import { destroyMysqlConnection } from './internals.js';

type Answer = (error: (Error & { errno?: number }) | null, result: unknown[] | WriteAnswer) => void;
type Send = (sql: string, values: unknown[], answer: Answer) => void;

export interface MysqlClient {
  config?: { typeCast?: unknown; pool?: { config?: { resetOnRelease?: boolean } } };
  query: Send;
  /** The package `mysql` has none. */
  execute?: Send;
  release(): void;
}

/** TypeORM's logger, as far as it is needed. */
interface QueryLog {
  logQuery(sql: string, values: unknown[]): unknown;
  logQueryError(error: Error, sql: string, values: unknown[]): unknown;
}

/** With these, a server or a proxy turns a statement down for being a prepared one, and has not run it. */
const CANNOT_PREPARE = new Set<number | undefined>([
  1047, // ER_UNKNOWN_COM_ERROR
  1210, // ER_WRONG_ARGUMENTS
  1235, // ER_NOT_SUPPORTED_YET
  1243, // ER_UNKNOWN_STMT_HANDLER
  1295, // ER_UNSUPPORTED_PS
  1461, // ER_MAX_PREPARED_STMT_COUNT_REACHED
  1615, // ER_NEED_REPREPARE
]);

/** Runs statements on the connections of mysql2, whether the pool is TypeORM's or not. */
export class MysqlClients {
  constructor(
    private prepares: boolean,
    private readonly source?: { readonly logger: QueryLog },
  ) {}

  toConnection(client: MysqlClient, hookConnection?: () => unknown): LeasedConnection {
    const execute: LeasedConnection['execute'] = (statement, done, fail) => this.send(client, statement, done, fail);
    return {
      client,
      execute,
      transact: (work) => work({ ...controlBySql(client, execute, 'START TRANSACTION'), hookConnection }),
      release: () => client.release(),
      destroy: () => destroyMysqlConnection(client),
    };
  }

  private send(client: MysqlClient, statement: Statement, ...[done, fail]: Callbacks<SqlResult<unknown>>): void {
    const { sql, values, recurs } = statement;
    const logger = this.source?.logger;
    const execute = recurs && this.prepares && suitsPreparing(client) ? client.execute : undefined;
    let answered = false;
    const answer: Answer = (error, result) => {
      // When a connection breaks, mysql2 reports it for the preparation and again for the execution.
      if (answered) return;
      answered = true;
      if (!error) {
        done(toResult(sql, result));
      } else if (execute && CANNOT_PREPARE.has(error.errno)) {
        this.prepares = false;
        this.send(client, statement, done, fail);
      } else {
        fail(removeValues(error, values));
        logger?.logQueryError(error, sql, values);
      }
    };
    try {
      logger?.logQuery(sql, values);
      if (execute) execute.call(client, sql, values, answer);
      else client.query(withValues(sql, values), [], answer);
    } catch (error) {
      answer(error as Error, []);
    }
  }
}

/** An app's `typeCast` is written for rows in text, and a reset makes the server forget what was prepared. */
const suitsPreparing = ({ config }: MysqlClient): boolean =>
  config?.typeCast === true && !config.pool?.config?.resetOnRelease;
