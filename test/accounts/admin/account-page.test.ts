import { refusal, startSite } from '../site.js';
import { enrolled, KEY } from '../two-factor/support.js';
import { openForm } from './forms.js';

describe("the admin's page of one account", () => {
  let site, admin, self;
  const AS_PAGE = { accept: 'text/html' };

  beforeAll(async () => {
    site = await startSite({
      session: { roleHierarchy: { owner: ['admin'] }, permissions: { support: ['orders:read'] } },
      accounts: {
        secrets: [KEY],
        twoFactor: { requiredFor: ['billing'] },
        audit: true,
        impersonation: true,
        profile: {
          plan: { type: 'select', options: { pro: 'Pro plan' }, default: 'pro', editable: false },
          fullName: { type: 'text', required: true, maxLength: 20 },
          city: { type: 'text' },
          news: { type: 'checkbox' },
          terms: { type: 'checkbox', required: true },
          discount: { type: 'number', max: 50, editable: 'admin' },
        },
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
    expect((await admin.get('/account/admin/invitations')).body).toEqual({
      invitations: [],
      next: null,
      previous: null,
    });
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

  const rolesForm = (id, page = `/account/admin/${id}`) => openForm(admin, page, '/roles');
  const stored = (id) => site.service.findById(id);

  test('two open forms each keep their change of the roles, and JSON replaces the list', async () => {
    const { id } = await site.account({ roles: ['old', 'kept'] });
    const [first, second] = [await rolesForm(id), await rolesForm(id)];
    await first.send({ roles: 'a, b' }, (_, value) => value !== 'old');
    await second.send({ roles: 'c' });
    expect((await stored(id)).roles).toEqual(['kept', 'a', 'b', 'c']);
    expect((await admin.post(`/account/admin/${id}/roles`, { roles: ['d'] })).body.roles).toEqual(['d']);
    expect((await admin.post(`/account/admin/${id}/roles`, { roles: ['d,admin'] })).status).toBe(400);
  });

  test('a role that differs from a known one only in capitals is saved only once it is ticked', async () => {
    const { id } = await site.account();
    const warned = await (await rolesForm(id)).send({ roles: 'Support' });
    expect([warned.text.includes('“Support” is not the role “support”'), (await stored(id)).roles]).toEqual([true, []]);
    const again = await rolesForm(id, warned);
    expect([warned.text.includes('value="Support"'), warned.text.includes('value="Support" checked')]).toEqual([
      true,
      false,
    ]);
    await admin.postForm(`/account/admin/${id}/roles`, [
      ['shownRoles', again.values.shownRoles],
      ['roles', 'Support'],
      ['roles', ''],
    ]);
    expect((await stored(id)).roles).toEqual(['Support']);

    const tooLong = await (await rolesForm(id)).send({ roles: 'r'.repeat(65) });
    expect((await rolesForm(id, tooLong)).values.roles).toBe('r'.repeat(65));
    const invitation = await openForm(admin, '/account/admin/invitations', '/invite');
    expect((await invitation.send({ email: 'x@example.com', roles: 'Owner' })).text).toContain('is not the role');
  });

  test("an admin changes a profile, but neither a member's consent nor what only the app may set", async () => {
    const person = await site.account();
    const edit = (fields) => admin.post(`/account/admin/${person.id}/profile`, fields);
    const { body } = await edit({ city: 'Graz', discount: 5, terms: true, plan: null });
    expect(body.profile).toEqual({ plan: 'pro', city: 'Graz', discount: 5, terms: false, news: false });
    expect(refusal(await edit({ fullName: '', discount: 51 }))).toEqual([400, 'INVALID_INPUT', 'fullName', 'discount']);
    const member = await site.login(person);
    expect((await member.post('/account/profile', { discount: 50 })).body.profile.discount).toBe(5);
    expect((await member.post(`/account/admin/${person.id}/profile`, {})).status).toBe(403);
    const { entries } = (await admin.get(`/account/admin/audit?type=profileChanged&actorId=${self.id}`)).body;
    expect(entries).toMatchObject([{ accountId: person.id }]);
  });

  test("two people who edit a profile at once keep each other's fields, and are told of a clash", async () => {
    const person = await site.account({ profile: { terms: true, city: 'Graz' } });
    const open = (page = `/account/admin/${person.id}/profile`) => openForm(admin, page, '/profile');
    const own = await openForm(await site.login(person), '/account/profile', '/profile');
    const [first, second] = [await open(), await open()];
    expect((await first.send({ city: 'Linz', discount: '5' })).text).toContain('The profile is saved.');
    await own.send({ fullName: 'Ada Byron', news: 'on' });
    const refused = await second.send({ city: 'Wels' });
    expect(refused.text).toContain('was changed to “Linz”');
    expect((await stored(person.id)).profile).toMatchObject({ city: 'Linz', fullName: 'Ada Byron' });
    await (await open(refused)).send();
    expect((await stored(person.id)).profile).toMatchObject({
      city: 'Wels',
      fullName: 'Ada Byron',
      news: true,
      discount: 5,
    });
  });

  test.each(['audit', 'Audit', 'invitations', 'sign-out', '__proto__'])('the id %s has its page', async (id) => {
    const { username } = await site.account({ id });
    const { text } = await admin.get(`/account/admin/audit?accountId=${id}`, AS_PAGE);
    const [, href] = new RegExp(`href="([^"]+)"><bdi>${username}<`).exec(text);
    const refused = await (await openForm(admin, href, '/suspend')).send({ until: 'soon' });
    expect(refused.text).toMatch(new RegExp(`<h1>${username}<.*Give a date and a time`, 's'));
    const saved = await (await rolesForm(id, href)).send({ roles: 'editor' });
    expect([saved.url, (await stored(id)).roles]).toEqual([`${href}?notice=roles`, ['editor']]);
    expect((await admin.get(`/account/admin/${id}/details`)).body.account.id).toBe(id);
  });

  test('an admin who has lost the role is told that their form did nothing', async () => {
    const [other, { id }] = [await site.account({ roles: ['admin'] }), await site.account()];
    const form = await openForm(await site.login(other), `/account/admin/${id}`, '/suspend');
    await site.service.setRoles(other.id, []);
    expect([(await form.send()).text.includes('nothing was done'), (await stored(id)).status]).toEqual([
      true,
      'active',
    ]);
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
