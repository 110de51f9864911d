import type { EventEmitter } from 'node:events';
import { messageOf, LatchkeyError } from '../errors.js';
import { withContext } from '../http/context/find-context.js';
import { currentContext } from '../http/context/request-context.js';
import type { Runtime } from '../http/context/runtime.js';
import { MessageContext } from './message-context.js';
import type { OpenSockets } from './open-sockets.js';
import { SocketSession } from './socket-session.js';
import { setImmediate } from '../timers.js';

/** graphql-ws's "Forbidden", after which its client connects again. */
const FORBIDDEN = 4403;

interface WebSocket extends EventEmitter {
  readyState: number;
  OPEN: number;
  close(code: number, reason: string): void;
}

interface Connection {
  extra: { socket: WebSocket; request: unknown };
}

type Hook = (connection: Connection, ...rest: unknown[]) => unknown;

/** The options of graphql-ws that take part. */
export interface SocketOptions {
  context?: unknown;
  onConnect?: Hook;
  onSubscribe?: Hook;
  onOperation?: Hook;
  onComplete?: Hook;
}

function currentMessage(): MessageContext | undefined {
  const context = currentContext.getStore();
  return context instanceof MessageContext ? context : undefined;
}

/** Gives each operation on a graphql-ws socket its session, around the app's own hooks. */
export function withSocketSessions(given: SocketOptions, runtime: Runtime, sockets: OpenSockets): SocketOptions {
  return {
    ...given,
    async onConnect(connection, ...rest) {
      const session = await open(connection, runtime, sockets);
      try {
        return await currentContext.run(session.opening, () => given.onConnect?.(connection, ...rest));
      } finally {
        await session.opening.finish();
      }
    },
    async onSubscribe(...args) {
      const context = currentMessage();
      await context?.start();
      const result = (await given.onSubscribe?.(...args)) as { contextValue?: object } | undefined;
      return context && result?.contextValue
        ? { ...result, contextValue: withContext(result.contextValue, context) }
        : result;
    },
    // After the resolvers, and before their result is sent.
    async onOperation(...args) {
      const context = currentMessage();
      const result = await given.onOperation?.(...args);
      try {
        await context?.commit();
        return result;
      } catch (error) {
        return { errors: [asGraphqlError(error)] };
      } finally {
        await context?.finish();
      }
    },
    async onComplete(...args) {
      const context = currentMessage();
      await given.onComplete?.(...args);
      // The operation's last frame is sent right after this hook.
      if (context?.socket.hasEnded) setImmediate(() => context.socket.closeIfEnded());
    },
  };
}

async function open({ extra }: Connection, runtime: Runtime, sockets: OpenSockets): Promise<SocketSession> {
  const { socket, request } = extra;
  const session = new SocketSession(runtime, socket, request, () => socket.close(FORBIDDEN, 'SESSION_ENDED'));
  // graphql-ws has no hook that runs around an operation, so the context is entered where its message arrives.
  const emit = socket.emit.bind(socket);
  socket.emit = (event: string, ...args: unknown[]) =>
    event === 'message' ? currentContext.run(new MessageContext(session), emit, event, ...args) : emit(event, ...args);
  await session.opened;
  if (socket.readyState === socket.OPEN) sockets.add(session);
  socket.once('close', () => sockets.delete(session));
  return session;
}

/** What graphql-ws needs of a `GraphQLError`, which this package cannot import. */
function asGraphqlError(error: unknown): object {
  const extensions = error instanceof LatchkeyError ? { originalError: error.getResponse() } : {};
  const json = { message: messageOf(error), extensions: { code: 'INTERNAL_SERVER_ERROR', ...extensions } };
  return { ...json, toJSON: () => json };
}
