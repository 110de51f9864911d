import { createHmac, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { LatchkeyError } from '../../errors.js';
import { bodyField, header, isOwnOrigin, parseUrl, queryField, type AppRequest } from '../context/request-facts.js';

export const isSafeMethod = ({ method }: IncomingMessage): boolean =>
  method === 'GET' || method === 'HEAD' || method === 'OPTIONS';

/** By Fetch Metadata, then by `Origin`. A client that sends neither is no browser, and has no cookie to be abused. */
export function isForeign(req: IncomingMessage, trustedOrigins: readonly string[]): boolean {
  const site = header(req, 'sec-fetch-site');
  const { origin } = req.headers;
  if (site === 'same-origin' || site === 'none') return false;
  if (origin !== undefined && trustedOrigins.includes(origin)) return false;
  if (site !== undefined) return true;
  if (origin === undefined) return false;
  const url = parseUrl(origin);
  return !url || !isOwnOrigin(req, url);
}

/** What a browser sends over plain HTTP from a page with `Referrer-Policy: no-referrer`, even to the page's own origin. */
export const hidesOrigin = (req: IncomingMessage): boolean =>
  req.headers.origin === 'null' && header(req, 'sec-fetch-site') === undefined;

export const crossOrigin = (): LatchkeyError =>
  new LatchkeyError(
    'CSRF_ORIGIN',
    'A request from another origin cannot use the session. Add the origin to "csrf.trustedOrigins", or mark the route ' +
      `@SkipCsrf(). A post from another site also needs "cookie.sameSite" to be 'none' to carry the cookie.`,
    403,
  );

/** Derived from the id, so it is stored nowhere and ends with the id. */
export const csrfTokenFor = (id: string): string => createHmac('sha256', id).update('csrf').digest('base64url');

/** The query is for multipart forms, whose body is parsed only after the check. */
export const sentCsrfToken = (req: IncomingMessage, request: AppRequest): string =>
  header(req, 'x-csrf-token') ?? bodyField(request, '_csrf') ?? queryField(req, '_csrf') ?? '';

export function hasCsrfToken(req: IncomingMessage, request: AppRequest, id: string): boolean {
  const given = Buffer.from(sentCsrfToken(req, request));
  const expected = Buffer.from(csrfTokenFor(id));
  return given.length === expected.length && timingSafeEqual(given, expected);
}

/** Whether the request has a body that no parser has turned into fields. */
export function hasUnparsedBody(req: IncomingMessage, { body }: AppRequest): boolean {
  if (typeof body === 'string' || Buffer.isBuffer(body)) return true;
  if (!(Number(req.headers['content-length']) > 0) && req.headers['transfer-encoding'] === undefined) return false;
  // Express 4's parsers leave an empty object for a type that they skip.
  return body === undefined || (!req.readableDidRead && Object.keys(body ?? {}).length === 0);
}

export const UNPARSED_TOKEN =
  'No parser had read the body when the CSRF token was checked, so a "_csrf" field in it was not seen. ' +
  "Add a parser for the body's type, such as app.useBodyParser('urlencoded'), or put the token in the query.";

export const tokenMissing = (isBodyUnparsed: boolean): LatchkeyError =>
  new LatchkeyError(
    'CSRF_TOKEN',
    isBodyUnparsed
      ? UNPARSED_TOKEN
      : 'The CSRF token is missing or outdated. Reload the page, or send csrfToken() as "_csrf" or X-CSRF-Token.',
    403,
  );
