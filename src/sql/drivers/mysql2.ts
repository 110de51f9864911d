import { DEFAULT_POOL_SIZE, type Callbacks, type Driver, type LeasedConnection } from '../driver.js';
import { MysqlClients, type MysqlClient } from './mysql-clients.js';
import type { OwnSockets } from './own-sockets.js';

interface Mysql2Client extends MysqlClient {
  promise(): unknown;
  on(event: 'error', listener: () => void): this;
}

/** The kind with callbacks, which the kind with promises wraps. */
export interface Mysql2Pool {
  readonly config: { connectionLimit?: number };
  getConnection(answer: (error: Error | null, client: Mysql2Client) => void): void;
  end(done: () => void): void;
}

export interface Mysql2Manner {
  /** If we made the pool. */
  readonly ownSockets?: OwnSockets;
  readonly prepares: boolean;
  /** Hooks get the kind of connection that the app is used to. */
  readonly usesPromises: boolean;
}

const watched = new WeakSet<Mysql2Client>();

/** MySQL or MariaDB through a pool of mysql2. */
export class Mysql2Driver implements Driver {
  readonly dialect = 'mysql';
  readonly option = 'database';
  readonly poolSize: number;
  private readonly clients: MysqlClients;

  constructor(
    readonly source: Mysql2Pool,
    private readonly manner: Mysql2Manner,
  ) {
    // To mysql2, 0 means no limit.
    this.poolSize = source.config.connectionLimit || DEFAULT_POOL_SIZE;
    this.clients = new MysqlClients(manner.prepares);
  }

  lease(forTransaction: boolean, ...[done, fail]: Callbacks<LeasedConnection>): void {
    this.source.getConnection((error, client) => {
      if (error) {
        fail(error);
        return;
      }
      // The pool hears only a connection's first error, and a second would end the process.
      if (!watched.has(client)) watched.add(client.on('error', () => undefined));
      const forHooks = forTransaction && this.manner.usesPromises ? () => client.promise() : undefined;
      done(this.clients.toConnection(client, forHooks));
    });
  }

  async close(): Promise<void> {
    await this.manner.ownSockets?.closeAfter(new Promise((resolve) => this.source.end(() => resolve())));
  }
}
