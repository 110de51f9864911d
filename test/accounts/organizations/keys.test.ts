import { OrganizationKeysService } from 'nest-latchkey/accounts';
import { databaseKinds } from '../../support/databases.js';
import { DAY, MINUTE, refusal } from '../site.js';
import { startOrganizationSite } from './site.js';

describe.each(databaseKinds)("an organization's key on %s", (kind) => {
  let site, keys, team, admin;

  beforeAll(async () => {
    site = await startOrganizationSite({ kind });
    keys = site.apps[0].app.get(OrganizationKeysService);
  });
  beforeEach(async () => {
    team = await site.organization();
    admin = await site.person(team, ['admin']);
  });
  afterAll(() => site?.close());

  const withKey = (key) => site.client({ authorization: `Bearer ${key}` });
  const make = (fields = {}, { client } = admin) => client.post(`${team.path}/keys`, { name: 'Export', ...fields });
  const statusesOf = async (key) => [
    (await withKey(key).get('/projects')).status,
    (await withKey(key).post('/projects', {})).status,
  ];

  test('is shown once, stored as a hash, and has no user and no session', async () => {
    const { id, key } = (await make({ permissions: ['projects:read'] })).body;
    expect(key).toMatch(new RegExp(`^lko_${id}\\.[\\w-]{43}$`));
    const { body, setCookies } = await withKey(key).get('/projects');
    expect([body, setCookies]).toEqual([{ id: team.id, slug: team.slug, name: team.name, roles: [] }, []]);
    for (const path of ['/me', '/drafts', '/ping', `/o/${team.id}/home`, `/o/${team.id}/reports`])
      expect([path, ...refusal(await withKey(key).get(path))]).toEqual([path, 403, 'PERMISSION_REQUIRED']);
    expect((await withKey(key).get('/account')).status).toBe(403);

    await site.settle();
    const listed = await team.owner.client.get(`${team.path}/keys`);
    expect(listed.body.keys).toMatchObject([
      { id, name: 'Export', permissions: ['projects:read'], lastUsedAt: expect.any(String) },
    ]);
    const rows = await site.database.query('SELECT * FROM latchkey_organization_keys');
    expect(listed.text + JSON.stringify(rows)).not.toContain(key.split('.')[1]);
    expect((await admin.client.get('/account/keys')).body.keys).toEqual([]);
  });

  test('allows no more than its maker may do', async () => {
    for (const permissions of [['billing:pay'], ['*'], ['projects*'], ['projects:read', 'billing:pay']])
      expect(refusal(await make({ permissions }))).toEqual([403, 'PERMISSION_REQUIRED', 'permissions']);
    expect(await keys.list(team.id)).toEqual([]);
    expect(await statusesOf((await make({ permissions: ['projects:read'] })).body.key)).toEqual([200, 403]);
    expect(await statusesOf((await make({ permissions: ['billing:pay'] }, team.owner)).body.key)).toEqual([403, 403]);
    const { id, key } = (await make()).body;
    expect(await statusesOf(key)).toEqual([200, 201]);
    const { permissions } = (await keys.list(team.id)).find((it) => it.id === id);
    expect(permissions).toEqual(['projects:*', 'projects:read']);
    // A misspelt field must not give a key all of its maker's rights.
    expect(refusal(await make({ permission: ['projects:read'] }))).toEqual([400, 'INVALID_INPUT', 'permission']);
  });

  test('outlasts its maker, and not its revocation', async () => {
    const { id, key } = (await make()).body;
    await admin.client.post(`${team.path}/leave`);
    await site.service.close(admin.id);
    expect(await statusesOf(key)).toEqual([200, 201]);
    expect((await team.owner.client.post(`${team.path}/keys/${id}/revoke`)).status).toBe(200);
    expect(await statusesOf(key)).toEqual([401, 401]);
  });

  test('stays with its organization when another takes the slug', async () => {
    const { key } = (await make()).body;
    await site.organizations.rename(team.id, { slug: `${team.slug}-renamed` });
    await site.organizations.create({ name: 'Heir', slug: team.slug, ownerId: admin.id });
    const script = withKey(key);
    expect((await script.get(`/o/${team.slug}-renamed/projects`)).body.id).toBe(team.id);
    for (const answer of [
      script.get(`/o/${team.slug}/projects`),
      script.get('/projects', { 'x-organization': team.slug }),
    ])
      expect(refusal(await answer)).toEqual([404, 'ORGANIZATION_NOT_FOUND']);
    await site.organizations.delete(team.id);
    expect(await statusesOf(key)).toEqual([401, 401]);
  });

  test("is nothing with a wrong secret or as a member's key, and takes nothing from a cookie beside it", async () => {
    const [{ key }, other] = [(await make({ permissions: ['projects:read'] })).body, (await make()).body];
    const mixed = `${other.key.split('.')[0]}.${key.split('.')[1]}`;
    for (const wrong of [mixed, key.replace('lko_', 'lk_'), `${key}x`, 'lko_'])
      expect(await statusesOf(wrong)).toEqual([401, 401]);
    const answer = await admin.client.post(`/o/${team.id}/projects`, {}, { authorization: `Bearer ${key}` });
    expect(refusal(answer)).toEqual([403, 'PERMISSION_REQUIRED']);
  });

  test('is made and revoked only after a confirmation, and expires', async () => {
    const { id, key } = (await make({ expiresIn: '1d' })).body;
    site.pass(11 * MINUTE);
    for (const answer of [await make(), await admin.client.post(`${team.path}/keys/${id}/revoke`)])
      expect(refusal(answer)).toEqual([403, 'CONFIRMATION_REQUIRED']);
    expect(await statusesOf(key)).toEqual([200, 201]);
    site.pass(DAY);
    expect([await statusesOf(key), await keys.list(team.id)]).toEqual([[401, 401], []]);
  });
});
