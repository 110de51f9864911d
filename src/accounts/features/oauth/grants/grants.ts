import { Inject, Injectable } from '@nestjs/common';
import { AccountEvents } from '../../../core/account/account-events.js';
import { type StoredAccount, toPublic } from '../../../core/account/account.js';
import { Transaction } from '../../../core/database/transaction.js';
import { Features } from '../../../core/feature-registry.js';
import { Outbox } from '../../../core/mail/outbox.js';
import { Clock } from '../../../core/session-port.js';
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
import { CLIENTS } from '../tables.js';
import { DEVICE_CODE_LIFETIME } from './device-codes.js';
import { GrantRows } from './grant-rows.js';
import { type Grant, confinementOfGrant } from './grant.js';

/** Each device that a client runs on has a grant of its own. Beyond these, the one that was idle for longest goes. */
const MAX_PER_APP = 20;
const MAX_PER_ACCOUNT = 200;

/** Who has ended a grant: the member or the app's code, the client, a token that came twice, or a lost second factor. */
export type EndReason = 'revoked' | 'client' | 'reuse' | 'factorRemoved';

const isSameApp = (a: Grant, b: Grant): boolean =>
  a.clientId === b.clientId && a.organizationId === b.organizationId && confinementOfGrant(a) === confinementOfGrant(b);

const lastActiveAt = ({ usedAt, createdAt }: Grant): number => Math.max(usedAt, createdAt);

/** Until its client redeems it, a grant lasts exactly as long as a device may wait. */
const isRedeemed = ({ createdAt, expiresAt }: Grant): boolean => expiresAt !== createdAt + DEVICE_CODE_LIFETIME;

interface NewGrant {
  readonly account: StoredAccount;
  readonly client: StoredClient;
  readonly grant: Grant;
  readonly organization: OrganizationSummary | undefined;
  /** The account's other grants to the same app. */
  readonly earlier: readonly Grant[];
  readonly isDevice: boolean;
}

/** Stores and ends grants, each under the lock of its account. */
@Injectable()
export class Grants {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly rows: GrantRows,
    private readonly steps: Steps,
    private readonly clients: ClientRows,
    private readonly organizations: OrganizationRows,
    private readonly memberships: MembershipRows,
    private readonly features: Features,
    private readonly clock: Clock,
    private readonly outbox: Outbox,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  /** `alongside` stores what the client redeems the grant with. */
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
      await this.rows.insert(grant, tx);
      await alongside(tx);
      if (!client.verified) await this.clients.extendForGrant(client.id, this.endOf(grant), tx);
      // Its removal would not find this grant.
      if (!(await tx.lock(CLIENTS, 'id', client.id, 'shared')))
        throw this.texts.refuse('OAUTH_REQUEST_INVALID', { text: 'oauth.unknownClient' });
      const earlier = others.filter((it) => isSameApp(it, grant));
      this.announce({ account, client, grant, organization, earlier, isDevice }, tx);
    });
    await this.endIfFactorIsGone(proven, grant);
  }

  /** When it ends once it has been redeemed. No refresh moves that. */
  endOf({ createdAt }: Grant): number {
    return createdAt + oauthOf(this.settings).grantLifetime;
  }

  /** Gives how many it has ended. */
  end(accountId: string, isChosen: (grant: Grant) => boolean, reason: EndReason): Promise<number> {
    return this.steps.run([accountId], async ([account], tx) => {
      if (!account) return 0;
      const chosen = (await this.rows.allOf(accountId, tx)).filter(isChosen);
      for (const grant of chosen) {
        await this.rows.delete(grant, tx);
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

  /** Any stranger can show a device's code, so that is always mailed. */
  private announce({ account, client, grant, organization, earlier, isDevice }: NewGrant, tx: Transaction): void {
    const isNew = earlier.length === 0;
    // A trusted client comes here at each of its logins.
    if (client.trusted && !isNew && !isDevice) return;
    const facts = { clientId: client.clientId, clientName: client.name, scopes: [...grant.scopes], organization };
    this.events.emit('appConnected', { account: toPublic(account), ...facts }, tx);
    const held = earlier.flatMap((it) => it.scopes);
    const allowsMore = isNew || grant.scopes.some((scope) => !held.includes(scope));
    if (!isDevice && (client.trusted || !allowsMore)) return;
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
  }

  /** A factor that was removed just before has not found this grant to end. A trusted browser's cookie may simply have expired. */
  private async endIfFactorIsGone(account: StoredAccount, grant: Grant): Promise<void> {
    for (const hooks of this.features.hooks) {
      if (hooks.standIn !== undefined || !(await hooks.isFactorGone?.(account, grant.proof))) continue;
      await this.end(account.id, ({ id }) => id === grant.id, 'factorRemoved');
      throw this.texts.refuse('LOGIN_REQUIRED');
    }
  }

  /** Gives those that stay. A provider's sessions push out only their own grants, and none that the member has given. */
  private async makeRoom(account: StoredAccount, grant: Grant, tx: Transaction): Promise<Grant[]> {
    const all = await this.rows.allWithClients(account.id, tx);
    const rivals = all.filter((it) => confinementOfGrant(it.grant) === confinementOfGrant(grant));
    const live = rivals
      .flatMap((it) => (it.client ? it.grant : []))
      .filter(({ stamp, expiresAt }) => stamp === account.stamp && expiresAt > this.clock.now())
      .sort((a, b) => lastActiveAt(b) - lastActiveAt(a));
    // Any site can send a browser for a trusted client's code, so those that nobody has redeemed are counted apart.
    const staying = [live.filter(isRedeemed), live.filter((it) => !isRedeemed(it))].flatMap((group) => {
      const surplus = group.filter((it) => isSameApp(it, grant)).slice(MAX_PER_APP - 1);
      return group.filter((it) => !surplus.includes(it)).slice(0, MAX_PER_ACCOUNT - 1);
    });
    for (const each of rivals) if (!staying.includes(each.grant)) await this.rows.delete(each.grant, tx);
    return staying;
  }

  private async lockOrganization({ organizationId }: Grant, tx: Transaction): Promise<OrganizationSummary | undefined> {
    const found = organizationId && (await this.organizations.lock(organizationId, tx));
    return found ? summarize(found) : undefined;
  }
}
