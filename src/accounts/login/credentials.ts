import { Injectable } from '@nestjs/common';
import { AccountEvents } from '../account-events.js';
import type { AccountWithPassword, StoredAccount } from '../account.js';
import { emailKey, loginKey, usernameKey } from '../input/names.js';
import { PasswordHasher } from '../passwords/password-hasher.js';
import { AccountTable } from '../storage/account-table.js';
import { Texts } from '../texts/texts.js';
import { clientAddress } from '../throttle/client-address.js';
import { Throttle } from '../throttle/throttle.js';

/** An application's address is not its own, so guesses at that address have nothing to do with it. */
const loginKeysOf = ({ username, email, status }: StoredAccount): string[] =>
  status === 'unverified' ? [usernameKey(username)] : [usernameKey(username), emailKey(email)];

/** Every check of a password, under the throttle. */
@Injectable()
export class Credentials {
  constructor(
    private readonly accounts: AccountTable,
    private readonly hasher: PasswordHasher,
    private readonly throttle: Throttle,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  /** Gives the account whatever its status. An unknown name gets the answer of a wrong password, as late. */
  async check(login: string, password: string): Promise<StoredAccount> {
    const account = await this.accounts.byLogin(login);
    const subject = loginKey(login);
    const aliases = account ? loginKeysOf(account).filter((key) => key !== subject) : [];
    const isRight = await this.throttle.guess(subject, aliases, () =>
      this.hasher.verify(account?.passwordHash, password),
    );
    if (!account || !isRight) {
      this.events.emit('loginFailed', { accountId: account?.id, address: clientAddress() });
      throw this.texts.refuse('INVALID_CREDENTIALS');
    }
    await this.upgrade(account, password);
    return account;
  }

  /** For someone who is signed in or holds a link. It is counted apart from logins, which strangers can try. */
  async confirm({ id }: StoredAccount, password: string, field = 'currentPassword'): Promise<void> {
    const { passwordHash } = (await this.accounts.byId(id)) ?? {};
    const isRight = await this.throttle.guess(`confirm ${id}`, [], () => this.hasher.verify(passwordHash, password));
    if (!isRight) throw this.texts.refuse('WRONG_PASSWORD', { field });
  }

  /** Lifts the limits for this client, which has shown that it owns the account's address. */
  welcome(account: StoredAccount): Promise<void> {
    return this.throttle.welcome([...loginKeysOf(account), `confirm ${account.id}`]);
  }

  /** Conditional on the old hash, so that it cannot undo a parallel change of the password. */
  private async upgrade({ id, passwordHash }: AccountWithPassword, password: string): Promise<void> {
    if (passwordHash === null || this.hasher.isCurrent(passwordHash)) return;
    await this.accounts.update(
      id,
      { password_hash: await this.hasher.hash(password) },
      { password_hash: passwordHash },
    );
  }
}
