import { Inject, Injectable, type Type } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { invalidArgument } from '../errors.js';
import * as is from '../options/checks.js';
import type { Duration } from '../options/duration.js';
import { AccountTable } from './core/account/account-table.js';
import {
  toPublic,
  type Account,
  type AccountStatus,
  type Profile,
  type StoredAccount,
} from './core/account/account.js';
import { Background } from './core/background.js';
import { CONNECTED_FEATURES, Features } from './core/feature-registry.js';
import { Housekeeping } from './core/housekeeping.js';
import {
  checkbox,
  choice,
  optional,
  readFields,
  secret,
  trimmed,
  verbatim,
  type Fields,
  type Shape,
} from './core/input/fields.js';
import { toOptions } from './core/input/method-options.js';
import { Confirmation, confirmInput } from './core/login/confirmation.js';
import { CurrentAccount } from './core/login/current-account.js';
import { Gate } from './core/login/gate.js';
import type { LinkInfo } from './core/mail/link-info.js';
import { linkToken } from './core/mail/links.js';
import { SessionRequest } from './core/session-port.js';
import { SETTINGS, type AccountSettings } from './core/settings.js';
import { Texts } from './core/texts/texts.js';
import { Pages } from './core/web/pages.js';
import type { Use } from './core/web/route.js';
import { searchInput, type AccountPage, type AccountQuery } from './features/admin/account-query.js';
import { AccountSearch } from './features/admin/account-search.js';
import { Administration, rolesInput } from './features/admin/administration.js';
import { IdleAccounts } from './features/admin/idle-accounts.js';
import { NewAccounts } from './features/admin/new-account.js';
import { Devices, type Device } from './features/devices/devices.js';
import { Identities, type Identity } from './features/identities/identities.js';
import { ProviderLogin } from './features/identities/provider-login.js';
import type { Invitation } from './features/invitations/invitation-rows.js';
import { InvitationsService } from './features/invitations/invitations.service.js';
import { Credentials, credentialsInput, loginInput } from './features/password/credentials.js';
import { PasswordChange } from './features/password/password-change.js';
import { forgotInput, PasswordReset, resetInput } from './features/password/password-reset.js';
import { Profiles } from './features/profile/profiles.js';
import { resendInput, SignUps } from './features/registration/sign-ups.js';
import { Verification, verifyInput } from './features/registration/verification.js';
import { SelfService } from './features/self-service/self-service.js';

export type NewAccount = {
  /** Needed unless the option `username` is `false`. */
  username?: string;
  email: string;
  roles?: readonly string[];
  /** For an import that keeps its ids. Default: a new UUID. */
  id?: string | number;
  /** Default `true`. Say `false` for an imported address that nobody has proven. */
  emailVerified?: boolean;
  /** Default `'active'`. */
  status?: Exclude<AccountStatus, 'unverified'>;
  /** Default: now. */
  createdAt?: Date | string;
  profile?: Partial<Profile>;
} & (
  | { password: string }
  | { /** One of the kinds that `docs/features/import.md` lists. */ passwordHash: string }
  | { password?: undefined }
);

/** `create()` takes a number as an id, so every other method has to find the account by it. */
const toId = (id: unknown): string => (typeof id === 'number' || typeof id === 'bigint' ? String(id) : (id as string));

/**
 * Everything that the account routes do, in code. Each method checks its input as the routes do, so a request's body
 * can be passed as it is. A refusal is a `LatchkeyError` with a 4xx status.
 *
 * @example
 * await accounts.create({ username: 'admin', email: 'admin@example.com', password, roles: ['admin'] });
 */
@Injectable()
export class AccountsService {
  private readonly use: Use;

  /** @internal */
  constructor(
    @Inject(CONNECTED_FEATURES) features: Features,
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly accounts: AccountTable,
    private readonly current: CurrentAccount,
    private readonly gate: Gate,
    private readonly background: Background,
    private readonly texts: Texts,
  ) {
    this.use = features.use;
  }

  // A visitor's steps

  /** Signs a visitor up. Gives the status that the account starts with, whether or not the email address was free. */
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- It lets a literal have further fields.
  async register<Fields extends { username?: string; email: string; password?: string }>(
    fields: Fields,
  ): Promise<{ status: AccountStatus }> {
    const signUps = this.use(SignUps);
    signUps.assertOpen();
    return { status: await this.step(signUps.input, fields, (input) => signUps.register(input, fields)) };
  }

  /** Completes a sign-up or a change of email address. Another browser than the one that asked needs the password. */
  verify(fields: { token: string; password?: string }): Promise<Account> {
    return this.step(verifyInput, fields, (input) => this.use(Verification).verify(input));
  }

  /** Says what a mailed link is about, and spends nothing. */
  async inspectLink(kind: 'verify' | 'reset', token: string): Promise<LinkInfo> {
    await readFields(this.texts, { kind }, { kind: choice(['verify', 'reset']) });
    if (kind === 'verify') return (await this.use(Verification).inspect(linkToken(token))).link;
    return (await this.usePasswords(PasswordReset).inspect(linkToken(token))).link;
  }

  resendVerification(fields: { email: string }): Promise<void> {
    return this.step(resendInput, fields, (input) => this.use(SignUps).resend(input));
  }

  requestPasswordReset(fields: { email: string }): Promise<void> {
    return this.step(forgotInput, fields, (input) => this.usePasswords(PasswordReset).request(input));
  }

  async resetPassword(fields: { token: string; password: string }): Promise<void> {
    await this.step(resetInput, fields, (input) => this.usePasswords(PasswordReset).reset(input));
  }

  /** Checks the password under the throttle, and signs nobody in. `login` is a username or an address. */
  authenticate(fields: { login: string; password: string }): Promise<Account> {
    return this.step(credentialsInput, fields, (input) => this.usePasswords(Credentials).authenticate(input));
  }

  login(fields: { login: string; password: string; remember?: boolean }): Promise<Account> {
    return this.step(loginInput, fields, (input) => this.usePasswords(Credentials).logIn(input));
  }

  /** Signs the current request in without a password, for when your code has proven who it is. */
  async loginAs(id: string, options: { remember?: boolean } = {}): Promise<Account> {
    const { remember } = await readFields(this.texts, toOptions('loginAs', 'remember', options), {
      remember: checkbox,
    });
    return this.gate.enter(await this.accounts.require(toId(id)), { method: 'app', isVouched: true, remember });
  }

  async logout(): Promise<void> {
    const request = SessionRequest.require();
    await request.load();
    await request.session.logout();
  }

  /** The HTML box for any page: the login form, or "signed in as" with a logout button. Both come back to the page. */
  loginPrompt(options: { returnTo?: string } = {}): string {
    return this.use(Pages).prompt(SessionRequest.require(), toOptions('loginPrompt', 'returnTo', options).returnTo);
  }

  // The steps of the account that is signed in

  /** Ends the account's other sessions and remembered logins. */
  async changePassword(fields: { currentPassword?: string; newPassword: string }): Promise<void> {
    const passwords = this.usePasswords(PasswordChange);
    await this.memberStep(passwords.input, fields, (account, input) => passwords.change(account, input));
  }

  /** Mails a link to the new email address, which takes effect once it is verified. */
  async changeEmail(fields: { currentPassword?: string; email: string }): Promise<void> {
    const steps = this.use(SelfService);
    await this.memberStep(steps.emailInput, fields, (account, input) => steps.changeEmail(account, input));
  }

  /** Asks for the password again, under the throttle, before a step of your own. */
  confirmPassword(fields: { currentPassword: string }): Promise<Account> {
    return this.memberStep({ currentPassword: secret }, fields, async (account, { currentPassword }) => {
      await this.usePasswords(Credentials).confirmStep(account, currentPassword);
      return toPublic(account);
    });
  }

  /** As `POST confirm`: the session passes `@RecentLogin()` from now. */
  confirm(fields: { currentPassword?: string; code?: string; credential?: object }): Promise<void> {
    return this.memberStep(confirmInput, fields, (account, input) => this.use(Confirmation).confirm(account, input));
  }

  /** Mails a code for `confirm()` to an account that has no other way to confirm. */
  requestConfirmationCode(): Promise<void> {
    return this.memberStep({}, {}, (account) => this.use(Confirmation).mailCode(account));
  }

  // Any account. These check no role: that is the caller's part.

  /** The account is active at once unless `status` says otherwise. No mail is sent. `manager` joins your transaction. */
  async create(fields: NewAccount, options: { manager?: EntityManager } = {}): Promise<Account> {
    return this.use(NewAccounts).create(fields, toOptions('create', 'manager', options).manager);
  }

  /** Mails a link that makes an account, also while registration is closed. `InvitationsService` has the rest. */
  invite(fields: { email: string; roles?: readonly string[] }): Promise<Invitation> {
    return this.use(InvitationsService).invite(fields);
  }

  /** Changes the fields that are given, also those that visitors cannot. `null` clears one. */
  // eslint-disable-next-line @typescript-eslint/no-redundant-type-constituents -- An app's own fields are not unknown.
  updateProfile(id: string, fields: { [Name in keyof Profile]?: Profile[Name] | null }): Promise<Account> {
    const profiles = this.use(Profiles);
    return this.step(profiles.appInput, fields, (values) => profiles.update(toId(id), values));
  }

  async findById(id: string): Promise<Account | undefined> {
    const account = await this.accounts.byId(toId(id));
    return account && toPublic(account);
  }

  /** By username or address. An unverified sign-up is found by its name only. */
  async findByLogin(login: string): Promise<Account | undefined> {
    const account = await this.accounts.byLogin((await readFields(this.texts, { login }, { login: trimmed })).login);
    return account && toPublic(account);
  }

  search(query: AccountQuery = {}): Promise<AccountPage> {
    return this.step(searchInput, query, (input) => this.use(AccountSearch).search(input));
  }

  approve(id: string): Promise<Account> {
    return this.background.step(() => this.use(Administration).approve(toId(id)));
  }

  /** Deletes a sign-up that is pending or unverified. */
  reject(id: string): Promise<void> {
    return this.background.step(() => this.use(Administration).reject(toId(id)));
  }

  /**
   * Also ends the account's sessions, remembered logins and mailed links. Its owner is told `reason` and `until` at a
   * login. `until` is a `Date` or a text in ISO 8601, by default in UTC. Another call replaces both.
   */
  async suspend(id: string, options: { reason?: string | null; until?: Date | string | null } = {}): Promise<Account> {
    const administration = this.use(Administration);
    const given = await readFields(this.texts, toOptions('suspend', 'until', options), administration.suspensionInput);
    return administration.suspend(toId(id), given);
  }

  reinstate(id: string): Promise<Account> {
    return this.use(Administration).reinstate(toId(id));
  }

  /** Replaces the roles. It holds from the next request. */
  setRoles(id: string, roles: readonly string[]): Promise<Account> {
    return this.step(rolesInput, { roles }, (input) => this.use(Administration).setRoles(toId(id), input.roles));
  }

  /** Deletes the account with its kept data, and ends its sessions. */
  async close(id: string): Promise<void> {
    await this.use(Administration).close(toId(id));
  }

  /** Most recently used first. */
  async listDevices(id: string): Promise<Device[]> {
    return this.use(Devices).list(await this.accounts.require(toId(id)));
  }

  /** Ends the device's session and its token. Gives `false` if that account has no such device. */
  async revokeDevice(id: string, handle: string): Promise<boolean> {
    return this.use(Administration).revokeDevice(toId(id), handle);
  }

  /** Ends the account's sessions and remembered logins, but for the session whose handle is `except`. */
  async signOut(id: string, options: { except?: string } = {}): Promise<void> {
    const { except } = await readFields(this.texts, toOptions('signOut', 'except', options), {
      except: optional(verbatim),
    });
    await this.use(Administration).signOut(toId(id), except);
  }

  /** Ends every session and remembered login, guests' sessions too. */
  async signOutEveryone(): Promise<void> {
    await this.use(Administration).signOutEveryone();
  }

  /** Deletes idle accounts, but no admin and no suspended one, and lapsed sign-ups. Gives their number. */
  async purgeIdle(idleFor: Duration): Promise<number> {
    return this.use(IdleAccounts).purge(is.positiveDuration(idleFor, 'purgeIdle'));
  }

  /**
   * Removes expired links, tokens, counters and sign-ups, and applies `purgeIdleAfter`. Gives their number.
   * It also reinstates the accounts whose suspension is over.
   */
  sweep(): Promise<number> {
    return this.use(Housekeeping).sweep();
  }

  // Login providers

  /**
   * The active account that the identity is linked to. A verified address links it to the account that has proven the
   * same address, or makes a new one as `registration` allows. Return it from a passport strategy's `validate()`.
   */
  async accountForIdentity(identity: Identity): Promise<Account> {
    return this.gate.vet(await this.use(ProviderLogin).accountFor(identity), {
      method: 'provider',
      provider: identity.provider,
    });
  }

  async linkIdentity(id: string, identity: Identity): Promise<void> {
    await this.use(Identities).link((await this.accounts.require(toId(id))).id, identity);
  }

  async unlinkIdentity(id: string, identity: Identity): Promise<boolean> {
    return this.use(Identities).unlink((await this.accounts.require(toId(id))).id, identity);
  }

  async listIdentities(id: string): Promise<{ provider: string; subject: string }[]> {
    return this.use(Identities).listFor((await this.accounts.require(toId(id))).id);
  }

  private usePasswords<T>(service: Type<T>): T {
    if (this.settings.hasPasswords) return this.use(service);
    throw invalidArgument('This method needs passwords, but AccountsModule has the option "password: false".');
  }

  /** Checks the input with the declaration that the route uses. */
  private step<Input extends Shape, T>(shape: Input, given: unknown, run: (input: Fields<Input>) => Promise<T>) {
    return this.background.step(async () => run(await readFields(this.texts, given, shape)));
  }

  private memberStep<Input extends Shape, T>(
    shape: Input,
    given: unknown,
    run: (account: StoredAccount, input: Fields<Input>) => Promise<T>,
  ): Promise<T> {
    return this.background.step(async () => {
      const account = await this.current.require();
      return run(account, await readFields(this.texts, given, shape, account));
    });
  }
}
