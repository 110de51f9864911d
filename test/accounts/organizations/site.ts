import { Body, Controller, Get, Post } from '@nestjs/common';
import { Session } from 'nest-latchkey';
import { CurrentOrg, OrganizationsService, OrgMember, OrgPermissions, OrgRoles } from 'nest-latchkey/accounts';
import { startSite } from '../site.js';

export const ROLES = {
  owner: ['billing:pay'],
  admin: ['projects:*'],
  member: ['projects:read'],
  guest: [],
  accountant: ['billing:pay'],
};

@Controller()
export class ProjectsController {
  @OrgPermissions('projects:read') @Get(['o/:organization/projects', 'projects']) list(@CurrentOrg() org) {
    return org;
  }
  @OrgPermissions('projects:write') @Post(['o/:organization/projects', 'projects']) add(
    @CurrentOrg() org,
    @Body() body,
  ) {
    return { ...body, in: org.slug };
  }
  @OrgRoles('admin') @Get('o/:organization/reports') reports(@CurrentOrg('slug') slug) {
    return { slug };
  }
  @OrgMember() @Get('o/:organization/home') home(@Session() session) {
    return session.peek();
  }
}

let serial = 0;

/** A site with organizations, their keys and their log. */
export async function startOrganizationSite({ accounts = {}, organizations = {}, controllers = [], ...rest } = {}) {
  const site = await startSite({
    ...rest,
    controllers: [ProjectsController, ...controllers],
    accounts: { apiKeys: true, audit: true, organizations: { roles: ROLES, ...organizations }, ...accounts },
  });
  const service = site.apps[0].app.get(OrganizationsService);
  /** A new account with a client that is logged in. With an organization, it is a member. */
  async function person(organization = undefined, roles = ['member']) {
    const account = await site.account();
    if (organization) await service.addMember(organization.id, account.id, roles);
    return { ...account, client: await site.login(account) };
  }
  return Object.assign(site, {
    organizations: service,
    person,
    /** A new organization, with its `owner` and the `path` of its account routes. */
    async organization(fields = {}) {
      const owner = await person();
      const made = await service.create({ name: `Team ${++serial}`, ownerId: owner.id, ...fields });
      return { ...made, owner, path: `/account/organizations/${made.id}` };
    },
  });
}
