import { Injectable } from '@nestjs/common';
import { placeholders } from '../../../sql/sql-database.js';
import { ACCOUNTS } from '../../core/account/account-rows.js';
import { AccountTable } from '../../core/account/account-table.js';
import type { StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Statements, type BigIntColumn } from '../../core/database/statements.js';
import { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { emailKey, isAccountId } from '../../core/input/names.js';
import { LINKS } from '../../core/mail/links.js';
import { Clock, sha256 } from '../../core/session-port.js';

export interface Invitation {
  /** It is no credential. */
  id: string;
  email: string;
  roles: string[];
  expiresAt: Date;
  /** The id of the account that was signed in when it was made, if any was. */
  invitedBy?: string;
}

export interface InvitationPage {
  invitations: Invitation[];
  /** The `after` of the next page, or `null` on the last. */
  next: string | null;
  /** The `before` of the previous page, or `null` on the first. */
  previous?: string | null;
}

export type Terms = Pick<Invitation, 'roles' | 'invitedBy'>;

const LIFETIME = 7 * 86_400_000;
const PAGE_SIZE = 100;
/** No account's id has this character. */
const OWNER_PREFIX = '~';

type Row = Record<'id' | 'account_id' | 'purpose' | 'email', string> & { expires_at: BigIntColumn };

export const idOf = (email: string): string => sha256(emailKey(email)).slice(0, 32);

function toInvitation(rows: Row[]): Invitation | undefined {
  const newest = rows.filter(({ purpose }) => purpose === 'invite').sort((a, b) => +b.expires_at - +a.expires_at)[0];
  if (!newest) return undefined;
  const roles = rows.filter(({ purpose }) => purpose === 'invite-role').sort((a, b) => (a.id < b.id ? -1 : 1));
  const { account_id: owner, email, expires_at: expiry } = newest;
  const invitedBy = rows.find(({ purpose }) => purpose === 'invite-by')?.email;
  return {
    id: owner.slice(1),
    email,
    roles: roles.map((row) => row.email),
    expiresAt: new Date(Number(expiry)),
    ...(invitedBy && { invitedBy }),
  };
}

/**
 * Invitations are kept in the table of links, so that they need no migration. One has a row for each link that was
 * mailed, a row for each role and one for who invited, all with its id in place of an account's.
 */
@Injectable()
export class InvitationRows implements FeatureHooks {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    private readonly clock: Clock,
  ) {}

  /** Steps on one invitation take turns. */
  lock(id: string, tx: Transaction): Promise<void> {
    return tx.lockName(OWNER_PREFIX + id);
  }

  /** An email address has one invitation. Its earlier links stay good, and give the new roles. */
  async add(email: string, { roles, invitedBy }: Terms, token: string, tx: Transaction): Promise<Invitation> {
    const id = idOf(email);
    const expiry = Math.floor(this.clock.now()) + LIFETIME;
    const common = { account_id: OWNER_PREFIX + id, stamp: '', expires_at: expiry };
    await tx.deleteAll(LINKS, 'account_id = ? AND purpose <> ?', [common.account_id, 'invite']);
    await tx.insert(LINKS, { ...common, id: sha256(token), purpose: 'invite', email });
    for (const [at, role] of roles.entries()) {
      const rowId = `${common.account_id} ${String(at).padStart(3, '0')}`;
      await tx.insert(LINKS, { ...common, id: rowId, purpose: 'invite-role', email: role });
    }
    if (invitedBy)
      await tx.insert(LINKS, { ...common, id: `${common.account_id} by`, purpose: 'invite-by', email: invitedBy });
    return { id, email, roles, expiresAt: new Date(expiry), ...(invitedBy && { invitedBy }) };
  }

  async byId(id: unknown, sql: Statements = this.db): Promise<Invitation | undefined> {
    return isAccountId(id) ? toInvitation(await this.live('account_id = ?', [OWNER_PREFIX + id], sql)) : undefined;
  }

  async byToken(token: string): Promise<Invitation | undefined> {
    const [row] = await this.live('id = ? AND purpose = ?', [sha256(token), 'invite']);
    return this.byId(row?.account_id.slice(1));
  }

  async list({ after, before }: { after?: string; before?: string }): Promise<InvitationPage> {
    const isBackwards = before !== undefined;
    const found = await this.idsBeyond(before ?? after ?? '', isBackwards, PAGE_SIZE + 1);
    const hasMore = found.length > PAGE_SIZE;
    if (isBackwards && !hasMore) return this.list({});
    const ids = found.slice(0, PAGE_SIZE).sort();
    const owners = ids.map((id) => OWNER_PREFIX + id);
    const rows = owners.length > 0 ? await this.live(`account_id IN (${placeholders(owners.length)})`, owners) : [];
    const all = owners.flatMap((owner) => toInvitation(rows.filter((row) => row.account_id === owner)) ?? []);
    return {
      invitations: (await this.withoutClosed(all)).sort((a, b) => +b.expiresAt - +a.expiresAt),
      next: (hasMore ? ids.at(-1) : undefined) ?? null,
      previous: (isBackwards || after ? (ids[0] ?? after) : undefined) ?? null,
    };
  }

  /** The usernames of those who invited, by their ids. */
  async invitersOf(invitations: Invitation[]): Promise<Record<string, string>> {
    const inviters = await this.accounts.byIds(invitations.map(({ invitedBy }) => invitedBy));
    return Object.fromEntries(inviters.map(({ id, username }) => [id, username]));
  }

  /** Of parallel calls, exactly one gives `true`. */
  spend(token: string, tx: Transaction): Promise<boolean> {
    return tx.delete(LINKS, { id: sha256(token) });
  }

  async remove(id: string, tx: Transaction): Promise<void> {
    await tx.deleteAll(LINKS, 'account_id = ?', [OWNER_PREFIX + id]);
  }

  /** An invitation that the account's email address made useless must not come back to life with its roles. */
  releasingNames({ email }: StoredAccount, tx: Transaction): Promise<void> {
    return this.remove(idOf(email), tx);
  }

  /** The ids of open invitations beyond `from`, nearest first. */
  private async idsBeyond(from: string, isBackwards: boolean, limit: number): Promise<string[]> {
    const range = isBackwards ? 'account_id < ? AND account_id > ?' : 'account_id > ?';
    const rest = `WHERE ${range} AND expires_at > ? ORDER BY account_id${isBackwards ? ' DESC' : ''} LIMIT ${limit}`;
    const values = [OWNER_PREFIX + from, ...(isBackwards ? [OWNER_PREFIX] : []), Math.floor(this.clock.now())];
    const found = await this.db.select<Pick<Row, 'account_id'>>(LINKS, 'DISTINCT account_id', rest, values);
    return found.map((row) => row.account_id.slice(1));
  }

  /** An account at its email address closes an invitation, by whichever way or release that account was made. */
  private async withoutClosed(invitations: Invitation[]): Promise<Invitation[]> {
    if (invitations.length === 0) return [];
    const keys = invitations.map(({ email }) => emailKey(email));
    const rest = `WHERE email_key IN (${placeholders(keys.length)})`;
    const taken = await this.db.select<{ email_key: string }>(ACCOUNTS, 'email_key', rest, keys);
    return invitations.filter((_, at) => !taken.some((row) => row.email_key === keys[at]));
  }

  private live(condition: string, values: string[], sql: Statements = this.db): Promise<Row[]> {
    const rest = `WHERE ${condition} AND expires_at > ?`;
    return sql.select(LINKS, 'id, account_id, purpose, email, expires_at', rest, [
      ...values,
      Math.floor(this.clock.now()),
    ]);
  }
}
