import { Injectable } from '@nestjs/common';
import { hasCode } from '../../../errors.js';
import { hidden } from '../../../sql/hidden-value.js';
import { AccountTable } from '../../core/account/account-table.js';
import type { Account, AccountWithPassword, StoredAccount } from '../../core/account/account.js';
import { Statements } from '../../core/database/statements.js';
import type { ConfirmationMethod, FeatureHooks } from '../../core/feature-hooks.js';
import { checkbox, described, optional, secret, trimmed, type Field, type Fields } from '../../core/input/fields.js';
import { emailKey, loginKey, usernameKey } from '../../core/input/names.js';
import { Confirmation } from '../../core/login/confirmation.js';
import { Admission } from '../../core/login/admission.js';
import { Gate } from '../../core/login/gate.js';
import { LoginReports } from '../../core/login/login-reports.js';
import { writeGuestNote } from '../../core/login/notes.js';
import { SessionRequest } from '../../core/session-port.js';
import { Texts } from '../../core/texts/texts.js';
import { Throttle } from '../../core/throttle/throttle.js';
import type { PageData, PageName } from '../../core/web/page.js';
import { LoginCheck } from './login-check.js';
import { PasswordHasher } from './password-hasher.js';

export const credentialsInput = { login: trimmed, password: secret };
export const loginInput = { ...credentialsInput, remember: checkbox };

/** A sign-up has not proven its email address, so guesses at that address have nothing to do with it. */
const loginKeysOf = ({ username, email, status }: StoredAccount): string[] =>
  status === 'unverified' ? [usernameKey(username)] : [usernameKey(username), emailKey(email)];

const subjectsOf = (account: StoredAccount): string[] => [...loginKeysOf(account), `confirm ${account.id}`];

/** Every check of a password, under the throttle. */
@Injectable()
export class Credentials implements FeatureHooks {
  constructor(
    private readonly accounts: AccountTable,
    private readonly hasher: PasswordHasher,
    private readonly loginCheck: LoginCheck,
    private readonly admission: Admission,
    private readonly gate: Gate,
    private readonly reports: LoginReports,
    private readonly confirmation: Confirmation,
    private readonly throttle: Throttle,
    private readonly texts: Texts,
  ) {}

  /** The field of a member's risky step. It is required only of an account that has a password. */
  readonly currentPassword: Field<string | undefined> = described(
    async (value, { account }) => (account && (await this.hasPassword(account)) ? secret(value) : undefined),
    optional(secret),
  );

  async logIn({ remember, ...given }: Fields<typeof loginInput>): Promise<Account> {
    const account = await this.check(given);
    // The password shows that the sign-up is theirs, so this browser may see its email address and correct it.
    if (account.status === 'unverified') await writeGuestNote('applied', account.id);
    return this.gate.enter(account, { method: 'password', remember });
  }

  async authenticate(given: Fields<typeof credentialsInput>): Promise<Account> {
    return this.gate.vet(await this.check(given), { method: 'password' });
  }

  /** Takes what `currentPassword` has read. Without a password, the session needs a recent confirmation. */
  async confirmStep(account: StoredAccount, currentPassword: string | undefined): Promise<void> {
    if (currentPassword === undefined) {
      this.confirmation.require();
      return;
    }
    // Malware that copies cookies copies saved passwords too.
    this.confirmation.requireDevice();
    await this.confirmation.recordIfWrong(account, this.confirm(account, currentPassword));
  }

  /** For someone who is signed in or holds a link. It is counted apart from logins, which strangers can try. */
  async confirm({ id }: StoredAccount, password: string, field = 'currentPassword'): Promise<void> {
    this.admission.refuseActor(SessionRequest.current());
    const { passwordHash } = (await this.accounts.byId(id)) ?? {};
    const isRight = await this.throttle.guess(`confirm ${id}`, [], () => this.hasher.verify(passwordHash, password));
    if (!isRight) throw this.texts.refuse('WRONG_PASSWORD', { field });
  }

  /** Lifts the limits for this client, which has shown that it owns the account's email address. */
  markTrustedIp(account: StoredAccount): Promise<void> {
    return this.throttle.markTrustedIp(account.id, subjectsOf(account));
  }

  /** Call it once the password is replaced. Guesses at the old one say nothing about the new one, from any IP address. */
  forgetGuesses(account: StoredAccount): Promise<void> {
    return this.throttle.forgetPasswordGuesses(subjectsOf(account));
  }

  async confirmationMethods(account: StoredAccount): Promise<ConfirmationMethod[]> {
    if (!(await this.hasPassword(account))) return [];
    return [{ name: 'password', field: 'currentPassword', check: (password) => this.confirm(account, password) }];
  }

  async waysIn({ id }: StoredAccount, sql: Statements): Promise<number> {
    return (await this.accounts.byId(id, sql))?.passwordHash ? 1 : 0;
  }

  async pageData(page: PageName, account: StoredAccount | undefined): Promise<PageData | undefined> {
    return account && page !== 'problem' ? { hasPassword: await this.hasPassword(account) } : undefined;
  }

  /** Gives the account whatever its status. An unknown name gets the answer of a wrong password, and as late. */
  private async check({ login, password }: Fields<typeof credentialsInput>): Promise<StoredAccount> {
    // A flood is refused before it costs a query.
    this.throttle.assertRoomForGuess();
    let account = await this.accounts.byLogin(login);
    const subject = loginKey(login);
    // An old user's other name is known only after the check, which is before the throttle reads this list.
    const aliases: string[] = [];
    const isRightPassword = async (): Promise<boolean> => {
      const checked = await this.loginCheck.check(login, password, account);
      account = checked.account;
      if (account) aliases.push(...loginKeysOf(account).filter((key) => key !== subject));
      return checked.isRight;
    };
    const guessing = this.throttle.guess(subject, aliases, isRightPassword, () => account?.id);
    const isRight = await guessing.catch(async (error: unknown) => {
      if (hasCode(error, 'THROTTLED'))
        await this.reports.recordFailure(account?.id, { method: 'password' }, 'THROTTLED');
      throw error;
    });
    if (!account || !isRight) {
      await this.reports.reportWrongProof(account?.id, { method: 'password' }, 'INVALID_CREDENTIALS');
      throw this.texts.refuse('INVALID_CREDENTIALS');
    }
    await this.upgrade(account, password);
    return account;
  }

  private async hasPassword({ id }: StoredAccount): Promise<boolean> {
    return (await this.accounts.byId(id))?.passwordHash !== null;
  }

  /** Conditional on the old hash, so that it cannot undo a parallel change of the password. */
  private async upgrade({ id, passwordHash }: AccountWithPassword, password: string): Promise<void> {
    if (passwordHash === null || this.hasher.isCurrent(passwordHash)) return;
    const upgraded = { password_hash: hidden(await this.hasher.hashWithoutLimit(password)) };
    await this.accounts.updateIf(id, upgraded, { password_hash: hidden(passwordHash) });
  }
}
