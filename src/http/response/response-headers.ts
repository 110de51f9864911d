import type { ServerResponse } from 'node:http';

export type CacheLimiter = 'nocache' | 'private' | 'private_no_expire' | 'public' | false;

/** The date that PHP sends for "expired long ago". */
const LONG_AGO = 'Thu, 19 Nov 1981 08:52:00 GMT';
const ONE_YEAR = 365 * 86_400;
const NO_CACHE = Object.entries({
  Expires: LONG_AGO,
  'Cache-Control': 'no-store, no-cache, must-revalidate',
  Pragma: 'no-cache',
});

function headersFor(limiter: Exclude<CacheLimiter, 'nocache' | false>, expire: number): Record<string, string> {
  const seconds = Math.min(Math.floor(expire / 1000), ONE_YEAR);
  const headers = {
    'Cache-Control': `${limiter === 'public' ? 'public' : 'private'}, max-age=${seconds}`,
    'Last-Modified': new Date().toUTCString(),
  };
  if (limiter === 'private_no_expire') return headers;
  return {
    ...headers,
    Expires: limiter === 'private' ? LONG_AGO : new Date(Date.now() + seconds * 1000).toUTCString(),
  };
}

export function limitCaching(res: ServerResponse, limiter: CacheLimiter, expire: number): void {
  if (!limiter || res.hasHeader('cache-control')) return;
  for (const [name, value] of limiter === 'nocache' ? NO_CACHE : Object.entries(headersFor(limiter, expire))) {
    if (!res.hasHeader(name)) res.setHeader(name, value);
  }
}

/** For a response that carries a credential. */
export function forbidStoring(res: ServerResponse): void {
  if (/\bno-store\b/i.test(String(res.getHeader('cache-control')))) return;
  res.setHeader('Cache-Control', 'no-store');
  res.removeHeader('expires');
}

/** For a response whose URLs carry the id. */
export function hideFromOthers(res: ServerResponse): void {
  res.setHeader('Referrer-Policy', 'no-referrer');
  forbidStoring(res);
}

export function varyBy(res: ServerResponse, name: string): void {
  const current = res.getHeader('vary')?.toString();
  const listed = current?.toLowerCase().split(/\s*,\s*/);
  if (listed?.includes('*') || listed?.includes(name.toLowerCase())) return;
  res.setHeader('Vary', current ? `${current}, ${name}` : name);
}

/** Adds to the response's cookies, which Express and Fastify may have set as one string or as a list. */
export function addCookie(res: ServerResponse, line: string): void {
  res.setHeader('Set-Cookie', [res.getHeader('set-cookie') ?? [], line].flat().map(String));
  forbidStoring(res);
}
