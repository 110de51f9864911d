import { Injectable } from '@nestjs/common';
import { Clock } from '../../session/clock.js';
import { randomToken, sha256 } from '../../session/ids.js';
import type { AccountWithPassword, StoredAccount } from '../account.js';
import { AccountTable } from '../storage/account-table.js';
import { AccountsDatabase, type BigIntColumn } from '../storage/accounts-database.js';
import { Texts } from '../texts/texts.js';

const HOUR = 3_600_000;

/** `verify` completes an application, and `email` a change of address. */
export const LINK_LIFETIMES = { verify: 24 * HOUR, email: 24 * HOUR, reset: HOUR };
export type Purpose = keyof typeof LINK_LIFETIMES;

export interface Link {
  readonly id: string;
  readonly purpose: Purpose;
  /** Where it was sent. */
  readonly email: string;
  readonly account: AccountWithPassword;
}

type Row = Omit<Link, 'account'> & { account_id: string; stamp: string; expires_at: BigIntColumn };

function stillApplies({ purpose, email, stamp }: Row, account: StoredAccount): boolean {
  if (stamp !== account.stamp || account.status === 'suspended') return false;
  if (purpose === 'verify') return account.status === 'unverified';
  return purpose === 'email' || email === account.email;
}

const TOKEN_LENGTH = 43;
const TOKEN = new RegExp(`^[^\\w-]*([\\w-]{${TOKEN_LENGTH}})(?![\\w-])`);

/** Mail programs take the punctuation around a link for a part of it, and break long lines with spaces, `=` or `>`. */
const tokenIn = (text: string): string | undefined =>
  (TOKEN.exec(text) ?? TOKEN.exec(text.replace(/[\s\p{Cf}=>]/gu, '')))?.[1];

/** The tokens in mailed links. Only their hashes are stored. */
@Injectable()
export class Links {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    private readonly clock: Clock,
    private readonly texts: Texts,
  ) {}

  /** Earlier links stay good, or a stranger could void the owner's by asking for another. */
  async issue(purpose: Purpose, { id, stamp, email: usual }: StoredAccount, email = usual): Promise<string> {
    const token = randomToken(TOKEN_LENGTH);
    const expiry = Math.floor(this.clock.now()) + LINK_LIFETIMES[purpose];
    await this.db.insert('links', { id: sha256(token), account_id: id, stamp, purpose, email, expires_at: expiry });
    return token;
  }

  /** Spends nothing, as mail scanners open links too. */
  async open(text: string, purposes: readonly Purpose[] = ['verify', 'email', 'reset']): Promise<Link> {
    const token = tokenIn(text);
    if (!token) throw this.texts.refuse('INVALID_LINK', { text: 'invalid.link' });
    const columns = 'id, account_id, stamp, purpose, email, expires_at';
    const [row] = await this.db.find<Row>('links', columns, { id: sha256(token) });
    const isLive = row && purposes.includes(row.purpose) && Number(row.expires_at) > this.clock.now();
    const account = isLive ? await this.accounts.byId(row.account_id) : undefined;
    if (!row || !account || !stillApplies(row, account)) throw this.texts.refuse('INVALID_LINK');
    return { id: row.id, purpose: row.purpose, email: row.email, account };
  }

  /** Of parallel calls, all but one throw. */
  async spend({ id }: Link): Promise<void> {
    if (!(await this.db.delete('links', { id }))) throw this.texts.refuse('INVALID_LINK');
  }

  /** Links that were sent to `exceptTo` stay. */
  async cancel(purpose: Purpose, accountId: string, exceptTo?: string): Promise<void> {
    const rows = await this.db.find<Row>('links', 'id, email', { account_id: accountId, purpose });
    for (const { id, email } of rows) if (email !== exceptTo) await this.db.delete('links', { id });
  }
}
