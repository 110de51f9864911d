import { Injectable } from '@nestjs/common';
import { LatchkeyError } from '../../../errors.js';
import type { Account, StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { Features } from '../../core/feature-registry.js';
import { checkbox, choice, described, optional, type Fields } from '../../core/input/fields.js';
import { Admission } from '../../core/login/admission.js';
import { checkOneOf, factorInput, factorsOf } from '../../core/login/factors.js';
import { Gate } from '../../core/login/gate.js';
import { LoginReports } from '../../core/login/login-reports.js';
import { destinationOf } from '../../core/login/notes.js';
import { PendingLogins } from '../../core/login/pending-logins.js';
import { firstFactorOf, type Login } from '../../core/login/proof.js';
import { SessionRequest } from '../../core/session-port.js';
import { Texts } from '../../core/texts/texts.js';
import type { PageData, PageName } from '../../core/web/page.js';
import { TOTP } from './authenticators.js';
import { RECOVERY_CODE, RecoveryCodes } from './recovery-codes.js';
import { TrustedDevices } from './trusted-devices.js';

export const secondFactorInput = { ...factorInput, trustDevice: checkbox };

/** Both kinds of code have one field, so a page's forms say which of them was sent. */
export const secondFactorFormInput = {
  ...secondFactorInput,
  factor: described(optional(choice([TOTP, RECOVERY_CODE])), { isInternal: true }),
};

const PAGES_WITH_STATUS: readonly PageName[] = ['account', 'security', 'passkeys', 'totpSetup'];

export interface TwoFactorStatus {
  /** What the account can show: `totp`, `passkey` and `recoveryCode`. With none, its logins ask for no second factor. */
  methods: string[];
  /** Whether `requiredFor` applies to it. */
  required: boolean;
  recoveryCodesLeft: number;
}

/** Finishes the logins that wait for a second factor. */
@Injectable()
export class SecondFactors implements FeatureHooks {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly features: Features,
    private readonly gate: Gate,
    private readonly pending: PendingLogins,
    private readonly admission: Admission,
    private readonly reports: LoginReports,
    private readonly recoveryCodes: RecoveryCodes,
    private readonly devices: TrustedDevices,
    private readonly texts: Texts,
  ) {}

  async statusOf(account: StoredAccount): Promise<TwoFactorStatus> {
    return {
      methods: await this.methodsOf(account),
      required: await this.admission.needsSecondFactor(account, SessionRequest.current()),
      recoveryCodesLeft: await this.recoveryCodes.countOf(account.id),
    };
  }

  async pageData(page: PageName, account: StoredAccount | undefined): Promise<PageData | undefined> {
    return PAGES_WITH_STATUS.includes(page) && account ? { twoFactor: await this.statusOf(account) } : undefined;
  }

  /** The request's pending login, with the factors that can finish it. */
  async requirePending(request: SessionRequest) {
    const pending = await this.pending.ofRequest(request);
    if (!pending) throw this.pending.loginRequired(request, destinationOf(request) ?? '');
    const all = await factorsOf(this.features, pending.account, this.db);
    return { ...pending, factors: all.filter(({ name }) => name !== firstFactorOf(pending.login)) };
  }

  async finishLogin({ trustDevice, ...given }: Fields<typeof secondFactorInput>): Promise<Account> {
    const request = SessionRequest.require();
    const { account, login, isSetup, factors } = await this.requirePending(request);
    if (isSetup) throw this.texts.refuse('SECOND_FACTOR_SETUP_REQUIRED');
    // A code that none of the account's factors reads is as wrong as any other.
    if (given.code && !given.credential && !factors.some(({ field }) => field === 'code')) {
      await this.reports.recordFailure(account.id, login, 'INVALID_CODE');
      throw this.texts.refuse('INVALID_CODE');
    }
    const factor = await checkOneOf(factors, given, this.texts).catch(async (error: unknown) => {
      if (!(error instanceof LatchkeyError)) throw error;
      if (error.getStatus() === 401) await this.reports.reportWrongProof(account.id, login, error.code);
      else if (error.code === 'THROTTLED') await this.reports.recordFailure(account.id, login, error.code);
      throw error;
    });
    const shown = { ...login, secondFactor: factor.name, factorId: factor.id ?? login.factorId };
    const finish = (it: Login): Promise<Account> => this.gate.finish(account, it);
    return trustDevice ? this.devices.trust(request, account, shown, finish) : finish(shown);
  }

  private async methodsOf(account: StoredAccount): Promise<string[]> {
    return (await factorsOf(this.features, account, this.db)).map(({ name }) => name);
  }
}
