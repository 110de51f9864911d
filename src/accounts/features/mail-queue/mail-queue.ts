import { randomUUID } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { clearInterval, setInterval } from '../../../timers.js';
import { Background } from '../../core/background.js';
import type { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks, MailTerms } from '../../core/feature-hooks.js';
import type { AccountMail } from '../../core/mail/account-mailer.js';
import { Links } from '../../core/mail/links.js';
import { AT_ONCE } from '../../core/mail/smtp-sender.js';
import { SessionRequest, Sessions } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Secrets } from '../two-factor/secrets.js';
import { Delivery } from './delivery.js';
import { QueueRows } from './queue-rows.js';

const DAY = 86_400_000;
const POLL_INTERVAL = 5_000;
const TASK = 'Working through the mail queue';

/** Stores mail with its step, and takes what is due out of the table, a few at a time. */
@Injectable()
export class MailQueue implements FeatureHooks {
  private timer?: NodeJS.Timeout;
  private busy = 0;

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly rows: QueueRows,
    private readonly delivery: Delivery,
    private readonly links: Links,
    private readonly secrets: Secrets,
    private readonly background: Background,
    private readonly host: HttpAdapterHost,
    private readonly sessions: Sessions,
  ) {}

  onApplicationBootstrap(): void {
    const { mailQueue, routes } = this.settings;
    // A command may lack the app's sender, so it must not take the mail of others.
    if (!mailQueue || (!routes && !(this.host as Partial<HttpAdapterHost>).httpAdapter)) return;
    this.secrets.writingKey('mailQueue');
    this.timer = setInterval(() => this.sendDue(), POLL_INTERVAL).unref();
  }

  onModuleDestroy(): void {
    clearInterval(this.timer);
  }

  async storeMail(
    mail: AccountMail,
    { token, voidWith = token, lifetime = DAY }: MailTerms,
    tx: Transaction,
  ): Promise<void> {
    this.secrets.writingKey('mailQueue');
    const id = randomUUID();
    const link = voidWith === undefined ? undefined : await this.links.describe(voidWith, tx);
    const messageId = `<${id}@${this.settings.baseUrl.hostname}>`;
    const sendUntil = Math.min(this.rows.now() + Math.min(lifetime, DAY), link?.expiresAt ?? Infinity);
    await this.rows.add(id, { mail: { ...mail, messageId }, token, linkId: link?.id }, sendUntil, tx);
    tx.afterCommit(() => this.background.run(TASK, () => SessionRequest.outside(() => this.sendOne(id))));
  }

  sendDue(): void {
    if (!this.timer || this.background.isClosing) return;
    const { telemetry } = this.sessions;
    const send = (): Promise<void> => this.sendOne();
    // After a request's own mail, this goes on with that of others.
    this.background.runDetached(TASK, telemetry ? () => telemetry.withoutParent(send) : send);
  }

  /** Mail that finds no free place stays unclaimed, for whichever instance has one first. */
  private async sendOne(id?: string): Promise<void> {
    if (this.busy >= AT_ONCE) return;
    this.busy++;
    try {
      const claim = await this.rows.claim(id);
      if (!claim) return;
      if (!id) this.sendDue();
      await this.delivery.attempt(claim);
    } finally {
      this.busy--;
    }
    this.sendDue();
  }
}
