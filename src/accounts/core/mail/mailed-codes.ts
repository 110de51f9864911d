import { Injectable } from '@nestjs/common';
import type { StoredAccount } from '../account/account.js';
import { Steps } from '../steps.js';
import { Texts, type MailKind } from '../texts/texts.js';
import { Throttle } from '../throttle/throttle.js';
import type { LinkKind } from './link-kind.js';
import { Links, newMailedCode } from './links.js';
import { Outbox } from './outbox.js';

/** Where a code works. */
export interface CodeTerms {
  readonly kind: LinkKind;
  /** What the visitor has to bring with the code. It is stored only as a hash, so a leaked table gives no way to try the million codes. */
  readonly secret: string;
}

/** Six-digit codes that are mailed to an account, and work once. */
@Injectable()
export class MailedCodes {
  constructor(
    private readonly steps: Steps,
    private readonly links: Links,
    private readonly outbox: Outbox,
    private readonly throttle: Throttle,
    private readonly texts: Texts,
  ) {}

  async send(
    mail: MailKind,
    account: StoredAccount,
    { kind, secret }: CodeTerms,
    details?: Parameters<Outbox['sendAfter']>[3],
  ): Promise<void> {
    await this.throttle.mail(mail, account.email);
    const code = newMailedCode();
    const token = `${secret} ${code}`;
    await this.steps.asOwner(account, async (current, tx) => {
      // Each further code would raise the odds of a guess.
      await this.links.cancel(kind, current.id, tx);
      await this.links.issue(kind, current, tx, { token });
      this.outbox.sendAfter(tx, mail, current, { ...details, code, voidWith: token });
    });
  }

  /** Gives the account as it was proven. Wrong codes count against the limit of `guesser`. */
  async spend(
    accountId: string,
    { kind, secret }: CodeTerms,
    code: string,
    guesser = accountId,
  ): Promise<StoredAccount> {
    let proven: StoredAccount | undefined;
    await this.throttle.guessCode(guesser, async () => {
      const link = await this.links.find(`${secret} ${code}`, [kind]);
      if (link?.account.id === accountId) proven = await this.links.spend(link, (account) => account, 'INVALID_CODE');
      return proven !== undefined;
    });
    if (!proven) throw this.texts.refuse('INVALID_CODE');
    return proven;
  }
}
