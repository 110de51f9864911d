import { setImmediate as nextTurn } from 'node:timers/promises';
import { Inject, Injectable, Logger, type InjectionToken, type Type } from '@nestjs/common';
import { ContextIdFactory, ModuleRef, ModulesContainer } from '@nestjs/core';
import { messageOf } from '../../../errors.js';
import { invalidOption } from '../../../options/checks.js';
import { inTime } from '../../../options/hook-deadlines.js';
import { Background } from '../background.js';
import { ACTIVE_IMPORT, type ModuleImport } from '../module-import.js';
import { SessionRequest, Sessions, untilMade } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { MailTelemetry } from '../telemetry/mail-telemetry.js';
import { AccountMailer, type AccountMail, type Sender } from './account-mailer.js';
import { SmtpSender } from './smtp-sender.js';

const LOOPBACK = /^(localhost|.+\.localhost|127(\.\d+){3}|\[::1\])$/;

function toSender(found: unknown): Sender {
  if (typeof (found as Partial<Sender> | undefined)?.send === 'function') return found as Sender;
  throw invalidOption('mailer', 'must name a provider of your own that has a method send().');
}

/** Makes an instance for each mail. Its `REQUEST` is the request that caused the mail, if one did. */
const requestScoped = (moduleRef: ModuleRef, token: InjectionToken): Sender => ({
  async send(mail) {
    const contextId = ContextIdFactory.create();
    moduleRef.registerRequestByContextId(SessionRequest.current()?.appRequest, contextId);
    await toSender(await moduleRef.resolve(token, contextId)).send(mail);
  },
});

/** The sender that the option `mailer` names. */
@Injectable()
export class ConfiguredMailer implements AccountMailer {
  private readonly telemetry?: MailTelemetry;
  private choosing?: Promise<Sender>;
  private smtp?: SmtpSender;

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    @Inject(ACTIVE_IMPORT) private readonly active: ModuleImport,
    @Inject(ModulesContainer) private readonly modules: ModulesContainer,
    private readonly background: Background,
    private readonly sessions: Sessions,
  ) {
    this.telemetry = sessions.telemetry && new MailTelemetry(sessions.telemetry);
  }

  async onModuleInit(): Promise<void> {
    await (this.choosing ??= this.choose());
  }

  async onApplicationShutdown(): Promise<void> {
    await this.background.finish();
    if (!this.smtp) return;
    this.smtp.close();
    // The mail that this has failed is reported before the process ends.
    await nextTurn();
  }

  send(mail: AccountMail): Promise<void> {
    return this.telemetry ? this.telemetry.send(mail.kind, () => this.handOver(mail)) : this.handOver(mail);
  }

  private async handOver(mail: AccountMail): Promise<void> {
    const mailer = await (this.choosing ??= this.choose());
    const sending = mailer.send(mail);
    // Nodemailer has time limits of its own, and a mail may wait long for its turn or its next try.
    await (this.smtp ? sending : inTime('mailer.send', this.sessions.settings.hookTimeout, sending));
  }

  private async choose(): Promise<Sender> {
    const { mailer: choice, baseUrl } = this.settings;
    if (choice && 'mailer' in choice) return choice.mailer;
    if (choice && 'token' in choice) return this.provided(choice.token);
    if (choice) return (this.smtp = await SmtpSender.create(choice, this.settings, this.background));
    if (!LOOPBACK.test(baseUrl.hostname)) {
      throw invalidOption('mailer', 'is needed, as "baseUrl" is not on loopback. Set it to { smtp, from }.');
    }
    const logger = new Logger('Latchkey');
    return {
      send: ({ kind, to, link, code }) =>
        logger.warn(
          `No "mailer" is set. The ${kind} mail to ${to} ${code ? `has the code ${code} and ` : ''}links to ${link}`,
        ),
    };
  }

  private async provided(token: InjectionToken<AccountMailer>): Promise<Sender> {
    for (const module of this.modules.values()) {
      const provider = module.providers.get(token);
      // The app may provide its own under the token `AccountMailer`, which is also this one's.
      if (!provider || provider.instance === this) continue;
      // A factory of the app may cause a mail while Nest is still making this provider.
      await untilMade(provider);
      const moduleRef = module.getProviderByKey<ModuleRef>(ModuleRef).instance;
      if (!provider.isDependencyTreeStatic()) return requestScoped(moduleRef, token);
      return toSender(provider.isTransient ? await moduleRef.resolve(token) : provider.instance);
    }
    const unusable = (reason = ''): never => {
      throw invalidOption('mailer', `names no provider that can be used. Add it to a module. ${reason}`.trim());
    };
    if (typeof token !== 'function') return unusable();
    // A class that no module provides is made here, with what global modules export.
    const creating = this.active.moduleRef.create<unknown>(token as Type);
    return toSender(await creating.catch((error: unknown) => unusable(messageOf(error))));
  }
}
