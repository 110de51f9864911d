import { Injectable } from '@nestjs/common';
import { isSet } from '../../../../sql/sql-database.js';
import { toAsciiJson } from '../../../core/account/account-rows.js';
import { AccountsDatabase } from '../../../core/database/accounts-database.js';
import type { BigIntColumn, Statements } from '../../../core/database/statements.js';
import { Transaction } from '../../../core/database/transaction.js';
import { Sessions } from '../../../core/session-port.js';
import type { OAuthClient } from '../clients/client.js';
import { GRANTS, TOKENS } from '../tables.js';
import { joinClient } from './grant-reads.js';
import { GRANT_COLUMNS, type Grant, type GrantRow, handleOfGrant, toGrant } from './grant.js';

export type GrantClient = Pick<OAuthClient, 'clientId' | 'name' | 'verified'>;

type RowWithClient = GrantRow & Record<'name' | 'url', string | null> & { is_verified: BigIntColumn };

/** The stored grants of an account, also those that have ended. */
@Injectable()
export class GrantRows {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly sessions: Sessions,
  ) {}

  async allOf(accountId: string, sql: Statements = this.db): Promise<Grant[]> {
    return (await sql.select<GrantRow>(GRANTS, GRANT_COLUMNS, 'g WHERE account_id = ?', [accountId])).map(toGrant);
  }

  /** A grant may lack its client, as the process may have ended before it had deleted those of a removed one. */
  async allWithClients(
    accountId: string,
    sql: Statements = this.db,
  ): Promise<{ grant: Grant; client?: GrantClient }[]> {
    const rows = await sql.read<RowWithClient>(
      (db) =>
        `SELECT ${GRANT_COLUMNS}, c.name, c.url, c.is_verified FROM ${db.table(GRANTS.name)} g LEFT ${joinClient(db)} ` +
        'WHERE g.account_id = ?',
      [accountId],
    );
    return rows.map((row) => ({
      grant: toGrant(row),
      client:
        row.name === null
          ? undefined
          : { clientId: row.url ?? row.g_client, name: row.name, verified: isSet(row.is_verified) },
    }));
  }

  async insert(grant: Grant, tx: Transaction): Promise<void> {
    await tx.insert(GRANTS, {
      id: grant.id,
      account_id: grant.accountId,
      organization_id: grant.organizationId ?? null,
      client_id: grant.clientId,
      stamp: grant.stamp,
      scope: grant.scopes.join(' '),
      resource: grant.resource,
      proof: toAsciiJson(grant.proof),
      created_at: grant.createdAt,
      used_at: 0,
      expires_at: grant.expiresAt,
    });
  }

  async delete({ id }: Grant, tx: Transaction): Promise<void> {
    await tx.delete(GRANTS, { id });
    await tx.deleteAll(TOKENS, 'grant_id = ?', [id]);
    tx.afterCommit(() => this.sessions.closeSocketsOf(handleOfGrant(id)));
  }
}
