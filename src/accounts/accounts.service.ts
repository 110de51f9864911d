import { Injectable } from '@nestjs/common';
import { invalidArgument } from '../errors.js';
import { requireContext } from '../http/find-context.js';
import { sessionOf } from '../http/http-session.js';
import * as is from '../options/checks.js';
import type { Duration } from '../options/duration.js';
import { SessionRegistry } from '../session/session-registry.js';
import { toPublic, type Account, type AccountStatus } from './account.js';
import { AccountSearch, type AccountPage, type AccountQuery } from './admin/account-search.js';
import { Administration } from './admin/administration.js';
import { Admins } from './admin/admins.js';
import { Housekeeping } from './admin/housekeeping.js';
import { Background } from './background.js';
import { checkbox, choice, optional, readFields, trimmed, verbatim } from './input/fields.js';
import { Credentials } from './login/credentials.js';
import { CurrentAccount } from './login/current-account.js';
import { Devices, type Device } from './login/devices.js';
import { Identities, type Identity } from './login/identities.js';
import { ProviderLogin } from './login/provider-login.js';
import { SignIn } from './login/sign-in.js';
import { Pages } from './pages/pages.js';
import { PasswordChanges } from './passwords/password-changes.js';
import { Applications } from './registration/applications.js';
import { Verification, type LinkInfo } from './registration/verification.js';
import { AccountTable } from './storage/account-table.js';
import { Texts } from './texts/texts.js';

export type NewAccount = {
  username: string;
  email: string;
  roles?: readonly string[];
  /** For an import that keeps its ids. Default: a new UUID. */
  id?: string | number;
  /** Default `true`. Say `false` for an imported address that nobody has proven. */
  emailVerified?: boolean;
  /** Default `'active'`. */
  status?: Exclude<AccountStatus, 'unverified'>;
} & (
  { password: string } | { /** From argon2 or bcrypt, as PHP's `password_hash()` gives it. */ passwordHash: string }
);

/** `create()` takes a number as an id, so every other method has to find the account by it. */
const toId = (id: unknown): string => (typeof id === 'number' || typeof id === 'bigint' ? String(id) : (id as string));

/** A value in place of the options would otherwise be dropped without a word. */
function toOptions<T extends object>(method: string, name: keyof T & string, options: T | null): Partial<T> {
  if (options === null) return {};
  if (is.isRecord(options)) return options;
  throw invalidArgument(`The last argument of ${method}() must be an object, such as { ${name} }.`);
}

/**
 * Everything that the account routes do, in code. Each method checks its input as the routes do, so a request's body
 * can be passed as it is. A refusal is a `LatchkeyError` with a 4xx status.
 *
 * @example
 * await accounts.create({ username: 'admin', email: 'admin@example.com', password, roles: ['admin'] });
 */
@Injectable()
export class AccountsService {
  /** @internal */
  constructor(
    private readonly accounts: AccountTable,
    private readonly administration: Administration,
    private readonly applications: Applications,
    private readonly verification: Verification,
    private readonly credentials: Credentials,
    private readonly signIn: SignIn,
    private readonly signedIn: CurrentAccount,
    private readonly passwords: PasswordChanges,
    private readonly devices: Devices,
    private readonly identities: Identities,
    private readonly providerLogin: ProviderLogin,
    private readonly finder: AccountSearch,
    private readonly housekeeping: Housekeeping,
    private readonly registry: SessionRegistry,
    private readonly pages: Pages,
    private readonly texts: Texts,
    private readonly admins: Admins,
    private readonly background: Background,
  ) {}

  // A visitor's steps

  /** Applies for an account. Gives the status that it starts with, whether or not the address was free. */
  async register(fields: { username: string; email: string; password: string }): Promise<{ status: AccountStatus }> {
    return { status: await this.background.step(() => this.applications.register(fields)) };
  }

  /** Completes an application or a change of address. Another browser than the one that asked needs the password. */
  verify(fields: { token: string; password?: string }): Promise<Account> {
    return this.background.step(() => this.verification.verify(fields));
  }

  /** Says what a mailed link is about, and spends nothing. */
  async inspectLink(kind: 'verify' | 'reset', token: string): Promise<LinkInfo> {
    await readFields(this.texts, { kind }, { kind: choice(['verify', 'reset']) });
    return this.verification.inspect(kind, token);
  }

  resendVerification(fields: { email: string }): Promise<void> {
    return this.background.step(() => this.applications.resend(fields));
  }

  requestPasswordReset(fields: { email: string }): Promise<void> {
    return this.background.step(() => this.passwords.requestReset(fields));
  }

  resetPassword(fields: { token: string; password: string }): Promise<void> {
    return this.background.step(() => this.passwords.reset(fields));
  }

  /** Checks the password under the throttle, and signs nobody in. `login` is a username or an address. */
  async authenticate(fields: { login: string; password: string }): Promise<Account> {
    return toPublic(await this.signIn.authenticate(fields));
  }

  login(fields: { login: string; password: string; remember?: boolean }): Promise<Account> {
    return this.signIn.withPassword(fields);
  }

  /** Signs the current request in without a password, for when your code has proven who it is. */
  async loginAs(id: string, options: { remember?: boolean } = {}): Promise<Account> {
    const { remember } = await readFields(this.texts, toOptions('loginAs', 'remember', options), {
      remember: checkbox,
    });
    return this.signIn.as(await this.accounts.require(toId(id)), remember);
  }

  async logout(): Promise<void> {
    const { main } = requireContext();
    await main.ensureLoaded();
    await sessionOf(main).logout();
  }

  /** The HTML box for any page: the login form, or "signed in as" with a logout button. Both come back to the page. */
  loginPrompt(options: { returnTo?: string } = {}): string {
    return this.pages.prompt(requireContext(), toOptions('loginPrompt', 'returnTo', options).returnTo);
  }

  // The steps of the account that is signed in

  /** Ends the account's other sessions and remembered logins. */
  async changePassword(fields: { currentPassword: string; newPassword: string }): Promise<void> {
    await this.background.step(async () => this.passwords.change(await this.signedIn.require(), fields));
  }

  /** Mails a link to the new address, which holds once it is verified. */
  async changeEmail(fields: { currentPassword: string; email: string }): Promise<void> {
    await this.background.step(async () => this.verification.requestChange(await this.signedIn.require(), fields));
  }

  /** Asks for the password again, under the throttle, before a step of your own. */
  async confirmPassword(fields: { currentPassword: string }): Promise<Account> {
    const account = await this.signedIn.require();
    const { currentPassword } = await readFields(this.texts, fields, { currentPassword: verbatim });
    await this.credentials.confirm(account, currentPassword);
    return toPublic(account);
  }

  // Any account. These check no role: that is the caller's part.

  /** The account is active at once unless `status` says otherwise. No mail is sent. */
  create(fields: NewAccount): Promise<Account> {
    return this.administration.create(fields);
  }

  async findById(id: string): Promise<Account | undefined> {
    const account = await this.accounts.byId(toId(id));
    return account && toPublic(account);
  }

  /** By username or address. An unverified application is found by its name only. */
  async findByLogin(login: string): Promise<Account | undefined> {
    const account = await this.accounts.byLogin((await readFields(this.texts, { login }, { login: trimmed })).login);
    return account && toPublic(account);
  }

  search(query: AccountQuery = {}): Promise<AccountPage> {
    return this.finder.search(query);
  }

  approve(id: string): Promise<Account> {
    return this.background.step(() => this.administration.approve(toId(id)));
  }

  /** Deletes an application that is pending or unverified. */
  reject(id: string): Promise<void> {
    return this.background.step(() => this.administration.reject(toId(id)));
  }

  /** Also ends the account's sessions, remembered logins and mailed links. */
  suspend(id: string): Promise<Account> {
    return this.administration.suspend(toId(id));
  }

  reinstate(id: string): Promise<Account> {
    return this.administration.reinstate(toId(id));
  }

  /** Replaces the roles. It holds from the next request. */
  setRoles(id: string, roles: readonly string[]): Promise<Account> {
    return this.administration.setRoles(toId(id), roles);
  }

  /** Deletes the account with its kept data, and ends its sessions. */
  async close(id: string): Promise<void> {
    await this.administration.remove(await this.accounts.require(toId(id)), 'closed');
  }

  /**
   * For the routes: runs `change`, unless it would leave the site without an active admin.
   *
   * @internal
   */
  unlessLastAdmin<T>(id: string, change: (id: string) => Promise<T>, rolesAfter: readonly string[] = []): Promise<T> {
    return this.background.step(() => this.admins.unlessLast(id, () => change(id), rolesAfter));
  }

  /** Most recently used first. */
  async listDevices(id: string): Promise<Device[]> {
    return this.devices.list(await this.accounts.require(toId(id)));
  }

  /** Ends the device's session and its token. Gives `false` if that account has no such device. */
  async revokeDevice(id: string, handle: string): Promise<boolean> {
    return this.devices.revoke((await this.accounts.require(toId(id))).id, handle);
  }

  /** Ends the account's sessions and remembered logins, but for the session whose handle is `except`. */
  async signOut(id: string, options: { except?: string } = {}): Promise<void> {
    const { except } = await readFields(this.texts, toOptions('signOut', 'except', options), {
      except: optional(verbatim),
    });
    await this.registry.revokeAllForUser((await this.accounts.require(toId(id))).id, { except });
  }

  /** Ends every session and remembered login, guests' sessions too. */
  async signOutEveryone(): Promise<void> {
    await this.registry.revokeAll();
  }

  /** Deletes idle accounts, but no admin and no suspended one, and lapsed applications. Gives their number. */
  async purgeIdle(idleFor: Duration): Promise<number> {
    return this.housekeeping.purgeIdle(is.positiveDuration(idleFor, 'purgeIdle'));
  }

  /** Removes expired links, tokens, counters and applications, and applies `purgeIdleAfter`. Gives their number. */
  sweep(): Promise<number> {
    return this.housekeeping.sweep();
  }

  // Login providers

  /**
   * The active account that the identity is linked to. A verified address links it to the account that has proven the
   * same address, or makes a new one as `registration` allows. Return it from a passport strategy's `validate()`.
   */
  async accountForIdentity(identity: Identity): Promise<Account> {
    return toPublic(this.signIn.requireActive(await this.providerLogin.accountFor(identity)));
  }

  async linkIdentity(id: string, identity: Identity): Promise<void> {
    await this.identities.link((await this.accounts.require(toId(id))).id, identity);
  }

  async unlinkIdentity(id: string, identity: Identity): Promise<boolean> {
    return this.identities.unlink((await this.accounts.require(toId(id))).id, identity);
  }

  async listIdentities(id: string): Promise<{ provider: string; subject: string }[]> {
    return this.identities.listFor((await this.accounts.require(toId(id))).id);
  }
}
