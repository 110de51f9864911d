import { SessionRegistry } from 'nest-latchkey';
import { AccountsService, ApiKeysService, AuditLog, TwoFactorService } from 'nest-latchkey/accounts';
import { Clock } from '../../../src/session/clock.js';
import { databaseKinds } from '../../support/databases.js';
import { DAY, HOUR, MINUTE, refusal, restarted, startSite } from '../site.js';

describe.each(databaseKinds)('a suspension, on %s', (kind) => {
  let site;
  beforeAll(async () => {
    const accounts = {
      ...{ audit: true, apiKeys: true, dataExport: true, twoFactor: true, emailLogin: true },
      ...{ secrets: ['a test secret, known to everyone'], pages: { languages: ['en', 'de'] } },
    };
    site = await startSite({ kind, instances: 2, accounts });
  });
  afterAll(() => site.close());

  const get = (type, at = 0) => site.apps[at].app.get(type);
  const after = (time) => new Date(Math.floor(get(Clock).now()) + time);
  const logInAdmin = async (client = site.client()) => site.login(await site.account({ roles: ['admin'] }), {}, client);
  const entries = async ({ id }, type) => (await get(AuditLog).list({ accountId: id, type })).entries;
  const statusInTable = async ({ id }) =>
    (await site.database.query(`SELECT status FROM latchkey_accounts WHERE id = '${id}'`))[0].status;
  async function suspended(options) {
    const person = await site.account();
    await site.service.suspend(person.id, options);
    return person;
  }

  test('its reason and its end are told only after the right password, and stay text', async () => {
    const reason = '<b>Spam</b> {site} $& 🙅';
    const person = await suspended({ reason, until: '2090-04-03T16:30+02:00' });
    const wrong = await site.tryLogin({ ...person, password: 'not the password' });
    expect(refusal(wrong)).toEqual([401, 'INVALID_CREDENTIALS']);
    expect(wrong.text).not.toMatch(/Spam|2090/);

    const right = await site.tryLogin(person);
    expect(refusal(right)).toEqual([403, 'ACCOUNT_SUSPENDED']);
    expect(right.body.suspension).toEqual({ reason, until: '2090-04-03T14:30:00.000Z' });
    expect(right.body.message).toMatch(/April 3, 2090.*2:30.PM \(UTC\)/);
    expect(right.body.message).toContain(`Reason: ${reason}`);
    const german = await site.tryLogin(person, {}, site.browser({ 'accept-language': 'de' }));
    expect(german.text).toMatch(/3\. April 2090.*14:30 \(UTC\)\. Grund: /);

    const admin = await logInAdmin(site.browser());
    const adminPages = [await admin.get(`/account/admin/${person.id}`), await admin.get('/account/admin/audit')];
    for (const { text } of [german, ...adminPages]) {
      expect(text).toContain('Spam');
      expect(text).not.toContain('<b>');
    }
  });

  test('a login by mail tells them too, and without them no link is sent', async () => {
    const [told, untold] = [await suspended({ reason: 'Spam', until: '2090-04-03T14:30:06Z' }), await suspended({})];
    for (const { email } of [told, untold]) await site.client().post('/account/email-login', { email });
    expect(await site.mailsTo(untold.email)).toMatchObject([{ kind: 'linkRefused' }]);
    const browser = site.browser();
    const page = await browser.postForm('/account/email-login/finish', { token: await site.tokenFor(told.email) });
    expect(page.status).toBe(403);
    expect(page.text).toMatch(/2:31.PM \(UTC\)\. Reason: Spam/);
    expect(await site.whoIs(browser)).toBeUndefined();
  });

  test('a search reinstates only a few, and a sweep the rest', async () => {
    await site.service.sweep();
    const people = [];
    while (people.length < 27) people.push(await suspended({ until: after(MINUTE) }));
    site.pass(2 * MINUTE);
    const left = async () => (await Promise.all(people.map(statusInTable))).filter((it) => it === 'suspended').length;
    await site.service.search();
    expect(await left()).toBe(2);
    await site.service.sweep();
    expect(await left()).toBe(0);
  });

  test.each([
    ['suspended meanwhile', (id) => site.service.reinstate(id), (id) => site.service.suspend(id, { reason: 'Fraud' })],
    ['reinstated meanwhile', () => undefined, (id) => site.service.reinstate(id)],
    ['given another reason meanwhile', () => undefined, (id) => site.service.suspend(id, { reason: 'Fraud' })],
  ])('a form for an account that was %s changes nothing', async (_, before, meanwhile) => {
    const [admin, { id }] = [await logInAdmin(site.browser()), await suspended({ reason: 'Spam' })];
    const returnTo = `/account/admin/${id}`;
    const stateIn = ({ text }) => /"shownState" value="([^"]+)"/.exec(text)[1];
    const post = (page) =>
      admin.postForm(`${returnTo}/suspend`, { returnTo, reason: 'Mine', shownState: stateIn(page) });
    await before(id);
    const stale = await admin.get(returnTo);
    const decided = await meanwhile(id);
    const refused = await post(stale);
    expect([refused.status, refused.text.includes('Mine'), await site.service.findById(id)]).toEqual([
      409,
      false,
      decided,
    ]);
    expect((await post(refused)).status).toBe(303);
  });

  test('without either, the refusal is the usual one, and it does not end', async () => {
    const person = await suspended(undefined);
    site.pass(400 * DAY);
    await site.service.sweep();
    expect((await site.tryLogin(person)).body).toEqual({
      statusCode: 403,
      code: 'ACCOUNT_SUSPENDED',
      message: 'This account is suspended. Contact the people who run this site.',
      errors: {},
    });
  });

  test('it is over at once, and two sweeps announce that once', async () => {
    const person = await suspended({ reason: 'Spam', until: after(40 * DAY) });
    await get(TwoFactorService).reset(person.id);
    const events = site.record('reinstated');
    site.pass(40 * DAY - MINUTE);
    await site.service.sweep();
    expect((await site.service.findById(person.id)).status).toBe('suspended');
    site.pass(MINUTE);
    const account = await site.service.findById(person.id);
    expect([account.status, account.suspension, await statusInTable(person)]).toEqual([
      'active',
      undefined,
      'suspended',
    ]);

    await Promise.all([0, 1, 0, 1].map((at) => get(AccountsService, at).sweep()));
    expect(await statusInTable(person)).toBe('active');
    expect(events).toMatchObject([{ account: { id: person.id, status: 'active', lastSeenAt: null } }]);
    expect(await entries(person, 'reinstated')).toHaveLength(1);
    await site.service.purgeIdle('30d');
    expect(await site.service.findById(person.id)).toBeDefined();
  });

  test('a login works without a sweep, and what the suspension ended stays ended', async () => {
    const person = await site.account();
    const before = await site.login(person, { remember: true });
    // The session store is down at the suspension.
    const revoke = jest.spyOn(get(SessionRegistry), 'revokeAllForUser').mockRejectedValueOnce(new Error('Down'));
    await expect(site.service.suspend(person.id, { until: after(MINUTE) })).rejects.toThrow('Down');
    revoke.mockRestore();
    site.pass(MINUTE);
    expect(await site.whoIs(before.copy())).toBeUndefined();

    const clients = [site.client(), site.elsewhere(site.client())];
    await Promise.all([...clients.map((client) => site.login(person, {}, client)), site.service.sweep()]);
    for (const client of clients) expect(await site.whoIs(client)).toBe(person.username);
    for (const client of [before, restarted(before)]) expect(await site.whoIs(client)).toBeUndefined();
    expect(await entries(person, 'reinstated')).toMatchObject([{ actorId: null, address: null, source: 'app' }]);
  });

  test('an API key works again after it', async () => {
    const person = await site.account();
    const { key } = await get(ApiKeysService).create(person.id, { name: 'Script' });
    const script = site.client({ authorization: `Bearer ${key}` });
    await site.service.suspend(person.id, { reason: 'Spam', until: after(HOUR) });
    const refused = await script.get('/me');
    expect([refused.status, refused.text.includes('Spam')]).toEqual([401, false]);
    site.pass(HOUR);
    expect(await site.whoIs(script)).toBe(person.username);
    await site.settle();
    expect(await statusInTable(person)).toBe('active');
  });

  test("the admin's filters and counts follow at once, and the log does not name the admin who looked", async () => {
    const [admin, person] = [await logInAdmin(), await suspended({ until: after(MINUTE) })];
    const list = async (status) => (await admin.get(`/account/admin?q=${person.id}&status=${status}&counts=true`)).body;
    const during = await list('suspended');
    expect(during.accounts).toMatchObject([{ suspension: { reason: null, until: expect.any(String) } }]);
    site.pass(MINUTE);
    const later = await list('suspended');
    expect([later.accounts, later.counts.suspended.count]).toEqual([[], during.counts.suspended.count - 1]);
    expect((await list('active')).accounts).toHaveLength(1);
    expect(await entries(person, 'reinstated')).toMatchObject([{ actorId: null, address: null }]);
  });

  test('suspending again replaces the reason and the end, and a repeat is no event', async () => {
    const [first, second] = [after(HOUR), after(DAY)];
    const person = await suspended({ reason: ' Spam\r\nagain\x07', until: first });
    for (let time = 0; time < 2; time++) await site.service.suspend(person.id, { until: second.toISOString() });
    expect((await site.service.suspend(person.id)).suspension).toEqual({ reason: null, until: null });
    expect((await entries(person, 'suspended')).map(({ details }) => details)).toEqual([
      {},
      { until: second.toISOString() },
      { reason: 'Spam again', until: first.toISOString() },
    ]);
    site.pass(2 * DAY);
    expect((await site.service.findById(person.id)).status).toBe('suspended');
  });

  test('one that is over is announced before a new one, and reinstating it is no second event', async () => {
    const person = await suspended({ until: after(HOUR) });
    const events = site.record('suspended', 'reinstated');
    site.pass(HOUR);
    await site.service.suspend(person.id, { until: after(HOUR) });
    site.pass(HOUR);
    await site.service.reinstate(person.id);
    expect(await statusInTable(person)).toBe('active');
    await site.service.sweep();
    expect(events.map(({ type }) => type)).toEqual(['reinstated', 'suspended', 'reinstated']);
  });

  test('the data export has the reason, and deleting the account erases it', async () => {
    const until = after(DAY);
    const person = await suspended({ reason: 'Rude to Zoë', until });
    expect(await site.service.reinstate(person.id)).not.toHaveProperty('suspension');
    const { activity } = (await (await site.login(person)).post('/account/export')).body;
    const { details } = activity.find(({ type }) => type === 'suspended');
    expect(details).toEqual({ reason: 'Rude to Zoë', until: until.toISOString() });
    await site.service.close(person.id);
    await site.service.sweep();
    expect((await entries(person, 'suspended'))[0].details).toEqual({ until: until.toISOString() });
  });

  test('bad fields are named, and suspend nobody', async () => {
    const [admin, { id }] = [await logInAdmin(), await site.account()];
    const post = (fields) => admin.post(`/account/admin/${id}/suspend`, fields);
    for (const until of ['soon', '2090-02-30', '2090-01-01T25:00', '03/04/2090', 4e12, ['2090-01-01']]) {
      expect((await post({ until })).body.errors).toEqual({ until: expect.stringContaining('a date and a time') });
    }
    const both = await post({ reason: 'x'.repeat(501), until: '2020-01-01' });
    expect([both.status, both.body.errors]).toEqual([
      400,
      { reason: 'Use at most 500 characters.', until: expect.stringContaining('in the future') },
    ]);
    for (const until of [new Date(NaN), new Date(8e15), after(-1)]) {
      await expect(site.service.suspend(id, { until })).rejects.toMatchObject({ code: 'INVALID_INPUT' });
    }
    for (const options of ['Spam', after(DAY)]) {
      await expect(site.service.suspend(id, options)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    }
    expect(await statusInTable({ id })).toBe('active');

    const reason = '語'.repeat(500);
    await post({ reason, until: '2090-01-01' });
    expect((await site.service.findById(id)).suspension).toEqual({ reason, until: new Date('2090-01-01T00:00Z') });
  });

  test('the route still takes a body that it cannot read', async () => {
    const [admin, { id }] = [await logInAdmin(), await site.account()];
    const answer = await admin.send('POST', `/account/admin/${id}/suspend`, '{}', { 'content-type': 'text/plain' });
    expect(answer.body.status).toBe('suspended');
  });

  test("the admin's form is in UTC, keeps what was typed, and shows what is stored", async () => {
    const [admin, { id }] = [await logInAdmin(site.browser()), await site.account()];
    const returnTo = `/account/admin/${id}`;
    const post = (fields) => admin.postForm(`${returnTo}/suspend`, { returnTo, ...fields });
    const empty = (await admin.get(`${returnTo}?reason=Planted`)).text;
    expect([empty.includes('End (UTC)'), empty.includes('Planted')]).toEqual([true, false]);

    const refused = await post({ reason: 'Spam', until: '2020-01-01T10:00' });
    expect(refused.status).toBe(400);
    expect(refused.text).toMatch(/value="Spam"[^]*name="until"[^>]*aria-invalid[^]*in the future/);

    expect((await post({ reason: 'Spam', until: '2090-01-01T10:00' })).status).toBe(303);
    const { text } = await admin.get(returnTo);
    expect(text).toMatch(/Jan 1, 2090, 10:00.AM UTC[^]*value="Spam"[^]*value="2090-01-01T10:00"/);
    await post({ reason: ' ', until: '' });
    expect((await site.service.findById(id)).suspension).toEqual({ reason: null, until: null });
  });
});
