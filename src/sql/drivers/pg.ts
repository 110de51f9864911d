import { Logger } from '@nestjs/common';
import { messageOf } from '../../errors.js';
import { Repeats } from '../../repeats.js';
import { controlBySql, DEFAULT_POOL_SIZE, type Callbacks, type Driver, type LeasedConnection } from '../driver.js';
import { numberPlaceholders } from '../placeholders.js';
import { removeValues } from '../sql-error.js';
import type { OwnSockets } from './own-sockets.js';
import { destroyPostgresConnection } from './pg-clients.js';

interface Emitter {
  on(event: 'error', listener: (error: Error) => void): unknown;
  off(event: 'error', listener: (error: Error) => void): unknown;
}

interface PgResult {
  rows: unknown[];
  rowCount: number | null;
}

interface PgClient extends Emitter {
  /** A text with several statements gives several results. */
  query(sql: string, values: unknown[], answer: (error: Error | null, result: PgResult | PgResult[]) => void): void;
}

export interface PgPool extends Emitter {
  readonly options?: { max?: number; connectionString?: string };
  connect(answer: (error: Error | undefined, client: PgClient, release: () => void) => void): void;
  listeners(event: 'error'): unknown[];
  end(): Promise<void>;
}

/** The statement fails too, and the pool drops the connection. But an error that nobody hears would end the process. */
const ignore = (): void => undefined;

/** PostgreSQL through a pool of pg. It has `ownSockets` if we made it. */
export class PgDriver implements Driver {
  readonly dialect = 'postgres';
  readonly option = 'database';
  readonly poolSize: number;
  readonly pgPool: PgPool;
  private readonly repeats = new Repeats();

  constructor(
    readonly source: PgPool,
    private readonly ownSockets?: OwnSockets,
    readonly schema?: string,
  ) {
    this.pgPool = source;
    this.poolSize = source.options?.max ?? DEFAULT_POOL_SIZE;
    // Without a listener, a restart of the server ends the process. Drizzle adds none to the pool that it makes.
    source.on('error', this.noteIdleError);
  }

  lease(_forTransaction: boolean, ...[done, fail]: Callbacks<LeasedConnection>): void {
    const leased = (error: Error | undefined, client: PgClient, release: () => void): void =>
      error ? fail(error) : done(toConnection(client, release));
    try {
      this.source.connect(leased);
    } catch (error) {
      // pg reads the URL, and the certificates that it names, for each new connection.
      fail(new Error(messageOf(error)));
    }
  }

  async close(): Promise<void> {
    if (this.ownSockets) await this.ownSockets.closeAfter(this.source.end());
    else this.source.off('error', this.noteIdleError);
  }

  private readonly noteIdleError = (error: Error): void => {
    // An earlier listener reports it: the app's, or that of another app on this pool.
    if (this.source.listeners('error')[0] === this.noteIdleError && this.repeats.isDue('idle'))
      new Logger('Latchkey').warn(`An idle connection to the database has failed: ${JSON.stringify(messageOf(error))}`);
  };
}

function toConnection(client: PgClient, giveBack: () => void): LeasedConnection {
  let isReleased = false;
  const execute: LeasedConnection['execute'] = ({ sql, values }, done, fail) => {
    // Past its time limit, it may be another borrower's.
    if (isReleased) {
      fail(new Error('The connection has been given back.'));
      return;
    }
    client.query(numberPlaceholders(sql, values), values, (error, result) => {
      const last = Array.isArray(result) ? (result.at(-1) as PgResult) : result;
      if (error) fail(removeValues(error, values));
      else done({ rows: last.rows, affected: last.rowCount ?? 0 });
    });
  };
  client.on('error', ignore);
  return {
    client,
    execute,
    transact: (work) => work(controlBySql(client, execute, 'BEGIN ISOLATION LEVEL READ COMMITTED')),
    destroy: () => destroyPostgresConnection(client),
    release() {
      if (isReleased) return;
      isReleased = true;
      client.off('error', ignore);
      giveBack();
    },
  };
}
