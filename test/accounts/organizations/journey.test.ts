import { databaseKinds } from '../../support/databases.js';
import { PASSWORD, someone } from '../site.js';
import { startOrganizationSite } from './site.js';

describe.each(databaseKinds)('an organization on %s', (kind) => {
  let site;
  beforeAll(async () => (site = await startOrganizationSite({ kind })));
  afterAll(() => site.close());

  test('is made, takes a member and a stranger, gives out a key, loses a member and is deleted', async () => {
    const [owner, colleague, stranger] = [await site.person(), await site.person(), someone()];
    const made = await owner.client.post('/account/organizations', { name: 'Café Zoë' });
    expect(made.body).toMatchObject({ name: 'Café Zoë', slug: 'cafe-zoe', roles: ['owner'] });
    const { id } = made.body;
    const at = '/account/organizations/cafe-zoe';
    expect((await owner.client.get('/projects')).body).toEqual({
      id,
      slug: 'cafe-zoe',
      name: 'Café Zoë',
      roles: ['owner'],
    });
    expect((await owner.client.post('/projects', {})).body.code).toBe('ORGANIZATION_REQUIRED');
    expect((await colleague.client.get('/o/cafe-zoe/projects')).status).toBe(404);

    for (const { email } of [colleague, stranger]) await owner.client.post(`${at}/invitations`, { email });
    const [invitation] = (await colleague.client.get('/account/organizations')).body.invitations;
    expect((await colleague.client.post('/account/organization-invitation', { id: invitation.id })).body.id).toBe(id);
    const newcomer = site.client();
    const fields = { token: await site.tokenFor(stranger.email), username: stranger.username, password: PASSWORD };
    expect((await newcomer.post('/account/organization-invitation', fields)).body.roles).toEqual(['member']);
    expect((await newcomer.get(`/o/${id}/projects`)).status).toBe(200);
    expect((await newcomer.post(`/o/${id}/projects`, {})).status).toBe(403);
    const { members } = (await newcomer.get(`${at}/members`)).body;
    expect(members.map(({ username }) => username)).toEqual(
      [owner, colleague, stranger].map(({ username }) => username),
    );

    const { key } = (await owner.client.post(`${at}/keys`, { name: 'Export', permissions: ['projects:read'] })).body;
    const script = site.client({ authorization: `Bearer ${key}` });
    expect((await script.get('/projects')).body).toMatchObject({ id, roles: [] });

    const browser = site.browser();
    await site.login(owner, {}, browser);
    for (const page of ['', '/members', '/invitations', '/keys', '/audit'])
      expect((await browser.get(at + page)).text).toContain('<h1>Café Zoë</h1>');

    await owner.client.post(`${at}/members/${colleague.id}/remove`);
    expect((await colleague.client.get('/o/cafe-zoe/projects')).status).toBe(404);
    await expect(site.service.close(owner.id)).rejects.toMatchObject({ code: 'LAST_OWNER' });
    const { entries } = (await owner.client.get(`${at}/audit`)).body;
    expect(entries.map(({ type }) => type).reverse()).toEqual([
      ...['organizationCreated', 'memberAdded', 'memberInvited', 'memberInvited', 'memberAdded', 'memberAdded'],
      ...['organizationKeyCreated', 'memberRemoved'],
    ]);

    expect((await owner.client.post(`${at}/delete`)).status).toBe(200);
    expect([(await newcomer.get(`/o/${id}/projects`)).status, (await script.get('/projects')).status]).toEqual([
      404, 401,
    ]);
    await site.service.close(owner.id);
  });

  test('requests that arrive together each get their own membership', async () => {
    const teams = await Promise.all([1, 2, 3].map(() => site.organization()));
    const asking = teams.flatMap(({ owner }) =>
      teams.flatMap(({ id, slug }) => [id, slug].map((name) => owner.client.get(`/o/${name}/projects`))),
    );
    const found = (await Promise.all(asking)).map(({ body }) => body.id ?? body.code);
    expect(found).toEqual(
      teams.flatMap((own) => teams.flatMap(({ id }) => Array(2).fill(id === own.id ? id : 'ORGANIZATION_NOT_FOUND'))),
    );
  });
});
