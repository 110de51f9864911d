import { Injectable } from '@nestjs/common';
import { Features } from '../feature-registry.js';
import { parseUrl } from '../session-port.js';
import { AccountUrls } from './account-urls.js';
import type { Route } from './route.js';

const parse = (address: string): URL | undefined => parseUrl(address, 'http://local.invalid');

/** A local address with these parameters of its query set, or removed. */
export function withQuery(address: string, changes: Record<string, string | undefined>): string {
  const url = parse(address);
  if (!url) return address;
  for (const [name, value] of Object.entries(changes)) {
    if (value) url.searchParams.set(name, value);
    else url.searchParams.delete(name);
  }
  return url.pathname + url.search + url.hash;
}

/** Whether `path` is what a route's own path becomes once its parameters are filled in. */
export function fitsPath(declared: string, path: string): boolean {
  const [own, given] = [declared.split('/'), path.split('/')];
  return own.length === given.length && own.every((it, at) => it.startsWith(':') || it === given[at]);
}

/** Tells which account route a browser reaches at an address. */
@Injectable()
export class OwnAddresses {
  constructor(
    private readonly features: Features,
    private readonly urls: AccountUrls,
  ) {}

  routeAt(address: string | undefined, method: Route['method']): Route | undefined {
    const path = address?.startsWith('/') ? parse(address)?.pathname : undefined;
    if (path === undefined) return undefined;
    return this.features.routes.find((route) => route.method === method && fitsPath(this.urls.path(route.path), path));
  }

  isPage(address: string | undefined): address is string {
    const route = this.routeAt(address, 'GET');
    return route !== undefined && !route.alwaysRedirects;
  }

  /** The page that has the form of `route`, which was posted to `address`. Without one it is its area's first page. */
  formOf({ path, form, access }: Route, address: string): string {
    const names = path.split('/');
    const values = parse(address)?.pathname.split('/').slice(-names.length) ?? [];
    const own = form?.path.replace(/:\w+/g, (name) => values[names.indexOf(name)] ?? '');
    return this.urls.path(own ?? (access === 'admin' ? 'admin' : ''));
  }
}
