import { refusal, startSite } from '../site.js';
import { enrolled, KEY } from '../two-factor/support.js';

describe("the admin's page of one account", () => {
  let site, admin, self;
  const AS_PAGE = { accept: 'text/html' };

  beforeAll(async () => {
    site = await startSite({
      session: { roleHierarchy: { owner: ['admin'] }, permissions: { support: ['orders:read'] } },
      accounts: {
        secrets: [KEY],
        twoFactor: { requiredFor: ['billing'] },
        profile: { plan: { type: 'select', options: { pro: 'Pro plan' }, default: 'pro', editable: false } },
      },
    });
    self = await site.account({ roles: ['admin'] });
    admin = await site.login(self);
  });
  afterAll(() => site?.close());

  const boxesIn = (text) =>
    [...text.matchAll(/name="roles" value="([^"]*)"( checked)?/g)].map(([, role, on]) => role + (on ? '!' : ''));

  test('shows the profile, the known roles, the ways to log in and the devices, and no secret', async () => {
    const person = await enrolled(site, { roles: ['<b>'] });
    await site.service.linkIdentity(person.id, { provider: 'company', subject: 's-1' });
    const { body } = await admin.get(`/account/admin/${person.id}`);
    expect(body).toEqual({
      account: JSON.parse(JSON.stringify(await site.service.findById(person.id))),
      waysIn: ['password'],
      identities: [{ provider: 'company', subject: 's-1' }],
      secondFactors: ['totp', 'recoveryCode'],
      next: null,
      sessions: [expect.objectContaining({ current: false })],
    });
    const { text } = await admin.get(`/account/admin/${person.id}`, AS_PAGE);
    expect(boxesIn(text)).toEqual(['&lt;b&gt;!', 'admin', 'billing', 'owner', 'support']);
    for (const part of ['Pro plan', 'Authenticator app', 's-1', 'Reset two-factor']) expect(text).toContain(part);
    expect(refusal(await admin.get('/account/admin/nobody'))).toEqual([404, 'ACCOUNT_NOT_FOUND']);
    expect((await admin.get('/account/admin/invitations')).body).toEqual({ invitations: [], next: null });
    for (const path of ['', '/delete'])
      expect((await person.client.get(`/account/admin/${self.id}${path}`)).status).toBe(403);
    for (const path of ['delete', 'sessions/revoke']) {
      expect((await person.client.post(`/account/admin/${self.id}/${path}`, { handle: 'x' })).status).toBe(403);
    }
  });

  test('a form comes back to the page that it was on, also when it is refused', async () => {
    const { id, username } = await site.account();
    const post = (path, ...fields) => admin.postForm(`/account/admin/${path}`, fields, AS_PAGE);
    const [here, list] = [`/account/admin/${id}`, `/account/admin?q=${username}`];
    const saved = await post(`${id}/roles`, ['returnTo', here], ['roles', 'support'], ['roles', ' new one ']);
    expect(saved.headers.location).toBe(`${here}?notice=roles`);
    expect((await site.service.findById(id)).roles).toEqual(['support', 'new one']);
    const refused = await post(`${id}/roles`, ['returnTo', here], ['roles', 'r'.repeat(65)]);
    expect([refused.status, refused.text]).toEqual([400, expect.stringMatching(/Ways to log in/)]);
    expect(refused.text).toContain('at most 64 characters');
    expect((await post(`${id}/suspend`, ['returnTo', list])).headers.location).toBe(`${list}&notice=suspend`);
    expect((await post(`${id}/reject`, ['returnTo', list])).text).toMatch(/cannot be done.*All accounts/s);
    const invitation = await post('invite', ['email', 'no address'], ['roles', 'owner'], ['roles', 'typed']);
    expect(boxesIn(invitation.text)).toEqual(['admin', 'billing', 'owner!', 'support', 'typed!']);
  });

  test("ends one device, and only that account's", async () => {
    const [person, other] = [await site.account(), await site.account()];
    const clients = [await site.login(person, { remember: true }), await site.login(person)];
    const { handle } = (await site.service.listDevices(person.id)).find(({ remembered }) => remembered);
    const seen = site.record('deviceRevoked', 'signedOut');
    const revoke = ({ id }) => admin.post(`/account/admin/${id}/sessions/revoke`, { handle });
    expect(refusal(await revoke(other))).toEqual([404, 'SESSION_NOT_FOUND']);
    expect((await revoke(person)).status).toBe(200);
    expect(await Promise.all(clients.map(site.whoIs))).toEqual([undefined, person.username]);
    await admin.post(`/account/admin/${person.id}/sign-out`);
    expect(seen.map(({ type, account }) => [type, account.id])).toEqual([
      ['deviceRevoked', person.id],
      ['signedOut', person.id],
    ]);
  });

  test("deletes after asking, but not the admin's own account or one that the app's rows hold", async () => {
    const person = await site.account();
    const client = await site.login(person);
    const path = `/account/admin/${person.id}/delete`;
    expect((await admin.get(path, AS_PAGE)).text).toContain('It cannot be undone.');
    expect(refusal(await admin.post(`/account/admin/${self.id}/delete`))).toEqual([409, 'OWN_ACCOUNT']);

    const { kind, query } = site.database;
    const type = `VARCHAR(64)${kind === 'mysql' ? ' CHARACTER SET ascii COLLATE ascii_bin' : ''}`;
    await query(`CREATE TABLE orders (buyer ${type}, FOREIGN KEY (buyer) REFERENCES latchkey_accounts (id))`);
    await query(`INSERT INTO orders VALUES ('${person.id}')`);
    expect(refusal(await admin.post(path))).toEqual([409, 'ACCOUNT_IN_USE']);
    expect(await site.whoIs(client)).toBe(person.username);

    await query('DELETE FROM orders');
    expect((await admin.postForm(path, {}, AS_PAGE)).headers.location).toBe('/account/admin?notice=delete');
    expect([await site.service.findById(person.id), await site.whoIs(client)]).toEqual([undefined, undefined]);
  });
});
