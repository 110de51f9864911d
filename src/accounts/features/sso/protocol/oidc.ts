import { Injectable, Logger } from '@nestjs/common';
import type { Attempt } from '../../providers/attempt-table.js';
import { AccountUrls } from '../../../core/web/account-urls.js';
import { type Claims, OPENID_CONNECT, PRESETS } from '../../providers/presets.js';
import { describeFailure } from '../../providers/protocol/explanation.js';
import { type Challenge, ProviderClient } from '../../providers/protocol/provider-client.js';
import { isCancelled, isUnavailable } from '../../providers/protocol/provider-fetch.js';
import { type Received, SsoProblem, groupsIn, textsIn } from '../answer.js';
import { ClientSecrets } from '../client-secrets.js';
import { type Connection, type OidcSettings, addressesOf } from '../connection.js';
import { Outbound, problemOfCall } from './outbound.js';

const MAX_CLIENTS = 200;
const GOOGLE = 'https://accounts.google.com';

function problemOf(error: unknown): SsoProblem {
  const { told, signs, step } = describeFailure(error);
  if (isCancelled(error)) return new SsoProblem('denied', told);
  if (step === 'discovery' && signs.startsWith('status ') && !/^status (429|5)/.test(signs))
    return new SsoProblem('issuer', told);
  if (isUnavailable(error)) return problemOfCall(error);
  if (/unexpected.*"iss"/.test(signs)) return new SsoProblem('wrongIssuer', told);
  const isClient = /invalid_client|unauthorized_client|status 401/.test(signs) && step !== 'the userinfo request';
  return new SsoProblem(isClient ? 'client' : step === 'the callback' ? 'providerError' : 'badToken', told);
}

const withSsoProblems = <T>(work: Promise<T>): Promise<T> =>
  work.catch((error: unknown) => {
    throw problemOf(error);
  });

function receivedIn(claims: Claims, issuer: string): Received {
  // Entra sends `email` only for a user who has a mailbox.
  const isEntra = claims.tid !== undefined && claims.email === undefined;
  const [email] = textsIn(isEntra ? (claims.upn ?? claims.preferred_username) : claims.email);
  // Anyone can give a private Google account a company's address, and keep it after leaving.
  const isOutsider = issuer === GOOGLE && claims.hd === undefined;
  const isUnverified = claims.email_verified !== undefined && !OPENID_CONNECT.hasVerifiedEmail(claims);
  return {
    subject: textsIn(claims.sub)[0],
    email,
    groups: groupsIn(claims.groups),
    names: Object.keys(claims).filter((name) => claims[name] !== undefined),
    problem: isOutsider || isUnverified ? 'unverifiedEmail' : undefined,
  };
}

/** Speaks OpenID Connect to the providers of organizations. */
@Injectable()
export class Oidc {
  /** By the version of a connection. Each has its provider's documents, and the least recently used goes first. */
  private readonly clients = new Map<string, ProviderClient>();
  private readonly warnedOf = new WeakSet<ProviderClient>();

  constructor(
    private readonly outbound: Outbound,
    private readonly secrets: ClientSecrets,
    private readonly urls: AccountUrls,
  ) {}

  /** Checks that a provider is there. People also paste the address of its discovery document. */
  async discover(organizationId: string, given: string, clientId: string): Promise<OidcSettings> {
    const issuer = given.replace(/\/\.well-known\/openid-configuration\/?$/, '');
    if (!this.isIssuerUrl(issuer)) throw new SsoProblem('badUrl');
    const ask = (url: string) =>
      this.newClient(organizationId, { type: 'oidc', issuer: url, clientId, scopes: [] }, '').metadata();
    // Providers differ on a slash at the end, and have to be called exactly what they call themselves.
    const metadata = await withSsoProblems(
      ask(issuer).catch((error: unknown) => {
        if (!describeFailure(error).signs.includes('calls itself')) throw error;
        return ask(issuer.endsWith('/') ? issuer.slice(0, -1) : `${issuer}/`).catch(() =>
          Promise.reject(error as Error),
        );
      }),
    );
    if (!this.isIssuerUrl(metadata.issuer)) throw new SsoProblem('badUrl');
    const { authorization_endpoint, token_endpoint, jwks_uri, userinfo_endpoint = jwks_uri } = metadata;
    for (const [name, url] of Object.entries({ authorization_endpoint, token_endpoint, jwks_uri, userinfo_endpoint })) {
      if (!this.outbound.allows(url)) throw new SsoProblem('badUrl', `"${name}"`);
    }
    // Okta sends groups only for this scope, and Entra refuses it.
    const groups = textsIn(metadata.scopes_supported).filter((scope) => scope === 'groups');
    return { type: 'oidc', issuer: metadata.issuer, clientId, scopes: [...OPENID_CONNECT.scopes, ...new Set(groups)] };
  }

  async loginUrl(
    connection: Connection<OidcSettings>,
    attempt: Attempt,
    email: string | undefined,
    isFreshLogin: boolean,
  ): Promise<string> {
    const url = await withSsoProblems(
      this.clientOf(connection).authorizationUrl(this.challengeOf(connection, attempt), isFreshLogin),
    );
    if (!this.outbound.allows(url.split('?')[0] ?? '')) throw new SsoProblem('badUrl');
    return email ? url.replace(/(?=#)|$/, `&login_hint=${encodeURIComponent(email)}`) : url;
  }

  async read(
    connection: Connection<OidcSettings>,
    attempt: Attempt,
    callback: Record<string, string>,
  ): Promise<Received> {
    const client = this.clientOf(connection);
    const { claims } = await client.redeem(callback, this.challengeOf(connection, attempt)).catch((error: unknown) => {
      const problem = problemOf(error);
      // Any visitor can put the same error into a callback.
      if (problem.problem === 'client' && describeFailure(error).step === 'the token request')
        this.warnOfSecret(client, connection, problem);
      throw problem;
    });
    return receivedIn(claims, connection.settings.issuer);
  }

  /** Once for each saved secret, as every login fails in the same way. */
  private warnOfSecret(client: ProviderClient, { organizationId }: Connection, { detail = '' }: SsoProblem): void {
    if (this.warnedOf.has(client)) return;
    this.warnedOf.add(client);
    new Logger('Latchkey').warn(
      `The identity provider of the organization ${organizationId} refuses its client ID or secret, so its single sign-on fails until an owner connects it again. ${detail}`,
    );
  }

  private isIssuerUrl(url: unknown): boolean {
    return this.outbound.allows(url) && !/[?#@\s\p{Cc}]/u.test(String(url));
  }

  private challengeOf({ organizationId }: Connection, { state, nonce, verifier }: Attempt): Challenge {
    return { state, nonce, verifier, redirectUri: addressesOf(this.urls, organizationId).callbackUrl };
  }

  private clientOf({ version, organizationId, settings, secret: sealed }: Connection<OidcSettings>): ProviderClient {
    let client = this.clients.get(version);
    if (!client) {
      const secret = this.secrets.open(organizationId, sealed);
      if (secret === undefined) throw new SsoProblem('lostSecret');
      client = this.newClient(organizationId, settings, secret);
    }
    this.clients.delete(version);
    this.clients.set(version, client);
    const [oldest = ''] = this.clients.keys();
    if (this.clients.size > MAX_CLIENTS) this.clients.delete(oldest);
    return client;
  }

  private newClient(
    organizationId: string,
    { issuer, clientId, scopes }: OidcSettings,
    secret: string,
  ): ProviderClient {
    const mayName = issuer === GOOGLE ? PRESETS.google.mayName : undefined;
    const own = { name: organizationId, label: '', issuer, clientId, secret, scopes, mayName };
    return new ProviderClient(
      { ...OPENID_CONNECT, ...own, timeout: 0, untypedLogoutTokens: false },
      this.outbound.fetchFor(organizationId),
    );
  }
}
