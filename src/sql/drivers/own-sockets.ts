import { connect, Socket } from 'node:net';
import { withDeadline } from '../../deadline.js';

interface MysqlAddress {
  host: string;
  port: number;
  socketPath?: string;
  enableKeepAlive?: boolean;
  keepAliveInitialDelay?: number;
}

/**
 * The sockets of a pool that we made, for the option `stream` of pg and of mysql2. Both only say goodbye when a pool ends,
 * and a silent server would keep its sockets open.
 */
export class OwnSockets {
  private readonly open = new Set<Socket>();

  constructor(private readonly patience: number) {}

  /** pg connects it itself. */
  readonly forPg = (): Socket => this.keep(new Socket());

  readonly forMysql2 = ({ config }: { config: MysqlAddress }): Socket => {
    const { host, port, socketPath, enableKeepAlive: keepAlive, keepAliveInitialDelay } = config;
    if (socketPath) return this.keep(connect(socketPath));
    return this.keep(connect({ host, port, noDelay: true, keepAlive, keepAliveInitialDelay }));
  };

  /** Gives the pool's `ending` its time, and then hangs up. */
  async closeAfter(ending: Promise<void>): Promise<void> {
    const closing = [...this.open].map((socket) => new Promise((resolve) => socket.once('close', resolve)));
    await withDeadline(this.patience, Promise.all([ending, ...closing]), () => new Error()).catch(() => undefined);
    for (const socket of this.open) socket.destroy();
  }

  /**
   * A statement's deadline keeps the process alive, so a socket need not. After a boot that has failed, Nest runs no
   * shutdown hooks.
   */
  private keep(socket: Socket): Socket {
    this.open.add(socket);
    return socket.once('close', () => this.open.delete(socket)).unref();
  }
}
