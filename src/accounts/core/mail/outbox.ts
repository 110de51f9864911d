import { Inject, Injectable, Logger } from '@nestjs/common';
import { messageOf } from '../../../errors.js';
import { AccountEvents } from '../account/account-events.js';
import { AccountTable } from '../account/account-table.js';
import type { StoredAccount } from '../account/account.js';
import { Background } from '../background.js';
import { Features } from '../feature-registry.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { TextKey, Texts, type MailKind, type Placeholders } from '../texts/texts.js';
import { AccountUrls } from '../web/account-urls.js';
import { AccountMailer, type AccountMail } from './account-mailer.js';
import { mailLayout } from './mail-layout.js';
import { Transaction } from '../database/transaction.js';

type Person = Pick<StoredAccount, 'id' | 'username' | 'email'>;
/** Someone who has no account, such as an invitee, has no `status`. */
type Recipient = Person & Partial<Pick<StoredAccount, 'language' | 'status'>>;

const person = ({ id, username, email }: Person): Person => ({ id, username, email });

interface MailDetails {
  /** Default: the account's email address. */
  readonly to?: string;
  /** Goes into the link. */
  readonly token?: string;
  readonly code?: string;
  readonly invitedBy?: Person | undefined;
  /** A paragraph after the first, for what holds only for this account. */
  readonly note?: TextKey | false;
  /** Further placeholders. `texts` is in the recipient's language. */
  readonly values?: (texts: Texts) => Placeholders;
}

/** Writes mail and hands it over. That is background work, so its time tells nothing and its failure loses nothing. */
@Injectable()
export class Outbox {
  private readonly logger = new Logger('Latchkey');

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly mailer: AccountMailer,
    private readonly urls: AccountUrls,
    private readonly texts: Texts,
    private readonly events: AccountEvents,
    private readonly background: Background,
    private readonly features: Features,
    private readonly accounts: AccountTable,
  ) {}

  /** For the mail of a step, which leaves only if that is committed. */
  sendAfter(tx: Transaction, kind: MailKind, account: Recipient, details?: MailDetails): void {
    tx.afterCommit(() => this.send(kind, account, details));
  }

  send(kind: MailKind, account: Recipient, details: MailDetails = {}): void {
    const { to = account.email, token, code } = details;
    const retry = async (): Promise<void> => {
      // The `Account` that apps see does not say its language.
      const mustLookUp = this.texts.isMultilingual && !Object.hasOwn(account, 'language');
      const language = mustLookUp ? (await this.accounts.byId(account.id))?.language : account.language;
      await this.mailer.send(this.compose(this.texts.in(language), kind, account, details));
    };
    this.background.run('Sending mail', () =>
      retry().catch((error: unknown) => {
        const secrets = [token, code].filter((text) => text !== undefined);
        const reason = secrets.reduce((message, text) => message.replaceAll(text, '…'), messageOf(error));
        this.logger.error(`The ${kind} mail for account ${account.id} was not sent: ${JSON.stringify(reason)}`);
        this.events.emit('mailFailed', { kind, to, error, retry });
      }),
    );
  }

  private compose(
    texts: Texts,
    kind: MailKind,
    recipient: Recipient,
    { to = recipient.email, token, code, values, note, invitedBy }: MailDetails,
  ): AccountMail {
    const { username, email } = recipient;
    const placeholders = { username, email, code: code ?? '', ...values?.(texts) };
    const say = (part: 'subject' | 'body' | 'action'): string => texts.say(`mail.${kind}.${part}`, placeholders);
    const link = this.linkOf(kind, token);
    const subject = say('subject').replace(/\s+/g, ' ');
    const content = {
      language: texts.say('language'),
      direction: texts.say('direction'),
      subject,
      greeting: texts.say('mail.greeting', placeholders),
      paragraphs: say('body')
        .split('\n\n')
        .toSpliced(1, 0, ...(note ? [texts.say(note, placeholders)] : [])),
      action: say('action'),
      link,
      code,
      linkHint: texts.say('mail.linkHint'),
      footer: texts.say('mail.footer', { ...placeholders, email: to }),
    };
    return {
      kind,
      to,
      subject,
      ...mailLayout(content, this.settings),
      link,
      language: content.language,
      ...(code && { code }),
      ...(recipient.status && { account: person(recipient) }),
      ...(invitedBy && { invitedBy: person(invitedBy) }),
    };
  }

  private linkOf(kind: MailKind, token: string | undefined): string {
    const { linkTo, baseUrl } = this.settings;
    const own = linkTo?.(kind, token ?? '');
    if (own) return new URL(own, baseUrl).href;
    const route = this.features.all.find(({ mailLinks }) => mailLinks?.[kind] !== undefined)?.mailLinks?.[kind];
    return route === undefined ? baseUrl.origin + this.urls.home : this.urls.link(route, { token });
  }
}
