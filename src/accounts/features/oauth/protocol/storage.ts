import { Injectable } from '@nestjs/common';
import type { Adapter, AdapterPayload } from 'oidc-provider';
import { Admission, isCurrent } from '../../../core/login/admission.js';
import { Clock, SessionRequest } from '../../../core/session-port.js';
import { ClientRows } from '../clients/client-rows.js';
import { DeviceCodes } from '../grants/device-codes.js';
import { GrantReads, type TokenKind } from '../grants/grant-reads.js';
import { type OwnedGrant, claimOfGrant } from '../grants/grant.js';
import { type Spent, grantIdIn } from '../grants/tokens.js';
import { metadataOf } from './client-metadata.js';
import { currentExchange } from './exchange.js';

type Found = Promise<AdapterPayload | undefined>;

const TOKEN_KINDS: Partial<Record<string, TokenKind>> = {
  AuthorizationCode: 'code',
  AccessToken: 'access',
  RefreshToken: 'refresh',
};
const SPENT_KINDS: Partial<Record<string, Spent['kind']>> = {
  AuthorizationCode: 'code',
  RefreshToken: 'refresh',
  DeviceCode: 'device',
};

const inSeconds = (time: number): number => Math.floor(time / 1000);

/** Shows our rows to `oidc-provider` as its models. Its sessions and interactions are never stored. */
@Injectable()
export class ProviderStorage {
  constructor(
    private readonly clients: ClientRows,
    private readonly reads: GrantReads,
    private readonly devices: DeviceCodes,
    private readonly admission: Admission,
    private readonly clock: Clock,
  ) {}

  adapterFor(model: string): Adapter {
    const nothing = () => Promise.resolve(undefined);
    const endGrant = () => Promise.resolve(void (currentExchange().endsGrant = true));
    return {
      find: (id) => this.find(model, id),
      upsert: (id, payload) => this.upsert(model, id, payload),
      consume(value) {
        const kind = SPENT_KINDS[model];
        currentExchange().spent = kind && { kind, value };
        return nothing();
      },
      destroy: model === 'Grant' ? endGrant : nothing,
      revokeByGrantId: nothing,
      findByUid: nothing,
      findByUserCode: nothing,
    };
  }

  private async find(model: string, id: string): Found {
    const exchange = currentExchange();
    const kind = TOKEN_KINDS[model];
    if (kind) return this.findToken(kind, id);
    if (model === 'DeviceCode') return this.findDeviceCode(id);
    if (model === 'Client') {
      const client = await this.clients.find(id);
      // An introspection goes on to look up the token's client.
      exchange.client ??= client;
      return client?.clientId === id ? metadataOf(client) : undefined;
    }
    const { owned } = exchange;
    if (!owned) return undefined;
    const { accountId, clientId, scope, authTime, exp } = this.payloadOf(owned, id);
    if (model === 'Grant') return { jti: id, exp, accountId, clientId, openid: { scope } };
    return model === 'Session' ? { jti: id, exp, accountId, loginTs: authTime } : undefined;
  }

  private async findToken(kind: TokenKind, value: string): Found {
    const token = await this.reads.byToken(kind, value);
    const grantId = !token && kind === 'refresh' ? grantIdIn(value) : undefined;
    const owned = await this.admitted(grantId === undefined ? token : await this.reads.byId(grantId));
    if (!owned) return undefined;
    // A refresh token that has outlived its row has been used.
    if (!token) return { ...this.payloadOf(owned, value), consumed: true };
    return {
      ...this.payloadOf(owned, value),
      ...(JSON.parse(token.details ?? '{}') as object),
      // A spent refresh token works for as long as its row lasts.
      scope: token.scopes.join(' '),
      consumed: kind === 'code' && token.isSpent,
      iat: this.toLibraryTime(token.issuedAt),
      exp: this.toLibraryTime(token.expiresAt),
    };
  }

  private async findDeviceCode(value: string): Found {
    const found = await this.devices.byDeviceCode(value);
    if (!found) return undefined;
    const own = { jti: value, clientId: found.clientId, exp: this.toLibraryTime(found.expiresAt) };
    if (found.grantId === null) return { ...own, error: found.status === 'denied' ? 'access_denied' : undefined };
    const owned = await this.admitted(await this.reads.byId(found.grantId));
    return owned ? { ...this.payloadOf(owned, value), ...own } : { ...own, error: 'access_denied' };
  }

  private async upsert(model: string, value: string, payload: AdapterPayload): Promise<void> {
    const { issued, asked } = currentExchange();
    const { scope = '', redirectUri, codeChallenge, codeChallengeMethod, nonce, claims, userCode = '' } = payload;
    const kind = TOKEN_KINDS[model];
    const details = kind === 'code' ? { redirectUri, codeChallenge, codeChallengeMethod, nonce, claims } : undefined;
    if (kind) issued.push({ kind, value, scope, details });
    if (model === 'DeviceCode' && asked)
      await this.devices.add(value, userCode, { ...asked, clientId: asked.client.clientId });
  }

  /** The same check as for a request that brings an access token. One that is barred just now can still be revoked. */
  private async admitted(owned: OwnedGrant | undefined): Promise<OwnedGrant | undefined> {
    if (!owned) return undefined;
    const exchange = currentExchange();
    const { account, grant } = owned;
    const claim = claimOfGrant(grant);
    if (!isCurrent(account, claim)) return undefined;
    const needsNoFactor = exchange.isRevocation === true || claim.hasSecondFactor;
    if (!needsNoFactor && (await this.admission.needsSecondFactor(account, SessionRequest.require()))) return undefined;
    return (exchange.owned = owned);
  }

  private payloadOf({ grant, publicClientId: clientId }: OwnedGrant, jti: string): AdapterPayload {
    return {
      jti,
      clientId,
      grantId: grant.id,
      accountId: grant.accountId,
      scope: grant.scopes.join(' '),
      authTime: this.toLibraryTime(grant.proof.provenAt),
      exp: this.toLibraryTime(grant.expiresAt),
    };
  }

  /** The library goes by the system's clock, and a test may have moved ours. */
  private toLibraryTime(time: number): number {
    return inSeconds(time - this.clock.offset);
  }
}
