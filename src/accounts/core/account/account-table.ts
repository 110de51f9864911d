import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { AccountsDatabase } from '../database/accounts-database.js';
import { isDuplicate, Statements, type Columns } from '../database/statements.js';
import { Transaction } from '../database/transaction.js';
import { emailKey, isAccountId, isEmailLogin, storedEmailKey, usernameKey } from '../input/names.js';
import { Clock, randomToken } from '../session-port.js';
import { Texts } from '../texts/texts.js';
import { ACCOUNT_COLUMNS, ACCOUNTS, toAccount, toAsciiJson, type AccountRow } from './account-rows.js';
import type { Account, AccountWithPassword } from './account.js';

export type NewRow = Omit<AccountWithPassword, 'id' | 'stamp' | 'spared' | 'createdAt' | 'lastUsedAt'> & {
  id?: string;
};

/** The columns that void every login and link of the account, but for one session. */
export const newStamp = (spared: string | null = null) => ({ stamp: randomToken(16), spared });

/** Only an email address in `email_key` is reserved. That of a sign-up waits in `applied_key`, which is not unique. */
export function emailColumns({ email, emailVerified, status }: Pick<Account, 'email' | 'emailVerified' | 'status'>) {
  const [held, applied] = status === 'unverified' ? [null, storedEmailKey(email)] : [storedEmailKey(email), null];
  return { email, email_key: held, applied_key: applied, email_verified: +emailVerified, status };
}

/** A UUID of version 7, which begins with the time, so that the order of ids is that of creation. */
function newId(now: number): string {
  const time = Math.floor(now).toString(16).padStart(12, '0');
  return `${time.slice(0, 8)}-${time.slice(8)}-7${randomUUID().slice(15)}`;
}

@Injectable()
export class AccountTable {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly clock: Clock,
    private readonly texts: Texts,
  ) {}

  async byId(id: unknown): Promise<AccountWithPassword | undefined> {
    return isAccountId(id) ? (await this.where({ id }))[0] : undefined;
  }

  async require(id: unknown): Promise<AccountWithPassword> {
    const account = await this.byId(id);
    if (!account) throw this.texts.refuse('ACCOUNT_NOT_FOUND');
    return account;
  }

  /** By username or by a reserved address. */
  async byLogin(login: string): Promise<AccountWithPassword | undefined> {
    if (!isEmailLogin(login)) return (await this.where({ username_key: usernameKey(login) }))[0];
    return (await this.whereEmail('email_key', login))[0];
  }

  /** The unverified sign-ups for an email address, newest first. */
  async signUpsFor(email: string): Promise<AccountWithPassword[]> {
    const all = await this.whereEmail('applied_key', email);
    return all.sort((a, b) => +b.createdAt - +a.createdAt);
  }

  /** Gives `undefined` if the name, the address or the id is taken. */
  async insert(fields: NewRow, sql: Statements = this.db): Promise<AccountWithPassword | undefined> {
    const now = Math.floor(this.clock.now());
    const { id = newId(now), username, passwordHash, roles } = fields;
    const stamp = newStamp();
    const inserted = await sql.insert(ACCOUNTS, {
      id,
      username,
      username_key: usernameKey(username),
      ...emailColumns(fields),
      password_hash: passwordHash,
      roles: toAsciiJson(roles),
      ...stamp,
      created_at: now,
      last_used_at: now,
    });
    return inserted ? { ...fields, id, ...stamp, createdAt: new Date(now), lastUsedAt: new Date(now) } : undefined;
  }

  update(id: string, set: Columns, expected: Columns = {}, sql: Statements = this.db): Promise<boolean> {
    return sql.update(ACCOUNTS, set, { id, ...expected });
  }

  /** For an update that reserves an email address, which another account may have taken meanwhile. */
  updateWithEmail(id: string, set: Columns, expected: Columns, sql?: Statements): Promise<boolean> {
    return this.update(id, set, expected, sql).catch((error: unknown) => {
      throw isDuplicate(error) ? this.texts.refuse('EMAIL_TAKEN') : error;
    });
  }

  async touch(id: string): Promise<void> {
    await this.update(id, this.usedNow());
  }

  usedNow(): Columns {
    return { last_used_at: Math.floor(this.clock.now()) };
  }

  /** Also deletes the account's rows in every table that has an owner. */
  async delete(id: string, expected: Columns, tx: Transaction): Promise<boolean> {
    if (!(await tx.delete(ACCOUNTS, { id, ...expected }))) return false;
    for (const table of await this.db.tables()) if (table.owner) await tx.deleteAll(table, `${table.owner} = ?`, [id]);
    return true;
  }

  /** Tries the address as it was typed first, as an earlier release may have stored it in full-width letters. */
  private async whereEmail(column: 'email_key' | 'applied_key', email: string): Promise<AccountWithPassword[]> {
    const [typed, folded] = [storedEmailKey(email), emailKey(email)];
    const found = await this.where({ [column]: typed });
    return found.length > 0 || typed === folded ? found : this.where({ [column]: folded });
  }

  private async where(columns: Columns): Promise<AccountWithPassword[]> {
    type Row = AccountRow & { password_hash: string | null };
    const rows = await this.db.find<Row>(ACCOUNTS, `${ACCOUNT_COLUMNS}, password_hash`, columns);
    return rows.map((row) => ({ ...toAccount(row), passwordHash: row.password_hash }));
  }
}
