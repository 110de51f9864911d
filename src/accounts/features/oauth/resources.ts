import { Inject, Injectable } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { invalidOption } from '../../../options/checks.js';
import { type SessionRequest, Sessions, declaredRules, parseUrl } from '../../core/session-port.js';
import { type AccountSettings, SETTINGS } from '../../core/settings.js';
import { AccountUrls } from '../../core/web/account-urls.js';
import { oauthOf, scopeNames } from './options.js';

export const RESOURCE_DOCUMENT = '/.well-known/oauth-protected-resource';

/** Anyone can have one stored, with a device code. */
const MAX_PATH = 500;

const isUnder = (path: string, resource: string): boolean => path === resource || path.startsWith(`${resource}/`);

const pathOfRequest = ({ publicTarget }: SessionRequest): string => publicTarget.split('?', 1)[0] ?? '';

/** The parts of the app that tokens are issued for. Each goes by its public path, which for the whole host is empty. */
@Injectable()
export class Resources {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    sessions: Sessions,
    private readonly urls: AccountUrls,
    private readonly modules: ModulesContainer,
  ) {
    if (settings.oauth) sessions.listen({ resourceMetadata: (request) => this.documentFor(request) });
  }

  /** A misspelt scope would refuse every token, and say nothing. */
  onModuleInit(): void {
    const asked = declaredRules(this.modules).flatMap(({ scopes = [] }) => scopes);
    const unknown = asked.find((scope) => !this.knowsScope(scope));
    if (unknown !== undefined)
      throw invalidOption('oauth.scopes', `lacks the scope ${JSON.stringify(unknown)}, which @Scopes() names.`);
  }

  knowsScope(scope: string): boolean {
    return scopeNames(oauthOf(this.settings)).includes(scope);
  }

  get paths(): string[] {
    return oauthOf(this.settings).resources.map((path) => this.urls.ofApp(path));
  }

  urlOf(path: string): string {
    return this.settings.baseUrl.origin + path;
  }

  /** A client may name a part of a resource, and its token then works only there. One that names none gets the first. */
  pathOf(asked: unknown): string | undefined {
    if (asked === undefined) return this.paths[0];
    const url = typeof asked === 'string' && !/[?#]/.test(asked) ? parseUrl(asked) : undefined;
    const path = url?.origin === this.settings.baseUrl.origin ? url.pathname.replace(/\/$/, '') : undefined;
    if (path === undefined || path.length > MAX_PATH) return undefined;
    return this.paths.some((resource) => isUnder(path, resource)) ? path : undefined;
  }

  /** Some routers take `/mcp/../chat` as it is, and others for `/chat`. So it has to be covered in both readings. */
  covers(resource: string, request: SessionRequest): boolean {
    const path = pathOfRequest(request);
    if (!isUnder(path, resource)) return false;
    return !/[.%\\]/.test(path) || isUnder(parseUrl(this.urlOf(path))?.pathname ?? '', resource);
  }

  /** As RFC 9728 has it. */
  describe(path: string): object {
    return {
      resource: this.urlOf(path),
      resource_name: this.settings.siteName,
      authorization_servers: [this.urls.link('oauth')],
      scopes_supported: [...oauthOf(this.settings).scopes.keys()],
      bearer_methods_supported: ['header'],
    };
  }

  private documentFor(request: SessionRequest): string | undefined {
    const [closest] = this.paths.filter((path) => this.covers(path, request)).sort((a, b) => b.length - a.length);
    if (closest !== undefined) return this.urlOf(RESOURCE_DOCUMENT + closest);
    request.warnOnce(
      `A route with @Scopes() is under none of "oauth.resources", so no access token works there. They are: ${this.paths.join(', ')}`,
    );
    return undefined;
  }
}
