import { HttpException, Inject, Injectable, Logger } from '@nestjs/common';
import { hasCode, invalidArgument, LatchkeyError } from '../../../errors.js';
import { isRecord } from '../../../options/checks.js';
import { AccountTable } from '../../core/account/account-table.js';
import { toPublic, type Account, type StoredAccount } from '../../core/account/account.js';
import { ifValid, readFields, roles } from '../../core/input/fields.js';
import { Gate } from '../../core/login/gate.js';
import { Stages } from '../../core/login/stages.js';
import { Outbox } from '../../core/mail/outbox.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { detailsOf, Texts } from '../../core/texts/texts.js';
import { Administration } from '../admin/administration.js';
import { Identities } from '../identities/identities.js';
import { ProviderLogin } from '../identities/provider-login.js';
import { Reason } from '../identities/reason.js';
import { SignUpForm } from '../registration/sign-up-form.js';
import { whyUnverified } from './failure-log.js';
import { identityOf } from './identity-of.js';
import type { Claims } from './presets.js';
import type { Assertion } from './protocol/provider-client.js';
import { ProviderSessions } from './provider-sessions.js';
import type { Provider } from './provider-settings.js';

/** The visitor can do something about it on a form. The email address is the provider's, and is not on it. */
function needsForm(error: unknown): boolean {
  if (hasCode(error, 'USERNAME_TAKEN')) return true;
  return hasCode(error, 'INVALID_INPUT') && detailsOf(error).errors?.email === undefined;
}

/** From what a provider has said to an account, and through the gate. */
@Injectable()
export class ProviderEntry {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly identityAccounts: ProviderLogin,
    private readonly identities: Identities,
    private readonly accounts: AccountTable,
    private readonly form: SignUpForm,
    private readonly stages: Stages,
    private readonly administration: Administration,
    private readonly providerSessions: ProviderSessions,
    private readonly gate: Gate,
    private readonly outbox: Outbox,
    private readonly texts: Texts,
  ) {}

  /** Finds or makes the account. Gives only the email address if a sign-up needs more than the provider has said. */
  async accountFor(provider: Provider, { claims, emailFailure }: Assertion): Promise<StoredAccount | string> {
    const found = await this.find(provider, claims, emailFailure);
    if (typeof found !== 'string') return found;
    try {
      const { username } = identityOf(provider, claims);
      const values = await readFields(this.texts, { username }, this.form.detailsInput);
      return await this.signUp(provider, claims, values, {});
    } catch (error) {
      if (needsForm(error)) return found;
      if (hasCode(error, 'INVALID_INPUT'))
        error.cause = new Reason('"hooks.beforeRegister" has refused the email address.');
      throw error;
    }
  }

  async hasAccount(provider: Provider, claims: Claims, email: string): Promise<boolean> {
    const owner = await this.identities.ownerOf(identityOf(provider, claims));
    return (owner ?? (await this.accounts.byLogin(email))) !== undefined;
  }

  /** `given` is the form as it was sent. The account may have come into being while that was filled in. */
  async signUp(
    provider: Provider,
    claims: Claims,
    values: { username?: string },
    given: unknown,
  ): Promise<StoredAccount> {
    const email = await this.find(provider, claims);
    if (typeof email !== 'string') return email;
    const origin = { provider: provider.name, claims };
    const details = await this.form.accept({ ...values, email }, given, origin);
    const inserted = await this.identityAccounts.create(identityOf(provider, claims), details, origin);
    const account = typeof inserted === 'string' ? await this.find(provider, claims) : inserted;
    if (typeof account === 'string') throw this.texts.refuse('USERNAME_TAKEN');
    return account;
  }

  async logIn(found: StoredAccount, provider: Provider, assertion: Assertion): Promise<Account> {
    const login = { method: 'provider', provider: provider.name };
    await this.stages.requireMayLogIn(found, login);
    const account = await this.askApp(found, provider, assertion);
    const notes = await this.providerSessions.begin(account, provider, assertion.claims);
    return this.gate.enter(account, { ...login, notes });
  }

  private async find(provider: Provider, claims: Claims, emailFailure?: unknown): Promise<StoredAccount | string> {
    const onLink = (account: StoredAccount): void =>
      this.outbox.send('providerLinked', account, { values: () => ({ provider: provider.label }) });
    return this.identityAccounts.find(identityOf(provider, claims), onLink).catch((error: unknown) => {
      if (!hasCode(error, 'IDENTITY_NOT_LINKED')) throw error;
      const { reason } = detailsOf(error);
      throw this.texts.refuse('IDENTITY_NOT_LINKED', {
        text: reason === 'unlinked' ? 'provider.wasUnlinked' : 'provider.notLinked',
        details: { reason },
        cause: whyUnverified(provider, { claims, emailFailure }) ?? error.cause,
        values: { provider: provider.label },
      });
    });
  }

  /** Gives the account as the hook has left it, as the gate goes by its roles and its status. */
  private async askApp(
    account: StoredAccount,
    { name }: Provider,
    { claims, tokens }: Assertion,
  ): Promise<StoredAccount> {
    const { hooks } = this.settings;
    if (!hooks.onProviderLogin) return account;
    let answer: unknown;
    try {
      answer = await hooks.onProviderLogin({ account: toPublic(account), provider: name, claims, tokens });
    } catch (error) {
      if (!(error instanceof HttpException) || error instanceof LatchkeyError || error.getStatus() >= 500) throw error;
      throw this.texts.refuse('PROVIDER_LOGIN_REFUSED', { values: { reason: error.message }, cause: error });
    }
    const current = await this.accounts.require(account.id);
    if (!isRecord(answer) || answer.roles === undefined) return current;
    const wanted = ifValid(roles, answer.roles);
    if (!wanted) throw invalidArgument(`hooks.onProviderLogin gave bad "roles". ${this.texts.say('invalid.roles')}`);
    if (wanted.toSorted().join() === current.roles.toSorted().join()) return current;
    try {
      await this.administration.setRoles(account.id, wanted, { keepsAdmin: true });
      return { ...current, roles: wanted };
    } catch (error) {
      if (!hasCode(error, 'LAST_ADMIN')) throw error;
      new Logger('Latchkey').warn(
        `Account ${account.id} is the last admin, so it keeps its roles against hooks.onProviderLogin.`,
      );
      return current;
    }
  }
}
