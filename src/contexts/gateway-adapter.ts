import type { WebSocketAdapter, WsMessageHandler } from '@nestjs/common';
import { isObservable, Observable } from 'rxjs';
import { currentContext } from '../http/context/request-context.js';
import type { MaybeWork, Runtime } from '../http/context/runtime.js';
import { closeClient, isGone, onClose, sendError, type GatewayClient } from './gateway-clients.js';
import { MessageContext, socketEnded } from './message-context.js';
import type { OpenSockets } from './open-sockets.js';
import { SocketSession } from './socket-session.js';

type Listener = (...args: unknown[]) => unknown;
type Middleware = (client: GatewayClient, next: (error?: unknown) => void) => void;

/** A socket.io server or namespace. */
interface WithMiddleware {
  use?(middleware: Middleware): unknown;
}

export type GatewayAdapter = WebSocketAdapter<WithMiddleware, GatewayClient>;

interface Connection {
  readonly socket: SocketSession;
  /** Until the handshake's session is loaded. */
  waiting: boolean;
  watched?: boolean;
  /** The load that the next message must not overtake. */
  turn?: MaybeWork;
}

/** Runs everything that a gateway is given by its adapter within the socket's session. */
export class GatewayAdapters {
  private readonly fitted = new WeakSet<object>();
  private readonly connections = new WeakMap<GatewayClient, Connection>();

  constructor(
    private readonly runtime: Runtime,
    private readonly sockets: OpenSockets,
  ) {}

  /** Changes the instance, so that it works for the app's own subclass too. */
  fit(adapter: GatewayAdapter): void {
    if (this.fitted.has(adapter)) return;
    this.fitted.add(adapter);
    const create = adapter.create.bind(adapter);
    const bindConnect = adapter.bindClientConnect.bind(adapter);
    const bindDisconnect = adapter.bindClientDisconnect?.bind(adapter);
    const bindMessages = adapter.bindMessageHandlers.bind(adapter);

    adapter.create = (...args) => this.loadFirst(create(...args));
    adapter.bindClientConnect = (server, listener): unknown =>
      bindConnect(server, (client: GatewayClient, ...rest: unknown[]) =>
        this.connect(client, rest[0], () => (listener as Listener)(client, ...rest)),
      );
    adapter.bindMessageHandlers = (client, handlers, transform): unknown =>
      bindMessages(
        client,
        handlers.map((handler) => ({ ...handler, callback: (...args) => this.handle(client, handler, args) })),
        transform,
      );
    if (!bindDisconnect) return;
    adapter.bindClientDisconnect = (client, listener): unknown =>
      bindDisconnect(client, (...args: unknown[]) =>
        currentContext.run(this.connectionOf(client).socket.opening, listener as Listener, ...args),
      );
  }

  private connectionOf(client: GatewayClient, request?: unknown): Connection {
    const known = this.connections.get(client);
    if (known) return known;
    const socket = new SocketSession(this.runtime, client, client.request ?? request, (mayReconnect) =>
      closeClient(client, mayReconnect),
    );
    const connection = { socket, waiting: true };
    void socket.opened.then(() => (connection.waiting = false));
    this.connections.set(client, connection);
    return connection;
  }

  /** socket.io waits for middleware, and the app's own comes after this one. */
  private loadFirst(server: WithMiddleware): WithMiddleware {
    if (this.fitted.has(server)) return server;
    this.fitted.add(server);
    const use = server.use?.bind(server);
    if (!use) return server;
    // What follows a `next()`, such as a 'connection' listener, runs in the async context of whoever calls it.
    const useInContext = (middleware: Middleware): unknown =>
      use((client, next) => {
        const { opening } = this.connectionOf(client).socket;
        currentContext.run(opening, middleware, client, (error) => currentContext.run(opening, next, error));
      });
    useInContext((client, next) => void this.connectionOf(client).socket.opened.then(() => next()));
    server.use = useInContext;
    return server;
  }

  private connect(client: GatewayClient, request: unknown, listener: () => unknown): void {
    const connection = this.connectionOf(client, request);
    const { socket } = connection;
    const admit = (): void => {
      this.watch(client, connection);
      currentContext.run(socket.opening, listener);
      void socket.opening.finish();
    };
    if (!connection.waiting || !client.pause) {
      admit();
      return;
    }
    // ws has no middleware. Its messages wait unread, as Nest listens for them only after handleConnection().
    client.pause();
    socket.opened
      .then(() => {
        client.resume?.();
        if (!isGone(client)) admit();
      })
      .catch((error: unknown) => {
        this.runtime.logger.error(error);
        closeClient(client);
      });
  }

  private watch(client: GatewayClient, connection: Connection): void {
    if (connection.watched) return;
    connection.watched = true;
    this.sockets.add(connection.socket);
    onClose(client, () => this.sockets.delete(connection.socket));
  }

  private async handle(client: GatewayClient, handler: WsMessageHandler, args: unknown[]): Promise<unknown> {
    const connection = this.connectionOf(client);
    const { socket } = connection;
    if (connection.waiting) await socket.opened;
    const context = new MessageContext(socket);
    const finish = (): void => void context.finish().then(() => socket.closeIfEnded());
    const loading = currentContext.run(context, () => context.start());
    // Loads overlap, but handlers start in the order in which their messages came.
    const earlier = connection.turn;
    await (connection.turn = earlier ? earlier.then(() => loading) : loading);

    if (socket.hasEnded) {
      sendError(client, socketEnded(), handler.message);
      socket.closeIfEnded();
      return undefined;
    }
    let result: unknown;
    try {
      result = await currentContext.run(context, () => handler.callback(...args));
    } finally {
      if (!isObservable(result)) finish();
    }
    const answers = result;
    if (!isObservable(answers)) return answers;
    // Interceptors and the handler only run once the adapter subscribes.
    return new Observable((subscriber) => {
      subscriber.add(finish);
      return currentContext.run(context, () => answers.subscribe(subscriber));
    });
  }
}
