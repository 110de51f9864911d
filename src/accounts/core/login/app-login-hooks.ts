import { Inject, Injectable } from '@nestjs/common';
import { invalidArgument, LatchkeyError } from '../../../errors.js';
import { isRecord } from '../../../options/checks.js';
import { toPublic, type StoredAccount } from '../account/account.js';
import type { SessionRequest } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { Texts } from '../texts/texts.js';
import { LoginReports } from './login-reports.js';
import type { FirstFactor } from './proof.js';

/** The message in an answer of `hooks.beforeLogin`. Whatever looks like an attempt to refuse never passes as consent. */
function messageIn(answer: unknown): string | undefined {
  const isMistaken = answer === false || typeof answer === 'string' || answer instanceof Error;
  const { refuse, ...others } = isRecord(answer) ? answer : {};
  if (typeof refuse === 'string' && refuse !== '') return refuse;
  if (!isMistaken && (refuse ?? false) === false && Object.keys(others).length === 0) return undefined;
  throw invalidArgument("hooks.beforeLogin must give nothing, or { refuse: 'a message for the visitor' }.");
}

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
    const message = messageIn(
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
