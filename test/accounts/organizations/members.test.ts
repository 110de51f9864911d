import { DAY, PASSWORD, refusal, someone } from '../site.js';
import { startOrganizationSite } from './site.js';

const EVENTS = [
  ...['organizationCreated', 'organizationRenamed', 'organizationDeleted'],
  ...['memberAdded', 'memberRolesChanged', 'memberRemoved'],
];
const confirmed = { currentPassword: PASSWORD };

let site;
beforeAll(async () => void (site = await startOrganizationSite({ accounts: { dataExport: true } })));
afterAll(() => site?.close());

const rolesOf = async (team, { id }) => (await site.organizations.member(team.id, id))?.roles;
const setRoles = (team, by, { id }, roles, more = {}) =>
  by.client.post(`${team.path}/members/${id}/roles`, { roles, ...more });
const remove = (team, by, { id }) => by.client.post(`${team.path}/members/${id}/remove`);

describe('an owner always remains', () => {
  test('the only one cannot leave, step down, be removed or lose the account, until there is another', async () => {
    const team = await site.organization();
    const { owner } = team;
    const [heir, siteAdmin] = [await site.person(team, ['admin']), await site.account({ roles: ['admin'] })];
    const answers = [
      await owner.client.post(`${team.path}/leave`),
      await setRoles(team, owner, owner, ['admin']),
      await remove(team, owner, owner),
      await owner.client.post('/account/close', confirmed),
      await (await site.login(siteAdmin)).post(`/account/admin/${owner.id}/delete`),
    ];
    expect(answers.map(refusal)).toEqual(Array(5).fill([409, 'LAST_OWNER']));
    expect(answers[3].body.message).toContain(team.name);
    const isLast = { code: 'LAST_OWNER' };
    await expect(site.organizations.removeMember(team.id, owner.id)).rejects.toMatchObject(isLast);
    await expect(site.organizations.setRoles(team.id, owner.id, ['member'])).rejects.toMatchObject(isLast);
    expect([await rolesOf(team, owner), await site.whoIs(owner.client)]).toEqual([['owner'], owner.username]);

    await setRoles(team, owner, heir, ['owner']);
    expect((await owner.client.post('/account/close', confirmed)).status).toBe(200);
    expect((await site.organizations.members(team.id)).members).toMatchObject([{ id: heir.id, roles: ['owner'] }]);
    expect(await site.organizations.countMembers(team.id)).toBe(1);
  });

  test('a refused deletion of an account leaves its other memberships and its invitations as they were', async () => {
    const [own, other] = [await site.organization(), await site.organization()];
    await site.organizations.addMember(other.id, own.owner.id, ['owner']);
    const { body } = await own.owner.client.post(`${other.path}/invitations`, { email: someone().email });
    const events = site.record(...EVENTS);
    await expect(site.service.close(own.owner.id)).rejects.toMatchObject({ code: 'LAST_OWNER' });
    expect([await rolesOf(other, own.owner), events]).toEqual([['owner'], []]);
    expect((await site.organizations.invitations(other.id)).invitations).toMatchObject([{ id: body.id }]);
  });

  test('a purge takes idle members and all but one of the idle owners, and names the one that it leaves', async () => {
    const idle = await startOrganizationSite();
    try {
      const team = await idle.organization();
      await idle.person(team, ['owner']);
      await idle.person(team);
      idle.pass(400 * DAY);
      expect(await idle.service.purgeIdle('365d')).toBe(2);
      const { members } = await idle.organizations.members(team.id);
      expect([members.map(({ roles }) => roles), await idle.organizations.countMembers(team.id)]).toEqual([
        [['owner']],
        1,
      ]);
      expect(idle.apps[0].logs.splice(0)).toEqual([expect.stringContaining(`${members[0].id} was not deleted`)]);
    } finally {
      await idle.close();
    }
  });
});

describe('nobody reaches above their own role', () => {
  let team, admin, member;
  beforeEach(async () => {
    team = await site.organization();
    [admin, member] = [await site.person(team, ['admin']), await site.person(team)];
  });

  test('an admin cannot remove or demote an owner, nor give anyone more than they have', async () => {
    const second = await site.person(team, ['owner']);
    const answers = [
      await remove(team, admin, second),
      await setRoles(team, admin, second, ['member']),
      await setRoles(team, admin, admin, ['owner']),
      await setRoles(team, admin, admin, ['admin', 'accountant']),
      await setRoles(team, admin, member, ['owner']),
      await setRoles(team, admin, member, ['accountant']),
      await setRoles(team, admin, member, ['owner'], { shownRoles: 'member' }),
      await setRoles(team, member, member, ['admin']),
      await remove(team, member, admin),
    ];
    expect(answers.map(refusal)).toEqual(Array(answers.length).fill([403, 'ROLE_REQUIRED']));
    const roles = await Promise.all([second, admin, member].map((it) => rolesOf(team, it)));
    expect(roles).toEqual([['owner'], ['admin'], ['member']]);
  });

  test('an admin gives what they have, and may leave a higher role where it is', async () => {
    await setRoles(team, team.owner, member, ['member', 'accountant']);
    expect((await setRoles(team, admin, member, ['accountant', 'admin'])).body.roles).toEqual(['admin', 'accountant']);
    expect((await member.client.post(`/o/${team.id}/projects`, {})).status).toBe(201);
    await setRoles(team, admin, member, ['guest']);
    expect((await member.client.get(`/o/${team.id}/projects`)).status).toBe(403);
  });

  test("a key has no more than its maker, and works on when the maker's account is gone", async () => {
    const make = (fields) => admin.client.post(`${team.path}/keys`, { name: 'Script', ...fields });
    for (const permissions of [['billing:pay'], ['*']])
      expect(refusal(await make({ permissions }))).toEqual([403, 'PERMISSION_REQUIRED', 'permissions']);
    const script = site.client({ authorization: `Bearer ${(await make()).body.key}` });
    await site.service.close(admin.id);
    expect((await script.post('/projects', {})).body).toEqual({ in: team.slug });
    const { keys } = (await team.owner.client.get(`${team.path}/keys`)).body;
    expect(keys).toMatchObject([{ permissions: ['projects:*', 'projects:read'] }]);
  });
});

test('no member is without a role, has an unknown one, or joins twice', async () => {
  const team = await site.organization();
  const member = await site.person(team);
  for (const roles of [[], ['editor'], ['Owner']])
    expect(refusal(await setRoles(team, team.owner, member, roles))).toEqual([400, 'INVALID_INPUT', 'roles']);
  const add = (id) => site.organizations.addMember(team.id, id, ['admin']).catch(({ code }) => code);
  const signUp = someone();
  await site.client().post('/account/register', signUp);
  const unverified = await site.service.findByLogin(signUp.username);
  expect([await add(member.id), await add('nobody'), await add(unverified.id)]).toEqual([
    ...['ALREADY_MEMBER', 'ACCOUNT_NOT_FOUND', 'ACCOUNT_NOT_FOUND'],
  ]);
  expect([await rolesOf(team, member), await site.organizations.countMembers(team.id)]).toEqual([['member'], 2]);
});

test.each([
  ['renamed', ({ id, slug }) => site.organizations.rename(id, { slug: `${slug}-old` })],
  ['deleted', ({ id }) => site.organizations.delete(id)],
])('nothing carries over when an organization is %s and another takes its slug', async (how, giveUp) => {
  const [first, invited] = [await site.organization(), await site.person()];
  const { owner, slug } = first;
  await owner.client.post(`${first.path}/activate`);
  await owner.client.post(`${first.path}/invitations`, { email: invited.email });
  const { key } = (await owner.client.post(`${first.path}/keys`, { name: 'Script' })).body;
  await expect(site.organization({ slug })).rejects.toMatchObject({ code: 'SLUG_TAKEN' });
  await giveUp(first);
  const second = await site.organization({ slug });
  const isKept = how === 'renamed';

  const script = site.client({ authorization: `Bearer ${key}` });
  expect((await owner.client.get(`/o/${slug}/projects`)).status).toBe(404);
  expect((await script.get(`/o/${slug}/projects`)).status).toBe(isKept ? 404 : 401);
  const joined = await invited.client.post('/account/organization-invitation', {
    token: await site.tokenFor(invited.email),
  });
  expect(joined.body.id ?? joined.body.code).toBe(isKept ? first.id : 'INVALID_LINK');

  const seen = async (page) => (await second.owner.client.get(`/account/organizations/${slug}/${page}`)).body;
  expect((await seen('members')).members).toMatchObject([{ id: second.owner.id }]);
  expect([(await seen('invitations')).invitations, (await seen('keys')).keys]).toEqual([[], []]);
  expect((await seen('audit')).entries.map(({ type }) => type)).toEqual(['memberAdded', 'organizationCreated']);

  // A session's active organization must not follow the slug, even for a member of both.
  await site.organizations.addMember(second.id, owner.id);
  expect((await owner.client.get('/projects')).body.id).toBe(isKept ? first.id : undefined);
});

test("the data export has the account's own memberships, and nothing of other members", async () => {
  const [team, left] = [await site.organization({ name: 'Export & Co' }), await site.organization()];
  const member = await site.person(team, ['admin', 'accountant']);
  await site.organizations.addMember(left.id, member.id);
  await member.client.post(`${left.path}/leave`);
  const { body, text } = await member.client.post('/account/export', confirmed);
  const joinedAt = (await site.organizations.member(team.id, member.id)).joinedAt.toISOString();
  expect(body.organizations).toEqual([
    { id: team.id, slug: 'export-co', name: 'Export & Co', roles: ['admin', 'accountant'], joinedAt },
  ]);
  for (const other of [team.owner.email, team.owner.id]) expect(text).not.toContain(other);
});

test('each change gives one event, and one that is refused or changes nothing gives none', async () => {
  const events = site.record(...EVENTS);
  const team = await site.organization({ name: 'Before', slug: 'events' });
  const { owner, path } = team;
  const [member, closing] = [await site.person(team), await site.person(team, ['guest'])];
  for (let times = 0; times < 2; times++) {
    await owner.client.post(path, { name: 'After' });
    await setRoles(team, owner, member, ['admin']);
  }
  await owner.client.post(`${path}/leave`);
  await member.client.post(`${path}/leave`);
  await site.service.close(closing.id);
  await owner.client.post(`${path}/delete`);
  await site.settle();
  expect(events.map(({ type, organization, account, roles }) => [type, organization.name, account?.id, roles])).toEqual(
    [
      ['organizationCreated', 'Before', owner.id, undefined],
      ['memberAdded', 'Before', owner.id, ['owner']],
      ['memberAdded', 'Before', member.id, ['member']],
      ['memberAdded', 'Before', closing.id, ['guest']],
      ['organizationRenamed', 'After', undefined, undefined],
      ['memberRolesChanged', 'After', member.id, ['admin']],
      ['memberRemoved', 'After', member.id, ['admin']],
      ['memberRemoved', 'After', closing.id, ['guest']],
      ['organizationDeleted', 'After', undefined, undefined],
    ],
  );
  expect(events[4].before).toEqual({ id: team.id, slug: 'events', name: 'Before' });
  expect(JSON.stringify(events)).not.toMatch(/passwordHash|stamp/);
});
