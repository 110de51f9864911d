import { Injectable } from '@nestjs/common';
import type { StoredAccount } from '../account/account.js';
import type { ConfirmationMethod } from '../feature-hooks.js';
import type { LinkKind } from '../mail/link-kind.js';
import { isForCurrentEmail, Links, newMailedCode } from '../mail/links.js';
import { Outbox } from '../mail/outbox.js';
import { randomToken, SessionRequest } from '../session-port.js';
import { Texts } from '../texts/texts.js';
import { Throttle } from '../throttle/throttle.js';
import { Steps } from '../steps.js';

export const MAILED_CODE = 'email';

export const CONFIRMATION_CODE: LinkKind = { purpose: 'confirm', lifetime: 600_000, applies: isForCurrentEmail };

/** Confirms by a six-digit code in a mail. The code works once, and only in the session that asked for it. */
@Injectable()
export class MailedConfirmation {
  constructor(
    private readonly steps: Steps,
    private readonly links: Links,
    private readonly outbox: Outbox,
    private readonly throttle: Throttle,
    private readonly texts: Texts,
  ) {}

  async send(account: StoredAccount): Promise<void> {
    await this.throttle.mail('confirm', account.email);
    const code = newMailedCode();
    await this.steps.asOwner(account, async (current, tx) => {
      // Each further code would raise the odds of a guess.
      await this.links.cancel(CONFIRMATION_CODE, current.id, tx);
      await this.links.issue(CONFIRMATION_CODE, current, tx, { token: tokenFor(code) });
      this.outbox.sendAfter(tx, 'confirm', current, { code, voidWith: tokenFor(code) });
    });
  }

  methodFor(account: StoredAccount): ConfirmationMethod {
    const spend = async (code: string): Promise<boolean> => {
      const link = await this.links.find(tokenFor(code), [CONFIRMATION_CODE]);
      return link?.account.id === account.id && this.links.spend(link, () => true, 'INVALID_CODE');
    };
    const check = async (code: string): Promise<void> => {
      if (!(await this.throttle.guessCode(account.id, () => spend(code)))) throw this.texts.refuse('INVALID_CODE');
      await this.throttle.forgetMails('confirm', account.email);
    };
    return { name: MAILED_CODE, field: 'code', check };
  }
}

/** The session id is stored only as a hash, so a leaked table gives no way to try the million codes. */
const tokenFor = (code: string): string => `${SessionRequest.require().sentId ?? randomToken(32)} ${code}`;
