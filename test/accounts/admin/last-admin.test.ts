import { databaseKinds } from '../../support/databases.js';
import { DAY, PASSWORD, refusal, startSite } from '../site.js';

describe.each(databaseKinds)('the last admin, on %s', (kind) => {
  let site;
  const roleHierarchy = { 'grün%der': ['owner'], owner: ['admin'] };
  beforeAll(async () => {
    site = await startSite({ kind, instances: kind === 'sqlite' ? 1 : 2, session: { roleHierarchy } });
  });
  afterEach(async () => {
    for (const { id } of (await site.service.search()).accounts) await site.service.close(id);
  });
  afterAll(() => site.close());

  async function member(...roles) {
    const person = await site.account({ roles });
    return { ...person, client: await site.login(person) };
  }
  const close = (client) => client.post('/account/close', { currentPassword: PASSWORD });

  test.each(['admin', 'grün%der'])('a lone %s can close their account only once there is another', async (role) => {
    const { client } = await member(role);
    await site.account({ roles: ['admin'], status: 'suspended' });
    await site.account({ roles: ['Admin', 'administrator'] });
    expect(refusal(await close(client))).toEqual([409, 'LAST_ADMIN']);
    expect((await close((await member()).client)).status).toBe(200);
    await site.account({ roles: ['grün%der'] });
    expect((await close(client)).status).toBe(200);
  });

  test('an owner keeps the role, sees the admin link and is not purged', async () => {
    const { id, client } = await member('owner');
    const setRoles = (roles) => client.post(`/account/admin/${id}/roles`, { roles });
    expect(refusal(await setRoles([]))).toEqual([409, 'LAST_ADMIN']);
    expect((await setRoles(['grün%der'])).status).toBe(200);
    expect((await client.get('/account', { accept: 'text/html' })).text).toContain('href="/account/admin"');
    site.pass(40 * DAY);
    expect(await site.service.purgeIdle('30d')).toBe(0);
    expect((await site.service.setRoles(id, [])).roles).toEqual([]);
  });

  test.each([
    ['suspend', (client, other) => client.post(`/account/admin/${other.id}/suspend`, {})],
    ['demote', (client, other) => client.post(`/account/admin/${other.id}/roles`, { roles: [] })],
    ['delete', (client, other) => client.post(`/account/admin/${other.id}/delete`, {})],
    ['close', close],
  ])('of two admins who %s at once, one stays', async (_, act) => {
    const [one, two] = [await member('admin'), await member('owner')];
    const answers = await Promise.all([act(one.client, two), act(site.elsewhere(two.client), one)]);
    expect(answers.filter(({ status }) => status === 200)).toHaveLength(1);
    const { accounts } = await site.service.search({ status: 'active' });
    expect(accounts.filter(({ roles }) => roles.length > 0)).toHaveLength(1);
  });
});
