import type { ServerResponse } from 'node:http';
import { Socket } from 'node:net';

/** Node's own error, so that a handler which answers twice fails the same way whether or not its session is dirty. */
function refuse(): never {
  throw Object.assign(new Error('Cannot set headers after they are sent to the client'), {
    code: 'ERR_HTTP_HEADERS_SENT',
  });
}

const REFUSING = { setHeader: refuse, appendHeader: refuse, removeHeader: refuse };

/** Nest, Express and Fastify go by these flags, and would otherwise answer a second time. */
function pretend(res: ServerResponse, flag: 'headersSent' | 'writableEnded'): void {
  Object.defineProperty(res, flag, { value: true, configurable: true });
}

/** Makes a response whose head is being held act as if it had left. Returns a way to undo that. */
export function freezeHead(res: ServerResponse): () => void {
  const { statusCode, setHeader, appendHeader, removeHeader } = res as unknown as Record<string, unknown>;
  Object.assign(res, REFUSING);
  pretend(res, 'headersSent');
  return () => {
    Object.assign(res, { statusCode, setHeader, appendHeader, removeHeader });
    Reflect.deleteProperty(res, 'headersSent');
  };
}

/**
 * A serverless host runs Express without a connection, and collects the response from memory as soon as `writableEnded`
 * is true. Hosts of Fastify wait for "finish", and Fastify itself needs the flag.
 */
const isCollectedFromMemory = (res: ServerResponse): boolean => 'app' in res && !(res.req.socket instanceof Socket);

/** Makes a response whose end is being held safe from being answered again or aborted. Returns a way to undo that. */
export function freezeEnd(res: ServerResponse): () => void {
  if (!isCollectedFromMemory(res)) {
    pretend(res, 'writableEnded');
    return () => void Reflect.deleteProperty(res, 'writableEnded');
  }
  // Nest destroys a response that it takes for unfinished when its handler throws.
  const { destroy } = res as unknown as Record<string, unknown>;
  res.destroy = () => res;
  return () => void Object.assign(res, { destroy });
}
