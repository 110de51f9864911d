import { Injectable } from '@nestjs/common';
import { AccountTable } from '../../core/account/account-table.js';
import type { StoredAccount } from '../../core/account/account.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import type { Login } from '../../core/login/proof.js';
import { SessionRequest } from '../../core/session-port.js';
import { Texts } from '../../core/texts/texts.js';

/** In these logins, and in one of an unknown method, the browser may be an admin's. */
const BY_OTHERS = ['app', 'impersonation'];

/** Keeps an account's language that of the browser which its owner last logged in with. */
@Injectable()
export class AccountLanguage implements FeatureHooks {
  constructor(
    private readonly accounts: AccountTable,
    private readonly texts: Texts,
  ) {}

  /** `account` stays as it is, so that a warning about this very login goes out in the language from before it. */
  async startingLogin(request: SessionRequest, account: StoredAccount, { method }: Login): Promise<undefined> {
    const language = this.texts.languageAskedBy(request);
    if (!language || language === account.language || !method || BY_OTHERS.includes(method)) return;
    await this.accounts.updateIf(account.id, { language }, { stamp: account.stamp });
  }

  exportData({ language }: StoredAccount): Promise<Record<string, unknown>> {
    return Promise.resolve({ language: language ?? null });
  }
}
