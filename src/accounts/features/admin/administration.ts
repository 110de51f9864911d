import { Injectable, Logger } from '@nestjs/common';
import { AccountCreation } from '../../core/account/account-creation.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountRemoval } from '../../core/account/account-removal.js';
import { toAsciiJson } from '../../core/account/account-rows.js';
import { AccountTable, newStamp } from '../../core/account/account-table.js';
import { toPublic, type Account, type AccountStatus, type StoredAccount } from '../../core/account/account.js';
import { Admins } from '../../core/account/admins.js';
import type { Columns } from '../../core/database/statements.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { checkbox, choice, Invalid, optional, readFields, roles, trimmed } from '../../core/input/fields.js';
import { accountId, email, username } from '../../core/input/names.js';
import { Outbox } from '../../core/mail/outbox.js';
import { Sessions } from '../../core/session-port.js';
import { Texts } from '../../core/texts/texts.js';
import type { PageData, PageName } from '../../core/web/page.js';
import { isUsableHash, PasswordHasher } from '../password/password-hasher.js';
import { PasswordPolicy } from '../password/password-policy.js';

export const rolesInput = { roles };

const FIRST_STATUSES = ['active', 'pending', 'suspended'] as const;
const MAX_WARNINGS = 100;

/** What is done to accounts by an admin or by the app's code. */
@Injectable()
export class Administration implements FeatureHooks {
  private readonly logger = new Logger('Latchkey');
  private readonly ignoredFields = new Set<string>();

  constructor(
    private readonly accounts: AccountTable,
    private readonly creation: AccountCreation,
    private readonly removal: AccountRemoval,
    private readonly admins: Admins,
    private readonly policy: PasswordPolicy,
    private readonly hasher: PasswordHasher,
    private readonly sessions: Sessions,
    private readonly outbox: Outbox,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async create(input: unknown): Promise<Account> {
    const given = Object(input) as { password?: unknown; passwordHash?: unknown };
    const importedHash = (value: unknown): string => {
      if (given.password === undefined && isUsableHash(trimmed(value))) return trimmed(value);
      throw new Invalid('invalid.passwordHash');
    };
    const shape = {
      id: optional(accountId),
      username,
      email,
      // An empty cell of an import must not count as the default, which trusts the account.
      emailVerified: (value: unknown) => value === undefined || checkbox(value),
      status: (value: unknown = 'active') => choice(FIRST_STATUSES)(value),
      roles: optional(roles),
      passwordHash: optional(importedHash),
      password: given.passwordHash ? () => '' : this.policy.field,
    };
    const { password, ...fields } = await readFields(this.texts, input, shape);
    this.warnOfUnknown(Object.keys(given), Object.keys(shape));
    if (fields.id !== undefined && (await this.accounts.byId(fields.id))) throw this.texts.refuse('ID_TAKEN');
    const inserted = await this.creation.insert({
      ...fields,
      roles: fields.roles ?? [],
      passwordHash: fields.passwordHash ?? (await this.hasher.hash(password)),
    });
    if (typeof inserted === 'string') throw this.texts.refuse(inserted === 'email' ? 'EMAIL_TAKEN' : 'USERNAME_TAKEN');
    return this.events.announce('created', inserted.account);
  }

  async approve(id: string): Promise<Account> {
    const { account, moved } = await this.move(id, 'pending', 'active', this.accounts.usedNow());
    if (moved) this.outbox.send('approved', account);
    return moved ? this.events.announce('approved', account) : toPublic(account);
  }

  async reject(id: string): Promise<void> {
    const account = await this.accounts.require(id);
    const { status } = account;
    if (
      (status !== 'pending' && status !== 'unverified') ||
      !(await this.removal.remove(account, 'rejected', { status }))
    ) {
      throw this.wrongStatus(await this.accounts.require(id));
    }
    // An unverified address may be a bystander's.
    if (status === 'pending') this.outbox.send('rejected', account);
  }

  async suspend(id: string): Promise<Account> {
    const { account, moved } = await this.move(id, 'active', 'suspended', newStamp());
    if (moved) this.events.announce('suspended', account);
    await this.sessions.registry.revokeAllForUser(id);
    return toPublic(account);
  }

  async reinstate(id: string): Promise<Account> {
    // In case the session store was down at the suspension.
    if ((await this.accounts.require(id)).status === 'suspended') await this.sessions.registry.revokeAllForUser(id);
    const { account, moved } = await this.move(id, 'suspended', 'active', this.accounts.usedNow());
    return moved ? this.events.announce('reinstated', account) : toPublic(account);
  }

  async setRoles(id: string, names: string[]): Promise<Account> {
    const account = await this.accounts.require(id);
    await this.accounts.update(id, { roles: toAsciiJson(names) });
    return this.events.announce('rolesChanged', { ...account, roles: names });
  }

  async signOutEveryone(): Promise<void> {
    await this.sessions.registry.revokeAll();
  }

  pageData(_page: PageName, account: StoredAccount | undefined): Promise<PageData> {
    return Promise.resolve({ isAdmin: this.admins.includeAdmin(account?.roles ?? []) });
  }

  /** Once for each name, as an import repeats it in every row. The names may come from a request's body. */
  private warnOfUnknown(given: string[], known: string[]): void {
    const names = given
      .map((name) => name.slice(0, 64))
      .filter((name) => !known.includes(name) && !this.ignoredFields.has(name));
    const shown = names.slice(0, MAX_WARNINGS - this.ignoredFields.size);
    if (shown.length === 0) return;
    for (const name of shown) this.ignoredFields.add(name);
    const list = shown.map((name) => JSON.stringify(name)).join(', ');
    this.logger.warn(`AccountsService.create() ignores ${list}. Its fields are: ${known.join(', ')}.`);
  }

  /** An account that is there already is no error, so that a step can be repeated. */
  private async move(id: string, from: AccountStatus, to: AccountStatus, also: Columns) {
    await this.accounts.require(id);
    const moved = await this.accounts.update(id, { status: to, ...also }, { status: from });
    const account = await this.accounts.require(id);
    if (!moved && account.status !== to) throw this.wrongStatus(account);
    return { account, moved };
  }

  private wrongStatus({ status }: Account): Error {
    return this.texts.refuse('WRONG_STATUS', { values: { status: this.texts.say(`status.${status}`).toLowerCase() } });
  }
}
