import type { IncomingMessage } from 'node:http';

/** The framework's request: Node's own under Express, a wrapper of it under Fastify. */
export interface AppRequest {
  raw?: IncomingMessage;
  body?: unknown;
  user?: unknown;
  ip?: string;
}

export const rawOf = (request: object): IncomingMessage => (request as AppRequest).raw ?? (request as IncomingMessage);

export function header(req: IncomingMessage, name: string): string | undefined {
  const value = req.headers[name];
  return Array.isArray(value) ? value[0] : value;
}

/** Each proxy adds its own value, and the first is about the client. */
const firstHop = (req: IncomingMessage, name: string): string | undefined => header(req, name)?.split(',')[0]?.trim();

/** Needs no "trust proxy": a client that lies here only makes its own cookie stricter. */
export function isHttps(req: IncomingMessage): boolean {
  if ((req.socket as { encrypted?: boolean }).encrypted === true) return true;
  const protocol = firstHop(req, 'x-forwarded-proto');
  if (protocol && /^(https|wss)$/i.test(protocol)) return true;
  const forwarded = firstHop(req, 'forwarded');
  return forwarded !== undefined && /(^|;)\s*proto="?https\b/i.test(forwarded);
}

/** Whether the URL is on the origin that the client asked for. A proxy may have hidden that it used HTTPS. */
export function isOwnOrigin(req: IncomingMessage, url: URL): boolean {
  if (url.protocol !== 'https:' && (url.protocol !== 'http:' || isHttps(req))) return false;
  const hosts = [header(req, 'host') ?? header(req, ':authority'), firstHop(req, 'x-forwarded-host')];
  return hosts.some((host) => host !== undefined && parseUrl(`${url.protocol}//${host}`)?.host === url.host);
}

export function parseUrl(text: string, base?: URL | string): URL | undefined {
  try {
    return new URL(text, base);
  } catch {
    return undefined;
  }
}

/** Path and query as they were asked for, whatever a router has cut from `req.url`. */
export const targetOf = (req: IncomingMessage): string =>
  (req as { originalUrl?: string }).originalUrl ?? req.url ?? '/';

export const pathOf = (req: IncomingMessage): string => targetOf(req).split(/[?#]/, 1)[0] ?? '/';

export function urlOf(req: IncomingMessage): URL | undefined {
  const host = header(req, 'host') ?? header(req, ':authority') ?? '';
  return parseUrl(`${isHttps(req) ? 'https' : 'http'}://${host}${targetOf(req)}`);
}

export function queryField(req: IncomingMessage, name: string): string | undefined {
  const target = targetOf(req);
  const start = target.indexOf('?');
  return start < 0 ? undefined : (new URLSearchParams(target.slice(start)).get(name) ?? undefined);
}

export function bodyField({ body }: AppRequest, name: string): string | undefined {
  const value = typeof body === 'object' && body !== null ? (body as Record<string, unknown>)[name] : undefined;
  return typeof value === 'string' ? value : undefined;
}

const isBlank = (character: string | undefined): boolean => character === ' ' || character === '\t';

/** Only spaces and tabs pad a cookie. `trim()` would also take a name behind a no-break space for "__Host-sid". */
function trimBlanks(text: string): string {
  let start = 0;
  let end = text.length;
  while (isBlank(text[start])) start++;
  while (end > start && isBlank(text[end - 1])) end--;
  return text.slice(start, end);
}

/**
 * The different values of the cookies with this name, in order and not decoded. A browser sends several when they differ
 * in path or domain, and does not say which is which.
 */
export function cookiesOf(req: IncomingMessage, name: string): string[] {
  const { cookie } = req.headers;
  if (!cookie?.includes(name)) return [];
  const values: string[] = [];
  // Only the pairs that contain the name are looked at, as this runs for every request.
  for (let found = cookie.indexOf(name); found >= 0;) {
    const next = cookie.indexOf(';', found);
    const pair = cookie.slice(cookie.lastIndexOf(';', found) + 1, next < 0 ? undefined : next);
    const at = pair.indexOf('=');
    if (at >= 0 && trimBlanks(pair.slice(0, at)) === name) values.push(trimBlanks(pair.slice(at + 1)));
    found = next < 0 ? -1 : cookie.indexOf(name, next + 1);
  }
  return values.length > 1 ? [...new Set(values)] : values;
}

/** A browser that is asking for a page to show, rather than a script. */
export const wantsPage = (req: IncomingMessage): boolean => header(req, 'accept')?.includes('text/html') === true;

/** The text if it is a path on this site. Browsers read `//host`, `/\host` and `/<tab>/host` as other sites. */
export function localPath(text: string | undefined): string | undefined {
  const url = text?.startsWith('/') && text.length <= 2048 ? parseUrl(text, 'http://local.invalid') : undefined;
  if (url?.host !== 'local.invalid' || url.pathname.startsWith('//')) return undefined;
  return url.pathname + url.search + url.hash;
}
