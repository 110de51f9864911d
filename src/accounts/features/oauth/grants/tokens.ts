import { Injectable } from '@nestjs/common';
import { toAsciiJson } from '../../../core/account/account-rows.js';
import type { BigIntColumn } from '../../../core/database/statements.js';
import { Transaction } from '../../../core/database/transaction.js';
import { Clock, randomToken, sha256 } from '../../../core/session-port.js';
import { Steps } from '../../../core/steps.js';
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

type Row = Record<'id' | 'kind', string> & Record<'created_at' | 'expires_at', BigIntColumn>;

/** Writes the tokens of grants. Only their hashes are stored. */
@Injectable()
export class Tokens {
  constructor(
    private readonly steps: Steps,
    private readonly grants: Grants,
    private readonly clock: Clock,
  ) {}

  /** Spends the old and stores the new in one step. What was spent before ends the grant, as one of two is a thief. */
  async exchange(grant: Grant, spent: Spent, issued: readonly NewToken[]): Promise<void> {
    const work = async (stamp: string | undefined, tx: Transaction): Promise<'issued' | 'ended' | 'reused'> => {
      if (stamp !== grant.stamp || !(await tx.lock(GRANTS, 'id', grant.id, 'own'))) return 'ended';
      const rows = await tx.find<Row>(TOKENS, 'id, kind, created_at, expires_at', { grant_id: grant.id });
      const live = rows.filter((row) => Number(row.expires_at) > this.now());
      if (!(await this.spend(spent, live, tx))) return 'reused';
      if (spent.kind !== 'refresh') await tx.update(GRANTS, { expires_at: this.grants.endOf(grant) }, { id: grant.id });
      live.sort((a, b) => Number(b.created_at) - Number(a.created_at));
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
    if (outcome === 'reused') await this.grants.end(grant.accountId, ({ id }) => id === grant.id, 'reuse');
    if (outcome !== 'issued') throw new OAuthError('invalid_grant', 'grant request is invalid');
  }

  async insert(grant: Grant, { kind, value, scope, details }: NewToken, tx: Transaction): Promise<void> {
    const end = this.grants.endOf(grant);
    await tx.insert(TOKENS, {
      ...{ id: sha256(value), account_id: grant.accountId, organization_id: grant.organizationId ?? null },
      ...{ grant_id: grant.id, kind, scope, details: details ? toAsciiJson(details) : null, is_spent: 0 },
      ...{ created_at: this.now(), expires_at: kind === 'refresh' ? end : Math.min(end, this.now() + LIFETIMES[kind]) },
    });
  }

  private async spend({ kind, value }: Spent, live: readonly Row[], tx: Transaction): Promise<boolean> {
    const id = sha256(value);
    if (kind === 'device') return tx.delete(DEVICE_CODES, { id });
    if (kind === 'code')
      return tx.update(TOKENS, { is_spent: 1, expires_at: this.now() + SPENT_CODE_KEPT }, { id, is_spent: 0 });
    if (!live.some((row) => row.id === id)) return false;
    // The others too, or a thief who was within the grace would have a line of tokens of their own.
    const end = this.now() + GRACE;
    for (const row of live)
      if (row.kind === 'refresh' && Number(row.expires_at) > end)
        await tx.update(TOKENS, { expires_at: end }, { id: row.id });
    return true;
  }

  private now(): number {
    return Math.floor(this.clock.now());
  }
}
