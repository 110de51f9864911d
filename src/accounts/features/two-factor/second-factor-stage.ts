import { Inject, Injectable } from '@nestjs/common';
import { toPublic, type StoredAccount } from '../../core/account/account.js';
import { RoleGroup } from '../../core/account/role-group.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { Features } from '../../core/feature-registry.js';
import { withCanonicalEmails } from '../../core/input/canonical-email.js';
import { Admission } from '../../core/login/admission.js';
import { factorsOf } from '../../core/login/factors.js';
import { LoginReports } from '../../core/login/login-reports.js';
import type { Attempt, LoginStage, Passage, Wait } from '../../core/login/login-stage.js';
import { firstFactorOf } from '../../core/login/proof.js';
import { andThen, Sessions, type MaybePromise, type SessionRequest } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { TrustedDevices } from './trusted-devices.js';

/** Says who must have a second factor, and has a login wait until it has shown one. */
@Injectable()
export class SecondFactorStage implements FeatureHooks {
  readonly loginStage: LoginStage = { order: 50, pass: (attempt) => this.pass(attempt) };
  readonly groupNeedingFactor: RoleGroup;

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    sessions: Sessions,
    private readonly admission: Admission,
    private readonly db: AccountsDatabase,
    private readonly features: Features,
    private readonly reports: LoginReports,
    private readonly devices: TrustedDevices,
    private readonly texts: Texts,
  ) {
    const requiredFor = settings.twoFactor?.requiredFor;
    this.groupNeedingFactor = new RoleGroup(sessions, Array.isArray(requiredFor) ? requiredFor : []);
  }

  needsSecondFactor(account: StoredAccount, request?: SessionRequest): MaybePromise<boolean> {
    const { requiredFor = [] } = this.settings.twoFactor ?? {};
    if (requiredFor === 'everyone') return true;
    if (typeof requiredFor !== 'function') return this.groupNeedingFactor.isAmong(account.roles);
    const ask = (): unknown => requiredFor(withCanonicalEmails(toPublic(account)));
    return andThen(request ? request.askApp('The function in "twoFactor.requiredFor"', ask) : ask(), Boolean);
  }

  private async pass({ account, login, request, phase }: Attempt): Promise<Passage | undefined> {
    if (login.secondFactor) return undefined;
    const isNeeded = (): Promise<boolean> => this.admission.needsSecondFactor(account, request);
    if (login.isVouched) return { login: { ...login, isFactorWaived: await isNeeded() } };
    const all = (await factorsOf(this.features, account, this.db)).map(({ name }) => name);
    if (all.length === 0 && !(await isNeeded())) return undefined;
    // What began the login cannot be its second factor too.
    const methods = all.filter((name) => name !== firstFactorOf(login));
    const canGoOn = methods.length > 0 || all.length === 0;
    if (phase === 'held') return canGoOn ? { wait: this.waitFor(methods) } : undefined;
    const trusted = all.length > 0 && request && (await this.devices.standInFor(request, account, login));
    if (trusted) return { login: trusted };
    if (!canGoOn) {
      await this.reports.recordFailure(account.id, login, 'ONE_FACTOR_ONLY');
      throw this.texts.refuse('ONE_FACTOR_ONLY');
    }
    await this.reports.recordStep('secondFactorAsked', account.id, login);
    return { wait: this.waitFor(methods) };
  }

  private waitFor(methods: readonly string[]): Wait {
    const isSetup = methods.length === 0;
    return {
      route: isSetup ? 'two-factor/setup' : 'two-factor',
      isSetup,
      refusal: (status) =>
        isSetup
          ? this.texts.refuse('SECOND_FACTOR_SETUP_REQUIRED', { status })
          : this.texts.refuse('SECOND_FACTOR_REQUIRED', { status, details: { methods } }),
    };
  }
}
