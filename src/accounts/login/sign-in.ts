import { Injectable } from '@nestjs/common';
import { requireContext } from '../../http/find-context.js';
import type { RequestContext } from '../../http/request-context.js';
import { login } from '../../session/lifecycle.js';
import { AccountEvents } from '../account-events.js';
import type { Account, StoredAccount } from '../account.js';
import { checkbox, readFields, trimmed, verbatim } from '../input/fields.js';
import { RememberMe } from '../remember/remember-me.js';
import { Texts } from '../texts/texts.js';
import { Credentials } from './credentials.js';

const REFUSAL_BY_STATUS = {
  unverified: 'EMAIL_UNVERIFIED',
  pending: 'APPROVAL_PENDING',
  suspended: 'ACCOUNT_SUSPENDED',
} as const;

/** Loads the session and applies the CSRF check as for a write, before any other work is done for the request. */
export async function refuseForgery(context: RequestContext): Promise<void> {
  await context.main.ensureLoaded();
  await context.main.act(() => Promise.resolve());
}

/** Puts an account into the current request's session. */
@Injectable()
export class SignIn {
  constructor(
    private readonly credentials: Credentials,
    private readonly remember: RememberMe,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async authenticate(input: unknown): Promise<StoredAccount> {
    const fields = await readFields(this.texts, input, { login: trimmed, password: verbatim });
    return this.requireActive(await this.credentials.check(fields.login, fields.password));
  }

  async withPassword(input: unknown): Promise<Account> {
    const { remember } = await readFields(this.texts, input, {
      login: trimmed,
      password: verbatim,
      remember: checkbox,
    });
    return this.as(await this.authenticate(input), remember);
  }

  async as(account: StoredAccount, remember: boolean): Promise<Account> {
    await this.start(this.requireActive(account), remember, {});
    return this.events.announce('login', account);
  }

  /** A new id and token for the account that is signed in. What other modules noted of the login stays. */
  async renew(
    account: StoredAccount,
    remember: boolean,
    session = requireContext().main.state.stored?.meta,
  ): Promise<void> {
    const { remember: _ended, ...notes } = session?.notes ?? {};
    await this.start(account, remember, notes);
  }

  requireActive<T extends Account>(account: T): T {
    if (account.status !== 'active') throw this.texts.refuse(REFUSAL_BY_STATUS[account.status]);
    return account;
  }

  /** The stamp is the one that the password was checked under: if it has changed since, the session is born dead. */
  private async start(account: StoredAccount, remember: boolean, others: Record<string, string>): Promise<void> {
    const context = requireContext();
    const { main } = context;
    await main.ensureLoaded();
    await main.act(async (state) => {
      const chain = remember ? await this.remember.begin(context, account) : undefined;
      const notes = { ...others, stamp: account.stamp, ...(chain && { remember: chain.id }) };
      try {
        await login(state, { userId: account.id, notes });
      } catch (error) {
        await chain?.abandon();
        throw error;
      }
      chain?.deliver();
    });
    main.status = 'started';
  }
}
