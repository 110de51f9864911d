import { Injectable } from '@nestjs/common';
import { isSet } from '../../../../sql/sql-database.js';
import { toAsciiJson } from '../../../core/account/account-rows.js';
import type { BigIntColumn } from '../../../core/database/statements.js';
import { Transaction } from '../../../core/database/transaction.js';
import { Clock, randomToken, sha256 } from '../../../core/session-port.js';
import { Steps } from '../../../core/steps.js';
import { ORGANIZATIONS } from '../../organizations/tables.js';
import { OAuthError } from '../protocol/oauth-error.js';
import { DEVICE_CODES, GRANTS, TOKENS } from '../tables.js';
import type { TokenKind } from './grant-reads.js';
import type { Grant } from './grant.js';
import { Grants } from './grants.js';

export const ACCESS_PREFIX = 'lka_';

export const LIFETIMES = { code: 120_000, access: 3_600_000 };
/** A client may refresh twice at once, or miss the answer. */
const GRACE = 30_000;
/** For so long a second redemption of a code ends its grant. */
const SPENT_CODE_KEPT = 86_400_000;
const MAX_OF_A_KIND = 20;

export const newGrantId = (): string => randomToken(22);

export const newAccessToken = (): string => `${ACCESS_PREFIX}${randomToken(16)}.${randomToken(43)}`;

/** It names its grant, so that an old one is known as such when its row is long gone. */
export const newRefreshToken = (grantId: string): string => `lkr_${grantId}.${randomToken(43)}`;

export const grantIdIn = (refreshToken: string): string | undefined =>
  /^lkr_([\w-]{22})\.[\w-]{43}$/.exec(refreshToken)?.[1];

export interface NewToken {
  readonly kind: TokenKind;
  readonly value: string;
  readonly scope: string;
  readonly details?: object;
}

/** What a client has given for its tokens. */
export interface Spent {
  readonly kind: 'code' | 'refresh' | 'device';
  readonly value: string;
}

type Row = Record<'id' | 'kind', string> & Record<'is_spent' | 'created_at' | 'expires_at', BigIntColumn>;

/** Writes the tokens of grants. Only their hashes are stored. */
@Injectable()
export class Tokens {
  constructor(
    private readonly steps: Steps,
    private readonly grants: Grants,
    private readonly clock: Clock,
  ) {}

  /**
   * Spends the old and stores the new in one step, and gives the seconds that the access token lasts. A code or a refresh
   * token that was spent before ends the grant, as one of two is a thief.
   */
  async exchange(found: Grant, spent: Spent, issued: readonly NewToken[]): Promise<number> {
    const isFirst = spent.kind !== 'refresh';
    const grant = isFirst ? { ...found, expiresAt: this.grants.endOf(found) } : found;
    const id = sha256(spent.value);
    const work = async (stamp: string | undefined, tx: Transaction): Promise<'issued' | 'ended' | 'reused'> => {
      // The deletion of an organization would miss tokens that are stored while it runs.
      if (grant.organizationId && !(await tx.lock(ORGANIZATIONS, 'id', grant.organizationId, 'shared'))) return 'ended';
      if (stamp !== grant.stamp || !(await tx.lock(GRANTS, 'id', grant.id, 'own'))) return 'ended';
      const rows = await tx.find<Row>(TOKENS, 'id, kind, is_spent, created_at, expires_at', { grant_id: grant.id });
      const live = rows.filter((row) => Number(row.expires_at) > this.now());
      if (!(await this.spend(spent.kind, id, live, tx))) return 'reused';
      if (isFirst) await tx.update(GRANTS, { expires_at: grant.expiresAt }, { id: grant.id });
      // The one just spent stays, as more requests with it may be on their way.
      live.sort((a, b) => Number(b.id === id) - Number(a.id === id) || Number(b.created_at) - Number(a.created_at));
      const staying = ['code', 'access', 'refresh'].flatMap((kind) =>
        live.filter((row) => row.kind === kind).slice(0, MAX_OF_A_KIND - 1),
      );
      for (const row of rows) if (!staying.includes(row)) await tx.delete(TOKENS, { id: row.id });
      for (const token of issued) await this.insert(grant, token, tx);
      return 'issued';
    };
    const outcome = await this.steps.run([grant.accountId], ([account], tx) => work(account?.stamp, tx), {
      mode: 'shared',
    });
    // The polls of a device may overlap.
    if (outcome === 'reused' && spent.kind !== 'device')
      await this.grants.end(grant.accountId, (it) => it.id === grant.id, 'reuse');
    if (outcome !== 'issued') throw new OAuthError('invalid_grant', 'grant request is invalid');
    return Math.ceil(Math.min(LIFETIMES.access, grant.expiresAt - this.now()) / 1000);
  }

  async insert(grant: Grant, { kind, value, scope, details }: NewToken, tx: Transaction): Promise<void> {
    const end = grant.expiresAt;
    await tx.insert(TOKENS, {
      id: sha256(value),
      account_id: grant.accountId,
      organization_id: grant.organizationId ?? null,
      grant_id: grant.id,
      kind,
      scope,
      details: details ? toAsciiJson(details) : null,
      is_spent: 0,
      created_at: this.now(),
      expires_at: kind === 'refresh' ? end : Math.min(end, this.now() + LIFETIMES[kind]),
    });
  }

  private async spend(kind: Spent['kind'], id: string, live: readonly Row[], tx: Transaction): Promise<boolean> {
    if (kind === 'device') return tx.delete(DEVICE_CODES, { id });
    if (kind === 'code')
      return tx.update(TOKENS, { is_spent: 1, expires_at: this.now() + SPENT_CODE_KEPT }, { id, is_spent: 0 });
    const own = live.find((row) => row.id === id);
    if (!own) return false;
    // Nobody knows yet which of its answers the client will keep.
    if (isSet(own.is_spent)) return true;
    // The others too, or a thief who was within the grace would have a line of tokens of their own.
    for (const row of live) {
      if (row.kind !== 'refresh' || isSet(row.is_spent)) continue;
      const end = Math.min(Number(row.expires_at), this.now() + GRACE);
      await tx.update(TOKENS, { is_spent: Number(row === own), expires_at: end }, { id: row.id });
    }
    return true;
  }

  private now(): number {
    return Math.floor(this.clock.now());
  }
}
