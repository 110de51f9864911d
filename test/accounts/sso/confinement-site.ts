import { Controller, Get } from '@nestjs/common';
import { Permissions, Roles } from 'nest-latchkey';
import { OrgMember, Scopes } from 'nest-latchkey/accounts';
import { run, scriptedController } from '../../support/scripted.js';
import { PayoutController } from '../two-factor/support.js';
import { startSsoSite } from './site.js';

@Scopes('projects')
@Controller()
class StaffController {
  @Roles('admin') @Get('by-role') byRole() {
    return {};
  }
  @Permissions('site:manage') @Get('by-permission') byPermission() {
    return {};
  }
  @OrgMember() @Get('by-membership/:organization') byMembership() {
    return {};
  }
}

export const outcomeOf = ({ status, body }) => (status < 300 ? 'passes' : `${status} ${body.code}`);

export const authenticationOf = (client) => run(client, (session) => session.authentication);

/** A site whose role `admin` has the permission `site:manage`. */
export async function startConfiningSite({ accounts = {}, session = {}, ...rest } = {}) {
  const site = await startSsoSite({
    ...rest,
    controllers: [StaffController, PayoutController, scriptedController('scoped', Scopes('projects'))],
    session: { permissions: { admin: ['site:manage'] }, ...session },
    accounts: { twoFactor: true, oauth: { scopes: { projects: 'Work on your projects' } }, ...accounts },
  });
  return Object.assign(site, {
    /** An admin of the site who is in two organizations. `client` is a session that only the provider has proven. */
    async confinedAdmin(fields = {}) {
      const [company, other] = [await site.company(), await site.organization()];
      const { client: own, ...person } = await site.linked(company, { roles: ['admin'], ...fields });
      await site.organizations.addMember(other.id, person.id, ['owner']);
      return { ...person, company, other, own, client: (await site.logInBySso(person)).client };
    },

    /** What a session of such an admin can do beyond their company. */
    async reachOf({ client, other }) {
      return {
        role: outcomeOf(await client.get('/by-role')),
        permission: outcomeOf(await client.get('/by-permission')),
        can: await run(client, (session) => session.can('site:manage')),
        adminArea: outcomeOf(await client.get('/account/admin')),
        other: outcomeOf(await client.get(`/o/${other.id}/projects`)),
        riskyStep: outcomeOf(await client.post('/payout')),
      };
    },
  });
}

export const CONFINED = {
  role: '403 ROLE_REQUIRED',
  permission: '403 PERMISSION_REQUIRED',
  can: false,
  adminArea: '403 ROLE_REQUIRED',
  other: '404 ORGANIZATION_NOT_FOUND',
  riskyStep: '403 CONFIRMATION_REQUIRED',
};

export const LIFTED = { ...Object.fromEntries(Object.keys(CONFINED).map((name) => [name, 'passes'])), can: true };
