import { Injectable } from '@nestjs/common';
import type { StoredAccount } from '../../../core/account/account.js';
import type { FeatureHooks } from '../../../core/feature-hooks.js';
import type { Login } from '../../../core/login/proof.js';
import { sha256 } from '../../../core/session-port.js';
import { Texts } from '../../../core/texts/texts.js';
import { MembershipReads } from '../../organizations/membership-reads.js';
import { summarize } from '../../organizations/organization.js';
import { GrantReads } from './grant-reads.js';
import { type GrantClient, GrantRows } from './grant-rows.js';
import { type Grant, confinementOfGrant } from './grant.js';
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

/** The grants to one app. */
interface AppGrants {
  readonly client: GrantClient;
  readonly grants: [Grant, ...Grant[]];
}

const appIdOf = ({ accountId, clientId, organizationId }: Grant): string =>
  sha256(JSON.stringify([accountId, clientId, organizationId])).slice(0, 22);

/** A confined session has to do only with the grants that such sessions have given. */
const isWithin = (confinedTo: string | undefined, grant: Grant): boolean =>
  confinedTo === undefined || confinementOfGrant(grant) === confinedTo;

/** A member's grants, as they see and revoke them. */
@Injectable()
export class ConnectedApps implements FeatureHooks {
  constructor(
    private readonly rows: GrantRows,
    private readonly grants: Grants,
    private readonly reads: GrantReads,
    private readonly memberships: MembershipReads,
    private readonly texts: Texts,
  ) {}

  /** Newest first. */
  async list(account: StoredAccount, confinedTo?: string): Promise<ConnectedApp[]> {
    const all = await this.rows.allWithClients(account.id);
    const own = all.filter(({ grant }) => grant.stamp === account.stamp && isWithin(confinedTo, grant));
    const isLive = await Promise.all(own.map(async ({ grant }) => this.reads.isLive(grant)));
    const byApp = new Map<string, AppGrants>();
    for (const [at, { grant, client }] of own.entries()) {
      if (!client || !isLive[at]) continue;
      const id = appIdOf(grant);
      const app = byApp.get(id);
      if (app) app.grants.push(grant);
      else byApp.set(id, { client, grants: [grant] });
    }
    const apps = await Promise.all([...byApp].map(([id, app]) => this.describe(id, app)));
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

  private async describe(id: string, { client, grants }: AppGrants): Promise<ConnectedApp> {
    const [{ organizationId, accountId }] = grants;
    const membership = await this.memberships.find(organizationId, accountId);
    const usedAt = Math.max(...grants.map((it) => it.usedAt));
    return {
      id,
      ...client,
      scopes: [...new Set(grants.flatMap((it) => it.scopes))],
      organization: membership ? summarize(membership.organization) : null,
      createdAt: new Date(Math.min(...grants.map((it) => it.createdAt))),
      lastUsedAt: usedAt > 0 ? new Date(usedAt) : null,
      expiresAt: new Date(Math.max(...grants.map((it) => it.expiresAt))),
    };
  }
}
