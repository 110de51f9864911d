import type { ClientAuth, Configuration, ServerMetadata, TokenEndpointResponse } from 'openid-client';
import { isRecord } from '../../../../options/checks.js';
import type { Claims } from '../presets.js';
import type { Provider } from '../provider-settings.js';
import { appleSecret } from './apple.js';
import { githubClaims, githubMetadata } from './github.js';
import { causesOf, fetchWithin, Unavailable, type Fetch } from './provider-fetch.js';
import { openSigningKeys, type SigningKeys } from './signing-keys.js';

const DISCOVERY_LIFETIME = 3_600_000;
const LOGOUT_EVENT = 'http://schemas.openid.net/event/backchannel-logout';

/** What ties a callback to the request that began it. */
export interface Challenge {
  readonly redirectUri: string;
  readonly state: string;
  readonly nonce: string;
  readonly verifier: string;
}

/** What a provider has said of someone, checked. */
export interface Assertion {
  readonly claims: Claims;
  readonly tokens: Partial<TokenEndpointResponse>;
}

interface Server {
  /** It is an ES module, which some test runners cannot load. So the boot does not touch it. */
  readonly library: typeof import('openid-client');
  readonly metadata: ServerMetadata;
  /** None for GitHub. */
  readonly keys?: SigningKeys;
}

/** Speaks to one provider. It knows nothing of accounts. */
export class ProviderClient {
  private readonly fetch: Fetch;
  private discovered?: { server: Server; at: number };
  private discovering?: Promise<Server>;

  constructor(private readonly provider: Provider) {
    this.fetch = fetchWithin(provider.timeout);
  }

  async authorizationUrl({ redirectUri, state, nonce, verifier }: Challenge, isFreshLogin: boolean): Promise<string> {
    const server = await this.server();
    const url = server.library.buildAuthorizationUrl(this.configure(server), {
      ...this.provider.params,
      ...(isFreshLogin && { prompt: 'login', max_age: '0' }),
      ...(server.keys && { nonce }),
      redirect_uri: redirectUri,
      scope: this.provider.scopes.join(' '),
      state,
      code_challenge: await server.library.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    });
    // Apple asks for "%20" between scopes, and every provider understands it.
    url.search = url.search.replaceAll('+', '%20');
    return url.href;
  }

  /** Exchanges the callback's code. Throws unless every check passes. */
  async redeem(callback: Record<string, string>, challenge: Challenge): Promise<Assertion> {
    const server = await this.server();
    const { issuer, clientId, userInfo } = this.provider;
    const tokens = { ...(await this.requestTokens(server, callback, challenge)) };
    if (!server.keys) return { tokens, claims: await githubClaims(issuer, tokens.access_token, this.fetch) };
    // The library has checked the ID token's claims, but not its signature.
    const claims = this.accept(
      server,
      await server.keys.verifyWithReload(tokens.id_token ?? '', { audience: clientId }),
    );
    if (!userInfo || !server.metadata.userinfo_endpoint) return { tokens, claims };
    const more = await server.library.fetchUserInfo(this.configure(server), tokens.access_token, String(claims.sub));
    // An address and the word on whether it is verified have to come from the same answer.
    const isInToken =
      claims.email !== undefined && (claims.email_verified !== undefined || more.email !== claims.email);
    const { email, email_verified } = isInToken ? claims : more;
    // Only the ID token speaks of this very login.
    const { auth_time: _time, ...aboutUser } = more;
    return { tokens, claims: { ...aboutUser, ...claims, email, email_verified } };
  }

  /** Gives the claims of a back-channel logout token. */
  async readLogoutToken(token: string): Promise<Claims> {
    const server = await this.server();
    if (!server.keys) throw new Error('this provider sends no logout tokens');
    const checks = { audience: this.provider.clientId, typ: 'logout+jwt', requiredClaims: ['jti'], maxTokenAge: '10m' };
    const claims = this.accept(server, await server.keys.verify(token, checks));
    const { events, nonce, sub, sid } = claims;
    if (!isRecord(events) || !isRecord(events[LOGOUT_EVENT])) throw new Error('the token has no logout event');
    if (nonce !== undefined) throw new Error('the token has a nonce');
    if (typeof sub !== 'string' && typeof sid !== 'string') throw new Error('the token has neither "sub" nor "sid"');
    return claims;
  }

  private async requestTokens(server: Server, callback: Record<string, string>, challenge: Challenge) {
    const { library, metadata, keys } = server;
    const auth = await this.clientAuth(server);
    const checks = {
      expectedState: challenge.state,
      pkceCodeVerifier: challenge.verifier,
      expectedNonce: keys && challenge.nonce,
    };
    let answer: Promise<Response> | undefined;
    const fetchOnce: Fetch = async (url, init) => (await (answer ??= this.fetch(url, init))).clone();
    const grantBy = (issuer: string, fields: Record<string, string>): Promise<TokenEndpointResponse> => {
      const url = new URL(`${challenge.redirectUri}?${new URLSearchParams(fields).toString()}`);
      const config = this.configure({ library, metadata: { ...metadata, issuer } }, auth, fetchOnce);
      return library.authorizationCodeGrant(config, url, checks);
    };
    try {
      return await grantBy(this.isIssuer(server, callback.iss) ? callback.iss : metadata.issuer, callback);
    } catch (error) {
      // The library expects one issuer, but Microsoft's is known only from the token. The same answer is checked again.
      const { iss } = Object(causesOf(error).find(({ claim }) => claim === 'iss')?.claims) as Claims;
      if (!this.isIssuer(server, iss)) throw error;
      return grantBy(iss, { ...callback, iss });
    }
  }

  private isIssuer({ metadata: { issuer } }: Server, named: unknown): named is string {
    return typeof named === 'string' && (named === issuer || this.provider.mayName?.(named, issuer) === true);
  }

  private accept(server: Server, { claims, key }: { claims: Claims; key: Claims }): Claims {
    const { accepts, issuer } = this.provider;
    if (this.isIssuer(server, claims.iss) && accepts?.(claims, key, issuer) !== false) return claims;
    throw new Error('the token is from another issuer or tenant');
  }

  private async clientAuth({ library, metadata }: Server): Promise<ClientAuth> {
    const { clientId, secret, clientAuth } = this.provider;
    const text = typeof secret === 'string' ? secret : await appleSecret(secret, clientId, metadata.issuer);
    const takesBasic = metadata.token_endpoint_auth_methods_supported?.includes('client_secret_basic') ?? true;
    if (clientAuth ? clientAuth === 'post' : !takesBasic) return library.ClientSecretPost(text);
    // The library's own also encodes "-", "_" and ".", which many providers do not decode.
    const credentials = btoa([clientId, text].map(encodeURIComponent).join(':'));
    return (_server, _client, _body, headers) => headers.set('authorization', `Basic ${credentials}`);
  }

  private configure({ library, metadata }: Server, auth?: ClientAuth, fetch = this.fetch): Configuration {
    const config = new library.Configuration(metadata, this.provider.clientId, undefined, auth);
    config[library.customFetch] = fetch;
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- Our fetch allows plain HTTP on loopback only.
    if (this.provider.issuer.startsWith('http:')) library.allowInsecureRequests(config);
    return config;
  }

  /** A failure is not kept, so the next visitor tries again. An older document still serves meanwhile. */
  private async server(): Promise<Server> {
    const { discovered } = this;
    if (discovered && performance.now() - discovered.at < DISCOVERY_LIFETIME) return discovered.server;
    try {
      const server = await (this.discovering ??= this.discover().finally(() => (this.discovering = undefined)));
      this.discovered = { server, at: performance.now() };
      return server;
    } catch (cause) {
      if (discovered) return discovered.server;
      throw new Unavailable('discovery failed', { cause });
    }
  }

  private async discover(): Promise<Server> {
    const library = await import('openid-client');
    const { issuer, preset, mayPublish } = this.provider;
    if (preset === 'github') return { library, metadata: githubMetadata(issuer) };
    const url = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
    const response = await this.fetch(url, { headers: { accept: 'application/json' } });
    if (!response.ok) throw new Error(`${url} answered with status ${response.status}`);
    const metadata = (await response.json()) as ServerMetadata;
    const { issuer: published, jwks_uri: keysUrl, authorization_endpoint: loginUrl } = metadata;
    if (!published || !keysUrl || !loginUrl) throw new Error(`${url} lacks an issuer, its keys or its endpoint`);
    if (new URL(published).href !== new URL(issuer).href && !mayPublish?.(published, issuer)) {
      throw new Error(`the provider calls itself ${published}, but "issuer" is ${issuer}`);
    }
    return { library, metadata, keys: await openSigningKeys(keysUrl, this.fetch) };
  }
}
