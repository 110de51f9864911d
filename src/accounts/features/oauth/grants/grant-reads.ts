import { Inject, Injectable } from '@nestjs/common';
import { type SqlDatabase, isSet, placeholders } from '../../../../sql/sql-database.js';
import { ACCOUNTS, type AccountRow } from '../../../core/account/account-rows.js';
import { AccountTable } from '../../../core/account/account-table.js';
import { AccountsDatabase } from '../../../core/database/accounts-database.js';
import { BatchedReads } from '../../../core/database/batched-reads.js';
import type { BigIntColumn } from '../../../core/database/statements.js';
import { type MaybePromise, Sessions, sha256 } from '../../../core/session-port.js';
import { type AccountSettings, SETTINGS } from '../../../core/settings.js';
import { MembershipReads } from '../../organizations/membership-reads.js';
import { CLIENTS, GRANTS, TOKENS } from '../tables.js';
import { GRANT_COLUMNS, type Grant, type GrantRow, type OwnedGrant, scopesIn, toGrant } from './grant.js';

export type TokenKind = 'code' | 'access' | 'refresh';

interface StoredToken extends OwnedGrant {
  readonly kind: TokenKind;
  readonly scopes: readonly string[];
  /** For a code: what its redemption is checked against, as JSON. */
  readonly details: string | null;
  readonly isSpent: boolean;
  readonly issuedAt: number;
  readonly expiresAt: number;
}

type OwnedRow = AccountRow & GrantRow & { c_url: string | null };
type TokenRow = OwnedRow &
  Record<'t_id' | 't_scope', string> &
  Record<'t_spent' | 't_created' | 't_expires', BigIntColumn> & { t_kind: TokenKind; t_details: string | null };

const TOKEN_COLUMNS =
  't.id AS t_id, t.kind AS t_kind, t.scope AS t_scope, t.details AS t_details, t.is_spent AS t_spent, ' +
  't.created_at AS t_created, t.expires_at AS t_expires';

/** A client that was removed and has come back is a new one. */
export const joinClient = (db: SqlDatabase): string =>
  `JOIN ${db.table(CLIENTS.name)} c ON c.id = g.client_id AND c.created_at <= g.created_at`;

/** Finds a grant with its account, unless it has ended. Whether that account is admitted is for the caller to ask. */
@Injectable()
export class GrantReads {
  private readonly tokens: BatchedReads<TokenRow>;

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    private readonly memberships: MembershipReads,
    private readonly sessions: Sessions,
  ) {
    this.tokens = new BatchedReads(db, sessions, 'access_token', (ids) => this.readTokens(ids));
  }

  /** Requests that arrive together share one query. */
  async byToken(kind: TokenKind, token: string): Promise<StoredToken | undefined> {
    const row = await this.tokens.get(sha256(token));
    if (row?.t_kind !== kind || Number(row.t_expires) <= this.sessions.clock.now()) return undefined;
    const grant = toGrant(row);
    // Every request with an access token comes through here, and spreads and further promises would cost it time.
    const isLive = this.isLive(grant);
    if (isLive !== true && !(await isLive)) return undefined;
    return {
      grant,
      account: this.accounts.fromRow(row),
      publicClientId: row.c_url ?? grant.clientId,
      kind,
      scopes: scopesIn(row.t_scope),
      details: row.t_details,
      isSpent: isSet(row.t_spent),
      issuedAt: Number(row.t_created),
      expiresAt: Number(row.t_expires),
    };
  }

  async byId(id: string): Promise<OwnedGrant | undefined> {
    const [row] = await this.withAccounts<OwnedRow>(
      (db) =>
        `SELECT ${GRANT_COLUMNS}, c.url AS c_url FROM ${db.table(GRANTS.name)} g ${joinClient(db)} WHERE g.id = ?`,
      [id],
    );
    if (!row) return undefined;
    const grant = toGrant(row);
    if (!(await this.isLive(grant))) return undefined;
    return { grant, account: this.accounts.fromRow(row), publicClientId: row.c_url ?? grant.clientId };
  }

  /** One that came of single sign-on ends when that session would. */
  isLive({ expiresAt, accountId, proof: { ssoStamp, organizationId } }: Grant): MaybePromise<boolean> {
    if (expiresAt <= this.sessions.clock.now()) return false;
    if (ssoStamp === undefined) return true;
    if (!this.settings.sso) return false;
    return this.memberships.find(organizationId, accountId).then((found) => found?.loginStamp === ssoStamp);
  }

  private async readTokens(ids: string[]): Promise<Map<string, TokenRow>> {
    const rows = await this.withAccounts<TokenRow>(
      (db) =>
        `SELECT ${TOKEN_COLUMNS}, ${GRANT_COLUMNS}, c.url AS c_url FROM ${db.table(TOKENS.name)} t ` +
        `JOIN ${db.table(GRANTS.name)} g ON g.id = t.grant_id ${joinClient(db)} WHERE t.id IN (${placeholders(ids.length)})`,
      ids,
    );
    return new Map(rows.map((row) => [row.t_id, row]));
  }

  private async withAccounts<Row>(inner: (db: SqlDatabase) => string, values: string[]): Promise<Row[]> {
    const join = `JOIN (${inner(await this.db.ready())}) found ON g_account = id`;
    return this.db.select<Row>(ACCOUNTS, `${this.accounts.columns}, found.*`, join, values);
  }
}
