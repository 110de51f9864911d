import { Inject, Injectable } from '@nestjs/common';
import { currentContext } from '../../http/request-context.js';
import { AccountEvents } from '../account-events.js';
import { toPublic, type Account, type StoredAccount } from '../account.js';
import { SETTINGS, type AccountSettings } from '../accounts.settings.js';
import { Background } from '../background.js';
import { Invalid, optional, readFields, trimmed, verbatim } from '../input/fields.js';
import { email, storedEmailKey } from '../input/names.js';
import { Credentials } from '../login/credentials.js';
import { Links, type Link } from '../mail/links.js';
import { Outbox } from '../mail/outbox.js';
import { AccountTable, emailColumns } from '../storage/account-table.js';
import { isDuplicate } from '../storage/accounts-database.js';
import { Texts } from '../texts/texts.js';
import { Throttle } from '../throttle/throttle.js';
import { notedApplication } from './applicant-note.js';
import { statusOnceProven } from './applications.js';

/** What a mailed link is about, for the page that it opens. */
export interface LinkInfo {
  username: string;
  /** The address that the link was sent to. */
  email: string;
  /** `verify()` will ask this browser for the account's password. */
  needsPassword: boolean;
}

/** Ties an address to an account. The link proves the address; the browser or the password proves the account. */
@Injectable()
export class Verification {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly accounts: AccountTable,
    private readonly credentials: Credentials,
    private readonly links: Links,
    private readonly outbox: Outbox,
    private readonly throttle: Throttle,
    private readonly background: Background,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async inspect(kind: 'verify' | 'reset', token: unknown): Promise<LinkInfo> {
    const link = await this.links.open(
      typeof token === 'string' ? token.trim() : '',
      kind === 'reset' ? [kind] : [kind, 'email'],
    );
    const needsPassword = kind === 'verify' && !(await isOwnBrowser(link));
    return { username: link.account.username, email: link.email, needsPassword };
  }

  async verify(input: unknown): Promise<Account> {
    const { token, password } = await readFields(this.texts, input, { token: trimmed, password: optional(verbatim) });
    const link = await this.links.open(token, ['verify', 'email']);
    const { account: before, purpose } = link;
    if (!(await isOwnBrowser(link))) {
      if (password === undefined) throw this.texts.refuse('PASSWORD_REQUIRED');
      await this.credentials.confirm(before, password, 'password');
    }
    const status = purpose === 'verify' ? statusOnceProven(this.settings) : before.status;
    const account = { ...before, status, email: link.email, emailVerified: true };
    await this.links.spend(link);
    if (purpose === 'email') await this.links.cancel(purpose, account.id);
    const changes = { ...emailColumns(account), ...(purpose === 'verify' && this.accounts.usedNow()) };
    const applied = await this.accounts
      .update(account.id, changes, { stamp: before.stamp, status: before.status })
      .catch((error: unknown) => {
        throw isDuplicate(error) ? this.texts.refuse('EMAIL_TAKEN') : error;
      });
    if (!applied) throw this.texts.refuse('INVALID_LINK');
    if (purpose === 'verify' || storedEmailKey(before.email) === storedEmailKey(link.email))
      return this.events.announce('verified', account);
    this.outbox.send('emailChanged', account, { to: before.email });
    this.events.emit('emailChanged', { account: toPublic(account), oldEmail: before.email });
    return toPublic(account);
  }

  /** An address that has an account gets a notice in place of the link, and the answer is the same. */
  async requestChange(account: StoredAccount, input: unknown): Promise<void> {
    const newEmail = (value: unknown): string => {
      const address = email(value);
      if (account.emailVerified && storedEmailKey(address) === storedEmailKey(account.email))
        throw new Invalid('invalid.sameEmail');
      return address;
    };
    const fields = await readFields(this.texts, input, { email: newEmail, currentPassword: verbatim });
    await this.credentials.confirm(account, fields.currentPassword);
    await this.throttle.mail('verify', fields.email);
    // After a double click there are two mails, and either may be the one that is opened.
    await this.links.cancel('email', account.id, fields.email);
    const token = await this.links.issue('email', account, fields.email);
    this.events.announce('emailChangeRequested', account);
    await this.background.runUnseen('Sending a link to a new address', async () => {
      const owner = await this.accounts.byLogin(fields.email);
      if (owner && owner.id !== account.id) this.outbox.send('exists', owner);
      else this.outbox.send('verify', account, { to: fields.email, token });
    });
  }
}

async function isOwnBrowser({ purpose, account }: Link): Promise<boolean> {
  const applied = await notedApplication();
  return account.id === (purpose === 'verify' ? applied : currentContext.getStore()?.main.state.userId);
}
