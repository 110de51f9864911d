import { Inject, Injectable, Logger } from '@nestjs/common';
import { messageOf } from '../../errors.js';
import { AccountEvents } from '../account-events.js';
import { AccountUrls } from '../account-urls.js';
import type { Account } from '../account.js';
import { SETTINGS, type AccountSettings } from '../accounts.settings.js';
import { Background } from '../background.js';
import { html } from '../pages/html.js';
import { Texts } from '../texts/texts.js';
import { AccountMailer, type AccountMail, type MailKind } from './account-mailer.js';

/** The route that each kind links to. The others link to the front page. */
const ROUTES: Partial<Record<MailKind, string>> = {
  verify: 'verify',
  reset: 'reset',
  exists: 'login',
  approved: 'login',
  passwordChanged: 'forgot',
};

// Mail programs read only inline styles.
const BODY_STYLE = 'max-width:34em;margin:0 auto;padding:24px;font:16px/1.5 system-ui,sans-serif';
const BUTTON_STYLE = 'display:inline-block;padding:10px 20px;border-radius:8px;background:#3451c6;color:#fff';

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
  ) {}

  send(kind: MailKind, account: Account, { to = account.email, token }: { to?: string; token?: string } = {}): void {
    const retry = async (): Promise<void> => {
      await this.mailer.send(this.compose(kind, account, to, token));
    };
    this.background.run('Sending mail', () =>
      retry().catch((error: unknown) => {
        const reason = token ? messageOf(error).replaceAll(token, '…') : messageOf(error);
        this.logger.error(`The ${kind} mail for account ${account.id} was not sent: ${JSON.stringify(reason)}`);
        this.events.emit('mailFailed', { kind, to, error, retry });
      }),
    );
  }

  private compose(kind: MailKind, { username, email }: Account, to: string, token?: string): AccountMail {
    const { texts, urls } = this;
    const say = (part: 'subject' | 'body' | 'action'): string => texts.say(`mail.${kind}.${part}`, { username, email });
    const route = ROUTES[kind];
    const link = route ? urls.link(route, { token }) : this.settings.baseUrl.origin + urls.home;
    const subject = say('subject').replace(/\s+/g, ' ');
    const greeting = texts.say('mail.greeting', { username });
    const [first = '', ...rest] = say('body').split('\n\n');
    const page = html`<!doctype html>
      <html lang="${texts.say('language')}" dir="${texts.say('direction')}">
        <head>
          <meta charset="utf-8" />
          <title>${subject}</title>
        </head>
        <body style="${BODY_STYLE}">
          <p>${greeting}</p>
          <p>${first}</p>
          <p><a href="${link}" style="${BUTTON_STYLE};text-decoration:none">${say('action')}</a></p>
          ${rest.map((paragraph) => html`<p>${paragraph}</p>`)}
        </body>
      </html>`;
    const text = [greeting, first, `${say('action')}:\n${link}`, ...rest].join('\n\n');
    return { kind, to, subject, text: `${text}\n`, html: page.text, link };
  }
}
