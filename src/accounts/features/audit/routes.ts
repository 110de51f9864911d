import { prefersPage } from '../../core/web/replies.js';
import { get, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { activityInput, auditInput, EntryReader } from './entry-reader.js';
import { SOURCES } from './entry.js';

const { string, time, list, object, oneOf } = schema;
const maybe = { ...string, nullable: true };
const entry = object({
  ...{ id: string, type: string, accountId: maybe, actorId: maybe, source: oneOf(SOURCES), at: time },
  ...{ address: maybe, userAgent: maybe, method: maybe, details: { type: 'object' } },
});
const answer = object({ entries: list(entry), next: maybe });

export const routes: Route[] = [
  get('activity', {
    access: 'member',
    summary: "The account's entries in the audit log, newest first",
    input: activityInput,
    answer,
    async handle({ use, account }, query) {
      const json = await use(EntryReader).listOwn(account().id, query);
      return { page: 'activity', data: { audit: json }, json };
    },
  }),
  get('admin/audit', {
    access: 'admin',
    summary: 'The audit log, newest first',
    input: auditInput,
    answer,
    async handle({ use, request }, query) {
      const accountId = query.account === undefined ? query.accountId : await use(EntryReader).idOf(query.account);
      const json = await use(EntryReader).list({ ...query, accountId });
      const names = prefersPage(request.req) ? await use(EntryReader).namesIn(json.entries) : undefined;
      return { page: 'audit', data: { audit: { ...json, names } }, json };
    },
  }),
];
