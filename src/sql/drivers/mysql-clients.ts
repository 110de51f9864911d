import type { DataSource } from 'typeorm';
import type { Callbacks, LeasedConnection, SqlResult, Statement } from '../driver.js';
import { toResult, withValues, type WriteAnswer } from '../mysql-text.js';
import { removeValues } from '../sql-error.js';

type Answer = (error: (Error & { errno?: number }) | null, result: unknown[] | WriteAnswer) => void;
type Send = (sql: string, values: unknown[], answer: Answer) => void;

interface MysqlClient {
  config?: { typeCast?: unknown; pool?: { config?: { resetOnRelease?: boolean } } };
  query: Send;
  /** The package `mysql` has none. */
  execute?: Send;
  release(): void;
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

/** The driver's own connections. TypeORM's runner for MySQL cannot prepare, and takes a stack trace of each statement. */
export class MysqlClients {
  constructor(
    private readonly dataSource: DataSource,
    private prepares: boolean,
  ) {}

  /** False if the app wants more of its queries than their log, which only a query runner gives. */
  get canSkipRunner(): boolean {
    const { subscribers, options } = this.dataSource;
    return options.maxQueryExecutionTime === undefined && !subscribers.some(watchesQueries);
  }

  lease(...[done, fail]: Callbacks<LeasedConnection>): void {
    (this.dataSource.driver.obtainMasterConnection() as Promise<MysqlClient>).then(
      (client) =>
        done({
          client,
          isInTransaction: () => false,
          execute: (statement, answer, refuse) => this.send(client, statement, answer, refuse),
          release: () => client.release(),
        }),
      fail,
    );
  }

  private send(client: MysqlClient, statement: Statement, ...[done, fail]: Callbacks<SqlResult<unknown>>): void {
    const { sql, values, recurs } = statement;
    const { logger } = this.dataSource;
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
        logger.logQueryError(error, sql, values);
      }
    };
    try {
      logger.logQuery(sql, values);
      if (execute) execute.call(client, sql, values, answer);
      else client.query(withValues(sql, values), [], answer);
    } catch (error) {
      answer(error as Error, []);
    }
  }
}

const watchesQueries = (subscriber: object): boolean => 'beforeQuery' in subscriber || 'afterQuery' in subscriber;

/** An app's `typeCast` is written for rows in text, and a reset makes the server forget what was prepared. */
const suitsPreparing = ({ config }: MysqlClient): boolean =>
  config?.typeCast === true && !config.pool?.config?.resetOnRelease;
