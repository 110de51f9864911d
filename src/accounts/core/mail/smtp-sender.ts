import { randomUUID } from 'node:crypto';
import { invalidOption } from '../../../options/checks.js';
import type { Background } from '../background.js';
import type { AccountSettings } from '../settings.js';
import type { AccountMail } from './account-mailer.js';
import { messageOf } from '../../../errors.js';
import { Logger } from '@nestjs/common';
import { Repeats } from '../../../repeats.js';
import { setTimeout } from '../../../timers.js';
import { causeOf } from './cause.js';

interface Transport {
  readonly options?: { maxConnections?: number };
  sendMail(message: object): Promise<unknown>;
  close(): void;
}

type Nodemailer = { createTransport(options: string | object): Transport };
export type SmtpError = { code?: unknown; responseCode?: number; command?: string } | undefined;

export const AT_ONCE = 5;
const REST = 10_000;
/** Together they are shorter than the life of a mailed code. */
const PAUSES = [500, 2_000, 8_000, 30_000, 120_000, 300_000];
/** With `waitForMail` the process may be frozen after the answer, so the last try has to come before it. */
const PAUSES_BEFORE_ANSWER = PAUSES.slice(0, 2);

/** The refusal is of this mail and for good, unlike that of a login. Nodemailer's own refusals have no reply code. */
export function isMailRefused(error: unknown): boolean {
  const { code, command, responseCode = 500 } = (error as SmtpError) ?? {};
  // A missing login or a sender that is not allowed holds for all mail, until someone mends the set-up.
  if (responseCode === 530 || command === 'MAIL FROM') return false;
  return responseCode >= 500 && (code === 'EENVELOPE' || code === 'EMESSAGE');
}

const isPermanent = (error: unknown): boolean =>
  isMailRefused(error) || ((error as SmtpError)?.responseCode ?? 0) >= 500;

const shutDown = (): Error => new Error('The app shut down before the relay had accepted the mail.');

/** Sends a few mails at a time, and tries again while the relay is busy or away. */
export class SmtpSender {
  /** The places for a connection that are not resting, and those of them that are not in use. */
  private open: number;
  private free: number;
  private isClosed = false;
  private readonly repeats = new Repeats();
  private readonly waiting: (() => void)[] = [];
  private readonly unfinished = new Set<(error: Error) => void>();

  private constructor(
    private readonly transport: Transport,
    private readonly from: string,
    private readonly settings: AccountSettings,
    private readonly background: Background,
  ) {
    this.free = this.open = transport.options?.maxConnections || AT_ONCE;
  }

  static async create(
    { smtp, from }: { smtp: string | object; from: string },
    settings: AccountSettings,
    background: Background,
  ): Promise<SmtpSender> {
    const nodemailer = (await import('nodemailer').catch((error: unknown) => {
      const advice = 'needs the package nodemailer, which did not load. If it is missing, run: npm install nodemailer';
      throw invalidOption('mailer.smtp', `${advice} (${messageOf(error)})`);
    })) as unknown as Nodemailer & { default?: Nodemailer };
    return new SmtpSender((nodemailer.default ?? nodemailer).createTransport(smtp), from, settings, background);
  }

  async send({ to, subject, text, html, link, code, messageId: queuedAs }: AccountMail): Promise<void> {
    const { from, settings, background } = this;
    // Every try has the same id, so that a mailbox can drop a copy whose acceptance never reached us.
    const messageId = queuedAs ?? `<${randomUUID()}@${settings.baseUrl.hostname}>`;
    const headers = { 'Auto-Submitted': 'auto-generated' };
    const message = { from, to: { name: '', address: to }, subject, text, html, headers, messageId };
    // A queue has pauses of its own.
    if (queuedAs) return this.tryOnce(message);
    for (const pause of settings.waitForMail ? PAUSES_BEFORE_ANSWER : PAUSES) {
      if (background.isClosing) break;
      try {
        await this.tryOnce(message);
        return;
      } catch (error) {
        if (isPermanent(error)) throw error;
        // A wrong port would otherwise show only after the last try.
        const cause = causeOf(error, [link, new URL(link).searchParams.get('token') ?? undefined, code]);
        const line = `Mail has failed, and is tried again: ${cause}`;
        if (this.repeats.isDue('retry')) new Logger('Latchkey').warn(line);
      }
      await background.pause(pause);
    }
    await this.tryOnce(message);
  }

  /** Fails the mail that is still under way, so that each is reported. */
  close(): void {
    this.isClosed = true;
    this.waiting.length = 0;
    for (const fail of this.unfinished) fail(shutDown());
    this.transport.close();
  }

  private tryOnce(message: object): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.isClosed) throw shutDown();
      this.unfinished.add(reject);
      void this.inTurn(message)
        .then(resolve, reject)
        .finally(() => this.unfinished.delete(reject));
    });
  }

  private async inTurn(message: object): Promise<void> {
    for (;;) {
      if (this.free > 0) this.free--;
      else await new Promise<void>((resolve) => this.waiting.push(resolve));
      try {
        await this.transport.sendMail({ ...message });
        this.freePlace();
        return;
      } catch (error) {
        if (this.closePlace(error)) continue;
        this.freePlace();
        throw error;
      }
    }
  }

  private freePlace(): void {
    const next = this.waiting.shift();
    if (next) next();
    else this.free++;
  }

  /**
   * A relay that takes fewer connections refuses the spare one at once, which would use up the tries of every mail that
   * waits. So that place rests, and its mail waits for another. The last place never does.
   */
  private closePlace(error: unknown): boolean {
    if ((error as SmtpError)?.responseCode !== 421 || this.open === 1 || this.isClosed) return false;
    this.open--;
    const reopen = (): void => {
      this.open++;
      this.freePlace();
    };
    setTimeout(reopen, REST).unref();
    return true;
  }
}
