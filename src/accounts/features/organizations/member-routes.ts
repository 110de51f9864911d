import { returnAddress } from '../../core/web/return-address.js';
import type { Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { shownRoles } from '../admin/role-changes.js';
import { cursor, memberAnswer } from './answers.js';
import { Members, membersInput } from './members.js';
import { OrganizationRoles } from './roles.js';
import { getInOrganization, postInOrganization, type OrganizationCall } from './route.js';

const { list, object } = schema;

/** Each role, and whether this member may give it. */
export function roleChoices({ use, roles: own }: OrganizationCall): { name: string; mayGive: boolean }[] {
  const all = use(OrganizationRoles);
  return all.names.map((name) => ({ name, mayGive: all.mayGive(own, [name]) }));
}

const membersPage = getInOrganization('members', {
  role: 'member',
  tab: { order: 20, label: 'members.tab' },
  summary: "An organization's members, in the order of joining",
  input: membersInput,
  answer: object({ members: list(memberAnswer), next: cursor }),
  async handle(call, query) {
    const json = await call.use(Members).list(call.organization.id, query);
    return {
      page: 'organizationMembers',
      data: { ...call.frame, ...json, organizationRoles: roleChoices(call) },
      json,
    };
  },
});

export const memberRoutes: Route[] = [
  membersPage,
  postInOrganization('members/:id/roles', {
    role: 'admin',
    summary: "Replace a member's roles",
    input: (use) => ({ shownRoles, roles: use(OrganizationRoles).field }),
    answer: memberAnswer,
    form: membersPage,
    async handle({ use, organization, params, by, session, pathTo }, input) {
      const json = await use(Members).setRoles(organization.id, params.id ?? '', input.roles, {
        by,
        shown: input.shownRoles,
      });
      return { to: returnAddress(session, pathTo('members')), notice: 'memberRolesChanged', json };
    },
  }),
  postInOrganization('members/:id/remove', {
    role: 'admin',
    summary: 'Remove a member, who loses access at once',
    form: membersPage,
    async handle({ use, organization, params, by, session, urls, pathTo }) {
      await use(Members).remove(organization.id, params.id ?? '', by);
      if (params.id === by.account.id) return { to: urls.path('organizations'), notice: 'organizationLeft' };
      return { to: returnAddress(session, pathTo('members')), notice: 'memberRemoved' };
    },
  }),
];
