import { prefersPage } from '../../core/web/replies.js';
import type { Route } from '../../core/web/route.js';
import { auditInput, EntryReader } from '../audit/entry-reader.js';
import type { AuditEntry } from '../audit/entry.js';
import { answer } from '../audit/routes.js';
import { getInOrganization } from '../organizations/route.js';

/** These name whoever has the invited address, which must not tell an organization that it has an account. */
const ABOUT_INVITEES = ['memberInvited', 'memberInvitationWithdrawn', 'memberInvitationDeclined'];

function asOrganizationSees(entry: AuditEntry): AuditEntry {
  const { type, source } = entry;
  const isDeclined = type === 'memberInvitationDeclined';
  return {
    ...entry,
    ...(ABOUT_INVITEES.includes(type) && { accountId: null }),
    ...(isDeclined && { actorId: null }),
    // Neither the site's admin nor someone who has declined is a member.
    ...((isDeclined || source === 'impersonation') && { address: null, userAgent: null }),
  };
}

const fits = ({ accountId, actorId }: AuditEntry, query: { accountId?: string; actorId?: string }): boolean =>
  (query.accountId ?? accountId) === accountId && (query.actorId ?? actorId) === actorId;

export const routes: Route[] = [
  getInOrganization('audit', {
    role: 'admin',
    tab: { order: 50, label: 'organizationLog.title' },
    summary: "An organization's entries in the audit log, newest first",
    input: auditInput,
    answer,
    async handle({ use, organization, frame, request }, given) {
      const reader = use(EntryReader);
      const query = { ...(await reader.withIds(given)), organizationId: organization.id };
      const found = await reader.list(query);
      const json = { ...found, entries: found.entries.map(asOrganizationSees).filter((entry) => fits(entry, query)) };
      if (!prefersPage(request.req)) return { page: 'organizationLog', json };
      const { names } = await reader.peopleIn(json.entries);
      return {
        page: 'organizationLog',
        data: { ...frame, audit: { ...json, names, previous: await reader.previous(query) } },
      };
    },
  }),
];
