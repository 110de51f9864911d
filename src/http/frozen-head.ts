import type { ServerResponse } from 'node:http';

/** Node's own error, so that a handler which answers twice fails the same way whether or not its session is dirty. */
function refuse(): never {
  throw Object.assign(new Error('Cannot set headers after they are sent to the client'), {
    code: 'ERR_HTTP_HEADERS_SENT',
  });
}

const REFUSING = { setHeader: refuse, appendHeader: refuse, removeHeader: refuse };

/** Nest, Express and Fastify go by these flags, and would otherwise answer a second time. */
export function pretend(res: ServerResponse, flag: 'headersSent' | 'writableEnded'): void {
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
    Reflect.deleteProperty(res, 'writableEnded');
  };
}
