import type { InjectionToken } from '@nestjs/common';
import * as is from '../../../options/checks.js';
import { invalidOption, type Check } from '../../../options/checks.js';
import type { MailKind } from '../texts/texts.js';
import { checkSmtpUrl } from './smtp-url.js';

export interface AccountMail {
  kind: MailKind;
  to: string;
  subject: string;
  text: string;
  html: string;
  /** The link in the mail. Where it has a token it is a credential: keep it out of logs. */
  link: string;
  /** The code in a mail of kind `confirm` or `login`. It is a credential too. */
  code?: string;
  /** The account that the mail is about. An invitee has none, nor has a user who has not moved in yet. */
  account?: { id: string; username: string; email: string };
  /** With `mailQueue`: a `Message-ID` that is the same at each try. */
  messageId?: string;
  /** The language that it is written in, such as `en`. */
  language?: string;
  /** In an invitation to an organization: that one. */
  organization?: { id: string; slug: string; name: string };
  /** In an invitation: the account that invited, if one did. */
  invitedBy?: { id: string; username: string; email: string };
}

/**
 * Sends the mail of accounts. It is also the token of the provider that does.
 *
 * @example
 * Test.createTestingModule({ imports: [AppModule] }).overrideProvider(AccountMailer).useValue({ send: jest.fn() });
 */
export abstract class AccountMailer {
  /** No response waits for it, except with `waitForMail`. A rejection is logged, and announced as `mailFailed`. */
  abstract send(mail: AccountMail): unknown;
}

/** Anything with the method, whether or not it extends the class. */
export type Sender = Pick<AccountMailer, 'send'>;

export type MailerChoice =
  { mailer: Sender } | { token: InjectionToken<AccountMailer> } | { smtp: string | object; from: string };

const checkSmtp = is.shape({
  smtp(value, name): string | object {
    if (!is.isRecord(value)) return checkSmtpUrl(typeof value === 'string' ? value : '', name);
    const { url } = value;
    return typeof url === 'string' && /^smtp/i.test(url) ? { ...value, url: checkSmtpUrl(url, `${name}.url`) } : value;
  },
  from: is.matching(/^[^\r\n]+@[^\r\n]+$/, "a sender such as 'Shop <shop@example.com>'"),
});

export const checkMailer: Check<MailerChoice> = (value, name) => {
  if (is.isRecord(value)) {
    return typeof value.send === 'function' ? { mailer: value as unknown as AccountMailer } : checkSmtp(value, name);
  }
  const isName = typeof value === 'symbol' || (typeof value === 'string' && !value.includes('://'));
  if (isName || (typeof value === 'function' && value.prototype))
    return { token: value as InjectionToken<AccountMailer> };
  throw invalidOption(name, "must be { smtp, from }, an object with send(), or a provider's class or token.");
};
