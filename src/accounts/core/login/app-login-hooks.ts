import { Inject, Injectable } from '@nestjs/common';
import { LatchkeyError } from '../../../errors.js';
import { toPublic, type StoredAccount } from '../account/account.js';
import { refusalMessageIn } from '../app-hooks.js';
import type { SessionRequest } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { Texts } from '../texts/texts.js';
import { LoginReports } from './login-reports.js';
import type { FirstFactor } from './proof.js';

/** The app's say in a login. */
@Injectable()
export class AppLoginHooks {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly reports: LoginReports,
    private readonly texts: Texts,
  ) {}

  get isAsked(): boolean {
    return this.settings.hooks.beforeLogin !== undefined;
  }

  /** Asks `hooks.beforeLogin`. A refusal is recorded, and given as the error to throw. */
  async refusalOf(
    account: StoredAccount,
    login: FirstFactor,
    request?: SessionRequest,
  ): Promise<LatchkeyError | undefined> {
    const { beforeLogin } = this.settings.hooks;
    const { method, provider } = login;
    if (!beforeLogin) return undefined;
    const ask = () => beforeLogin({ account: toPublic(account), method, provider, request: request?.appRequest });
    const message = refusalMessageIn(
      'beforeLogin',
      await (request ? request.callApp(() => request.askApp('hooks.beforeLogin', ask)) : ask()),
    );
    if (message === undefined) return undefined;
    await this.reports.recordFailure(account.id, login, 'LOGIN_REFUSED');
    return new LatchkeyError('LOGIN_REFUSED', this.texts.label(message), 403, { details: { errors: {} } });
  }

  async afterLogin(account: StoredAccount, request: SessionRequest): Promise<void> {
    const { afterLogin } = this.settings.hooks;
    if (afterLogin) await request.callApp(() => afterLogin({ account: toPublic(account), session: request.session }));
  }
}
