import { Inject, Injectable } from '@nestjs/common';
import { LatchkeyError } from '../../../errors.js';
import type { Account, StoredAccount } from '../../core/account/account.js';
import { RoleGroup } from '../../core/account/role-group.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { FeatureHooks, OwedFactor } from '../../core/feature-hooks.js';
import { Features } from '../../core/feature-registry.js';
import { checkbox, type Fields } from '../../core/input/fields.js';
import { checkOneOf, factorInput, factorsOf } from '../../core/login/factors.js';
import { Gate } from '../../core/login/gate.js';
import { LoginReports } from '../../core/login/login-reports.js';
import { destinationOf } from '../../core/login/guest-notes.js';
import { SessionRequest, Sessions, type MaybePromise } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import type { PageData, PageName } from '../../core/web/page.js';
import { RecoveryCodes } from './recovery-codes.js';
import { TrustedDevices } from './trusted-devices.js';

export const secondFactorInput = { ...factorInput, trustDevice: checkbox };

export interface TwoFactorStatus {
  /** What the account can show: `totp`, `passkey` and `recoveryCode`. With none, its logins ask for no second factor. */
  methods: string[];
  /** Whether `requiredFor` applies to it. */
  required: boolean;
  recoveryCodesLeft: number;
}

/** Tells the gate who owes a second factor, and finishes their logins. */
@Injectable()
export class SecondFactors implements FeatureHooks {
  private required?: RoleGroup;

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly sessions: Sessions,
    private readonly db: AccountsDatabase,
    private readonly features: Features,
    private readonly gate: Gate,
    private readonly reports: LoginReports,
    private readonly recoveryCodes: RecoveryCodes,
    private readonly devices: TrustedDevices,
    private readonly texts: Texts,
  ) {}

  needsSecondFactor(account: StoredAccount, request?: SessionRequest): MaybePromise<boolean> {
    const { requiredFor = [] } = this.settings.twoFactor ?? {};
    if (requiredFor === 'everyone') return true;
    return (this.required ??= new RoleGroup(this.sessions, requiredFor)).mayHave(account, request);
  }

  async secondFactorOwed(account: StoredAccount, request: SessionRequest | undefined): Promise<OwedFactor | undefined> {
    const methods = await this.methodsOf(account);
    if (methods.length === 0)
      return (await this.needsSecondFactor(account, request)) ? { methods, route: 'two-factor/setup' } : undefined;
    return {
      methods,
      route: 'two-factor',
      isTrustedDevice: request && (await this.devices.isTrusted(request, account)),
    };
  }

  async statusOf(account: StoredAccount): Promise<TwoFactorStatus> {
    return {
      methods: await this.methodsOf(account),
      required: await this.needsSecondFactor(account),
      recoveryCodesLeft: await this.recoveryCodes.countOf(account.id),
    };
  }

  async pageData(page: PageName, account: StoredAccount | undefined): Promise<PageData | undefined> {
    return ['account', 'security'].includes(page) && account ? { twoFactor: await this.statusOf(account) } : undefined;
  }

  /** The request's pending login, with the factors that can finish it. */
  async requirePending(request: SessionRequest) {
    const pending = await this.gate.pending(request);
    if (!pending) throw this.gate.loginRequired(request, destinationOf(request) ?? '');
    const all = await factorsOf(this.features, pending.account, this.db);
    return { ...pending, factors: all.filter(({ name }) => name !== pending.login.method) };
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
    const secondFactor = await checkOneOf(factors, given, this.texts).catch(async (error: unknown) => {
      if (!(error instanceof LatchkeyError)) throw error;
      if (error.getStatus() === 401) await this.reports.reportWrongProof(account.id, login, error.code);
      else if (error.code === 'THROTTLED') await this.reports.recordFailure(account.id, login, error.code);
      throw error;
    });
    // Before the login, so that a failure here does not answer a request that has signed in with an error.
    if (trustDevice) await this.devices.trust(request, account);
    return this.gate.enter(account, { ...login, secondFactor });
  }

  private async methodsOf(account: StoredAccount): Promise<string[]> {
    return (await factorsOf(this.features, account, this.db)).map(({ name }) => name);
  }
}
