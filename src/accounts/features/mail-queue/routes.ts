import { get, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { QueueRows } from './queue-rows.js';

const { string, time, list, object } = schema;
const maybe = { ...string, nullable: true };
const mail = object({ kind: string, to: maybe, failedAt: time, reason: maybe, nextTryAt: { ...time, nullable: true } });

export const routes: Route[] = [
  get('admin/mail', {
    access: 'admin',
    summary: 'The queued mail that has failed, latest failure first',
    answer: object({ failedMail: list(mail) }),
    async handle({ use }) {
      const json = { failedMail: await use(QueueRows).failed() };
      return { page: 'failedMail', data: json, json };
    },
  }),
];
