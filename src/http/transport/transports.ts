import type { IncomingMessage } from 'node:http';
import { isSessionId } from '../../session/ids.js';
import { bodyField, cookiesOf, header, queryField, type AppRequest } from '../context/request-facts.js';

export type Transport = 'cookie' | 'header' | 'bearer' | 'query' | 'form';

export interface Arrival {
  readonly transport: Transport;
  /** None when the client asks for a new session, or sent something that cannot be an id. */
  readonly id?: string;
  /** Set when several cookies hold an id. `id` is the first of them until the store has been asked. */
  readonly candidates?: readonly string[];
}

export interface Names {
  readonly cookie: string;
  readonly field: string;
  readonly header: string;
  /** There is only one `Authorization` header, and it is the main session's. */
  readonly bearer: boolean;
}

export const isByHeader = (arrival?: Arrival): boolean =>
  arrival?.transport === 'header' || arrival?.transport === 'bearer';
export const isByField = (arrival?: Arrival): boolean =>
  arrival?.transport === 'query' || arrival?.transport === 'form';

/** The cookie comes before all of these. */
const IN_ORDER_OF_TRUST: readonly Exclude<Transport, 'cookie'>[] = ['header', 'bearer', 'query', 'form'];

function read(
  transport: Exclude<Transport, 'cookie'>,
  req: IncomingMessage,
  request: AppRequest,
  names: Names,
): string | undefined {
  switch (transport) {
    case 'header':
      return header(req, names.header.toLowerCase());
    case 'bearer':
      return names.bearer ? /^bearer +(\S+)$/i.exec(req.headers.authorization ?? '')?.[1] : undefined;
    case 'query':
      return queryField(req, names.field);
    case 'form':
      return bodyField(request, names.field);
  }
}

export function findArrival(
  enabled: readonly Transport[],
  req: IncomingMessage,
  request: AppRequest,
  names: Names,
): Arrival | undefined {
  const ids = enabled.includes('cookie') ? cookiesOf(req, names.cookie).filter(isSessionId) : [];
  if (ids.length > 0) return { transport: 'cookie', id: ids[0], candidates: ids.length > 1 ? ids : undefined };
  for (const transport of IN_ORDER_OF_TRUST) {
    const value = enabled.includes(transport) ? read(transport, req, request, names) : undefined;
    // Any other bearer token, such as a JWT, is the app's own.
    const asksForNew = transport === 'header' ? Boolean(value) : transport === 'bearer' && value === 'new';
    if (isSessionId(value)) return { transport, id: value };
    if (asksForNew) return { transport };
  }
  return undefined;
}
