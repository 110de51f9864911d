import type { Route } from '../../core/web/route.js';
import { getInOrganization, postInOrganization } from '../organizations/route.js';
import { domainName } from './domain-name.js';
import { Domains } from './domains.js';
import { GroupRoles } from './group-roles.js';
import * as schema from '../../core/web/schema.js';

const { string, boolean, list, object } = schema;

const domainAnswer = object({
  id: string,
  domain: string,
  verified: boolean,
  record: object({ name: string, value: string }),
});
const ruleAnswer = object({ id: string, group: string, role: string });
const role = 'owner';

const domainsPage = getInOrganization('domains', {
  role,
  tab: { order: 42, label: 'organizationDomains.title' },
  summary: "An organization's domains, with the DNS records that prove them",
  answer: object({ domains: list(domainAnswer) }),
  async handle({ use, organization, frame }) {
    const json = { domains: await use(Domains).list(organization.id) };
    return { page: 'organizationDomains', data: { ...frame, ...json }, json };
  },
});

const groupRolesPage = getInOrganization('group-roles', {
  role,
  summary: "Which groups of an organization's provider give which roles",
  answer: object({ groupRoles: list(ruleAnswer) }),
  async handle({ use, organization, frame }) {
    const json = { groupRoles: await use(GroupRoles).list(organization.id) };
    return {
      page: 'organizationGroupRoles',
      data: { ...frame, ...json, groupRoleChoices: use(GroupRoles).choices },
      json,
    };
  },
});

export const routes: Route[] = [
  domainsPage,
  groupRolesPage,
  postInOrganization('domains', {
    role,
    summary: 'Add a domain, which has yet to be proven',
    input: { domain: domainName },
    answer: domainAnswer,
    form: domainsPage,
    async handle({ use, organization, by, pathTo }, { domain }) {
      const json = await use(Domains).add(organization.id, domain, { by });
      return { to: pathTo('domains'), notice: json.verified ? 'domainVerified' : 'domainAdded', json };
    },
  }),
  postInOrganization('domains/:id/verify', {
    role,
    summary: "Look for a domain's DNS record, and prove the domain by it",
    answer: domainAnswer,
    form: domainsPage,
    async handle({ use, organization, params, by, pathTo }) {
      return {
        to: pathTo('domains'),
        notice: 'domainVerified',
        json: await use(Domains).verify(organization.id, params.id, by),
      };
    },
  }),
  postInOrganization('domains/:id/remove', {
    role,
    summary: 'Remove a domain. If it was proven, every login by single sign-on ends',
    form: domainsPage,
    needsConfirmation: true,
    async handle({ use, organization, params, by, pathTo }) {
      await use(Domains).remove(organization.id, params.id, by);
      return { to: pathTo('domains'), notice: 'domainRemoved' };
    },
  }),
  postInOrganization('group-roles', {
    role,
    summary: 'Give a role to a group',
    input: (use) => use(GroupRoles).input,
    answer: ruleAnswer,
    form: groupRolesPage,
    needsConfirmation: true,
    async handle({ use, organization, by, pathTo }, input) {
      return {
        to: pathTo('group-roles'),
        notice: 'organizationSaved',
        json: await use(GroupRoles).add(organization.id, input, by),
      };
    },
  }),
  postInOrganization('group-roles/:id/remove', {
    role,
    summary: 'Stop giving a role to a group',
    form: groupRolesPage,
    async handle({ use, organization, params, by, pathTo }) {
      await use(GroupRoles).remove(organization.id, params.id, by);
      return { to: pathTo('group-roles'), notice: 'organizationSaved' };
    },
  }),
];
