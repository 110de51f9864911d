import type { SocketSession } from './socket-session.js';

const CHECK_INTERVAL = 60_000;
/** Few enough to leave room in the store's queue for requests. */
const AT_ONCE = 200;

/** Closes the sockets whose session has ended while they only listened, and so had no message to refuse. */
export class OpenSockets {
  private readonly sockets = new Set<SocketSession>();
  private timer?: NodeJS.Timeout;
  private checking?: Promise<void>;

  add(socket: SocketSession): void {
    if (socket.isGuest) return;
    this.sockets.add(socket);
    this.timer ??= setInterval(() => void this.check(), CHECK_INTERVAL).unref();
  }

  delete(socket: SocketSession): void {
    this.sockets.delete(socket);
  }

  /** A store that is down closes nothing. */
  check(): Promise<void> {
    return (this.checking ??= this.checkAll().finally(() => (this.checking = undefined)));
  }

  async stop(): Promise<void> {
    clearInterval(this.timer);
    this.sockets.clear();
    await this.checking;
  }

  private async checkAll(): Promise<void> {
    const all = [...this.sockets];
    for (let at = 0; at < all.length; at += AT_ONCE) {
      const stillOpen = all.slice(at, at + AT_ONCE).filter((socket) => this.sockets.has(socket));
      await Promise.allSettled(stillOpen.map((socket) => socket.check()));
    }
  }
}
