import * as is from '../../../options/checks.js';
import type { Feature } from '../../core/feature.js';
import { Delivery } from './delivery.js';
import { MailQueue } from './mail-queue.js';
import { QueueRows, type FailedMail } from './queue-rows.js';
import { routes } from './routes.js';
import { MAIL_QUEUE, migration } from './tables.js';
import { texts } from './texts.js';
import { sections, views } from './views.js';

const options = { mailQueue: is.withDefault(is.boolean, false) };

declare module '../../core/contributions.js' {
  interface Contributions {
    mailQueue: {
      options: typeof options;
      texts: typeof texts;
      views: typeof views;
      pageData: {
        /** On `failedMail`. */
        readonly failedMail?: readonly FailedMail[];
      };
    };
  }
}

/** Mail that outlasts a crash or a long outage of the relay. */
export const mailQueue: Feature = {
  uses: ['admin', 'twoFactor'],
  options,
  texts,
  routes,
  views,
  sections,
  isOn: (settings) => settings.mailQueue,
  services: [QueueRows, Delivery, MailQueue],
  hooks: [MailQueue],
  tables: [MAIL_QUEUE],
  migrations: [migration],
};
