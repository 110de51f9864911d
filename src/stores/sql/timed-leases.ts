import type { DataSource } from 'typeorm';
import { clearDeadline, setDeadline } from '../../deadline.js';
import * as broken from './broken-connections.js';
import { leaseRunner, type Dialect, type LeasedConnection } from './leased-connection.js';
import { MysqlClients } from './mysql-clients.js';
import { SqlError } from './sql-error.js';

/** The app's pool queues without limit, and a wait in it cannot be cancelled. */
const MAX_WAITING = 2_000;

/** Takes the error that the work ended with, if any. */
export type GiveBack = (error?: unknown) => void;

/** Lends the app's connections for a limited time. Past it the connection is destroyed, so that the pool recovers. */
export class TimedLeases {
  private readonly mysql?: MysqlClients;
  private waiting = 0;

  constructor(
    private readonly dataSource: DataSource,
    private readonly dialect: Dialect,
    private readonly patience: number,
    prepares: boolean,
  ) {
    if (dialect === 'mysql') this.mysql = new MysqlClients(dataSource, prepares);
  }

  /** Calls `fail` if there is no connection, or if the time runs out before `use` gives it back. `use` must not throw. */
  hold(
    timeout: number,
    use: (connection: LeasedConnection, giveBack: GiveBack) => void,
    fail: (error: unknown) => void,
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
      else if (connection.isInTransaction()) setTimeout(take, 2, connection);
      else use((held = connection), (error) => giveBack(connection, error));
    };
    const giveBack = (connection: LeasedConnection, error: unknown): void => {
      clearDeadline(deadline);
      // A new connection may reach the new primary.
      if (error instanceof SqlError && error.readOnly) this.destroy(connection);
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
    this.waiting++;
    if (this.mysql?.suffice) this.mysql.lease(leased, refused);
    else leaseRunner(this.dataSource, this.dialect).then(leased, refused);
  }

  private abandon(connection: LeasedConnection | undefined): void {
    if (connection) this.destroy(connection);
    if (this.dialect !== 'postgres') return;
    if (connection) {
      broken.cancelPostgresStatement(connection.client, this.patience);
      connection.release();
    } else broken.abortStuckHandshakes(this.dataSource, this.patience);
  }

  private destroy({ client }: LeasedConnection): void {
    if (this.dialect === 'mysql') broken.destroyMysqlConnection(client);
    else if (this.dialect === 'postgres') broken.destroyPostgresConnection(client);
  }
}
