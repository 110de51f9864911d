import { Inject, Injectable } from '@nestjs/common';
import { invalidArgument } from '../../../errors.js';
import * as is from '../../../options/checks.js';
import type { Duration } from '../../../options/duration.js';
import { Admission } from '../../core/login/admission.js';
import { Clock, SessionRequest } from '../../core/session-port.js';
import { type AccountSettings, SETTINGS } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { AccountUrls } from '../../core/web/account-urls.js';
import { entryOf } from '../organizations/access.js';
import { SigningKeys } from '../signing-keys/signing-keys.js';
import { Secrets } from '../two-factor/secrets.js';

/** Nothing can end a token sooner. */
const MAX_SECONDS = 900;

const checkTerms = is.shape({ audience: is.text, expiresIn: is.withDefault(is.positiveDuration, '5m') });

/**
 * Tells another service who the request's user is. That service checks the token against `GET jwks`.
 *
 * @example
 * const authorization = `Bearer ${await serviceTokens.issue({ audience: 'billing' })}`;
 */
@Injectable()
export class ServiceTokens {
  /** @internal */
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly keys: SigningKeys,
    private readonly secrets: Secrets,
    private readonly admission: Admission,
    private readonly urls: AccountUrls,
    private readonly clock: Clock,
    private readonly texts: Texts,
  ) {}

  /** @internal */
  onModuleInit(): void {
    if (this.settings.serviceTokens) this.secrets.writingKey('serviceTokens');
  }

  /** A signed JWT. `expiresIn` is `'5m'` by default, and `'15m'` at most. */
  async issue(terms: { audience: string; expiresIn?: Duration }): Promise<string> {
    if (!this.settings.serviceTokens)
      throw is.invalidOption('serviceTokens', 'is needed by ServiceTokens. Set it to true.');
    const { audience, expiresIn } = checkTerms(terms, 'issue');
    const seconds = Math.ceil(expiresIn / 1000);
    if (seconds > MAX_SECONDS)
      throw invalidArgument(`A service token cannot be revoked, so "expiresIn" must be at most '15m'.`);
    const claims = await this.claimsOf(SessionRequest.require());
    const [[key], { SignJWT }] = await Promise.all([this.keys.current('serviceToken'), import('jose')]);
    const iat = Math.floor(this.clock.now() / 1000);
    return new SignJWT({ iss: this.urls.link(''), aud: audience, iat, exp: iat + seconds, ...claims })
      .setProtectedHeader({ alg: key.alg, kid: key.kid, typ: 'JWT' })
      .sign(key);
  }

  /** The token has no way to carry a limit, so whatever has one gets none. */
  private async claimsOf(request: SessionRequest): Promise<object> {
    const user: unknown = await request.session.user();
    const { principal, token, confinedTo } = request;
    if (token?.permissions ?? token?.grant) throw this.texts.refuse('SERVICE_TOKEN_REFUSED');
    if (!user || principal?.userId === undefined) throw this.texts.refuse('LOGIN_REQUIRED');
    this.admission.refuseActor(request);
    const entry = entryOf(request);
    if (confinedTo !== undefined && !entry) throw this.texts.refuse('SERVICE_TOKEN_REFUSED');
    return {
      sub: principal.userId,
      ...(entry && { org: entry.organization.id, org_roles: entry.roles }),
      ...(confinedTo !== undefined && { confined: true }),
    };
  }
}
