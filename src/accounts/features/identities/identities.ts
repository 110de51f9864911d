import { Injectable } from '@nestjs/common';
import { invalidArgument } from '../../../errors.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountTable } from '../../core/account/account-table.js';
import type { AccountWithPassword, StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Statements, type BigIntColumn } from '../../core/database/statements.js';
import { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { Clock, sha256 } from '../../core/session-port.js';
import { Texts } from '../../core/texts/texts.js';
import { IDENTITIES, UNLINKED } from './tables.js';
import { Steps } from '../../core/steps.js';

/** Who a login provider says that someone is. */
export interface Identity {
  /** Your name for the provider, such as `'google'`. */
  provider: string;
  /** The provider's lasting id of the person, such as the `sub` claim. Never an email address. */
  subject: string | number;
  email?: string;
  /** Only `true` counts. Give it only for a provider that you trust to have checked the address. */
  emailVerified?: boolean;
  /** A wish for the name of a new account. */
  username?: string;
}

type Names = Record<'provider' | 'subject', string>;

function namesOf(identity: Identity): Names & { id: string } {
  const given = Object(identity) as Partial<Identity>;
  const provider = given.provider;
  const subject = Number.isSafeInteger(given.subject) ? String(given.subject) : given.subject;
  const isName = (name: unknown): name is string => typeof name === 'string' && /^\P{C}{1,255}$/u.test(name);
  if (isName(provider) && isName(subject))
    return { id: sha256(JSON.stringify([provider, subject])), provider, subject };
  throw invalidArgument('An identity needs a "provider" and a "subject", each a text of 1 to 255 characters.');
}

const unlinkedId = (accountId: string, identity: Identity): string => sha256(`${accountId} ${namesOf(identity).id}`);

/** Which provider's identity opens which account. */
@Injectable()
export class Identities implements FeatureHooks {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly steps: Steps,
    private readonly accounts: AccountTable,
    private readonly clock: Clock,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async ownerOf(identity: Identity): Promise<AccountWithPassword | undefined> {
    const { id } = namesOf(identity);
    const [row] = await this.db.find<{ account_id: string }>(IDENTITIES, 'account_id', { id });
    const account = row && (await this.accounts.byId(row.account_id));
    if (row && !account) await this.db.delete(IDENTITIES, { id, account_id: row.account_id });
    return account;
  }

  /** Gives `false` if the account had it already. `check` gets the account under its lock, and throws to refuse. */
  async link(
    accountId: string,
    identity: Identity,
    check?: (account: AccountWithPassword) => unknown,
  ): Promise<boolean> {
    const wasUnlinked = await this.wasUnlinked(accountId, identity);
    const insert = async (account: AccountWithPassword, tx: Transaction): Promise<boolean> => {
      check?.(account);
      const inserted = await this.insert(accountId, identity, tx);
      if (inserted && wasUnlinked) await tx.delete(UNLINKED, { id: unlinkedId(accountId, identity) });
      return inserted;
    };
    let owner = await this.ownerOf(identity);
    if (!owner && (await this.steps.on(accountId, insert, { mode: 'shared' }))) return true;
    owner ??= await this.ownerOf(identity);
    if (owner?.id !== accountId) throw this.texts.refuse('IDENTITY_TAKEN');
    return false;
  }

  /** Gives `false` if the identity is linked already. */
  async insert(accountId: string, identity: Identity, tx: Transaction): Promise<boolean> {
    const names = namesOf(identity);
    const row = { ...names, account_id: accountId, created_at: Math.floor(this.clock.now()) };
    const inserted = await tx.insert(IDENTITIES, row);
    if (inserted) this.events.emit('identityLinked', { accountId, provider: names.provider }, tx);
    return inserted;
  }

  async unlink(accountId: string, identity: Identity, tx?: Transaction): Promise<boolean> {
    if (!tx) return this.steps.on(accountId, (_, own) => this.unlink(accountId, identity, own), { mode: 'shared' });
    if (!(await this.remove(accountId, identity, tx))) return false;
    const row = { ...namesOf(identity), account_id: accountId, created_at: Math.floor(this.clock.now()) };
    await tx.insert(UNLINKED, { ...row, id: unlinkedId(accountId, identity) });
    return true;
  }

  async wasUnlinked(accountId: string, identity: Identity): Promise<boolean> {
    return (await this.db.find(UNLINKED, 'id', { id: unlinkedId(accountId, identity) })).length > 0;
  }

  listFor(accountId: string, sql: Statements = this.db): Promise<Names[]> {
    return sql.find<Names>(IDENTITIES, 'provider, subject', { account_id: accountId });
  }

  async linkTimesOf(accountId: string): Promise<{ provider: string; linkedAt: Date }[]> {
    type Row = Pick<Names, 'provider'> & { created_at: BigIntColumn };
    const rows = await this.db.find<Row>(IDENTITIES, 'provider, created_at', { account_id: accountId });
    return rows.map((row) => ({ provider: row.provider, linkedAt: new Date(Number(row.created_at)) }));
  }

  async waysIn({ id }: StoredAccount, sql: Statements): Promise<number> {
    return (await this.listFor(id, sql)).length;
  }

  async reclaimed({ id }: StoredAccount, tx: Transaction): Promise<void> {
    for (const identity of await this.listFor(id, tx)) await this.remove(id, identity, tx);
  }

  private async remove(accountId: string, identity: Identity, tx: Transaction): Promise<boolean> {
    const { id, provider } = namesOf(identity);
    const removed = await tx.delete(IDENTITIES, { id, account_id: accountId });
    if (removed) this.events.emit('identityUnlinked', { accountId, provider }, tx);
    return removed;
  }
}
