import { currentContext, RequestContext } from '../http/context/request-context.js';
import type { Runtime } from '../http/context/runtime.js';
import { clearInterval, setInterval } from '../timers.js';
import { MessageContext } from './message-context.js';
import { SocketSession } from './socket-session.js';

/** The longest that a socket goes on listening after its session has ended on another instance. */
const CHECK_INTERVAL = 15_000;
/** Few enough to leave room in the store's queue for requests. */
const AT_ONCE = 200;

/** Closes the sockets and streams whose session has ended while they only listened, and so had no message to refuse. */
export class OpenSockets {
  private readonly sockets = new Set<SocketSession>();
  private readonly closed = new WeakSet<SocketSession>();
  private readonly streams = new WeakMap<RequestContext, SocketSession>();
  private timer?: NodeJS.Timeout;
  private checking?: Promise<void>;

  constructor(private readonly runtime: Runtime) {}

  add(socket: SocketSession): void {
    // A guest's socket can have ties too, if the app's own guards give it a user.
    if ((socket.isGuest && socket.ties.size === 0) || this.closed.has(socket)) return;
    this.sockets.add(socket);
    if (this.timer) return;
    this.timer = setInterval(() => void this.check(), CHECK_INTERVAL).unref();
    this.runtime.engine.events.on('destroyed', ({ handle }) => this.closeAllOf(handle));
  }

  delete(socket: SocketSession): void {
    this.sockets.delete(socket);
    this.closed.add(socket);
  }

  tie(context: RequestContext, name: string, holds: (now: RequestContext) => Promise<boolean>): void {
    const socket = context instanceof MessageContext ? context.socket : this.watchStream(context);
    if (!(socket instanceof SocketSession)) return;
    socket.ties.set(name, holds);
    this.add(socket);
  }

  /** Takes an `@Sse()` stream for a socket that only listens. Call it once its request has a user. */
  watchStream(context: RequestContext): SocketSession | undefined {
    const { req, res, route } = context;
    if (!res || !route?.sendsEvents || req.socket.destroyed) return undefined;
    const known = this.streams.get(context);
    if (known) return known;
    const close = (): void => (context.endStream ? context.endStream() : void res.destroy());
    const stream = new SocketSession(this.runtime, req, req, close, context);
    this.streams.set(context, stream);
    res.once('close', () => this.delete(stream));
    this.add(stream);
    return stream;
  }

  checkTied(namePrefix: string): void {
    const isTied = ({ ties }: SocketSession): boolean => [...ties.keys()].some((name) => name.startsWith(namePrefix));
    void currentContext.exit(() => this.checkAll([...this.sockets].filter(isTied)));
  }

  /** A store that is down closes nothing. */
  check(): Promise<void> {
    const run = (): Promise<void> => this.checkAll([...this.sockets]).finally(() => (this.checking = undefined));
    // The timer has the async context of the first socket's handshake.
    return (this.checking ??= this.runtime.engine.telemetry?.withoutParent(run) ?? run());
  }

  async stop(): Promise<void> {
    clearInterval(this.timer);
    this.sockets.clear();
    await this.checking;
  }

  closeAllOf(handle: string): void {
    const context = currentContext.getStore();
    // A socket that has ended its own session is answered first.
    const asking = context instanceof MessageContext ? context.socket : undefined;
    for (const socket of this.sockets) {
      if (socket.handle !== handle) continue;
      socket.noteFound(undefined);
      if (socket !== asking) socket.closeIfEnded();
    }
  }

  private async checkAll(all: SocketSession[]): Promise<void> {
    for (let at = 0; at < all.length; at += AT_ONCE) {
      const stillOpen = all.slice(at, at + AT_ONCE).filter((socket) => this.sockets.has(socket));
      await Promise.allSettled(stillOpen.map((socket) => socket.check()));
    }
  }
}
