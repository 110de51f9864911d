import { Injectable } from '@nestjs/common';
import { LatchkeyError } from '../../../../errors.js';
import { Texts } from '../../../core/texts/texts.js';
import { isOnLoopback } from '../clients/client-input.js';
import { OpenRegistration } from '../clients/open-registration.js';
import { Grants } from '../grants/grants.js';
import type { OwnedGrant } from '../grants/grant.js';
import { Tokens } from '../grants/tokens.js';
import { Engine, type EngineAnswer } from '../protocol/engine.js';
import type { AccessRequest } from '../protocol/exchange.js';
import { OAuthError } from '../protocol/oauth-error.js';

/** With the path before it, it has to fit into the `returnTo` of a login. */
export const MAX_QUERY = 1800;

const PARAMETERS = [
  'client_id',
  'redirect_uri',
  'response_type',
  'response_mode',
  'scope',
  'state',
  'nonce',
  'resource',
  'code_challenge',
  'code_challenge_method',
  'prompt',
  'max_age',
  'id_token_hint',
  'request',
  'request_uri',
  'organization',
];

/** A request of the code flow that has been found good. It lives in the browser's URL, so nothing is stored for it. */
export interface Authorization extends AccessRequest {
  readonly query: string;
  readonly redirectUri: string;
  readonly prompts: ReadonlySet<string>;
  /** How long ago, at most, the user was proven. */
  readonly maxAge?: number;
  /** Whom the client expects. */
  readonly subject?: unknown;
  readonly organization?: string;
}

/** Checks and answers the requests of the code flow. Each answer is the URL to send the browser to. */
@Injectable()
export class Authorizations {
  constructor(
    private readonly engine: Engine,
    private readonly registration: OpenRegistration,
    private readonly grants: Grants,
    private readonly tokens: Tokens,
    private readonly texts: Texts,
  ) {}

  /** Gives the URL with the client's error for a bad request, and throws where no URL can be trusted. */
  async check(given: string): Promise<Authorization | string> {
    const params = new URLSearchParams([...new URLSearchParams(given)].filter(([name]) => PARAMETERS.includes(name)));
    this.requireShort(params);
    if (params.getAll('response_mode').some((mode) => mode !== 'query'))
      throw this.problem('unsupported_response_mode', 'response_mode must be query');
    await this.registration.refreshDocument(params.get('client_id')).catch((error: unknown) => {
      throw error instanceof OAuthError ? this.problem(error.code, error.message) : error;
    });
    // The library would answer this one at once, as it does not know who is signed in.
    const isSilent = params.getAll('prompt').join() === 'none';
    const checked = new URLSearchParams([...params].filter(([name]) => !isSilent || name !== 'prompt'));
    const answer = await this.engine.call({ path: `/authorize?${checked.toString()}` });
    const { asked, oidc } = answer;
    if (!asked || !oidc?.entities.Interaction) return this.errorLocationOf(answer);
    const {
      redirect_uri: redirectUri = '',
      max_age: maxAge,
      organization,
    } = oidc.params as Partial<Record<string, string>>;
    const prompts = isSilent ? new Set(['none']) : oidc.prompts;
    // A client may leave out its only one, and must not have another by the time that the user decides.
    params.set('redirect_uri', redirectUri);
    this.requireShort(params);
    return {
      ...asked,
      query: params.toString(),
      redirectUri,
      prompts,
      organization,
      maxAge: prompts.has('login') ? 0 : maxAge === undefined ? undefined : Number(maxAge) * 1000,
      subject: (oidc.entities.IdTokenHint as { payload: { sub?: unknown } } | undefined)?.payload.sub,
    };
  }

  async allow({ query, client }: Authorization, owned: OwnedGrant): Promise<string> {
    const answer = await this.engine.call({ path: `/authorize?${query}` }, { owned });
    const [code] = answer.issued;
    if (code)
      await this.grants.add(owned.account, client, owned.grant, (tx) => this.tokens.insert(owned.grant, code, tx));
    return this.locationOf(answer);
  }

  async deny({ query }: Authorization): Promise<string> {
    return this.locationOf(await this.engine.call({ path: `/authorize?${query}` }, { refusal: 'access_denied' }));
  }

  /** For an error that the user has not chosen. */
  async refuse({ query }: Authorization, refusal: string): Promise<string> {
    return this.errorLocationOf(await this.engine.call({ path: `/authorize?${query}` }, { refusal }));
  }

  private requireShort(params: URLSearchParams): void {
    if (params.toString().length > MAX_QUERY)
      throw this.problem('invalid_request', `it has more than ${MAX_QUERY} characters`);
  }

  /** Anyone can register a site, so a redirect there that the user has not chosen would be an open one (RFC 9700). */
  private errorLocationOf(answer: EngineAnswer): string {
    const location = this.locationOf(answer);
    if (answer.client?.verified === true || (/^https?:/.test(location) && isOnLoopback(location))) return location;
    // The error of an implicit request is in the fragment.
    const { search, hash } = new URL(location);
    const { error, error_description: detail } = Object.fromEntries(new URLSearchParams(hash.slice(1) || search));
    throw this.problem(error, detail);
  }

  private locationOf({ location, json }: EngineAnswer): string {
    if (location === undefined) throw this.problem(json?.error, json?.error_description);
    return location;
  }

  private problem(error: unknown, description: unknown): LatchkeyError {
    const text = error === 'invalid_client' ? 'oauth.unknownClient' : undefined;
    const detail = [error, description].filter((it) => typeof it === 'string').join(': ');
    return this.texts.refuse('OAUTH_REQUEST_INVALID', { text, details: { reason: error, detail } });
  }
}
