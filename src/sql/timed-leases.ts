import { Logger } from '@nestjs/common';
import { clearDeadline, setDeadline } from '../deadline.js';
import { abortStuckHandshakes, cancelPostgresStatement } from './drivers/internals.js';
import type { Driver, LeasedConnection } from './driver.js';
import { postgresStatus } from './drivers/pg-clients.js';
import { MysqlSettings } from './mysql-settings.js';
import { mayReconnect } from './reconnects.js';
import { SqlError } from './sql-error.js';
import { setTimeout } from '../timers.js';

/** The app's pool queues without limit, and a wait in it cannot be cancelled. */
const MAX_WAITING = 2_000;
/** How long a connection in the app's transaction is kept, so that the pool hands out another. */
const SET_ASIDE = 20;
/** Sessions and accounts share a pool, and one warning is enough. */
const warnedOf = new WeakSet<object>();

/** Takes the error that the work ended with, if any. */
export type GiveBack = (error?: unknown) => void;

/** Lends the app's connections for a limited time. Past it the connection is destroyed, so that the pool recovers. */
export class TimedLeases {
  readonly mysqlSettings?: MysqlSettings;
  private waiting = 0;

  constructor(
    private readonly driver: Driver,
    private readonly patience: number,
  ) {
    if (driver.dialect === 'mysql') this.mysqlSettings = new MysqlSettings(patience);
  }

  /**
   * Calls `fail` if there is no connection, or if the time runs out before `use` gives it back. `use` must not throw.
   * The connection commits each statement at once. `forTransaction`: ask the server, rather than go by its last answer.
   */
  hold(
    timeout: number,
    use: (connection: LeasedConnection, giveBack: GiveBack) => void,
    fail: (error: unknown) => void,
    forTransaction = false,
  ): void {
    if (this.waiting >= MAX_WAITING) {
      fail(new Error('Too many calls wait for a connection.'));
      return;
    }
    let held: LeasedConnection | undefined;
    let overdue = false;
    const deadline = setDeadline(timeout, () => {
      overdue = true;
      this.abandon(held);
      fail(new Error(`The database did not answer within ${timeout} ms.`));
    });
    const take = (connection: LeasedConnection): void => {
      if (overdue) connection.release();
      // A rollback of the app's transaction would take our writes with it.
      else if (connection.isInTransaction?.()) setTimeout(take, 2, connection);
      else if (this.mysqlSettings && (forTransaction || !this.mysqlSettings.areKnownToFit(connection))) {
        this.mysqlSettings.apply((held = connection), forTransaction).then(
          (ready) => (ready ? lend(ready) : takeAnother(connection)),
          (error: unknown) => {
            connection.destroy();
            giveBack(connection, undefined);
            fail(new SqlError(error));
          },
        );
      } else if (this.driver.dialect === 'postgres' && isInPostgresTransaction(connection)) takeAnother(connection);
      else lend(connection);
    };
    const lend = (connection: LeasedConnection): void => {
      if (overdue) connection.release();
      else use((held = connection), (error) => giveBack(connection, error));
    };
    // Neither a commit nor a rollback of the app's work is ours to decide.
    const takeAnother = (connection: LeasedConnection): void => {
      held = undefined;
      this.warnOfOpenTransaction();
      setTimeout(() => connection.release(), SET_ASIDE);
      if (!overdue) lease();
    };
    const giveBack = (connection: LeasedConnection, error: unknown): void => {
      clearDeadline(deadline);
      // A new connection may reach the new primary.
      if (error instanceof SqlError && error.readOnly && mayReconnect(this.driver)) connection.destroy();
      connection.release();
    };
    const leased = (connection: LeasedConnection): void => {
      this.waiting--;
      take(connection);
    };
    const refused = (error: unknown): void => {
      this.waiting--;
      clearDeadline(deadline);
      fail(error);
    };
    const lease = (): void => {
      this.waiting++;
      this.driver.lease(forTransaction, leased, refused);
    };
    lease();
  }

  private warnOfOpenTransaction(): void {
    if (warnedOf.has(this.driver.source)) return;
    warnedOf.add(this.driver.source);
    new Logger('Latchkey').warn(
      'A connection was returned to the pool inside an open transaction, so Latchkey cannot use it. ' +
        'Commit or roll back before you release a connection or a query runner.',
    );
  }

  private abandon(connection: LeasedConnection | undefined): void {
    connection?.destroy();
    if (this.driver.dialect !== 'postgres') return;
    if (connection) {
      cancelPostgresStatement(connection.client, this.patience);
      connection.release();
    } else abortStuckHandshakes(this.driver, this.patience);
  }
}

function isInPostgresTransaction({ client }: LeasedConnection): boolean {
  const status = postgresStatus(client);
  return status === 'T' || status === 'E';
}
