import { AccountTable } from '../../core/account/account-table.js';
import { toPublic } from '../../core/account/account.js';
import { get, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { cursor, detailsAnswer, memberAnswer, organizationAnswer } from './answers.js';
import { Members, membersInput } from './members.js';
import { pageOfMemberships } from './membership-pages.js';
import { MembershipRows } from './membership-rows.js';
import { OrganizationRows, searchInput } from './organization-rows.js';

const { list, object } = schema;

/** The site's admins look on. They are no members, and change nothing here. */
export const adminRoutes: Route[] = [
  get('admin/organizations', {
    access: 'admin',
    summary: "The site's organizations, by name",
    input: searchInput,
    answer: object({ organizations: list(detailsAnswer), next: cursor }),
    refusalPage: 'adminOrganizations',
    async handle({ use }, query) {
      const json = await use(OrganizationRows).search(query);
      return { page: 'adminOrganizations', data: { allOrganizations: json.organizations, next: json.next }, json };
    },
  }),
  get('admin/organizations/:id', {
    access: 'admin',
    summary: 'One organization, with a page of its members',
    input: membersInput,
    answer: object({ organization: detailsAnswer, members: list(memberAnswer), next: cursor }),
    async handle({ use, params }, query) {
      const organization = await use(OrganizationRows).require(params.id);
      const members = await use(Members).list(organization.id, query);
      return {
        page: 'adminOrganization',
        data: { shownOrganization: organization, ...members },
        json: { organization, ...members },
      };
    },
  }),
  get('admin/:id/organizations', {
    access: 'admin',
    summary: "An account's organizations, by name",
    input: searchInput,
    answer: object({ organizations: list(organizationAnswer), next: cursor }),
    async handle({ use, params }, query) {
      const subject = toPublic(await use(AccountTable).require(params.id));
      const json = pageOfMemberships(await use(MembershipRows).allOf(subject.id), query);
      return { page: 'adminMemberships', data: { subject, ...json }, json };
    },
  }),
];
