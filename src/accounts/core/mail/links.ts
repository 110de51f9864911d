import { randomInt } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { AccountTable } from '../account/account-table.js';
import type { AccountWithPassword, StoredAccount } from '../account/account.js';
import { AccountsDatabase } from '../database/accounts-database.js';
import { type BigIntColumn } from '../database/statements.js';
import type { Table } from '../database/table.js';
import { Clock, randomToken, sha256 } from '../session-port.js';
import { Texts, type TextKey } from '../texts/texts.js';
import { Transaction } from '../database/transaction.js';
import { Features } from '../feature-registry.js';
import type { LinkKind } from './link-kind.js';
import { Steps } from '../steps.js';

export const LINKS: Table = {
  name: 'links',
  owner: 'account_id',
  expiry: 'expires_at',
  exported: { as: 'mailedLinks', columns: ['purpose', 'email', 'expires_at'] },
};

/** Why a link is dead, where asking for a new one would not help. */
export interface DeadEnd {
  readonly reason: string;
  readonly text: TextKey;
}

/** `owner` is the account at whose present address the link was sent, while the link's row is still there. */
type Explain = (owner: StoredAccount | undefined, token: string) => DeadEnd | undefined;

const SUSPENDED: DeadEnd = { reason: 'suspended', text: 'invalid.linkSuspended' };

export const isForCurrentEmail = (account: StoredAccount, email: string): boolean => email === account.email;

export interface Link {
  readonly id: string;
  readonly kind: LinkKind;
  /** Where it was sent. */
  readonly email: string;
  readonly account: AccountWithPassword;
}

type Row = Record<'id' | 'account_id' | 'stamp' | 'purpose' | 'email', string> & { expires_at: BigIntColumn };

const fits = (
  kind: Partial<LinkKind>,
  { stamp, email }: Pick<Row, 'stamp' | 'email'>,
  account: AccountWithPassword | undefined,
): account is AccountWithPassword =>
  account?.stamp === stamp &&
  (account.status !== 'suspended' || kind.opensWhileSuspended === true) &&
  kind.applies?.(account, email) !== false;

const TOKEN_LENGTH = 43;
const TOKEN = new RegExp(`^[^\\w-]*([\\w-]{${TOKEN_LENGTH}})(?![\\w-])`);

export const newMailedCode = (): string => String(randomInt(1_000_000)).padStart(6, '0');

export const newLinkToken = (prefix = ''): string => prefix + randomToken(TOKEN_LENGTH - prefix.length);

/** The token in the URL of a page. One that is missing is refused as an incomplete link, not as an empty field. */
export const linkToken = (value: unknown): string => (typeof value === 'string' ? value.trim() : '');

/** The tokens in mailed links. Only their hashes are stored. */
@Injectable()
export class Links {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly steps: Steps,
    private readonly accounts: AccountTable,
    private readonly clock: Clock,
    private readonly texts: Texts,
    private readonly features: Features,
  ) {}

  /** Earlier links stay good, or a stranger could void the owner's by asking for another. */
  async issue(
    { purpose, lifetime }: LinkKind,
    account: StoredAccount,
    tx: Transaction,
    { email = account.email, token = newLinkToken() } = {},
  ): Promise<string> {
    const { id, stamp } = account;
    const expiry = Math.floor(this.clock.now()) + lifetime;
    await tx.insert(LINKS, { id: sha256(token), account_id: id, stamp, purpose, email, expires_at: expiry });
    return token;
  }

  /** Mail programs take the punctuation around a link for a part of it, and break long lines with spaces, `=` or `>`. */
  tokenIn(text: string): string {
    const token = (TOKEN.exec(text) ?? TOKEN.exec(text.replace(/[\s\p{Cf}=>]/gu, '')))?.[1];
    if (!token) throw this.texts.refuse('INVALID_LINK', { text: 'invalid.link' });
    return token;
  }

  /** Spends nothing, as mail scanners open links too. */
  async open(text: string, kinds: readonly LinkKind[], explain?: Explain): Promise<Link> {
    const token = this.tokenIn(text);
    const { link, owner } = await this.lookUp(token, kinds);
    if (link) return link;
    throw this.refusal(owner?.status === 'suspended' ? SUSPENDED : explain?.(owner, token));
  }

  refusal(end?: DeadEnd): Error {
    return this.texts.refuse('INVALID_LINK', end && { text: end.text, details: { reason: end.reason } });
  }

  async find(token: string, kinds: readonly LinkKind[]): Promise<Link | undefined> {
    return (await this.lookUp(token, kinds)).link;
  }

  async describe(token: string, tx: Transaction): Promise<{ id: string; expiresAt: number } | undefined> {
    const [row] = await tx.find<Row>(LINKS, 'id, expires_at', { id: sha256(token) });
    return row && { id: row.id, expiresAt: Number(row.expires_at) };
  }

  /** Whether nothing has voided a link. One of a person who has no account lasts as long as its row. */
  async isLive(id: string, hasAccount: boolean): Promise<boolean> {
    const [row] = await this.db.find<Row>(LINKS, 'account_id, stamp, purpose, email', { id });
    if (!row || !hasAccount) return row !== undefined;
    const kinds = this.features.all.flatMap(({ linkKinds = [] }) => linkKinds);
    const kind = kinds.find(({ purpose }) => purpose === row.purpose) ?? {};
    return fits(kind, row, await this.accounts.byId(row.account_id));
  }

  /** A step that spends the link, if it still fits its account. `refusal` is for when it does not. */
  spend<T>(
    { id, kind, email, account: { id: accountId, stamp } }: Link,
    work: (account: AccountWithPassword, tx: Transaction) => T | Promise<T>,
    refusal: 'INVALID_LINK' | 'INVALID_CODE' = 'INVALID_LINK',
  ): Promise<T> {
    return this.steps.run([accountId], async ([account], tx) => {
      if (!fits(kind, { stamp, email }, account)) throw this.texts.refuse(refusal);
      if (!kind.staysWhenSpent && !(await tx.delete(LINKS, { id }))) throw this.texts.refuse(refusal);
      return work(account, tx);
    });
  }

  /** Links that were sent to `exceptTo` stay. */
  async cancel({ purpose }: LinkKind, accountId: string, tx: Transaction, exceptTo?: string): Promise<void> {
    const rows = await tx.find<Row>(LINKS, 'id, email', { account_id: accountId, purpose });
    for (const { id, email } of rows) if (email !== exceptTo) await tx.delete(LINKS, { id });
  }

  private async lookUp(token: string, kinds: readonly LinkKind[]): Promise<{ link?: Link; owner?: StoredAccount }> {
    const columns = 'id, account_id, stamp, purpose, email, expires_at';
    const [row] = await this.db.find<Row>(LINKS, columns, { id: sha256(token) });
    const kind = kinds.find(({ purpose }) => purpose === row?.purpose);
    if (!row || !kind) return {};
    const account = await this.accounts.byId(row.account_id);
    const owner = account?.email === row.email ? account : undefined;
    const isLive = Number(row.expires_at) > this.clock.now();
    return isLive && fits(kind, row, account) ? { link: { id: row.id, kind, email: row.email, account } } : { owner };
  }
}
