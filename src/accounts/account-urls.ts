import { Inject, Injectable } from '@nestjs/common';
import { ApplicationConfig } from '@nestjs/core';
import { SETTINGS, type AccountSettings } from './accounts.settings.js';

type Query = Record<string, string | undefined>;

/** Where the account routes are, as a browser sees them. Nothing here comes from a request. */
@Injectable()
export class AccountUrls {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly config: ApplicationConfig,
  ) {}

  /** The app's own front page. */
  get home(): string {
    return `${this.mount}/`;
  }

  /** `route` is relative to the option `path`; the account page is `''`. */
  path(route: string, query: Query = {}): string {
    const own = (route ? `${this.settings.path}/${route}` : this.settings.path) || '/';
    const unprefixed = this.config.getGlobalPrefixOptions().exclude?.some(({ pathRegex }) => pathRegex.test(own));
    const given = Object.entries(query).filter((entry): entry is [string, string] => Boolean(entry[1]));
    const search = given.length > 0 ? `?${new URLSearchParams(given).toString()}` : '';
    return this.mount + (unprefixed ? '' : this.prefix) + own + search;
  }

  link(route: string, query?: Query): string {
    return this.settings.baseUrl.origin + this.path(route, query);
  }

  /** The part of `baseUrl` that a proxy strips before the app sees it. */
  get mount(): string {
    const { prefix } = this;
    const path = this.settings.baseUrl.pathname.replace(/\/$/, '');
    return prefix && path.endsWith(prefix) ? path.slice(0, -prefix.length) : path;
  }

  private get prefix(): string {
    const prefix = this.config.getGlobalPrefix().replace(/^\/|\/$/g, '');
    return prefix && `/${prefix}`;
  }
}
