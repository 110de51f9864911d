import { randomUUID } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import { hidden } from '../../../sql/hidden-value.js';
import { AccountsDatabase } from '../database/accounts-database.js';
import { isDuplicate, Statements, type Columns } from '../database/statements.js';
import { LockMode, Transaction } from '../database/transaction.js';
import { Features } from '../feature-registry.js';
import type { Feature } from '../feature.js';
import { AFTER_ALL_KEYS, emailKey, isAccountId, isEmailLogin, storedEmailKey, usernameKey } from '../input/names.js';
import { Clock, randomToken } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { Texts } from '../texts/texts.js';
import { ACCOUNT_COLUMNS, ACCOUNTS, toAccount, toAsciiJson, type AccountRow } from './account-rows.js';
import type { Account, AccountWithPassword, StoredAccount } from './account.js';
import { NEVER } from './last-seen.js';
import { suspensionIn } from './suspension.js';
import { placeholders } from '../../../sql/sql-database.js';

export type NewRow = Pick<
  AccountWithPassword,
  'email' | 'emailVerified' | 'status' | 'roles' | 'passwordHash' | 'profile' | 'language'
> & {
  id?: string;
  /** None on a site with `username: false`. */
  username?: string;
  createdAt?: Date;
};

type RowWithPassword = AccountRow & { password_hash: string | null };

/** The key of an account that has no name. No name can have it. */
export const namelessKey = (id: string): string => AFTER_ALL_KEYS + id;

/** The refusal for each field that another account may have. */
export const TAKEN = { id: 'ID_TAKEN', username: 'USERNAME_TAKEN', email: 'EMAIL_TAKEN' } as const;

/** The columns that void every login and link of the account, but for one session. */
export const newStamp = (spared: string | null = null) => ({ stamp: randomToken(16), spared });

/** Only an email address in `email_key` is reserved. That of a sign-up waits in `applied_key`, which is not unique. */
export function emailColumns({ email, emailVerified, status }: Pick<Account, 'email' | 'emailVerified' | 'status'>) {
  const [held, applied] = status === 'unverified' ? [null, storedEmailKey(email)] : [storedEmailKey(email), null];
  return { email, email_key: held, applied_key: applied, email_verified: +emailVerified, status };
}

/** A UUID of version 7, which begins with the time, so that the order of ids is that of creation. */
export function newId(now: number): string {
  const time = Math.floor(now).toString(16).padStart(12, '0');
  return `${time.slice(0, 8)}-${time.slice(8)}-7${randomUUID().slice(15)}`;
}

@Injectable()
export class AccountTable {
  /** What `fromRow()` needs. */
  readonly columns: string;
  private readonly parts: NonNullable<Feature['accountPart']>[];

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly clock: Clock,
    private readonly texts: Texts,
    private readonly features: Features,
  ) {
    this.parts = features.on.flatMap(({ accountPart }) => accountPart ?? []);
    this.columns = [ACCOUNT_COLUMNS, ...this.parts.flatMap(({ columns }) => columns)].join(', ');
  }

  fromRow(row: AccountRow): StoredAccount {
    const account = toAccount(row);
    if (row.status === 'suspended') Object.assign(account, suspensionIn(row, this.clock.now()));
    if (!this.settings.username || isEmailLogin(account.username)) account.username = account.email;
    for (const { read } of this.parts) Object.assign(account, read(row, this.settings));
    return account;
  }

  async byId(id: unknown, sql?: Statements): Promise<AccountWithPassword | undefined> {
    return isAccountId(id) ? (await this.where({ id }, sql))[0] : undefined;
  }

  /** Those of a page's worth of ids that exist, in no order. */
  async byIds(given: readonly unknown[]): Promise<StoredAccount[]> {
    const ids = [...new Set(given)].filter(isAccountId);
    if (ids.length === 0) return [];
    const rows = await this.db.select<AccountRow>(
      ACCOUNTS,
      this.columns,
      `WHERE id IN (${placeholders(ids.length)})`,
      ids,
    );
    return rows.map((row) => this.fromRow(row));
  }

  async require(id: unknown, sql?: Statements): Promise<AccountWithPassword> {
    const account = await this.byId(id, sql);
    if (!account) throw this.texts.refuse('ACCOUNT_NOT_FOUND');
    return account;
  }

  /** By username or by a reserved email address. */
  async byLogin(login: string, sql?: Statements): Promise<AccountWithPassword | undefined> {
    if (!isEmailLogin(login)) return (await this.where({ username_key: usernameKey(login) }, sql))[0];
    return (await this.whereEmail('email_key', login, sql))[0];
  }

  /** The unverified sign-ups for an email address, newest first. */
  async signUpsFor(email: string): Promise<AccountWithPassword[]> {
    const all = await this.whereEmail('applied_key', email);
    return all.sort((a, b) => +b.createdAt - +a.createdAt);
  }

  /** The sign-ups are read first, so that one which is confirmed meanwhile is not missed by both reads. */
  async holdersOf(email: string): Promise<{ owner?: AccountWithPassword; signUps: AccountWithPassword[] }> {
    const signUps = await this.signUpsFor(email);
    return { signUps, owner: await this.byLogin(email) };
  }

  /** The row of a new account. One without a name shows its email address. */
  columnsOf(fields: NewRow): Columns & AccountRow {
    const now = Math.floor(this.clock.now());
    const createdAt = fields.createdAt?.getTime() ?? now;
    const { id = newId(createdAt), username, profile, language } = fields;
    return {
      id,
      username: username ?? fields.email,
      username_key: username === undefined ? namelessKey(id) : usernameKey(username),
      ...emailColumns(fields),
      password_hash: hidden(fields.passwordHash),
      roles: toAsciiJson(fields.roles),
      ...newStamp(),
      created_at: createdAt,
      last_used_at: now,
      last_seen_at: NEVER,
      ...(profile && { profile: toAsciiJson(profile) }),
      ...(language && { language }),
    };
  }

  /** Gives `undefined` if the name, the email address or the id is taken. `AccountCreation` is its caller. */
  async insert(fields: NewRow, tx: Transaction): Promise<StoredAccount | undefined> {
    const row = this.columnsOf(fields);
    if (!(await tx.insert(ACCOUNTS, row))) return undefined;
    tx.noteHeld(row.id);
    if (fields.id !== undefined) await this.deleteRowsOf([row.id], tx);
    this.noteWritten(row.id, row, tx);
    return this.fromRow(row);
  }

  /** For `Steps`. */
  async lock(id: string, mode: LockMode, tx: Transaction): Promise<AccountWithPassword | undefined> {
    const row = await tx.lock<RowWithPassword>(ACCOUNTS, `${this.columns}, password_hash`, id, mode);
    return row && this.withPassword(row);
  }

  async update(id: string, set: Columns, tx: Transaction): Promise<void> {
    if (!tx.owns(id)) throw new Error('A change of an account needs a step that has locked it.');
    await tx.update(ACCOUNTS, set, { id });
    this.noteWritten(id, set, tx);
  }

  /** For a change that is one statement and is not announced. Gives `false` if the row is gone, or not as `expected`. */
  updateIf(id: string, set: Columns, expected: Columns): Promise<boolean> {
    return this.db.update(ACCOUNTS, set, { id, ...expected });
  }

  /** For an update that reserves an email address, which another account may have taken meanwhile. */
  async updateWithEmail(id: string, set: Columns, tx: Transaction): Promise<void> {
    await this.update(id, set, tx).catch((error: unknown) => {
      throw isDuplicate(error) ? this.texts.refuse('EMAIL_TAKEN') : error;
    });
  }

  /** Keeps a sign-up from lapsing. */
  async touch(id: string, tx: Transaction): Promise<void> {
    await this.update(id, this.usedNow(), tx);
  }

  usedNow(): Columns {
    return { last_used_at: Math.floor(this.clock.now()) };
  }

  /** Also deletes the account's rows in every table that has an owner. */
  async delete(id: string, tx: Transaction): Promise<void> {
    await tx.delete(ACCOUNTS, { id });
    await this.deleteRowsOf([id], tx);
    for (const hooks of this.features.hooks) await hooks.accountDeleted?.(id, tx);
  }

  /** A new account that is given its id needs this too, as an earlier release may have left rows of a deleted one. */
  async deleteRowsOf(ids: string[], tx: Transaction): Promise<void> {
    for (const table of await this.db.tables(tx))
      if (table.owner) await tx.deleteAll(table, `${table.owner} IN (${placeholders(ids.length)})`, ids);
  }

  private noteWritten(id: string, set: Columns, tx: Transaction): void {
    for (const hooks of this.features.hooks) hooks.accountWritten?.(id, Object.keys(set), tx);
  }

  /** Tries the address as it was typed first, as an earlier release may have stored it in full-width letters. */
  private async whereEmail(
    column: 'email_key' | 'applied_key',
    email: string,
    sql?: Statements,
  ): Promise<AccountWithPassword[]> {
    const [typed, folded] = [storedEmailKey(email), emailKey(email)];
    const found = await this.where({ [column]: typed }, sql);
    return found.length > 0 || typed === folded ? found : this.where({ [column]: folded }, sql);
  }

  private async where(columns: Columns, sql: Statements = this.db): Promise<AccountWithPassword[]> {
    const rows = await sql.find<RowWithPassword>(ACCOUNTS, `${this.columns}, password_hash`, columns);
    return rows.map((row) => this.withPassword(row));
  }

  private withPassword(row: RowWithPassword): AccountWithPassword {
    return { ...this.fromRow(row), passwordHash: this.settings.hasPasswords ? row.password_hash : null };
  }
}
