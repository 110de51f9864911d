import { Inject, Injectable, Logger, type InjectionToken, type Type } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { messageOf } from '../../errors.js';
import { invalidOption } from '../../options/checks.js';
import { SETTINGS, type AccountSettings } from '../accounts.settings.js';
import type { AccountMail, AccountMailer, Sender } from './account-mailer.js';

interface Transport {
  sendMail(message: object): Promise<unknown>;
  close(): void;
}

const LOOPBACK = /^(localhost|.+\.localhost|127(\.\d+){3}|\[::1\])$/;

/** The sender that the option `mailer` names. */
@Injectable()
export class ConfiguredMailer implements AccountMailer {
  private choosing?: Promise<Sender>;
  private transport?: Transport;

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    @Inject(ModuleRef) private readonly modules: ModuleRef,
  ) {}

  async onModuleInit(): Promise<void> {
    await (this.choosing ??= this.choose());
  }

  onApplicationShutdown(): void {
    this.transport?.close();
  }

  async send(mail: AccountMail): Promise<void> {
    const mailer = await (this.choosing ??= this.choose());
    await mailer.send(mail);
  }

  private async choose(): Promise<Sender> {
    const { mailer: choice, baseUrl } = this.settings;
    if (choice && 'mailer' in choice) return choice.mailer;
    if (choice) return 'token' in choice ? this.provided(choice.token) : this.overSmtp(choice.smtp, choice.from);
    if (!LOOPBACK.test(baseUrl.hostname)) {
      throw invalidOption('mailer', 'is needed, as "baseUrl" is not on loopback. Set it to { smtp, from }.');
    }
    const logger = new Logger('Latchkey');
    return {
      send: ({ kind, to, link }) => logger.warn(`No "mailer" is set. The ${kind} mail to ${to} links to ${link}`),
    };
  }

  private async provided(token: InjectionToken<AccountMailer>): Promise<Sender> {
    const found = await this.instanceOf(token).catch((error: unknown) => {
      throw invalidOption('mailer', `names no provider that can be used. Add it to a module. ${messageOf(error)}`);
    });
    if (typeof (found as Partial<Sender> | undefined)?.send === 'function') return found as Sender;
    throw invalidOption('mailer', 'must name a provider of your own that has a method send().');
  }

  /** A class that no module provides is made here, with what global modules export. */
  private async instanceOf(token: InjectionToken): Promise<unknown> {
    try {
      // The app may provide its own under the token `AccountMailer`, which is also this one's.
      return this.modules.get<unknown>(token, { strict: false, each: true }).find((instance) => instance !== this);
    } catch (error) {
      if (typeof token !== 'function') throw error;
      return this.modules.create<unknown>(token as Type);
    }
  }

  private async overSmtp(smtp: string | object, from: string): Promise<Sender> {
    type Nodemailer = { createTransport(options: string | object): Transport };
    const nodemailer = (await import('nodemailer').catch(() => {
      throw invalidOption('mailer.smtp', 'needs the package nodemailer. Run: npm install nodemailer');
    })) as unknown as Nodemailer & { default?: Nodemailer };
    const transport = (this.transport = (nodemailer.default ?? nodemailer).createTransport(smtp));
    const headers = { 'Auto-Submitted': 'auto-generated' };
    return {
      send: ({ to, subject, text, html }) =>
        transport.sendMail({ from, to: { name: '', address: to }, subject, text, html, headers }),
    };
  }
}
