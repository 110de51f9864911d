import { Injectable } from '@nestjs/common';
import type { Occurrence } from '../../../core/account/account-events.js';
import { Transaction } from '../../../core/database/transaction.js';
import type { FeatureHooks, FoundToken, TokenKind } from '../../../core/feature-hooks.js';
import { SessionRequest } from '../../../core/session-port.js';
import { Texts } from '../../../core/texts/texts.js';
import { KeyUses } from '../../api-keys/key-uses.js';
import { Resources } from '../resources.js';
import { GRANTS } from '../tables.js';
import { GrantReads } from './grant-reads.js';
import { claimOfGrant, handleOfGrant } from './grant.js';
import { ACCESS_PREFIX } from './tokens.js';

/** Each would outlast the grant, and have none of its limits. */
const CREDENTIAL_EVENTS = new Set([
  'keyCreated',
  'organizationKeyCreated',
  'scimTokenCreated',
  'oauthClientCreated',
  'oauthClientSecretReplaced',
]);

/** Access tokens as one more credential. `oidc-provider` has no part in a request that brings one. */
@Injectable()
export class AccessTokens implements FeatureHooks {
  readonly tokenKind: TokenKind = {
    name: 'accessToken',
    prefix: ACCESS_PREFIX,
    find: (text, request) => this.find(text, request),
  };

  constructor(
    private readonly reads: GrantReads,
    private readonly resources: Resources,
    private readonly uses: KeyUses,
    private readonly texts: Texts,
  ) {}

  /** This undoes what the app's own route would issue for such a request. */
  recordIn(tx: Transaction | undefined, { type }: Occurrence): void {
    if (tx && CREDENTIAL_EVENTS.has(type) && SessionRequest.current()?.token?.grant)
      throw this.texts.refuse('SCOPE_REQUIRED', { text: 'oauth.makesNoKey' });
  }

  private async find(text: string, request: SessionRequest): Promise<FoundToken | undefined> {
    const found = await this.reads.byToken('access', text);
    if (!found) return undefined;
    if (!this.resources.covers(found.grant.resource, request)) {
      request.warnOnce(
        'An access token was sent outside the "resource" that its client had asked for, and so left a guest. A client ' +
          'that names none gets the first of "oauth.resources".',
      );
      return undefined;
    }
    const { account, grant, scopes, publicClientId: clientId } = found;
    return {
      owner: { account, claim: claimOfGrant(grant) },
      token: {
        via: 'accessToken',
        userId: account.id,
        issuedAt: grant.createdAt,
        handle: handleOfGrant(grant.id),
        grant: { clientId, scopes, organizationId: grant.organizationId, proof: grant.proof },
      },
      noteUse: () => this.uses.note(GRANTS, grant.id, { used_at: grant.usedAt }),
    };
  }
}
