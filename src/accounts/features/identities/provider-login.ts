import { randomInt } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountTable, type NewRow } from '../../core/account/account-table.js';
import type { StoredAccount } from '../../core/account/account.js';
import { statusOnceProven } from '../../core/account/sign-up-rules.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Invalid, trimmed } from '../../core/input/fields.js';
import { email, storedEmailKey, username } from '../../core/input/names.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { Identities, type Identity } from './identities.js';

function ifValid(read: (value: unknown) => string, value: unknown): string | undefined {
  try {
    return read(value);
  } catch (error) {
    if (error instanceof Invalid) return undefined;
    throw error;
  }
}

/** A provider that vouches for a mailbox in full-width letters has not proven the plain one. */
function provenEmail(value: unknown): string {
  const address = email(value);
  if (storedEmailKey(address) !== storedEmailKey(trimmed(value))) throw new Invalid('invalid.email');
  return address;
}

/** Finds or makes the account of a provider's identity. */
@Injectable()
export class ProviderLogin {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly identities: Identities,
    private readonly accounts: AccountTable,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  /** An address counts only when both sides have proven it. An unproven one is not even looked up. */
  async accountFor(identity: Identity): Promise<StoredAccount> {
    const linked = await this.identities.ownerOf(identity);
    if (linked) return linked;
    const address = identity.emailVerified === true ? ifValid(provenEmail, identity.email) : undefined;
    const account = address === undefined ? undefined : await this.findOrCreate(address, identity);
    if (!account?.emailVerified) throw this.texts.refuse('IDENTITY_NOT_LINKED');
    if (account.status !== 'suspended') await this.identities.link(account.id, identity);
    return account;
  }

  private async findOrCreate(address: string, identity: Identity): Promise<StoredAccount> {
    const wish = identity.username;
    const name = ifValid(username, wish) ?? 'member';
    const stem = Array.from(name).slice(0, 16).join('');
    for (let attempt = 0; attempt < 10; attempt++) {
      const existing = await this.accounts.byLogin(address);
      if (existing) return existing;
      if (this.settings.registration === 'closed') throw this.texts.refuse('REGISTRATION_CLOSED');
      const created = await this.create(identity, {
        username: attempt === 0 && wish !== undefined ? name : `${stem}-${randomInt(10 ** (4 + attempt))}`,
        email: address,
        emailVerified: true,
        passwordHash: null,
        status: statusOnceProven(this.settings),
        roles: [],
      });
      if (created) return created;
    }
    throw this.texts.refuse('USERNAME_TAKEN');
  }

  /** The account has no other way in, so it never exists without its identity. */
  private create(identity: Identity, row: NewRow): Promise<StoredAccount | undefined> {
    return this.db.transaction(async (tx) => {
      const account = await this.accounts.insert(row, tx);
      if (!account) return undefined;
      this.events.announce('registered', account, tx);
      if (!(await this.identities.insert(account.id, identity, tx))) throw this.texts.refuse('IDENTITY_TAKEN');
      return account;
    });
  }
}
