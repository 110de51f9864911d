import { Injectable } from '@nestjs/common';
import { AccountTable } from '../account/account-table.js';
import type { StoredAccount } from '../account/account.js';
import { Features } from '../feature-registry.js';
import { Texts } from '../texts/texts.js';
import { AppLoginHooks } from './app-login-hooks.js';
import { LoginReports } from './login-reports.js';
import type { Attempt, LoginStage, Passage } from './login-stage.js';
import type { Login } from './proof.js';
import { suspensionRefusal } from './suspension-refusal.js';

const REFUSAL_BY_STATUS = {
  unverified: 'EMAIL_UNVERIFIED',
  pending: 'APPROVAL_PENDING',
  suspended: 'ACCOUNT_SUSPENDED',
} as const;

/** The stages of a login, in order. One that was left is resumed from the first, as any of them may hold again. */
@Injectable()
export class Stages {
  private readonly own: readonly LoginStage[] = [
    { order: 10, pass: ({ account, login }) => this.requireMayLogIn(account, login) },
    { order: 20, pass: (attempt) => this.askApp(attempt) },
  ];

  constructor(
    private readonly features: Features,
    private readonly accounts: AccountTable,
    private readonly app: AppLoginHooks,
    private readonly reports: LoginReports,
    private readonly texts: Texts,
  ) {}

  async run(attempt: Attempt): Promise<Passage> {
    const stages = [...this.own, ...this.features.hooks.flatMap(({ loginStage }) => loginStage ?? [])];
    let { login, account } = attempt;
    for (const stage of stages.sort((a, b) => a.order - b.order)) {
      const passage = (await stage.pass({ ...attempt, account, login })) ?? { login };
      if (passage.wait) return passage;
      ({ login, account = account } = passage);
    }
    return { login };
  }

  /** The first stage alone, for a way in that has work to do before the others. */
  async requireMayLogIn(account: StoredAccount, login: Login): Promise<undefined> {
    if (account.status !== 'active')
      await this.reports.recordFailure(account.id, login, REFUSAL_BY_STATUS[account.status]);
    this.requireActive(account);
  }

  requireActive({ status, suspension }: StoredAccount): void {
    if (suspension) throw suspensionRefusal(this.texts, suspension);
    if (status !== 'active') throw this.texts.refuse(REFUSAL_BY_STATUS[status]);
  }

  private async askApp({ account, login, request, phase }: Attempt): Promise<Passage | undefined> {
    const { method } = login;
    if (phase !== 'begun' || method === undefined || !this.app.isAsked) return undefined;
    const refusal = await this.app.refusalOf(account, { ...login, method }, request);
    if (refusal) throw refusal;
    // The hook may take its time, and may itself give the account a role.
    const current = await this.accounts.byId(account.id);
    if (!current) throw this.texts.refuse('ACCOUNT_NOT_FOUND');
    await this.requireMayLogIn(current, login);
    if (current.stamp !== account.stamp) throw this.texts.refuse('LOGIN_REQUIRED');
    return { login, account: current };
  }
}
