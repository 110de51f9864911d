import { Injectable } from '@nestjs/common';
import { invalidArgument } from '../../errors.js';
import { Clock } from '../../session/clock.js';
import { sha256 } from '../../session/ids.js';
import { AccountEvents } from '../account-events.js';
import type { AccountWithPassword } from '../account.js';
import { AccountTable } from '../storage/account-table.js';
import { AccountsDatabase } from '../storage/accounts-database.js';
import { Texts } from '../texts/texts.js';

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
  const [provider, subject] = [
    given.provider,
    Number.isSafeInteger(given.subject) ? String(given.subject) : given.subject,
  ];
  const isName = (name: unknown): name is string => typeof name === 'string' && /^\P{C}{1,255}$/u.test(name);
  if (isName(provider) && isName(subject))
    return { id: sha256(JSON.stringify([provider, subject])), provider, subject };
  throw invalidArgument('An identity needs a "provider" and a "subject", each a text of 1 to 255 characters.');
}

/** Which provider's identity opens which account. */
@Injectable()
export class Identities {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    private readonly clock: Clock,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async ownerOf(identity: Identity): Promise<AccountWithPassword | undefined> {
    const { id } = namesOf(identity);
    const [row] = await this.db.find<{ account_id: string }>('identities', 'account_id', { id });
    const account = row && (await this.accounts.byId(row.account_id));
    if (row && !account) await this.db.delete('identities', { id, account_id: row.account_id });
    return account;
  }

  async link(accountId: string, identity: Identity): Promise<void> {
    const names = namesOf(identity);
    const row = { ...names, account_id: accountId, created_at: Math.floor(this.clock.now()) };
    if (!(await this.ownerOf(identity)) && (await this.db.insert('identities', row))) {
      this.events.emit('identityLinked', { accountId, provider: names.provider });
    } else if ((await this.ownerOf(identity))?.id !== accountId) throw this.texts.refuse('IDENTITY_TAKEN');
  }

  async unlink(accountId: string, identity: Identity): Promise<boolean> {
    const { id, provider } = namesOf(identity);
    const removed = await this.db.delete('identities', { id, account_id: accountId });
    if (removed) this.events.emit('identityUnlinked', { accountId, provider });
    return removed;
  }

  async unlinkAll(accountId: string): Promise<void> {
    for (const identity of await this.listFor(accountId)) await this.unlink(accountId, identity);
  }

  listFor(accountId: string): Promise<Names[]> {
    return this.db.find<Names>('identities', 'provider, subject', { account_id: accountId });
  }
}
