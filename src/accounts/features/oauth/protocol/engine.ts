import { timingSafeEqual } from 'node:crypto';
import { type IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { Inject, Injectable } from '@nestjs/common';
import type * as Library from 'oidc-provider';
import type { KoaContextWithOIDC, Provider } from 'oidc-provider';
import { invalidOption } from '../../../../options/checks.js';
import { importWholeIfInstalled } from '../../../../options/optional-peers.js';
import { sha256 } from '../../../core/session-port.js';
import { type AccountSettings, SETTINGS } from '../../../core/settings.js';
import { AccountUrls } from '../../../core/web/account-urls.js';
import { FORM } from '../../../core/web/request-body.js';
import { type KeySet, SigningKeys } from '../../signing-keys/signing-keys.js';
import { Secrets } from '../../two-factor/secrets.js';
import { newAccessToken, newRefreshToken } from '../grants/tokens.js';
import { oauthOf } from '../options.js';
import { Resources } from '../resources.js';
import { configurationOf } from './configuration.js';
import { type Exchange, currentExchange, exchanges } from './exchange.js';
import { ProviderStorage } from './storage.js';

export interface EngineRequest {
  /** Under the issuer, with its query. */
  readonly path: string;
  /** The body of a `POST`. */
  readonly form?: string;
  readonly authorization?: string;
}

export interface EngineAnswer extends Exchange {
  readonly status: number;
  readonly json?: Record<string, unknown>;
  readonly location?: string;
  readonly challenge?: string;
  readonly oidc?: KoaContextWithOIDC['oidc'];
}

type Handle = (req: IncomingMessage) => Promise<KoaContextWithOIDC>;

/** The library has options for neither the form of its tokens nor a secret that is stored as a hash. */
function patchModels({ AccessToken, RefreshToken, Client }: Provider): void {
  const replaceId = (prototype: object, make: () => string): void => {
    const model = prototype as { generateTokenId: (this: object) => string };
    const own = model.generateTokenId;
    model.generateTokenId = function () {
      // Its own also chooses the token's format.
      own.call(this);
      return make();
    };
  };
  replaceId(AccessToken.prototype, newAccessToken);
  replaceId(RefreshToken.prototype, () => newRefreshToken(currentExchange().owned?.grant.id ?? ''));
  Client.prototype.compareClientSecret = function (actual) {
    return timingSafeEqual(Buffer.from(sha256(actual)), Buffer.from(this.clientSecret ?? ''));
  };
}

/**
 * Calls `oidc-provider` with requests of our own making. So it works alike under every adapter, never sees a cookie or a
 * forged `Host`, and answers nothing that has not been stored.
 */
@Injectable()
export class Engine {
  private loading?: Promise<typeof Library>;
  private built?: { keys: KeySet; issuer: string; handle: Handle };

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly keys: SigningKeys,
    private readonly secrets: Secrets,
    private readonly storage: ProviderStorage,
    private readonly resources: Resources,
    private readonly urls: AccountUrls,
  ) {}

  async onModuleInit(): Promise<void> {
    if (!this.settings.oauth) return;
    this.secrets.writingKey('oauth');
    // Without routes no client calls, as in the command `latchkey`.
    if (this.settings.routes) await this.load();
  }

  async call(
    request: EngineRequest,
    told: Pick<Exchange, 'refusal' | 'owned' | 'isRevocation'> = {},
  ): Promise<EngineAnswer> {
    const handle = await this.handler();
    const exchange: Exchange = { ...told, issued: [] };
    const ctx = await exchanges.run(exchange, () => handle(this.toMessage(request)));
    if (exchange.failure !== undefined) throw exchange.failure as Error;
    const [location, challenge] = ['location', 'www-authenticate'].map((name) => ctx.response.get(name) || undefined);
    const json = typeof ctx.body === 'object' ? (ctx.body as Record<string, unknown>) : undefined;
    return { ...exchange, status: ctx.status, json, location, challenge, oidc: ctx.oidc };
  }

  private toMessage({ path, form, authorization }: EngineRequest): IncomingMessage {
    const { host, protocol } = this.settings.baseUrl;
    const body = Buffer.from(form ?? '');
    const headers = {
      host,
      accept: 'application/json',
      ...(authorization && { authorization }),
      // It looks for a session only where there is a cookie.
      cookie: '_session=ours',
      ...(form !== undefined && { 'content-type': FORM, 'content-length': String(body.length) }),
    };
    const facts = {
      method: form === undefined ? 'GET' : 'POST',
      url: path,
      baseUrl: this.urls.path('oauth'),
      headers,
      socket: { encrypted: protocol === 'https:' },
    };
    return Object.assign(Readable.from([body], { objectMode: false }), facts) as unknown as IncomingMessage;
  }

  /** Its keys are fixed, so each rotation makes a new provider. */
  private async handler(): Promise<Handle> {
    const [library, keys] = await Promise.all([this.load(), this.keys.current('idToken')]);
    const issuer = this.urls.link('oauth');
    if (this.built?.keys === keys && this.built.issuer === issuer) return this.built.handle;
    const { storage, resources } = this;
    const settings = oauthOf(this.settings);
    const provider = new library.Provider(issuer, configurationOf({ library, settings, storage, resources, keys }));
    patchModels(provider);
    provider.on('server_error', (_ctx, error) => void (currentExchange().failure ??= error));
    const [route] = provider.middleware;
    const handle: Handle = async (req) => {
      const ctx = provider.createContext(req, new ServerResponse(req));
      await route?.(ctx, () => Promise.resolve());
      return ctx as KoaContextWithOIDC;
    };
    this.built = { keys, issuer, handle };
    return handle;
  }

  private load(): Promise<typeof Library> {
    return (this.loading ??= importWholeIfInstalled<typeof Library>('oidc-provider').then((library) => {
      if (library) return library;
      throw invalidOption('oauth', 'needs the package oidc-provider. Run: npm install oidc-provider@9');
    }));
  }
}
