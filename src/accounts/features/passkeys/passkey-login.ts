import { Inject, Injectable } from '@nestjs/common';
import { hasCode } from '../../../errors.js';
import { AccountTable } from '../../core/account/account-table.js';
import type { Account, StoredAccount } from '../../core/account/account.js';
import type { Statements } from '../../core/database/statements.js';
import type { Factor, FeatureHooks } from '../../core/feature-hooks.js';
import { checkbox, type Fields } from '../../core/input/fields.js';
import { CurrentAccount } from '../../core/login/current-account.js';
import { credential } from '../../core/login/factors.js';
import { Gate } from '../../core/login/gate.js';
import { LoginReports } from '../../core/login/login-reports.js';
import { PendingLogins } from '../../core/login/pending-logins.js';
import type { Login } from '../../core/login/proof.js';
import { SessionRequest } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { Challenges } from './challenges.js';
import { PasskeyTable } from './passkey-table.js';
import { BadCredential, readAnswer, requestOptions, verifyAssertion } from './webauthn.js';

export const PASSKEY = 'passkey';
const PURPOSE = 'get';

/** What shows that a key's new PIN is the owner's. A remembered or trusted browser may have been found with the key. */
const OTHER_FACTORS = ['password', 'email', 'provider', 'passport', 'totp', 'recoveryCode'];

export const optionsInput = { anyAccount: checkbox };
export const loginInput = { credential, remember: checkbox };

/** Every check of a passkey: as a login, as its second factor, and as a confirmation. */
@Injectable()
export class PasskeyLogin implements FeatureHooks {
  /** The passkey that has shown a new PIN in this request. It counts only if the request then completes a login. */
  private readonly newPins = new WeakMap<SessionRequest, string>();

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly table: PasskeyTable,
    private readonly challenges: Challenges,
    private readonly accounts: AccountTable,
    private readonly current: CurrentAccount,
    private readonly gate: Gate,
    private readonly pending: PendingLogins,
    private readonly reports: LoginReports,
    private readonly texts: Texts,
  ) {}

  /** Where the session knows its account, the browser is told to offer only that account's passkeys. */
  async options({ anyAccount }: Fields<typeof optionsInput>): Promise<object> {
    const request = SessionRequest.require();
    const account = anyAccount
      ? undefined
      : (this.current.of(request) ?? (await this.pending.ofRequest(request))?.account);
    const allowed = account ? await this.table.listFor(account.id) : [];
    return requestOptions(
      this.settings,
      await this.challenges.issue(PURPOSE, account ? 'session' : 'browser'),
      allowed,
    );
  }

  async logIn({ credential: text, remember }: Fields<typeof loginInput>): Promise<Account> {
    const { account, id, isBothFactors, newPinOf } = await this.verify(text).catch(async (cause: unknown) => {
      if (!(cause instanceof BadCredential)) throw cause;
      await this.reports.reportWrongProof(undefined, { method: PASSKEY }, 'INVALID_CREDENTIALS');
      throw this.texts.refuse('INVALID_CREDENTIALS', { text: 'invalid.passkey', cause });
    });
    const secondFactor = isBothFactors ? PASSKEY : undefined;
    const notes = newPinOf === undefined ? undefined : { newPinOf };
    return this.gate
      .enter(account, { method: PASSKEY, secondFactor, factorId: id, remember, notes })
      .catch((error: unknown) => {
        // The usual text would tell them to set the PIN that they have just typed.
        if (notes && hasCode(error, 'ONE_FACTOR_ONLY'))
          throw this.texts.refuse('ONE_FACTOR_ONLY', { text: 'passkeys.newPin' });
        throw error;
      });
  }

  /** A key's new PIN counts from the first login that has shown both it and another factor, in either order. */
  async loggedIn(request: SessionRequest, account: StoredAccount, login: Login): Promise<void> {
    const isKeyFirst = login.method === PASSKEY;
    const id = isKeyFirst ? login.notes?.newPinOf : this.newPins.get(request);
    const other = isKeyFirst ? login.secondFactor : login.method;
    if (id && other && OTHER_FACTORS.includes(other)) await this.table.initializeUv(account.id, id);
  }

  async factorsOf(account: StoredAccount, sql: Statements): Promise<Factor[]> {
    const check = async (text: string): Promise<string> => {
      const { id, newPinOf } = await this.verify(text, account.id).catch((cause: unknown) => {
        if (!(cause instanceof BadCredential)) throw cause;
        throw this.texts.refuse('INVALID_CODE', { text: 'invalid.passkey', field: 'credential', cause });
      });
      if (newPinOf) this.newPins.set(SessionRequest.require(), newPinOf);
      return id;
    };
    return (await this.waysIn(account, sql)) > 0 ? [{ name: PASSKEY, field: 'credential', check }] : [];
  }

  async isFactorGone(account: StoredAccount, { factorId }: Login): Promise<boolean> {
    return factorId !== undefined && !(await this.table.listFor(account.id)).some(({ id }) => id === factorId);
  }

  async waysIn({ id }: StoredAccount, sql: Statements): Promise<number> {
    return (await this.table.listFor(id, sql)).length;
  }

  private async verify(text: string, expectedAccountId?: string) {
    const answer = readAnswer(text);
    const passkey = await this.table.byCredentialId(answer.credentialId);
    // Read before the use is noted. A reset in between then either removes the passkey or voids the login's stamp.
    const account = await this.accounts.byId(passkey?.accountId);
    if (!passkey || !account || account.id !== (expectedAccountId ?? account.id)) {
      throw new BadCredential('The account has no such passkey.');
    }
    const { signCount, userVerified } = await verifyAssertion(this.settings, answer, passkey);
    if (!(await this.challenges.trySpend(PURPOSE, answer.challenge))) {
      throw new BadCredential("The challenge has expired, was used already or is another client's.");
    }
    if (!(await this.table.noteUse(passkey, signCount))) throw new BadCredential('The passkey has just changed.');
    const { id, uvInitialized } = passkey;
    return {
      account,
      id,
      isBothFactors: userVerified && uvInitialized,
      newPinOf: userVerified && !uvInitialized ? id : undefined,
    };
  }
}
