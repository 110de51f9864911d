import { Injectable } from '@nestjs/common';
import { isSet } from '../../../sql/sql-database.js';
import { AccountCreation } from '../../core/account/account-creation.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountTable } from '../../core/account/account-table.js';
import type { StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { BigIntColumn } from '../../core/database/statements.js';
import { Transaction } from '../../core/database/transaction.js';
import { emailKey } from '../../core/input/names.js';
import { Clock } from '../../core/session-port.js';
import { Texts } from '../../core/texts/texts.js';
import { Throttle } from '../../core/throttle/throttle.js';
import { Members } from '../organizations/members.js';
import { MembershipRows } from '../organizations/membership-rows.js';
import { OrganizationRows } from '../organizations/organization-rows.js';
import { OrganizationSteps } from '../organizations/organization-steps.js';
import type { Member, OrganizationDetails } from '../organizations/organization.js';
import { SignUpForm } from '../registration/sign-up-form.js';
import { Domains } from './domains.js';
import { GroupRoles } from './group-roles.js';
import { PROVISIONED, rowId } from './tables.js';

/** No mail has to be answered for such an account, so nothing else would bound their number. */
const NEW_ACCOUNTS = { name: 'provisionedAccounts', limit: 50_000, window: 86_400_000 };

/** What an organization has noted of an account that it has let in. */
interface Provisioned {
  /** The organization has made the account, so no one else has a claim to it. */
  readonly hasCreatedAccount: boolean;
  readonly connectionId: string | null;
  readonly identityHash: string | null;
}

/** A step that holds the locks of an organization and of an account on one of its domains. */
export interface ProvisioningStep {
  readonly tx: Transaction;
  readonly organization: OrganizationDetails;
  readonly account: StoredAccount;
  readonly isNew: boolean;
}

/** Why an organization cannot have the account of an address. */
export class NotProvisioned extends Error {
  constructor(readonly reason: 'foreignAddress' | 'unprovenAccount') {
    super(reason);
  }
}

/** What single sign-on and SCIM share: finding or making the account of an address, and its membership. */
@Injectable()
export class Provisioning {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly steps: OrganizationSteps,
    private readonly organizations: OrganizationRows,
    private readonly accounts: AccountTable,
    private readonly creation: AccountCreation,
    private readonly form: SignUpForm,
    private readonly domains: Domains,
    private readonly memberships: MembershipRows,
    private readonly members: Members,
    private readonly groupRoles: GroupRoles,
    private readonly throttle: Throttle,
    private readonly clock: Clock,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  /**
   * Runs `work` for the account with this id, or else for that of the address, which is made in the same step if there is
   * none. An address on a domain that is not proven is not even looked up.
   */
  async withAccount<T>(
    id: string,
    address: string,
    accountId: string | undefined,
    work: (step: ProvisioningStep) => Promise<T>,
    triesLeft = 2,
  ): Promise<T> {
    await this.requireOwnAddress(id, address);
    let subjectId = accountId ?? (await this.accounts.byLogin(address))?.id;
    if (subjectId === undefined) {
      let result: T | undefined;
      const { account, isNew } = await this.create(id, address, async (step) => void (result = await work(step)));
      if (isNew) return result as T;
      subjectId = account.id;
    }
    const done = await this.steps.run(
      id,
      { by: undefined, subjectId },
      async ({ tx, organization, subject: account }) => {
        if (accountId === undefined && (!account || emailKey(account.email) !== emailKey(address))) return undefined;
        if (!account) throw this.texts.refuse('ACCOUNT_NOT_FOUND');
        for (const each of new Set([address, account.email])) await this.requireOwnAddress(id, each, tx);
        // Whoever has made it may not be the one whose address it is, and would get their place.
        if (!account.emailVerified) throw new NotProvisioned('unprovenAccount');
        return { result: await work({ tx, organization, account, isNew: false }) };
      },
    );
    if (done) return done.result;
    // The account has given up the address since it was looked up.
    if (triesLeft === 0) throw this.texts.refuse('ACCOUNT_NOT_FOUND');
    return this.withAccount(id, address, undefined, work, triesLeft - 1);
  }

  async requireOwnAddress(id: string, address: string, tx?: Transaction): Promise<void> {
    if (!(await this.domains.ownsDomainOf(id, address, tx))) throw new NotProvisioned('foreignAddress');
  }

  async find(id: string, accountId: string, tx: Transaction): Promise<Provisioned | undefined> {
    type Row = { is_made: BigIntColumn } & Record<'connection_id' | 'identity_hash', string | null>;
    const [row] = await tx.find<Row>(PROVISIONED, 'is_made, connection_id, identity_hash', {
      id: rowId(id, accountId),
    });
    return (
      row && { hasCreatedAccount: isSet(row.is_made), connectionId: row.connection_id, identityHash: row.identity_hash }
    );
  }

  /** Notes that the organization has let the account in, unless it has before. */
  async recordAdmission({ tx, organization: { id }, account, isNew }: ProvisioningStep): Promise<void> {
    if (await this.find(id, account.id, tx)) return;
    const row = { id: rowId(id, account.id), organization_id: id, account_id: account.id, is_made: +isNew };
    await tx.insert(PROVISIONED, { ...row, created_at: Math.floor(this.clock.now()) });
  }

  async accountOfIdentity(hash: string): Promise<string | undefined> {
    const [row] = await this.db.find<{ account_id: string }>(PROVISIONED, 'account_id', { identity_hash: hash });
    return row?.account_id;
  }

  /** An account has one identity in an organization, so this replaces any before it. */
  async link({ tx, organization, account }: ProvisioningStep, connectionId: string, hash: string): Promise<void> {
    const set = { connection_id: connectionId, identity_hash: hash };
    await tx.update(PROVISIONED, set, { id: rowId(organization.id, account.id) });
  }

  /** The connection stays noted, so that a new link to this account needs its owner's proof. */
  async unlink(id: string, accountId: string, tx: Transaction): Promise<void> {
    await tx.update(PROVISIONED, { identity_hash: null }, { id: rowId(id, accountId) });
  }

  /**
   * Gives a member the roles of their groups. Someone else joins if they have `firstRoles`, which
   * the groups then add to. Gives them as a member, if they are one.
   */
  async applyGroups(
    { tx, organization, account }: Omit<ProvisioningStep, 'isNew'>,
    groups: () => Promise<readonly string[]>,
    firstRoles?: readonly string[],
  ): Promise<Member | undefined> {
    const member = await this.memberships.find(organization.id, account, tx);
    const held = member?.roles ?? firstRoles;
    if (!held) return undefined;
    const all = await this.groupRoles.list(organization.id, tx);
    const roles = this.groupRoles.rolesAfter(held, all, all.length > 0 ? await groups() : []);
    return member
      ? this.members.changeRoles(organization, account, member, roles, tx)
      : this.members.join(organization, account, roles, tx);
  }

  /** It is active whatever `registration` says. */
  private async create(id: string, address: string, work: (step: ProvisioningStep) => Promise<void>) {
    // A user of the app's old table has to move in first, or they would get a second, empty account.
    if (await this.creation.isReserved(address)) throw new NotProvisioned('unprovenAccount');
    await this.throttle.count([{ ...NEW_ACCOUNTS, about: id }]);
    let organization: OrganizationDetails;
    const first = async (tx: Transaction): Promise<object> => {
      const locked = await this.organizations.lock(id, tx);
      if (!locked) throw this.texts.refuse('ORGANIZATION_NOT_FOUND');
      await this.requireOwnAddress(id, address, tx);
      organization = locked;
      return {};
    };
    const alongside = async (account: StoredAccount, tx: Transaction): Promise<void> => {
      this.events.announce('registered', account, tx);
      await work({ tx, organization, account, isNew: true });
    };
    return this.form.withAnyName(address.split('@')[0], address, (details) =>
      this.creation.insert({ ...details, status: 'active', emailVerified: true, roles: [] }, { first, alongside }),
    );
  }
}
