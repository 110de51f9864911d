import { ApiKeysService } from 'nest-latchkey/accounts';
import { databaseKinds } from '../../support/databases.js';
import { DAY, HOUR, MINUTE, someone, startSite } from '../site.js';

describe.each(databaseKinds)('last seen, on %s', (kind) => {
  let site;
  beforeAll(async () => {
    const accounts = { audit: true, impersonation: true, apiKeys: true, dataExport: true };
    site = await startSite({ kind, accounts });
  });
  afterAll(() => site.close());

  const stored = async ({ id }) => (await site.settle(), site.service.findById(id));
  const logInAdmin = async () => site.login(await site.account({ roles: ['admin'] }), {}, site.browser());
  const json = { accept: 'application/json' };

  test('creating, approving and reinstating are no visits, but give the account its time', async () => {
    const imported = await site.account({ createdAt: '2015-01-01' });
    const [approved, reinstated] = [
      await site.account({ status: 'pending' }),
      await site.account({ status: 'suspended' }),
    ];
    site.pass(20 * DAY);
    await site.service.approve(approved.id);
    await site.service.reinstate(reinstated.id);
    await site.service.purgeIdle('30d');
    expect(await stored(imported)).toMatchObject({ lastSeenAt: null, lastUsedAt: expect.any(Date) });
    site.pass(20 * DAY);
    await site.service.purgeIdle('30d');
    expect(await stored(imported)).toBeUndefined();
    for (const person of [approved, reinstated]) expect((await stored(person)).lastSeenAt).toBeNull();
  });

  test('mail that anyone can ask for is no visit to a sign-up', async () => {
    const person = someone();
    for (const route of ['register', 'resend', 'forgot']) await site.client().post(`/account/${route}`, person);
    await site.settle();
    expect((await site.service.findByLogin(person.username)).lastSeenAt).toBeNull();
  });

  test('a login is a visit, and a session is noted once an hour', async () => {
    const person = await site.account();
    const client = await site.login(person, { remember: true });
    const first = await stored(person);
    expect(first.lastSeenAt).toEqual(first.lastUsedAt);
    site.pass(10 * MINUTE);
    expect((await client.get('/me')).body.lastSeenAt).toBe(first.lastSeenAt.toISOString());
    expect((await stored(person)).lastSeenAt).toEqual(first.lastSeenAt);
    for (let step = 0; step < 3; step++) {
      site.pass(20 * MINUTE);
      await client.get('/me');
    }
    const { lastSeenAt } = await stored(person);
    expect(lastSeenAt - first.lastSeenAt).toBeGreaterThanOrEqual(HOUR);
    const { account } = (await (await site.login(person)).post('/account/export')).body;
    expect(account.lastSeenAt).toBe((await stored(person)).lastSeenAt.toISOString());
  });

  test("a new account's first use of a key is a visit", async () => {
    const person = await site.account();
    const { key } = await site.apps[0].app.get(ApiKeysService).create(person.id, { name: 'Script' });
    expect(await site.whoIs(site.client({ authorization: `Bearer ${key}` }))).toBe(person.username);
    expect((await stored(person)).lastSeenAt).toEqual(expect.any(Date));
  });

  test('an impersonation is no visit, and does not spare the account', async () => {
    const person = await site.account();
    await site.login(person);
    const before = await stored(person);
    site.pass(365 * DAY);
    const admin = await logInAdmin();
    await admin.post(`/account/admin/${person.id}/impersonate`);
    expect(await site.whoIs(admin)).toBe(person.username);
    await admin.post('/account/impersonation/stop');
    expect(await stored(person)).toEqual(before);

    // Not even while it lasts.
    await admin.post(`/account/admin/${person.id}/impersonate`);
    expect(await site.whoIs(admin)).toBe(person.username);
    await site.service.purgeIdle('300d');
    expect(await stored(person)).toBeUndefined();
  });

  test("the admin's pages show the visit, or that there was none", async () => {
    const [person, admin] = [await site.account(), await logInAdmin()];
    const [list, own] = [`/account/admin?q=${person.id}`, `/account/admin/${person.id}`];
    expect((await admin.get(list)).text).toContain('Never');
    expect((await admin.get(own)).text).toContain('never seen');
    expect((await admin.get(list, json)).body.accounts[0].lastSeenAt).toBeNull();

    await site.login(person);
    const seen = (await stored(person)).lastSeenAt.toISOString();
    site.pass(MINUTE);
    await site.service.suspend(person.id);
    await site.service.reinstate(person.id);
    for (const path of [list, own]) expect((await admin.get(path)).text).toContain(`datetime="${seen}"`);
    expect((await admin.get(own, json)).body.account.lastSeenAt).toBe(seen);
  });
});
