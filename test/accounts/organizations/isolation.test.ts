import { randomUUID } from 'node:crypto';
import dns from 'node:dns/promises';
import { Controller, Get, Post } from '@nestjs/common';
import { ApiKeysService, CurrentOrg, OrganizationKeysService, OrgPermissions, Scopes } from 'nest-latchkey/accounts';
import { Features } from '../../../src/accounts/core/feature-registry.js';
import { isOrganizationRoute } from '../../../src/accounts/features/organizations/route.js';
import { connectApp } from '../access/access-token.js';
import { someone } from '../site.js';
import { startSsoSite } from '../sso/site.js';
import { ROLES } from './site.js';

const MEMBER = { of: 'memberId', missing: 'MEMBER_NOT_FOUND' };
const INVITATION = { of: 'invitationId', missing: 'INVITATION_NOT_FOUND' };
const KEY = { of: 'keyId', missing: 'KEY_NOT_FOUND' };
const DOMAIN = { of: 'domainId', missing: 'DOMAIN_NOT_FOUND' };
const GROUP_ROLE = { of: 'groupRoleId', missing: 'GROUP_ROLE_NOT_FOUND' };
const SCIM_TOKEN = { of: 'tokenId', missing: 'KEY_NOT_FOUND' };

/** Each route below an organization: the least role, a body that it takes, and what its `:id` names. */
const CASES = {
  'GET ': { role: null },
  'POST ': { role: 'admin', body: () => ({ name: 'Renamed' }) },
  'POST /activate': { role: null, allowsActor: true },
  'POST /policy': { role: 'owner', body: () => ({ requireSecondFactor: false }) },
  'POST /leave': { role: null },
  'POST /delete': { role: 'owner' },
  'GET /members': { role: 'member' },
  'POST /members/:id/roles': { role: 'admin', id: MEMBER, body: () => ({ roles: ['guest'] }) },
  'POST /members/:id/remove': { role: 'admin', id: MEMBER },
  'GET /invitations': { role: 'admin' },
  'POST /invitations': { role: 'admin', body: () => ({ email: someone().email }) },
  'POST /invitations/:id/resend': { role: 'admin', id: INVITATION },
  'POST /invitations/:id/withdraw': { role: 'admin', id: INVITATION },
  'GET /keys': { role: 'admin' },
  'POST /keys': { role: 'admin', body: () => ({ name: 'Export' }) },
  'POST /keys/:id/revoke': { role: 'admin', id: KEY },
  'GET /audit': { role: 'admin' },
  'GET /domains': { role: 'owner' },
  'POST /domains': { role: 'owner', body: () => ({ domain: 'another.example' }) },
  'POST /domains/:id/verify': { role: 'owner', id: DOMAIN },
  'POST /domains/:id/remove': { role: 'owner', id: DOMAIN },
  'GET /group-roles': { role: 'owner' },
  'POST /group-roles': { role: 'owner', body: () => ({ group: 'Sales', role: 'guest' }) },
  'POST /group-roles/:id/remove': { role: 'owner', id: GROUP_ROLE },
  'GET /sso': { role: 'owner' },
  'POST /sso': { role: 'owner', body: () => ({ type: 'oidc', ...site.provider.options }) },
  'POST /sso/test': { role: 'owner' },
  'POST /sso/disconnect': { role: 'owner' },
  'GET /scim': { role: 'owner' },
  'POST /scim/tokens': { role: 'owner' },
  'POST /scim/tokens/:id/revoke': { role: 'owner', id: SCIM_TOKEN },
};

@Scopes('projects')
@Controller('o/:organization/api')
class ApiController {
  @OrgPermissions('projects:read') @Get() read(@CurrentOrg() org) {
    return org;
  }
  @OrgPermissions('projects:write') @Post() write(@CurrentOrg() org) {
    return org;
  }
}

const START = 'organizations/:organization';
const EVERY_ROLE = Object.keys(ROLES);
const PASSING = { null: EVERY_ROLE, member: EVERY_ROLE, admin: ['owner', 'admin'], owner: ['owner'] };
const NOT_FOUND = '404 ORGANIZATION_NOT_FOUND';
const HTML = { accept: 'text/html' };

const [people, records] = [{}, new Map()];
let site, features, keys, theirs, founder, outsiders, actingAsOwner, ownersKey, theirToken;

const withKey = ({ key }) => site.client({ authorization: `Bearer ${key}` });

async function actingAs({ id }) {
  const client = await site.login(await site.account({ roles: ['admin'] }));
  expect((await client.post(`/account/admin/${id}/impersonate`)).status).toBe(200);
  return client;
}

/** An organization with one of each thing. `secrets` are what nobody outside it may see. */
async function furnish(owner, members = {}) {
  const { id, slug, name } = await site.organizations.create({
    name: `Name ${randomUUID()}`,
    slug: `slug-${randomUUID()}`,
    ownerId: owner.id,
  });
  for (const [role, person] of Object.entries(members)) await site.organizations.addMember(id, person.id, [role]);
  const member = await site.account();
  await site.organizations.addMember(id, member.id);
  const invitation = await site.organizations.invite(id, { email: someone().email });
  const key = await keys.create(id, { name: `Key ${randomUUID()}` });
  // A first use is written down.
  await withKey(key).get('/projects');
  const domain = await site.sso.addDomain(id, `${randomUUID()}.example`);
  records.set(domain.record.name, domain.record.value);
  const rule = await site.sso.addGroupRole(id, { group: `Group ${randomUUID()}`, role: 'guest' });
  const token = await site.sso.createScimToken(id);
  const clientId = randomUUID();
  await site.sso.connect(id, { type: 'oidc', ...site.provider.options, clientId });
  return {
    ...{ domainId: domain.id, groupRoleId: rule.id, tokenId: token.id },
    ...{ id, slug, memberId: member.id, invitationId: invitation.id, keyId: key.id, script: withKey(key) },
    secrets: [name, member.email, invitation.email, domain.domain, domain.record.value, rule.group, clientId],
  };
}

const furnishOurs = () => furnish(founder, people);

beforeAll(async () => {
  jest.spyOn(dns, 'resolveTxt').mockImplementation(async (name) => [[records.get(name)]]);
  site = await startSsoSite({
    kind: 'sqlite',
    controllers: [ApiController],
    accounts: { impersonation: true, oauth: { scopes: { projects: 'Work on your projects' } } },
  });
  const [{ app }] = site.apps;
  [features, keys] = [app.get(Features), app.get(OrganizationKeysService)];
  for (const role of EVERY_ROLE) people[role] = await site.person();
  founder = await site.account();
  const [stranger, otherOwner] = [await site.person(), await site.person()];
  theirs = await furnish(otherOwner);
  const keyOf = async ({ id }) => withKey(await app.get(ApiKeysService).create(id, { name: 'Script' }));
  [actingAsOwner, ownersKey] = [await actingAs(people.owner), await keyOf(people.owner)];
  outsiders = {
    stranger: stranger.client,
    siteAdmin: await site.login(await site.account({ roles: ['admin'] })),
    otherOwner: otherOwner.client,
    actingAsOtherOwner: await actingAs(otherOwner),
    otherOwnersKey: await keyOf(otherOwner),
  };
  theirToken = (await connectApp(site, otherOwner.client, theirs)).bearer;
  for (const client of [ownersKey, outsiders.otherOwnersKey, theirToken]) await client.get('/me');
});
afterAll(async () => {
  jest.restoreAllMocks();
  await site?.close();
});

/** Every row but those of sessions, and the mail that was sent. */
async function stored() {
  await site.settle();
  const tables = await site.database.query("SELECT name FROM sqlite_master WHERE type = 'table'");
  const all = { mails: site.inbox.length };
  for (const { name } of tables)
    if (!name.startsWith('latchkey_session')) all[name] = await site.database.query(`SELECT * FROM ${name}`);
  return all;
}

const outcomeOf = ({ status, body }) => (status < 300 ? 'passes' : `${status} ${body.code}`);
const each = (names, value) => Object.fromEntries(names.map((name) => [name, value]));
const secretsIn = ({ text }, { secrets }) => secrets.filter((secret) => text.includes(secret));

async function outcomesOf(clients, call) {
  const outcomes = {};
  for (const [name, client] of Object.entries(clients)) outcomes[name] = outcomeOf(await call(client));
  return outcomes;
}

const clientsOf = (roles) => Object.fromEntries(roles.map((role) => [role, people[role].client]));

/** All of an answer but its date, the random ids of its forms, and the name that the client itself has sent. */
function comparable({ status, headers, text }, name) {
  const { date: _date, etag: _etag, 'content-length': _length, ...rest } = headers;
  return JSON.stringify({ status, rest, text: text.replace(/name="_form" value="[^"]+/g, '') }).replaceAll(name, '…');
}

describe('the cases are complete', () => {
  test('every route of an organization has one, with the role that it declares', () => {
    const declared = features.routes
      .filter(isOrganizationRoute)
      .map(({ method, path, organizationRole }) => [`${method} ${path.slice(START.length)}`, organizationRole]);
    const expected = Object.entries(CASES).map(([name, { role }]) => [name, role]);
    expect(Object.fromEntries(declared)).toEqual(Object.fromEntries(expected));
  });

  test('no route takes an organization without being declared so', () => {
    const named = features.routes.filter(({ path }) => /^organizations\/|:organization/.test(path));
    expect(named.filter((route) => !isOrganizationRoute(route)).map(({ path }) => path)).toEqual([]);
  });

  test('every parameter has a value', () => {
    for (const [name, { id }] of Object.entries(CASES))
      expect([name, name.match(/:\w+/g) ?? []]).toEqual([name, id ? [':id'] : []]);
  });
});

describe.each(Object.entries(CASES))('%s', (name, { role, id, body = () => ({}), allowsActor }) => {
  const [method, rest] = name.split(' ');
  const passing = PASSING[role];
  const refusesActor = method === 'POST' && !allowsActor;
  let ours;
  beforeAll(async () => void (ours = await furnishOurs()));

  /** `things` gives the `:id`. With `also`, every other place that could name something names that organization's. */
  function call(client, organization, things, { also = undefined, headers = {}, fields = body() } = {}) {
    const path = `/account/organizations/${organization}${rest.replace(':id', things[id?.of])}`;
    const more = also ? { organization: also.id, organizationId: also.id, id: also[id?.of ?? 'id'] } : {};
    const url = `${path}?${new URLSearchParams(more)}`;
    const all = { ...headers, ...(also && { 'x-organization': also.id }) };
    if (method === 'GET') return client.get(url, all);
    // These two refuse a field that they do not know.
    return client.post(url, { ...fields, ...(!['/policy', '/keys'].includes(rest) && more) }, all);
  }

  test('refuses everyone without the right, and changes nothing', async () => {
    const lacking = EVERY_ROLE.filter((it) => !passing.includes(it));
    const clients = {
      ...{ nobody: site.client(), ...outsiders, ...clientsOf(lacking) },
      ...{ ownersKey, ourKey: ours.script, theirKey: theirs.script, theirToken },
      ...(refusesActor && { actingAsOwner }),
    };
    const expected = {
      nobody: '401 LOGIN_REQUIRED',
      ...each(['stranger', 'siteAdmin', 'otherOwner', 'actingAsOtherOwner'], NOT_FOUND),
      ...each(lacking, '403 ROLE_REQUIRED'),
      ...each(['ownersKey', 'otherOwnersKey', 'ourKey', 'theirKey', 'theirToken'], '403 SESSION_REQUIRED'),
      ...(refusesActor && each(['actingAsOwner', 'actingAsOtherOwner'], '403 IMPERSONATING')),
    };
    const before = await stored();
    expect(await outcomesOf(clients, (client) => call(client, ours.id, ours))).toEqual(expected);
    expect(await outcomesOf(clients, (client) => call(client, ours.slug, theirs, { also: theirs }))).toEqual(expected);
    expect(await stored()).toEqual(before);
  });

  test('answers a stranger as for an organization that does not exist', async () => {
    const before = await stored();
    const wrongFields = { name: 7, email: 7, roles: 7, requireSecondFactor: 'perhaps' };
    for (const [real, absent, options] of [
      [ours.id, randomUUID(), { fields: wrongFields }],
      [ours.slug, 'no-such-slug', { headers: HTML }],
    ]) {
      const answer = await call(outsiders.otherOwner, real, ours, options);
      expect([answer.status, secretsIn(answer, ours)]).toEqual([404, []]);
      const other = await call(outsiders.otherOwner, absent, ours, options);
      expect(comparable(answer, real)).toBe(comparable(other, absent));
    }
    expect(await stored()).toEqual(before);
  });

  if (id) {
    test("does not find another organization's id under its own address", async () => {
      const before = await stored();
      for (const [client, own, other] of [
        [people.owner.client, ours, theirs],
        [outsiders.otherOwner, theirs, ours],
      ]) {
        const answer = await call(client, own.id, other, { also: other });
        expect(outcomeOf(answer)).toBe(`404 ${id.missing}`);
        expect(answer.body).toEqual((await call(client, own.id, { [id.of]: randomUUID() })).body);
        const page = await call(client, own.id, other, { headers: HTML });
        expect(secretsIn(page, other)).toEqual([]);
      }
      expect(await stored()).toEqual(before);
    });
  }

  test('lets in those with the right, and only to the organization in its path', async () => {
    const rowsOfTheirs = async () =>
      Object.values(await stored())
        .flat()
        .filter((row) => Object.values(row).includes(theirs.id));
    const clients = { ...clientsOf(passing), ...(!refusesActor && { actingAsOwner }) };
    const before = await rowsOfTheirs();
    const outcomes = await outcomesOf(clients, async (client) => {
      const organization = role === null || method === 'GET' ? ours : await furnishOurs();
      const answer = await call(client, organization.id, organization, { also: theirs });
      expect(secretsIn(answer, theirs)).toEqual([]);
      return answer;
    });
    expect(outcomes).toEqual(each(Object.keys(clients), 'passes'));
    expect(await rowsOfTheirs()).toEqual(before);
  });
});

describe("the app's own routes", () => {
  let ours;
  beforeAll(async () => void (ours = await furnishOurs()));

  const [PERMISSION, ROLE] = ['403 PERMISSION_REQUIRED', '403 ROLE_REQUIRED'];

  test.each([
    ['GET', 'home', EVERY_ROLE, undefined],
    ['GET', 'reports', ['owner', 'admin'], ROLE],
    ['GET', 'projects', ['owner', 'admin', 'member'], PERMISSION],
    ['POST', 'projects', ['owner', 'admin'], PERMISSION],
  ])('%s %s lets in %j', async (method, path, passing, refused) => {
    const takesKeys = path === 'projects';
    const clients = {
      ...{ nobody: site.client(), ...outsiders, ...clientsOf(EVERY_ROLE) },
      ...{ actingAsOwner, ownersKey, ourKey: ours.script, theirKey: theirs.script },
    };
    const call = (client, name) =>
      client.send(method, `/o/${name}/${path}?organization=${theirs.id}`, undefined, { 'x-organization': theirs.id });
    for (const name of [ours.id, ours.slug]) {
      expect(await outcomesOf(clients, (client) => call(client, name))).toEqual({
        nobody: '401 LOGIN_REQUIRED',
        ...each(Object.keys(outsiders), NOT_FOUND),
        ...each(EVERY_ROLE, refused),
        ...each([...passing, 'actingAsOwner', 'ownersKey'], 'passes'),
        ourKey: takesKeys ? 'passes' : PERMISSION,
        theirKey: takesKeys ? NOT_FOUND : PERMISSION,
      });
    }
    for (const client of [outsiders.otherOwner, theirs.script])
      expect(comparable(await call(client, ours.slug), ours.slug)).toBe(comparable(await call(client, 'none'), 'none'));
  });

  test("an access token enters only its grant's organization, with its member's roles there", async () => {
    const [second, clients] = [await furnishOurs(), { theirToken }];
    for (const role of EVERY_ROLE) clients[role] = (await connectApp(site, people[role].client, ours)).bearer;
    const outcomesAt = (method, name, path = 'api') =>
      outcomesOf(clients, (client) =>
        client.send(method, `/o/${name}/${path}`, undefined, { 'x-organization': ours.id }),
      );
    const refused = { theirToken: NOT_FOUND, ...each(EVERY_ROLE, PERMISSION) };
    expect(await outcomesAt('GET', ours.slug)).toEqual({ ...refused, ...each(['owner', 'admin', 'member'], 'passes') });
    expect(await outcomesAt('POST', ours.id)).toEqual({ ...refused, ...each(['owner', 'admin'], 'passes') });
    expect(await outcomesAt('GET', second.id)).toEqual(each(Object.keys(clients), NOT_FOUND));
    expect(await outcomesAt('GET', ours.id, 'projects')).toEqual(each(Object.keys(clients), '403 SCOPE_REQUIRED'));
    const answerAt = async (name) => comparable(await clients.owner.get(`/o/${name}/api`), name);
    expect(await answerAt(second.slug)).toBe(await answerAt('no-such-slug'));
  });
});

test("an organization's admin is no admin of the site", async () => {
  const { id } = await furnishOurs();
  await people.admin.client.post(`/account/organizations/${id}/activate`);
  for (const path of ['', '/audit', '/organizations', `/organizations/${id}`, `/${founder.id}/organizations`]) {
    const answer = await people.admin.client.get(`/account/admin${path}`, { 'x-organization': id });
    expect([path, outcomeOf(answer)]).toEqual([path, '403 ROLE_REQUIRED']);
  }
});
