import { Injectable } from '@nestjs/common';
import { AccountTable, newStamp } from '../account/account-table.js';
import type { StoredAccount } from '../account/account.js';
import { AccountsDatabase } from '../database/accounts-database.js';
import { Transaction } from '../database/transaction.js';
import { Features } from '../feature-registry.js';
import { SessionRequest, Sessions } from '../session-port.js';
import { Texts } from '../texts/texts.js';
import { Admission } from './admission.js';
import { Confirmation } from './confirmation.js';
import { CurrentAccount, type Owner } from './current-account.js';
import { asksForFactors, factorsOf, type FactorUsed } from './factors.js';
import { Gate } from './gate.js';
import { factorsShownIn, forgetSecondFactor, loginOf, type Login } from './proof.js';
import { Steps } from '../steps.js';
import { hasCode } from '../../../errors.js';

/** The rules for adding and removing a factor, of whatever kind. */
@Injectable()
export class FactorChanges {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly steps: Steps,
    private readonly accounts: AccountTable,
    private readonly features: Features,
    private readonly sessions: Sessions,
    private readonly current: CurrentAccount,
    private readonly confirmation: Confirmation,
    private readonly admission: Admission,
    private readonly gate: Gate,
    private readonly texts: Texts,
  ) {}

  /** Whose factors the current request may add to. */
  async confirmedOwner(): Promise<Owner> {
    const owner = await this.current.requireOwner();
    this.confirmation.require();
    return owner;
  }

  async confirmedMember(): Promise<StoredAccount> {
    const account = await this.current.require();
    this.confirmation.require();
    return account;
  }

  /**
   * Runs `write`, which stores a factor that has just been shown. The account's first second factor ends its other
   * sessions, which never showed one, and completes a pending login.
   */
  async add<T>(
    { account, pending }: Owner,
    { name, id, endsOtherSessions = false }: FactorUsed & { endsOtherSessions?: boolean },
    write: (current: StoredAccount, tx: Transaction, isFirst: boolean) => Promise<T>,
  ): Promise<T> {
    const session = SessionRequest.require().meta;
    const except = pending ? undefined : session?.handle;
    const { result, stamp } = await this.steps.asOwner(account, async (current, tx) => {
      const isFirst = asksForFactors(this.features) && (await factorsOf(this.features, account, tx)).length === 0;
      if (pending && !isFirst) throw this.texts.refuse('LOGIN_REQUIRED');
      const stamp = isFirst || endsOtherSessions ? newStamp(except) : undefined;
      if (stamp) await this.accounts.update(account.id, stamp, tx);
      return { result: await write(current, tx, isFirst), stamp };
    });
    if (!stamp) return result;
    await this.sessions.registry.revokeAllForUser(account.id, { except });
    const shown = { secondFactor: name, ...(id && { factorId: id }) };
    if (pending) await this.gate.finish({ ...account, ...stamp }, { ...pending.login, ...shown });
    else await this.gate.renew({ ...account, ...stamp }, session, shown);
    return result;
  }

  /**
   * Runs `write`, which deletes a factor or throws. The other sessions that it has opened end, as it may have been lost.
   * With the last second factor go its backups and all other sessions.
   */
  async remove(
    account: StoredAccount,
    factor: FactorUsed,
    write: (current: StoredAccount, tx: Transaction) => Promise<void>,
  ): Promise<void> {
    // Asked before the transaction, as the app's own code may query.
    const isNeeded = await this.admission.needsSecondFactor(account, SessionRequest.current());
    const removal = async (current: StoredAccount, tx: Transaction): Promise<boolean> => {
      await write(current, tx);
      if (!asksForFactors(this.features)) return false;
      if ((await factorsOf(this.features, account, tx)).some(({ isBackup }) => !isBackup)) return false;
      if (isNeeded) throw this.texts.refuse('LAST_FACTOR');
      await this.deleteAll(account.id, tx);
      return true;
    };
    const request = SessionRequest.require();
    const endLogins = (isLast: boolean): Promise<void> =>
      isLast ? this.endOtherLogins(account, request) : this.endLoginsBy(account, factor);
    // Sessions cannot join the transaction. They end before it too, as a removal that is stored cannot be repeated.
    await endLogins(await this.steps.rehearse(account, removal));
    const wasLast = await this.steps.asOwner(account, removal);
    await endLogins(wasLast);
    if (!wasLast) return;
    forgetSecondFactor(request);
    await request.session.save().catch((error: unknown) => {
      // The removal stands, though its session has ended since.
      if (!hasCode(error, 'SESSION_ENDED')) throw error;
      request.setSessionAside();
    });
  }

  /** Also deletes those of a feature that is off here, and gives the number of rows. */
  async deleteAll(accountId: string, tx: Transaction): Promise<number> {
    const existing = await this.db.tables(tx);
    let deleted = 0;
    for (const table of this.features.all.flatMap(({ factorTables = [] }) => factorTables)) {
      if (existing.includes(table)) deleted += await tx.deleteAll(table, 'account_id = ?', [accountId]);
    }
    return deleted;
  }

  /** With the last one, nothing may go on saying that it has shown a factor, in case the account comes to need one. */
  private async endOtherLogins(account: StoredAccount, { meta }: SessionRequest): Promise<void> {
    await this.sessions.registry.revokeAllForUser(account.id, { except: meta?.handle });
    for (const hooks of this.features.hooks)
      await hooks.factorRemoved?.(account, ({ secondFactor }) => secondFactor !== undefined);
  }

  private async endLoginsBy(account: StoredAccount, { name, id }: FactorUsed): Promise<void> {
    // A login that does not say which one it has used may have used this one.
    const standIns = this.features.hooks.flatMap(({ standIn }) => standIn ?? []);
    const hasUsedIt = (login: Login): boolean =>
      factorsShownIn(login).some(
        (shown) => standIns.includes(shown) || (shown === name && (id === undefined || (login.factorId ?? id) === id)),
      );
    const own = SessionRequest.require().meta?.handle;
    for (const hooks of this.features.hooks) await hooks.factorRemoved?.(account, hasUsedIt);
    await this.sessions.revokeWhere(account.id, (session) => session.handle !== own && hasUsedIt(loginOf(session)));
  }
}
