import { prefersPage } from '../../core/web/replies.js';
import { get, type Call, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { activityInput, auditInput, EntryReader } from './entry-reader.js';
import { SOURCES } from './entry.js';
import { ImpersonationEnds } from './impersonation-ends.js';

const { string, time, list, object, oneOf } = schema;
const maybe = { ...string, nullable: true };
const entry = object({
  id: string,
  type: string,
  accountId: maybe,
  actorId: maybe,
  source: oneOf(SOURCES),
  at: time,
  address: maybe,
  userAgent: maybe,
  method: maybe,
  details: { type: 'object' },
});
export const answer = object({ entries: list(entry), next: maybe });

/** The next sweep may be minutes away, and a reader must not take an impersonation that is over for one that goes on. */
async function closeTimedOut({ use, settings }: Call): Promise<void> {
  if (settings.impersonation) await use(ImpersonationEnds).closeOpen(() => false);
}

export const routes: Route[] = [
  get('activity', {
    access: 'member',
    summary: "The account's entries in the audit log, newest first",
    input: activityInput,
    answer,
    refusalPage: 'activity',
    async handle(call, query) {
      const reader = call.use(EntryReader);
      const accountId = call.account().id;
      await closeTimedOut(call);
      const json = await reader.listOwn(accountId, query);
      const previous = prefersPage(call.request.req) ? await reader.previous({ ...query, accountId }) : undefined;
      return { page: 'activity', data: { audit: { ...json, previous } }, json };
    },
  }),
  get('admin/audit', {
    access: 'admin',
    summary: 'The audit log, newest first',
    input: auditInput,
    answer,
    refusalPage: 'audit',
    async handle(call, given) {
      const reader = call.use(EntryReader);
      const query = await reader.withIds(given);
      await closeTimedOut(call);
      const json = await reader.list(query);
      if (!prefersPage(call.request.req)) return { page: 'audit', json };
      const people = await reader.peopleIn(json.entries, [query.accountId, query.actorId]);
      return { page: 'audit', data: { audit: { ...json, ...people, previous: await reader.previous(query) } } };
    },
  }),
];
