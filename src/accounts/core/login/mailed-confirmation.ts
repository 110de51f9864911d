import { Injectable } from '@nestjs/common';
import type { StoredAccount } from '../account/account.js';
import type { ConfirmationMethod } from '../feature-hooks.js';
import type { LinkKind } from '../mail/link-kind.js';
import { isForCurrentEmail } from '../mail/links.js';
import { MailedCodes, type CodeTerms } from '../mail/mailed-codes.js';
import { randomToken, SessionRequest } from '../session-port.js';
import { Throttle } from '../throttle/throttle.js';

export const MAILED_CODE = 'email';

export const CONFIRMATION_CODE: LinkKind = { purpose: 'confirm', lifetime: 600_000, applies: isForCurrentEmail };

const inThisSession = (): CodeTerms => ({
  kind: CONFIRMATION_CODE,
  secret: SessionRequest.require().sentId ?? randomToken(32),
});

/** Confirms by a six-digit code in a mail. The code works once, and only in the session that asked for it. */
@Injectable()
export class MailedConfirmation {
  constructor(
    private readonly codes: MailedCodes,
    private readonly throttle: Throttle,
  ) {}

  send(account: StoredAccount): Promise<void> {
    return this.codes.send('confirm', account, inThisSession());
  }

  methodFor(account: StoredAccount): ConfirmationMethod {
    const check = async (code: string): Promise<void> => {
      await this.codes.spend(account.id, inThisSession(), code);
      await this.throttle.forgetMails('confirm', account.email);
    };
    return { name: MAILED_CODE, field: 'code', check };
  }
}
