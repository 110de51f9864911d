import { IncomingMessage } from 'node:http';
import { Socket } from 'node:net';
import { isForeign } from '../http/transport/csrf.js';
import { queryField, type AppRequest } from '../http/context/request-facts.js';
import type { Runtime } from '../http/context/runtime.js';

/** The request that opened a socket, without its cookies if a page of another origin sent it. */
export function trustedHandshake(runtime: Runtime, given: unknown): IncomingMessage {
  // An adapter that shows no request has only guests.
  if (!isRequest(given)) return new IncomingMessage(new Socket());
  const { csrf } = runtime.settings;
  if (!csrf || given.headers.cookie === undefined) return given;
  if (!isForeign(given, csrf.trustedOrigins) && !isScriptTag(given)) return given;
  runtime.warnOnce(
    'A socket from another origin was given no session. If that origin is yours, add it to "csrf.trustedOrigins".',
  );
  return Object.create(given, { headers: { value: { ...given.headers, cookie: undefined } } }) as IncomingMessage;
}

function isRequest(value: unknown): value is IncomingMessage {
  const { headers, socket } = Object(value) as Partial<IncomingMessage>;
  return headers !== undefined && socket !== undefined;
}

/** socket.io still answers JSONP, which any page can load, and for which a browser sends no `Origin`. */
const isScriptTag = (req: IncomingMessage): boolean =>
  req.headers.upgrade === undefined && queryField(req, 'j') !== undefined;

/**
 * A request for one message alone, so that what is restored onto it, such as passport's user, does not outlast it. The
 * `user` that the app's guards set on their own request shows through.
 */
export function requestForMessage(
  runtime: Runtime,
  handshake: IncomingMessage,
  userOfApp: () => unknown,
): IncomingMessage {
  let restored: unknown;
  const user = { get: () => userOfApp() ?? restored, set: (value: unknown) => (restored = value), configurable: true };
  const ip = { get: () => runtime.ipOfHandshake?.(handshake), configurable: true };
  return Object.create(handshake, { user, ip }) as IncomingMessage & AppRequest;
}
