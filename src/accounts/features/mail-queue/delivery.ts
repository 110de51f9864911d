import { Injectable, Logger } from '@nestjs/common';
import { clearInterval, setInterval } from '../../../timers.js';
import { Background } from '../../core/background.js';
import { AccountMailer } from '../../core/mail/account-mailer.js';
import { Links } from '../../core/mail/links.js';
import { Outbox } from '../../core/mail/outbox.js';
import { isMailRefused, type SmtpError } from '../../core/mail/smtp-sender.js';
import { LEASE, QueueRows, type Claim } from './queue-rows.js';
import { causeOf } from '../../core/mail/cause.js';

const FIRST_PAUSE = 5_000;
const LONGEST_PAUSE = 900_000;

const unknownKey = (): Error => Object.assign(new Error('Its key is not among "secrets".'), { code: 'UNKNOWN_KEY' });

function reasonOf(error: unknown): string | null {
  const { code, responseCode } = (error as SmtpError) ?? {};
  if (Number.isInteger(responseCode)) return String(responseCode).slice(0, 3);
  return typeof code === 'string' && /^[A-Z_]{1,32}$/.test(code) ? code : null;
}

/** Makes one try at a claimed mail, and notes what came of it. */
@Injectable()
export class Delivery {
  private readonly logger = new Logger('Latchkey');

  constructor(
    private readonly rows: QueueRows,
    private readonly links: Links,
    private readonly mailer: AccountMailer,
    private readonly outbox: Outbox,
    private readonly background: Background,
  ) {}

  async attempt(claim: Claim): Promise<void> {
    const { content, sendUntil } = claim;
    if (this.rows.now() >= sendUntil)
      return this.giveUp(claim, new Error('Its time ran out before it could be handed over.'));
    // In a change of keys, another instance may have it already.
    if (!content) return this.postpone(claim, unknownKey());
    const { mail, linkId } = content;
    if (linkId && !(await this.links.isLive(linkId, mail.account !== undefined))) return this.rows.remove(claim);
    try {
      await this.whileRenewingClaim(claim, () => this.mailer.send(mail));
    } catch (error) {
      return isMailRefused(error) ? this.giveUp(claim, error) : this.postpone(claim, error);
    }
    await this.removeSent(claim);
  }

  /** A slow relay must not look like a dead instance. */
  private async whileRenewingClaim(claim: Claim, work: () => unknown): Promise<void> {
    let renewing: Promise<void> | undefined;
    const timer = setInterval(() => {
      renewing = this.rows.renew(claim).catch(() => undefined);
    }, LEASE / 6).unref();
    try {
      await work();
    } finally {
      clearInterval(timer);
      await renewing;
    }
  }

  /** A row that stayed would be sent again, so this outlasts an outage of the database. */
  private async removeSent(claim: Claim): Promise<void> {
    for (;;) {
      try {
        await this.rows.remove(claim);
        return;
      } catch (error) {
        if (this.background.isClosing) throw error;
      }
      await this.background.pause(1000);
    }
  }

  private async postpone(claim: Claim, error: unknown): Promise<void> {
    const { kind, tries, sendUntil, content } = claim;
    const pause = Math.min(FIRST_PAUSE * 2 ** (tries - 1), LONGEST_PAUSE);
    await this.rows.postpone(claim, reasonOf(error), Math.min(this.rows.now() + pause, sendUntil));
    if (tries > 1 && reasonOf(error) === claim.reason) return;
    const cause = causeOf(error, [content?.token, content?.mail.code]);
    this.logger.warn(`The ${kind} mail has failed, and stays in the queue: ${cause}`);
  }

  private async giveUp(claim: Claim, error: unknown): Promise<void> {
    if (!(await this.rows.giveUp(claim, reasonOf(error)))) return;
    if (!claim.content) {
      this.logger.error(`A ${claim.kind} mail was not sent, as its key is not among "secrets".`);
      return;
    }
    const { mail, token } = claim.content;
    const retry = async (): Promise<void> => {
      await this.mailer.send(mail);
    };
    this.outbox.reportFailure({ kind: mail.kind, to: mail.to, error, retry }, mail.account?.id, [token, mail.code]);
  }
}
