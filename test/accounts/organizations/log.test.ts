import { AuditLog, OrganizationKeysService, OrgPermissions } from 'nest-latchkey/accounts';
import { run, scriptedController } from '../../support/scripted.js';
import { DAY, someone } from '../site.js';
import { startOrganizationSite } from './site.js';

const HTML = { accept: 'text/html' };
let site, log, team;

beforeAll(async () => {
  const controllers = [scriptedController('inside/:organization', OrgPermissions('projects:read'))];
  site = await startOrganizationSite({ accounts: { impersonation: true }, controllers });
  log = site.apps[0].app.get(AuditLog);
});
beforeEach(async () => void (team = await site.organization()));
afterAll(() => site?.close());

const read = (query = {}, headers = {}) =>
  team.owner.client.get(`${team.path}/audit?${new URLSearchParams(query)}`, headers);
const entries = async (query?) => (await read(query)).body.entries;
const types = async (query?) => (await entries(query)).map(({ type }) => type);
const addressOf = (client) => client.headers['x-forwarded-for'];
const invite = (email) => team.owner.client.post(`${team.path}/invitations`, { email });
const recordExport = (fields = {}) => log.record({ type: 'export', organizationId: team.id, ...fields });

test('says who did what to whom, and from where', async () => {
  const [{ owner }, member] = [team, await site.person(team)];
  await owner.client.post(`${team.path}/members/${member.id}/roles`, { roles: ['admin'] });
  await member.client.post(team.path, { name: 'Renamed' });
  const { id: keyId, key } = (await member.client.post(`${team.path}/keys`, { name: 'Export' })).body;
  await owner.client.post(`${team.path}/keys/${keyId}/revoke`);
  const by = ({ id, client }) => ({ actorId: id, source: 'request', address: addressOf(client) });
  expect(await entries()).toMatchObject([
    { type: 'organizationKeyRevoked', ...by(owner), details: { keyId } },
    { type: 'organizationKeyCreated', ...by(member), details: { keyId } },
    { type: 'organizationRenamed', ...by(member), details: { organization: 'Renamed' } },
    { type: 'memberRolesChanged', ...by(owner), accountId: member.id, details: { roles: ['admin'] } },
    { type: 'memberAdded', actorId: null, source: 'app', accountId: member.id },
    { type: 'memberAdded', accountId: owner.id, details: { roles: ['owner'] } },
    { type: 'organizationCreated', accountId: owner.id },
  ]);
  expect(await types({ account: member.username })).toEqual(['memberRolesChanged', 'memberAdded']);
  expect(await types({ actor: member.email, type: 'organizationRenamed' })).toEqual(['organizationRenamed']);
  const { text } = await read({}, HTML);
  for (const shown of [member.username, `lko_${keyId}`]) expect(text).toContain(shown);
  for (const hidden of [key, '/account/admin']) expect(text).not.toContain(hidden);
});

test("has nothing of a member's own account or other organizations, whatever the filter", async () => {
  const [member, other] = [await site.person(team), await site.organization()];
  await site.organizations.addMember(other.id, member.id, ['admin']);
  await member.client.post(`${other.path}/keys`, { name: 'Theirs' });
  await member.client.post('/account/keys', { name: 'Own' });
  expect(await types({ accountId: member.id, organizationId: other.id })).toEqual(['memberAdded']);
  for (const query of [{ actorId: member.id }, { type: 'login' }, { account: other.owner.username }])
    expect((await read(query)).body).toEqual({ entries: [], next: null });
  expect((await read({ accountId: other.owner.id }, HTML)).text).not.toContain(other.owner.username);
});

test('does not pass to an organization that takes the slug', async () => {
  await site.organizations.rename(team.id, { name: 'Before' });
  await site.organizations.delete(team.id);
  const { id } = await site.organizations.create({ name: 'Heir', slug: team.slug, ownerId: team.owner.id });
  team.path = `/account/organizations/${team.slug}`;
  expect((await entries()).map(({ details }) => details.organizationId)).toEqual([id, id]);
});

describe('an invitation', () => {
  test('does not tell whether its address has an account', async () => {
    const [known, unknown] = [await site.account(), someone()];
    for (const { email } of [known, unknown]) {
      const { id } = (await invite(email)).body;
      await team.owner.client.post(`${team.path}/invitations/${id}/withdraw`);
    }
    const shown = (await entries()).slice(0, 4).map(({ id: _id, at: _at, ...rest }) => JSON.stringify(rest));
    expect(shown.slice(2).join().replaceAll(known.email, unknown.email)).toBe(shown.slice(0, 2).join());
    expect(shown[0]).toContain(unknown.email);
    expect((await read({}, HTML)).text).not.toContain(known.username);
    for (const query of [{ account: known.username }, { account: known.email }, { accountId: known.id }])
      expect((await read(query)).body).toEqual({ entries: [], next: null });
  });

  test('does not tell it by the links between pages either', async () => {
    const [known, unknown] = [await site.account(), someone()];
    // Each address gets more entries than fill a page.
    for (let round = 0; round < 26; round++) {
      for (const { email } of [known, unknown]) {
        const { id } = await site.organizations.invite(team.id, { email });
        await site.organizations.withdrawInvitation(team.id, id);
      }
      site.pass(DAY);
    }
    team.owner.client = await site.login(team.owner);
    const oldest = '0'.repeat((await entries())[0].id.length);
    for (const account of [known.username, known.email, unknown.email]) {
      const { text } = await read({ account, after: oldest }, HTML);
      expect([account, (await read({ account })).body.next, text.match(/after=\w+/g)]).toEqual([account, null, null]);
    }
  });

  test('does not show who has declined it, or from where', async () => {
    const person = await site.person();
    const { id } = (await invite(person.email)).body;
    await person.client.post('/account/organization-invitation/decline', { id }, { 'user-agent': 'Declining/1.0' });
    const [entry] = await entries();
    const hidden = { accountId: null, actorId: null, address: null, userAgent: null };
    expect(entry).toMatchObject({ type: 'memberInvitationDeclined', ...hidden, details: { email: person.email } });
    expect(await entries({ actor: person.username })).toEqual([]);
    // The site's own log has it all.
    expect((await log.list({ organizationId: team.id })).entries[0]).toMatchObject({
      actorId: person.id,
      address: addressOf(person.client),
    });
  });
});

describe("the app's own entries", () => {
  test('are shown only if they name the organization', async () => {
    const member = await site.person(team);
    const { key } = await site.apps[0].app.get(OrganizationKeysService).create(team.id, { name: 'Sync' });
    const script = site.client({ authorization: `Bearer ${key}` });
    await run(member.client, () => log.record({ type: 'export' }), `/inside/${team.id}`);
    for (const client of [member.client, script])
      await run(client, () => recordExport({ details: { rows: 3 } }), `/inside/${team.id}`);
    expect(await entries({ type: 'export' })).toMatchObject([
      { source: 'key', actorId: null, address: addressOf(script), details: { rows: 3 } },
      { source: 'request', actorId: member.id, address: addressOf(member.client) },
    ]);
  });

  test("name the site's admin, without the address or the browser", async () => {
    const [admin, member] = [await site.account({ roles: ['admin'] }), await site.account()];
    const client = await site.login(admin, {}, site.client({ 'user-agent': 'Support/1.0' }));
    await run(client, () => site.organizations.addMember(team.id, member.id));
    await client.post(`/account/admin/${member.id}/impersonate`);
    await run(client, () => recordExport(), `/inside/${team.id}`);
    const hidden = { actorId: admin.id, address: null, userAgent: null };
    expect((await entries()).slice(0, 2)).toMatchObject([
      { type: 'export', source: 'impersonation', ...hidden },
      { type: 'memberAdded', source: 'request', ...hidden },
    ]);
  });
});

test("keeps a deleted member's entries, without the name or the address", async () => {
  const member = await site.person(team, ['admin']);
  await member.client.post(team.path, { name: 'Renamed' });
  await site.service.close(member.id);
  await site.settle();
  expect((await entries()).slice(0, 2)).toMatchObject([
    { type: 'memberRemoved', accountId: member.id },
    { type: 'organizationRenamed', actorId: member.id, address: null },
  ]);
  expect((await read({}, HTML)).text).not.toContain(member.username);
});

test('comes in pages', async () => {
  for (let count = 0; count < 50; count++) await recordExport();
  const { entries: first, next } = (await read()).body;
  expect([first.length, await types({ after: next })]).toEqual([50, ['memberAdded', 'organizationCreated']]);
});
