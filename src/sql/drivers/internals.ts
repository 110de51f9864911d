import { connect } from 'node:net';
import type { Driver } from '../driver.js';
import { setTimeout } from '../../timers.js';

// The only file that touches private members of mysql2 and pg. Neither has a public way to give up on a connection.

interface Closable {
  destroy(): void;
}

interface MysqlClient extends Closable {
  stream?: Closable;
  serverStatus?: number;
}

interface PgClient {
  host: string;
  port: number;
  processID?: number | null;
  secretKey?: number | null;
  connection?: { stream: Closable };
  _connecting?: boolean;
}

interface PgPool {
  options?: { connectionTimeoutMillis?: number };
  _clients?: PgClient[];
}

const CANCEL_REQUEST = 80_877_102;

/** Says what is lost if this version of the driver lacks a member. `connection` is one that is open. */
export function driverWarnings({ dialect, option, pgPool }: Driver, connection: unknown): string[] {
  if (dialect === 'sqlite') return [];
  if (dialect === 'mysql') {
    const closes = typeof (connection as MysqlClient).stream?.destroy === 'function';
    return closes ? [] : ['The socket of a connection that has gone silent stays open until the system gives it up.'];
  }
  const client = connection as PgClient;
  const pool = pgPool as PgPool | undefined;
  const [where, connectTimeout] =
    option === 'dataSource' ? ['in "extra"', 'connectTimeoutMS'] : ['for the pool', 'connectionTimeoutMillis'];
  const losses: string[] = [];
  if (typeof client.processID !== 'number' || typeof client.secretKey !== 'number') {
    losses.push(`A statement that times out is not cancelled on the server. Set "statement_timeout" ${where}.`);
  }
  const abortsHandshakes = Array.isArray(pool?._clients) && '_connecting' in client && client.connection?.stream;
  if (!abortsHandshakes && !pool?.options?.connectionTimeoutMillis) {
    losses.push(`Connections that an outage leaves half open can fill the pool. Set "${connectTimeout}".`);
  }
  return losses;
}

/** The flags of the server's last answer. Older versions of mysql2 do not keep them, and then the server is asked. */
export const lastMysqlStatus = (connection: unknown): number | undefined => (connection as MysqlClient).serverStatus;

export function destroyMysqlConnection(connection: unknown): void {
  const client = connection as MysqlClient;
  client.destroy();
  // mysql2's own destroy() only half-closes, which a silent peer never completes.
  client.stream?.destroy();
}

/** A server process that waits for a lock misses the hang-up, so each timeout would use up one more connection. */
export function cancelPostgresStatement(connection: unknown, timeout: number): void {
  const { host, port, processID, secretKey } = connection as PgClient;
  if (typeof processID !== 'number' || typeof secretKey !== 'number') return;
  const request = Buffer.alloc(16);
  [request.length, CANCEL_REQUEST, processID, secretKey].forEach((field, at) => request.writeInt32BE(field, at * 4));
  const socket = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
  socket.on('error', () => undefined).setTimeout(timeout, () => socket.destroy());
  socket.unref().resume().write(request);
}

const watched = new WeakSet<PgClient>();

/** By default pg waits for a handshake for ever, and those that an outage swallowed would fill the pool for good. */
export function abortStuckHandshakes({ pgPool }: Driver, patience: number): void {
  const pool = pgPool as PgPool | undefined;
  if (pool?.options?.connectionTimeoutMillis) return;
  for (const client of pool?._clients ?? []) {
    if (!client._connecting || watched.has(client)) continue;
    watched.add(client);
    setTimeout(() => client._connecting && client.connection?.stream.destroy(), patience).unref();
  }
}
