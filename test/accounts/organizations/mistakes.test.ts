import { Controller, Get, Logger, Param } from '@nestjs/common';
import { Permissions, Roles } from 'nest-latchkey';
import {
  ApiKeysService,
  AuditLog,
  CurrentOrg,
  OrganizationKeysService,
  OrganizationsService,
  OrgMember,
  OrgPermissions,
  OrgRoles,
} from 'nest-latchkey/accounts';
import { PASSWORD, refusal, someone } from '../site.js';
import { ROLES, startOrganizationSite } from './site.js';

let meanwhile;

@Controller()
class MixedController {
  constructor(
    private readonly organizations: OrganizationsService,
    private readonly log: AuditLog,
  ) {}

  @OrgRoles('treasurer') @Get('o/:organization/vault') vault() {}
  @OrgRoles('admin', 'support') @Get('o/:organization/tickets') tickets() {}
  @Permissions('profile:read') @OrgRoles('owner') @Get('o/:organization/wipe') wipe() {}
  @Permissions('profile:read') @Get('o/:organization/card') card(@CurrentOrg() _organization) {}
  @Roles('admin') @OrgPermissions('projects:read') @Get('o/:organization/staff') staff() {}
  @Permissions('profile:read') @OrgPermissions('projects:read') @Get('o/:organization/both') both() {}
  @OrgMember() @Get(['a/:organizationId', 'b/:orgId', 'c/:org', 'd/:organisation_slug']) misnamed() {}

  @OrgMember() @Get('o/:organization/long') async long(@Param('organization') name) {
    await meanwhile();
    return this.organizations.enter(name);
  }

  @OrgPermissions('projects:read') @Get('o/:organization/export') export(@CurrentOrg('id') organizationId) {
    return this.log.record({ type: 'exported', organizationId });
  }
}

let site, app;

beforeAll(async () => {
  site = await startOrganizationSite({
    controllers: [MixedController],
    session: { permissions: { admin: ['profile:read'] } },
    organizations: { roles: { ...ROLES, treasurer: [], support: [] } },
  });
  [{ app }] = site.apps;
});
afterAll(() => site?.close());
afterEach(() => jest.restoreAllMocks());

describe('a right is not gained on the side', () => {
  test("a limited key gets no role of an organization by a site's permission, nor the other way round", async () => {
    const { id } = await site.account({ roles: ['admin'] });
    const team = await site.organizations.create({ name: 'Keys', ownerId: id });
    const { key } = await app
      .get(ApiKeysService)
      .create(id, { name: 'Both', permissions: ['profile:read', 'projects:read'] });
    const status = async (route) =>
      (await site.client({ authorization: `Bearer ${key}` }).get(`/o/${team.id}/${route}`)).status;
    expect(await Promise.all(['wipe', 'card', 'staff', 'both'].map(status))).toEqual([403, 403, 403, 200]);
  });

  test('an admin gives no role that opens a handler which is closed to them', async () => {
    const team = await site.organization();
    const admin = await site.person(team, ['admin']);
    const take = (role) => admin.client.post(`${team.path}/members/${admin.id}/roles`, { roles: ['admin', role] });
    expect(refusal(await take('treasurer'))).toEqual([403, 'ROLE_REQUIRED']);
    expect((await take('support')).status).toBe(200);
  });

  test('enter() sees a removal that has come since the request began', async () => {
    const team = await site.organization();
    const member = await site.person(team);
    meanwhile = () => site.organizations.removeMember(team.id, member.id);
    expect(refusal(await member.client.get(`/o/${team.id}/long`))).toEqual([404, 'ORGANIZATION_NOT_FOUND']);
  });

  test("no slug is another organization's id as PostgreSQL reads it", async () => {
    const { id, owner } = await site.organization();
    for (const slug of [id.replaceAll('-', ''), id.replace('-', '')])
      expect(refusal(await owner.client.post('/account/organizations', { name: 'Twin', slug }))).toEqual([
        400,
        'INVALID_INPUT',
        'slug',
      ]);
  });

  test('an invitation rests while its inviter is suspended', async () => {
    const team = await site.organization();
    const [inviter, { email, username }] = [await site.person(team, ['owner']), someone()];
    await inviter.client.post(`${team.path}/invitations`, { email, roles: ['owner'] });
    const fields = { token: await site.tokenFor(email), username, password: PASSWORD };
    await site.service.suspend(inviter.id);
    expect(refusal(await site.client().post('/account/organization-invitation', fields))).toEqual([
      400,
      'INVALID_LINK',
      'token',
    ]);
    await site.service.reinstate(inviter.id);
    expect((await site.client().post('/account/organization-invitation', fields)).status).toBe(200);
  });

  test('a removed member does not return by an invitation to the address that they have moved to', async () => {
    const team = await site.organization();
    const [member, { email }] = [await site.person(team), someone()];
    await site.organizations.invite(team.id, { email });
    await member.client.post('/account/email', { email, currentPassword: PASSWORD });
    const link = new URL((await site.mailsTo(email)).at(-1).link);
    await member.client.post(link.pathname, { token: link.searchParams.get('token') });
    expect(await site.organizations.invitationsFor(member.id)).toHaveLength(1);
    await site.organizations.removeMember(team.id, member.id);
    expect(await site.organizations.invitationsFor(member.id)).toEqual([]);
  });
});

describe("a developer's mistake is named", () => {
  test.each(['a', 'b', 'c', 'd'])(
    'a parameter that only looks like "organization" lets nobody in: /%s',
    async (route) => {
      jest.spyOn(Logger.prototype, 'error').mockImplementation();
      const [own, other] = [await site.organization(), await site.organization()];
      const answer = await own.owner.client.get(`/${route}/${other.id}`, { 'x-organization': own.id });
      expect([...refusal(answer), answer.body.message]).toEqual([
        500,
        'WRONG_DECORATOR',
        expect.stringContaining('Name it "organization"'),
      ]);
    },
  );

  test('a decorator without the option, or a misspelt role, stops the boot', async () => {
    await expect(startOrganizationSite({ accounts: { organizations: false } })).rejects.toThrow(
      'is needed by @OrgMember()',
    );
    await expect(startOrganizationSite({ kind: 'sqlite', organizations: { roles: { Admins: [] } } })).rejects.toThrow(
      'Did you mean "admin"?',
    );
  });

  test('a permission that no role has gets a warning', async () => {
    const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation();
    await (await startOrganizationSite({ organizations: { roles: { member: ['projects:read'] } } })).close();
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('has ["projects:write"]'));
  });

  test('"role" in place of "roles" invites nobody, and a slug in place of an id says so', async () => {
    const { id, slug } = await site.organization();
    const fields = { email: someone().email, role: 'admin' };
    await expect(site.organizations.invite(id, fields)).rejects.toMatchObject({ code: 'INVALID_INPUT' });
    await expect(site.organizations.delete(slug)).rejects.toThrow('A short name does not serve');
  });

  test.each([undefined, 'acme'])("the organization %s does not give the whole site's log", async (organizationId) => {
    await expect(app.get(AuditLog).list({ organizationId })).rejects.toThrow('must be the id of an organization');
  });
});

describe('the log of an organization', () => {
  const entriesOf = async ({ owner, path }) => (await owner.client.get(`${path}/audit`)).body.entries;

  test('names a key where it is made and where it acts', async () => {
    const team = await site.organization();
    const { id, key } = await app.get(OrganizationKeysService).create(team.id, { name: 'Nightly' });
    await site.client({ authorization: `Bearer ${key}` }).get(`/o/${team.id}/export`);
    expect((await entriesOf(team)).slice(0, 2)).toMatchObject([
      { details: { byKey: `lko_${id}` } },
      { details: { keyId: id, keyName: 'Nightly' } },
    ]);
  });

  test('keeps no address of a stranger who has joined and left', async () => {
    const [team, { email, username }] = [await site.organization(), someone()];
    await site.organizations.invite(team.id, { email });
    const client = site.client({ 'user-agent': 'Stranger/1' });
    await client.post('/account/organization-invitation', {
      token: await site.tokenFor(email),
      username,
      password: PASSWORD,
    });
    expect((await client.post(`${team.path}/leave`)).status).toBe(200);
    expect(JSON.stringify(await entriesOf(team))).not.toContain('Stranger/1');
  });
});

describe('a stale or hurried page', () => {
  test('renames only what was changed in it', async () => {
    const { id, name, slug, path, owner } = await site.organization();
    await site.organizations.rename(id, { slug: 'moved-on' });
    const { body } = await owner.client.post(path, { name: 'New', slug, shownName: name, shownSlug: slug });
    expect(body).toMatchObject({ name: 'New', slug: 'moved-on' });
  });

  test('does not lead back to a slug, which may have passed on', async () => {
    const { slug, owner } = await site.organization();
    for (const query of ['', `?search=${owner.username}`]) {
      const { text } = await owner.client.get(`/account/organizations/${slug}/members${query}`, {
        accept: 'text/html',
      });
      expect(text).toContain('name="shownRoles"');
      expect(text).not.toContain(`name="returnTo" value="/account/organizations/${slug}`);
    }
  });

  test('takes a search for a space as none, and sorts accented names with their letter', async () => {
    const { path, owner } = await site.organization({ name: 'Vega' });
    expect((await owner.client.get(`${path}/members?search=+`)).body.members).toHaveLength(1);
    for (const name of ['Über', 'Alpha']) await site.organizations.create({ name, ownerId: owner.id });
    expect((await site.organizations.listFor(owner.id)).map(({ name }) => name)).toEqual(['Alpha', 'Über', 'Vega']);
  });
});
