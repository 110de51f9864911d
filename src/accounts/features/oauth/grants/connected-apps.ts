import { Injectable } from '@nestjs/common';
import { isSet } from '../../../../sql/sql-database.js';
import type { StoredAccount } from '../../../core/account/account.js';
import { AccountsDatabase } from '../../../core/database/accounts-database.js';
import type { BigIntColumn } from '../../../core/database/statements.js';
import type { FeatureHooks } from '../../../core/feature-hooks.js';
import type { Login } from '../../../core/login/proof.js';
import { sha256 } from '../../../core/session-port.js';
import { Texts } from '../../../core/texts/texts.js';
import { MembershipReads } from '../../organizations/membership-reads.js';
import { summarize } from '../../organizations/organization.js';
import { GRANTS } from '../tables.js';
import { GrantReads, joinClient } from './grant-reads.js';
import { GRANT_COLUMNS, type Grant, type GrantRow, confinementOfGrant, toGrant } from './grant.js';
import { Grants } from './grants.js';

/** All that a member has allowed one client in one organization, on however many devices. */
export interface ConnectedApp {
  /** It is no credential. */
  id: string;
  clientId: string;
  name: string;
  /** `false` for a client that has registered itself, and so has chosen its own name. */
  verified: boolean;
  scopes: string[];
  organization: { id: string; slug: string; name: string } | null;
  createdAt: Date;
  /** Exact to within a minute. */
  lastUsedAt: Date | null;
  /** Minutes away, as long as the app has not redeemed its code. */
  expiresAt: Date;
}

type Row = GrantRow & { name: string; url: string | null; is_verified: BigIntColumn };

const appIdOf = ({ accountId, clientId, organizationId }: Grant): string =>
  sha256(JSON.stringify([accountId, clientId, organizationId])).slice(0, 22);

/** A confined session has to do only with the grants that such sessions have given. */
const isWithin = (confinedTo: string | undefined, grant: Grant): boolean =>
  confinedTo === undefined || confinementOfGrant(grant) === confinedTo;

/** A member's grants, as they see and revoke them. */
@Injectable()
export class ConnectedApps implements FeatureHooks {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly grants: Grants,
    private readonly reads: GrantReads,
    private readonly memberships: MembershipReads,
    private readonly texts: Texts,
  ) {}

  /** Newest first. */
  async list(account: StoredAccount, confinedTo?: string): Promise<ConnectedApp[]> {
    const rows = await this.db.read<Row>(
      (db) =>
        `SELECT ${GRANT_COLUMNS}, c.name, c.url, c.is_verified FROM ${db.table(GRANTS.name)} g ${joinClient(db)} ` +
        'WHERE g.account_id = ?',
      [account.id],
    );
    const byApp = new Map<string, { row: Row; grants: Grant[] }>();
    const isLive = await Promise.all(rows.map(async (row) => this.reads.stands(toGrant(row))));
    for (const row of rows.filter((_, at) => isLive[at])) {
      const grant = toGrant(row);
      if (!this.grants.isLive(grant, account) || !isWithin(confinedTo, grant)) continue;
      byApp.set(appIdOf(grant), { row, grants: [...(byApp.get(appIdOf(grant))?.grants ?? []), grant] });
    }
    const apps = await Promise.all([...byApp].map(([id, { row, grants }]) => this.describe(id, row, grants)));
    return apps.sort((a, b) => +b.createdAt - +a.createdAt);
  }

  async revoke(accountId: string, id: unknown, confinedTo?: string): Promise<void> {
    const isChosen = (grant: Grant): boolean => appIdOf(grant) === id && isWithin(confinedTo, grant);
    if ((await this.grants.end(accountId, isChosen, 'revoked')) === 0) throw this.texts.refuse('APP_NOT_FOUND');
  }

  async factorRemoved({ id }: StoredAccount, hasUsedIt: (login: Login) => boolean): Promise<void> {
    await this.grants.end(id, ({ proof }) => hasUsedIt(proof), 'factorRemoved');
  }

  async exportData(account: StoredAccount): Promise<Record<string, unknown>> {
    return { connectedApps: await this.list(account) };
  }

  private async describe(id: string, row: Row, grants: Grant[]): Promise<ConnectedApp> {
    const membership = await this.memberships.find(row.g_organization, row.g_account);
    const usedAt = Math.max(...grants.map((it) => it.usedAt));
    return {
      id,
      clientId: row.url ?? row.g_client,
      name: row.name,
      verified: isSet(row.is_verified),
      scopes: [...new Set(grants.flatMap((it) => it.scopes))],
      organization: membership ? summarize(membership.organization) : null,
      createdAt: new Date(Math.min(...grants.map((it) => it.createdAt))),
      lastUsedAt: usedAt > 0 ? new Date(usedAt) : null,
      expiresAt: new Date(Math.max(...grants.map((it) => it.expiresAt))),
    };
  }
}
