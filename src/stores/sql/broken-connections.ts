import { connect } from 'node:net';
import type { DataSource } from 'typeorm';

// TypeORM has no way to give up on a connection, so this file goes to the drivers underneath it.

interface Closable {
  destroy(): void;
}

interface MysqlClient extends Closable {
  stream?: Closable;
}

interface PgClient {
  host: string;
  port: number;
  processID?: number | null;
  secretKey?: number | null;
  connection?: { stream: Closable };
  _connecting?: boolean;
  end(): Promise<void>;
}

interface PgPool {
  options?: { connectionTimeoutMillis?: number };
  _clients?: PgClient[];
}

const CANCEL_REQUEST = 80_877_102;

export function destroyMysqlConnection(connection: unknown): void {
  const client = connection as MysqlClient;
  client.destroy();
  // mysql2's own destroy() only half-closes, which a silent peer never completes.
  client.stream?.destroy();
}

/** With a query running, pg's `end()` destroys the socket. The pool drops an ending client when it is released. */
export function destroyPostgresConnection(connection: unknown): void {
  (connection as PgClient).end().catch(() => undefined);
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
export function abortStuckHandshakes(dataSource: DataSource, patience: number): void {
  const pool = (dataSource.driver as { master?: PgPool }).master;
  if (pool?.options?.connectionTimeoutMillis) return;
  for (const client of pool?._clients ?? []) {
    if (!client._connecting || watched.has(client)) continue;
    watched.add(client);
    setTimeout(() => client._connecting && client.connection?.stream.destroy(), patience).unref();
  }
}
