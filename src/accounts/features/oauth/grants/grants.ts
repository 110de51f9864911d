import { Inject, Injectable } from '@nestjs/common';
import { AccountEvents, type Occurrence } from '../../../core/account/account-events.js';
import { toAsciiJson } from '../../../core/account/account-rows.js';
import { type StoredAccount, toPublic } from '../../../core/account/account.js';
import { AccountsDatabase } from '../../../core/database/accounts-database.js';
import type { Statements } from '../../../core/database/statements.js';
import { Transaction } from '../../../core/database/transaction.js';
import type { FeatureHooks } from '../../../core/feature-hooks.js';
import { Features } from '../../../core/feature-registry.js';
import { Outbox } from '../../../core/mail/outbox.js';
import { Sessions } from '../../../core/session-port.js';
import { type AccountSettings, SETTINGS } from '../../../core/settings.js';
import { Steps } from '../../../core/steps.js';
import { Texts } from '../../../core/texts/texts.js';
import { MembershipRows } from '../../organizations/membership-rows.js';
import { OrganizationRows } from '../../organizations/organization-rows.js';
import { type OrganizationSummary, summarize } from '../../organizations/organization.js';
import { ClientRows } from '../clients/client-rows.js';
import type { StoredClient } from '../clients/client.js';
import { oauthOf } from '../options.js';
import { describeScopes } from '../scope-words.js';
import { CLIENTS, GRANTS, TOKENS } from '../tables.js';
import { DEVICE_CODE_LIFETIME } from './device-codes.js';
import { joinClient } from './grant-reads.js';
import { GRANT_COLUMNS, type Grant, type GrantRow, confinementOfGrant, handleOfGrant, toGrant } from './grant.js';

/** Each device that a client runs on has a grant of its own. Beyond these, the one that was idle for longest goes. */
const MAX_PER_APP = 20;
const MAX_PER_ACCOUNT = 200;

/** Who has ended a grant: the member or the app's code, the client, a token that came twice, or a lost second factor. */
export type EndReason = 'revoked' | 'client' | 'reuse' | 'factorRemoved';

export const isSameApp = (a: Grant, b: Grant): boolean =>
  a.clientId === b.clientId && a.organizationId === b.organizationId && confinementOfGrant(a) === confinementOfGrant(b);

const lastSign = ({ usedAt, createdAt }: Grant): number => Math.max(usedAt, createdAt);

const isRedeemed = ({ createdAt, expiresAt }: Grant): boolean => expiresAt !== createdAt + DEVICE_CODE_LIFETIME;

/** Stores and ends grants, each under the lock of its account. */
@Injectable()
export class Grants implements FeatureHooks {
  private readonly readIn = new WeakMap<Transaction, Map<string, Grant[]>>();

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly steps: Steps,
    private readonly clients: ClientRows,
    private readonly organizations: OrganizationRows,
    private readonly memberships: MembershipRows,
    private readonly features: Features,
    private readonly sessions: Sessions,
    private readonly outbox: Outbox,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  /** `alongside` stores what the client redeems the grant with. Any stranger can show a device's code, so that is always mailed. */
  async add(
    proven: StoredAccount,
    client: StoredClient,
    grant: Grant,
    alongside: (tx: Transaction) => Promise<void>,
    { isDevice = false } = {},
  ) {
    await this.steps.asOwner(proven, async (account, tx) => {
      const organization = await this.lockOrganization(grant, tx);
      const member = organization && (await this.memberships.find(organization.id, account, tx));
      if (grant.organizationId && !member) throw this.texts.refuse('ORGANIZATION_NOT_FOUND');
      const others = await this.makeRoom(account, grant, tx);
      await tx.insert(GRANTS, {
        id: grant.id,
        account_id: account.id,
        organization_id: organization?.id ?? null,
        client_id: client.id,
        stamp: grant.stamp,
        scope: grant.scopes.join(' '),
        resource: grant.resource,
        proof: toAsciiJson(grant.proof),
        created_at: grant.createdAt,
        used_at: 0,
        expires_at: grant.expiresAt,
      });
      await alongside(tx);
      if (!client.verified) await this.clients.noteGrant(client.id, this.endOf(grant), tx);
      // Its removal would not find this grant.
      if (!(await tx.lock(CLIENTS, 'id', client.id, 'shared')))
        throw this.texts.refuse('OAUTH_REQUEST_INVALID', { text: 'oauth.unknownClient' });
      const isNew = !others.some((it) => isSameApp(it, grant));
      // A trusted client comes here at each of its logins.
      if (client.trusted && !isNew && !isDevice) return;
      const facts = { clientId: client.clientId, clientName: client.name, scopes: [...grant.scopes], organization };
      this.events.emit('appConnected', { account: toPublic(account), ...facts }, tx);
      const held = others.filter((it) => isSameApp(it, grant)).flatMap((it) => it.scopes);
      const isMore = isNew || grant.scopes.some((scope) => !held.includes(scope));
      if (!isDevice && (client.trusted || !isMore)) return;
      // The client's name stays out, as a stranger may have chosen it.
      this.outbox.sendAfter(tx, 'appConnected', account, {
        note: organization && 'mail.appConnected.organization',
        values: (texts) => ({
          scopes: describeScopes(oauthOf(this.settings), texts, grant.scopes)
            .map((it) => it.description)
            .join(' · '),
          organization: organization?.name ?? '',
        }),
      });
    });
    await this.requireFactor(proven, grant);
  }

  /** A grant does not outlast its membership, nor the link to the provider whose login has given it. */
  recordIn(tx: Transaction | undefined, { type, accountId, facts }: Occurrence): void {
    if (!tx || accountId === undefined || (type !== 'memberRemoved' && type !== 'identityUnlinked')) return;
    const { organization, provider } = facts as { organization?: OrganizationSummary; provider?: string };
    const isEnded = (grant: Grant): boolean =>
      organization ? grant.organizationId === organization.id : grant.proof.provider === provider;
    // The deletion of an account ends all its memberships in one step, which reads the grants only once.
    const read = this.readIn.get(tx) ?? new Map<string, Grant[]>();
    this.readIn.set(tx, read);
    tx.beforeCommit(async () => {
      const all = read.get(accountId) ?? (await this.allOf(accountId, tx));
      read.set(accountId, all);
      for (const grant of all.filter(isEnded)) await this.delete(grant, tx);
    });
  }

  /** The new stamp ends the grants. Their sockets would notice only at their next check. */
  async revokingAccess(account: StoredAccount, tx: Transaction): Promise<void> {
    for (const { id } of await this.allOf(account.id, tx))
      tx.afterCommit(() => this.sessions.closeSocketsOf(handleOfGrant(id)));
  }

  /** When it ends once it has been redeemed. No refresh moves that. */
  endOf({ createdAt }: Grant): number {
    return createdAt + oauthOf(this.settings).grantLifetime;
  }

  /** Also those that have ended, and are still stored. */
  async allOf(accountId: string, sql: Statements = this.db): Promise<Grant[]> {
    return (await sql.select<GrantRow>(GRANTS, GRANT_COLUMNS, 'g WHERE account_id = ?', [accountId])).map(toGrant);
  }

  isLive(grant: Grant, account: StoredAccount): boolean {
    return grant.stamp === account.stamp && grant.expiresAt > this.sessions.clock.now();
  }

  /** Gives how many it has ended. */
  end(accountId: string, isChosen: (grant: Grant) => boolean, reason: EndReason): Promise<number> {
    return this.steps.run([accountId], async ([account], tx) => {
      if (!account) return 0;
      const chosen = (await this.allOf(accountId, tx)).filter(isChosen);
      for (const grant of chosen) {
        await this.delete(grant, tx);
        if (chosen.find((it) => isSameApp(it, grant)) !== grant) continue;
        const client = await this.clients.find(grant.clientId, tx);
        if (!client) continue;
        const found = grant.organizationId && (await this.organizations.find(grant.organizationId, tx));
        const facts = { clientId: client.clientId, clientName: client.name, reason };
        const organization = found ? summarize(found) : undefined;
        this.events.emit('appRevoked', { account: toPublic(account), ...facts, organization }, tx);
      }
      return chosen.length;
    });
  }

  /** A factor that was removed just before has not found this grant to end. A trusted browser's cookie may simply have expired. */
  private async requireFactor(account: StoredAccount, grant: Grant): Promise<void> {
    for (const hooks of this.features.hooks) {
      if (hooks.standIn !== undefined || !(await hooks.isFactorGone?.(account, grant.proof))) continue;
      await this.end(account.id, ({ id }) => id === grant.id, 'factorRemoved');
      throw this.texts.refuse('LOGIN_REQUIRED');
    }
  }

  /** Gives those that stay. A provider's sessions push out only their own grants, and none that the member has given. */
  private async makeRoom(account: StoredAccount, grant: Grant, tx: Transaction): Promise<Grant[]> {
    const all = await this.allOf(account.id, tx);
    const rivals = all.filter((it) => confinementOfGrant(it) === confinementOfGrant(grant));
    // The process may have ended before it had deleted those of a removed client.
    const withClient = await tx.read<{ id: string }>(
      (db) => `SELECT g.id FROM ${db.table(GRANTS.name)} g ${joinClient(db)} WHERE g.account_id = ?`,
      [account.id],
    );
    const live = rivals
      .filter((it) => this.isLive(it, account) && withClient.some(({ id }) => id === it.id))
      .sort((a, b) => lastSign(b) - lastSign(a));
    // Any site can send a browser for a trusted client's code, so those that nobody has redeemed are counted apart.
    const staying = [live.filter(isRedeemed), live.filter((it) => !isRedeemed(it))].flatMap((group) => {
      const surplus = group.filter((it) => isSameApp(it, grant)).slice(MAX_PER_APP - 1);
      return group.filter((it) => !surplus.includes(it)).slice(0, MAX_PER_ACCOUNT - 1);
    });
    for (const each of rivals) if (!staying.includes(each)) await this.delete(each, tx);
    return staying;
  }

  private async lockOrganization({ organizationId }: Grant, tx: Transaction): Promise<OrganizationSummary | undefined> {
    const found = organizationId && (await this.organizations.lock(organizationId, tx));
    return found ? summarize(found) : undefined;
  }

  private async delete({ id }: Grant, tx: Transaction): Promise<void> {
    await tx.delete(GRANTS, { id });
    await tx.deleteAll(TOKENS, 'grant_id = ?', [id]);
    tx.afterCommit(() => this.sessions.closeSocketsOf(handleOfGrant(id)));
  }
}
