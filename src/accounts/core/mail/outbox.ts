import { Inject, Injectable, Logger } from '@nestjs/common';
import { AccountEvents, type AccountEventMap } from '../account/account-events.js';
import { AccountTable } from '../account/account-table.js';
import type { StoredAccount } from '../account/account.js';
import { Background } from '../background.js';
import type { FeatureHooks, MailTerms } from '../feature-hooks.js';
import { Features } from '../feature-registry.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { Steps } from '../steps.js';
import { TextKey, Texts, type MailKind, type Placeholders } from '../texts/texts.js';
import { AccountUrls } from '../web/account-urls.js';
import { AccountMailer, type AccountMail } from './account-mailer.js';
import { mailLayout } from './mail-layout.js';
import { Transaction } from '../database/transaction.js';
import { causeOf } from './cause.js';

type Person = Pick<StoredAccount, 'id' | 'username' | 'email'>;
/** Someone who has no account, such as an invitee, has no `status`. */
type Recipient = Person & Partial<Pick<StoredAccount, 'language' | 'status'>>;

const person = ({ id, username, email }: Person): Person => ({ id, username, email });

interface MailDetails extends MailTerms {
  /** Default: the account's email address. */
  readonly to?: string;
  readonly code?: string;
  readonly invitedBy?: Person | undefined;
  readonly organization?: AccountMail['organization'];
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
    private readonly steps: Steps,
  ) {}

  /** For the mail of a step, which leaves only if that is committed. */
  sendAfter(tx: Transaction, kind: MailKind, account: Recipient, details: MailDetails = {}): void {
    const { queue } = this;
    if (queue)
      tx.beforeCommit(async () => queue.storeMail?.(await this.write(kind, account, details, tx), details, tx));
    else tx.afterCommit(() => this.sendNow(kind, account, details));
  }

  /** For mail that has no step, or follows one. A queue has it before the answer leaves. */
  send(kind: MailKind, account: Recipient, details: MailDetails = {}): void {
    if (!this.queue) {
      this.sendNow(kind, account, details);
      return;
    }
    this.background.runBeforeAnswer('Storing mail', () =>
      this.steps
        .record((tx) => this.sendAfter(tx, kind, account, details))
        .catch(() => this.sendNow(kind, account, details)),
    );
  }

  reportFailure(
    failure: AccountEventMap['mailFailed'],
    accountId: string | undefined,
    secrets: (string | undefined)[],
  ): void {
    const whose = accountId === undefined ? '' : ` for account ${accountId}`;
    this.logger.error(`The ${failure.kind} mail${whose} was not sent: ${causeOf(failure.error, secrets)}`);
    this.events.emit('mailFailed', failure);
  }

  private get queue(): FeatureHooks | undefined {
    return this.features.hooks.find((hooks) => 'storeMail' in hooks);
  }

  private sendNow(kind: MailKind, account: Recipient, details: MailDetails): void {
    const { to = account.email, token, code } = details;
    const accountId = account.status && account.id;
    const retry = async (): Promise<void> => {
      await this.mailer.send(await this.write(kind, account, details));
    };
    this.background.run('Sending mail', () =>
      retry().catch((error: unknown) => this.reportFailure({ kind, to, error, retry }, accountId, [token, code])),
    );
  }

  private async write(
    kind: MailKind,
    account: Recipient,
    details: MailDetails,
    tx?: Transaction,
  ): Promise<AccountMail> {
    // The `Account` that apps see does not say its language.
    const mustLookUp = this.texts.isMultilingual && !Object.hasOwn(account, 'language');
    const language = mustLookUp ? (await this.accounts.byId(account.id, tx))?.language : account.language;
    return this.compose(this.texts.in(language), kind, account, details);
  }

  private compose(
    texts: Texts,
    kind: MailKind,
    recipient: Recipient,
    { to = recipient.email, token, code, values, note, invitedBy, organization }: MailDetails,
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
      ...(organization && { organization }),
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
