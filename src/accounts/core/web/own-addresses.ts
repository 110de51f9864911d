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

/** Tells which account route a browser reaches at an address. */
@Injectable()
export class OwnAddresses {
  constructor(
    private readonly features: Features,
    private readonly urls: AccountUrls,
  ) {}

  routeAt(address: string | undefined, method: Route['method']): Route | undefined {
    const segments = address?.startsWith('/') ? parse(address)?.pathname.split('/') : undefined;
    return this.features.routes.find((route) => {
      const own = route.method === method && this.urls.path(route.path).split('/');
      return own && own.length === segments?.length && own.every((it, at) => it.startsWith(':') || it === segments[at]);
    });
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
