import { databaseKinds } from '../../support/databases.js';
import { barrier, route, run } from '../../support/scripted.js';
import { DAY, HOUR, MINUTE, NEW_PASSWORD, PASSWORD, refusal, restarted, someone, startSite, tokenIn } from '../site.js';

describe.each(databaseKinds)('accounts on %s, with two instances and SMTP', (kind) => {
  let site;

  beforeAll(async () => {
    site = await startSite({
      kind,
      instances: 2,
      smtp: true,
      accounts: { registration: 'approval', keep: ['cart', 'n'] },
    });
  });
  afterAll(() => site?.close());

  const spread = (count, client, work) =>
    Promise.all(Array.from({ length: count }, (_, at) => work(client(at).at(site.apps[at % 2].url), at)));
  const statuses = (answers) => answers.map(({ status }) => status).sort();

  async function apply(person = someone(), client = site.client()) {
    expect((await client.post('/account/register', person)).status).toBe(202);
    return { person, client, token: await site.tokenFor(person.email) };
  }

  async function resetToken({ email }) {
    expect((await site.client().post('/account/forgot', { email })).status).toBe(202);
    return site.tokenFor(email);
  }

  test('there is no default account', async () => {
    expect(await site.service.search()).toEqual({ accounts: [], next: null, previous: null });
  });

  test('a visitor applies, verifies, is approved, logs in and logs out', async () => {
    const events = site.record('registered', 'verified', 'approved', 'login');
    const [person, client] = [someone(), site.client()];
    expect((await client.post('/account/register', person)).body.status).toBe('unverified');
    const [mail] = await site.mailsTo(person.email);
    expect(mail.from).toContain('shop@example.com');
    expect(mail.link).toMatch(/^https:\/\/shop\.example\/account\/verify\?token=[\w-]{43}$/);
    expect(mail.html).toContain(`href="${mail.link}"`);
    expect(refusal(await site.tryLogin(person))).toEqual([403, 'EMAIL_UNVERIFIED']);

    expect((await site.elsewhere(client).post('/account/verify', { token: tokenIn(mail) })).body.status).toBe(
      'pending',
    );
    expect(refusal(await site.tryLogin(person))).toEqual([403, 'APPROVAL_PENDING']);

    const admin = await site.login(await site.account({ roles: ['admin'] }));
    const [{ id }] = (await admin.get('/account/admin?status=pending')).body.accounts;
    expect((await admin.post(`/account/admin/${id}/approve`)).body).toMatchObject({ id, status: 'active' });
    expect(await site.mailsTo(person.email)).toMatchObject([{ link: 'https://shop.example/account/login' }]);

    const guestId = client.cookies.get('sid');
    await site.login({ ...person, username: person.email }, {}, client);
    expect(client.cookies.get('sid')).not.toBe(guestId);
    const { username, email } = person;
    expect((await site.elsewhere(client).get('/account')).body).toEqual({ id, username, email, roles: [] });
    const copy = client.copy();
    await client.post('/account/logout');
    expect(refusal(await copy.get('/account'))).toEqual([401, 'LOGIN_REQUIRED']);
    const steps = events.filter(({ account }) => account.id === id).map(({ type }) => type);
    expect(steps).toEqual(['registered', 'verified', 'approved', 'login']);
  });

  test('racing registrations of one name give one account', async () => {
    const { username } = someone();
    const answers = await spread(
      10,
      () => site.client(),
      (client, at) =>
        client.post('/account/register', { ...someone(), username: at % 3 ? username : username.toUpperCase() }),
    );
    expect(statuses(answers)).toEqual([202, ...Array(9).fill(409)]);
    expect((await site.service.search({ q: username })).accounts).toHaveLength(1);
  });

  test('of racing applications for one address, one gets it', async () => {
    const { email } = someone();
    const all = [await apply({ ...someone(), email }), await apply({ ...someone(), email })];
    const answers = await spread(
      2,
      (at) => all[at].client,
      (client, at) => client.post('/account/verify', { token: all[at].token }),
    );
    expect(statuses(answers)).toEqual([200, 409]);
  });

  test("a stranger's application opens nothing, and the owner of the address can still apply", async () => {
    const owner = someone();
    const stranger = { ...someone(), email: owner.email, password: NEW_PASSWORD };
    const { token } = await apply(stranger);
    const browser = site.client();
    expect(refusal(await browser.post('/account/verify', { token }))).toEqual([400, 'PASSWORD_REQUIRED', 'password']);
    const guess = await browser.post('/account/verify', { token, password: owner.password });
    expect(refusal(guess)).toEqual([403, 'WRONG_PASSWORD', 'password']);

    const own = await apply(owner, browser);
    expect((await browser.post('/account/verify', { token: own.token })).status).toBe(200);
    await site.service.approve((await site.service.findByLogin(owner.email)).id);
    expect(await site.whoIs(await site.login({ ...owner, username: owner.email }))).toBe(owner.username);
    expect((await site.tryLogin(stranger)).status).toBe(403);
    expect((await site.tryLogin({ ...stranger, username: owner.email })).status).toBe(401);
  });

  test('a mail scanner that opens a link spends nothing, and a link works once, also in a race', async () => {
    const { token } = await apply();
    const reset = await resetToken(await site.account());
    for (const [path, body] of [
      ['verify', { token, password: PASSWORD }],
      ['reset', { token: reset, password: NEW_PASSWORD }],
    ]) {
      const url = `/account/${path}?token=${body.token}`;
      expect((await site.browser().get(url)).status).toBe(200);
      expect((await site.client().send('HEAD', url)).status).toBe(200);
      const answers = await spread(
        6,
        () => site.client(),
        (client) => client.post(`/account/${path}`, body),
      );
      expect(statuses(answers)).toEqual([200, 400, 400, 400, 400, 400]);
      expect(refusal(await site.client().get(url))).toEqual([400, 'INVALID_LINK', 'token']);
    }
  });

  test('links expire', async () => {
    const { token } = await apply();
    const reset = await resetToken(await site.account());
    const opens = async (path, it) => (await site.client().get(`/account/${path}?token=${it}`)).status;
    site.pass(HOUR);
    expect([await opens('reset', reset), await opens('verify', token), await opens('reset', token)]).toEqual([
      400, 200, 400,
    ]);
    site.pass(23 * HOUR);
    expect(await opens('verify', token)).toBe(400);
  });

  test('a mail that fails is reported, can be retried, and loses no account', async () => {
    const [person, client, failures] = [someone(), site.client(), site.record('mailFailed')];
    site.smtp.refusing = true;
    expect((await client.post('/account/register', person)).status).toBe(202);
    expect(await site.mailsTo(person.email)).toEqual([]);
    site.smtp.refusing = false;
    expect(failures).toMatchObject([{ kind: 'verify', to: person.email }]);
    expect(site.apps.at(-1).logs.join()).toMatch(/verify mail for account .* was not sent.*Mailbox busy/);

    await failures[0].retry();
    await client.post('/account/resend', { email: person.email });
    const tokens = (await site.mailsTo(person.email)).map(tokenIn);
    expect(new Set(tokens).size).toBe(2);
    expect((await client.post('/account/verify', { token: tokens[0] })).status).toBe(200);
    expect((await client.post('/account/verify', { token: tokens[1] })).status).toBe(400);
  });

  test('changing the password needs the current one, and ends other sessions and tokens', async () => {
    const person = await site.account();
    const [here, there] = [await site.login(person, { remember: true }), await site.login(person, { remember: true })];
    const [copyOfHere, reset] = [here.copy(), await resetToken(person)];
    await run(here, (session) => session.set('theme', 'dark'));
    const change = (currentPassword) => here.post('/account/password', { currentPassword, newPassword: NEW_PASSWORD });
    expect(refusal(await change('a wrong guess'))).toEqual([403, 'WRONG_PASSWORD', 'currentPassword']);
    expect((await change(PASSWORD)).status).toBe(200);

    for (const ended of [restarted(there), there, restarted(copyOfHere), copyOfHere]) {
      expect(await site.whoIs(ended)).toBeUndefined();
    }
    expect(await run(here, (session) => session.get('theme'))).toBe('dark');
    expect(await site.whoIs(restarted(here))).toBe(person.username);
    expect((await site.tryLogin(person)).status).toBe(401);
    expect((await site.client().post('/account/reset', { token: reset, password: PASSWORD })).status).toBe(400);
    expect((await site.mailsTo(person.email))[0].subject).toMatch(/password .* was changed/);
    await site.login({ ...person, password: NEW_PASSWORD });
  });

  test('a reset ends every session and token, and cancels a pending change of address', async () => {
    const [person, { email }] = [await site.account(), someone()];
    const thief = await site.login(person, { remember: true });
    await thief.post('/account/email', { email, currentPassword: PASSWORD });
    const [change, token, owner] = [await site.tokenFor(email), await resetToken(person), site.client()];
    expect(refusal(await owner.post('/account/reset', { token, password: 'password1' }))).toEqual([
      400,
      'INVALID_INPUT',
      'password',
    ]);
    expect((await owner.post('/account/reset', { token, password: NEW_PASSWORD })).status).toBe(200);

    expect([await site.whoIs(restarted(thief)), await site.whoIs(thief)]).toEqual([undefined, undefined]);
    expect((await owner.post('/account/verify', { token: change, password: NEW_PASSWORD })).body.code).toBe(
      'INVALID_LINK',
    );
    await site.login({ ...person, password: NEW_PASSWORD });
  });

  test('a new address needs the password, holds once it is verified, and the old one is told', async () => {
    const [person, { email }] = [await site.account(), someone()];
    const [client, reset] = [await site.login(person), await resetToken(person)];
    expect((await client.post('/account/email', { email, currentPassword: 'a wrong guess' })).status).toBe(403);
    expect((await client.post('/account/email', { email, currentPassword: PASSWORD })).status).toBe(202);
    const token = await site.tokenFor(email);
    expect((await client.get('/account')).body.email).toBe(person.email);
    expect((await site.client().post('/account/verify', { token })).body.code).toBe('PASSWORD_REQUIRED');

    expect((await client.post('/account/verify', { token })).status).toBe(200);
    expect((await client.get('/account')).body.email).toBe(email);
    expect((await site.mailsTo(person.email))[0].text).toContain(email);
    expect((await site.tryLogin({ ...person, username: person.email })).status).toBe(401);
    expect((await client.post('/account/reset', { token: reset, password: NEW_PASSWORD })).body.code).toBe(
      'INVALID_LINK',
    );
  });

  test('closing or suspending an account ends every session and token', async () => {
    const admin = await site.login(await site.account({ roles: ['admin'] }));
    const [closing, suspended] = [await site.account(), await site.account()];
    const clients = [];
    for (const person of [closing, closing, suspended]) clients.push(await site.login(person, { remember: true }));
    const copies = clients.flatMap((client) => [client.copy(), restarted(client)]);

    expect((await clients[0].post('/account/close', { currentPassword: 'a wrong guess' })).status).toBe(403);
    expect((await clients[0].post('/account/close', { currentPassword: PASSWORD })).status).toBe(200);
    expect([...clients[0].cookies]).toEqual([]);
    await admin.post(`/account/admin/${suspended.id}/suspend`);
    expect(refusal(await site.tryLogin(suspended))).toEqual([403, 'ACCOUNT_SUSPENDED']);
    await admin.post(`/account/admin/${suspended.id}/reinstate`);

    for (const copy of copies) expect(await site.whoIs(copy)).toBeUndefined();
    expect((await site.tryLogin(closing)).status).toBe(401);
    await site.login(suspended);
    await site.account({ username: closing.username, email: closing.email });
  });

  test('a change of role holds from the next request, and a deleted row signs out', async () => {
    const person = await site.account();
    const client = site.elsewhere(await site.login(person));
    expect((await client.get('/drafts')).status).toBe(403);
    await site.service.setRoles(person.id, ['editor', '編集者🙂']);
    expect((await client.get('/drafts')).status).toBe(200);
    expect((await client.get('/me')).body.roles).toEqual(['editor', '編集者🙂']);
    await site.database.query(`DELETE FROM latchkey_accounts WHERE id = '${person.id}'`);
    expect((await client.get('/drafts')).status).toBe(401);
  });

  test('ten tabs with one remember-me cookie are all signed in, and no theft is reported', async () => {
    const [person, thefts] = [await site.account(), site.record('rememberTheft')];
    const client = await site.login(person, { remember: true });
    const tabs = Array.from({ length: 10 }, () => restarted(client));
    const answers = await spread(
      10,
      (at) => tabs[at],
      (tab) => tab.get('/me'),
    );
    expect(answers.map(({ body }) => body.username)).toEqual(Array(10).fill(person.username));
    expect(new Set(tabs.map((tab) => tab.cookieHeader)).size).toBe(1);
    expect(tabs[0].cookies.get('remember')).not.toBe(client.cookies.get('remember'));
    site.pass(DAY);
    expect(await site.whoIs(tabs[9])).toBe(person.username);
    expect(thefts).toEqual([]);
  });

  test('a remember-me cookie that was replaced long ago ends its chain, with its sessions', async () => {
    const [person, thefts] = [await site.account(), site.record('rememberTheft')];
    const [owner, otherDevice] = [
      await site.login(person, { remember: true }),
      await site.login(person, { remember: true }),
    ];
    const thief = restarted(owner);
    expect([await site.whoIs(thief), await site.whoIs(thief)]).toEqual([person.username, person.username]);
    site.pass(MINUTE);
    expect(await site.whoIs(owner)).toBeUndefined();
    expect(owner.cookies.has('remember')).toBe(false);
    expect([await site.whoIs(restarted(thief)), await site.whoIs(thief)]).toEqual([undefined, undefined]);
    expect(await site.whoIs(restarted(otherDevice))).toBe(person.username);
    expect(thefts).toMatchObject([{ accountId: person.id }]);
  });

  test('parallel writes to kept keys from several devices all land', async () => {
    const person = await site.account();
    const devices = [await site.login(person), await site.login(person), await site.login(person)];
    await run(devices[0], (session) => session.set('cart', { old: 1 }));
    const meeting = barrier(18);
    const writing = spread(
      18,
      (at) => devices[at % 3],
      (device, at) =>
        run(device, async (session) => {
          await meeting.wait();
          session.increment('n');
          session.get('cart')[`sku${at}`] = at;
          if (at === 7) delete session.get('cart').old;
        }),
    );
    await meeting.reached;
    meeting.open();
    await writing;
    const cart = Object.fromEntries(Array.from({ length: 18 }, (_, at) => [`sku${at}`, at]));
    expect(await run(await site.login(person), (session) => session.all())).toEqual({ n: 18, cart });
  });

  test('wrong passwords are counted exactly, across instances and in parallel', async () => {
    const [person, client] = [await site.account(), site.client()];
    const answers = await spread(
      16,
      () => client,
      (it) => site.tryLogin({ ...person, password: 'a wrong guess' }, {}, it),
    );
    expect(statuses(answers)).toEqual([...Array(10).fill(401), ...Array(6).fill(429)]);
    const refused = await site.tryLogin(person, {}, client);
    expect(refusal(refused)).toEqual([429, 'THROTTLED']);
    expect(Number(refused.headers['retry-after'])).toBeGreaterThan(0);
    expect(Number(refused.headers['retry-after'])).toBeLessThanOrEqual(900);
    site.pass(15 * MINUTE);
    await site.login(person, {}, client);
  });

  test('names are the same whatever their case, spaces and composition, and differ by their accents', async () => {
    const spellings = [
      ['Zo\u00eb', '  ZOE\u0308 ', 'ＺＯË'],
      ['Zoe', 'zoe\u00a0'],
      ['Straße', 'STRASSE'],
      ['Οδυσσεύς', 'ΟΔΥΣΣΕΎΣ'],
      ['İpek Işık', 'ipek  IŞIK'],
      ['Дарья', 'дарья'],
      ['𠮷田', '\u200e𠮷田'],
      ['𠮸田'],
      ["o'hara_1", 'O’Hara_1'],
      ["o'hara-1"],
    ];
    for (const [username, ...others] of spellings) {
      const { id } = await site.account({ username });
      for (const other of [username, ...others]) {
        expect((await site.tryLogin({ username: other, password: PASSWORD })).body).toMatchObject({ id, username });
        await expect(site.account({ username: other })).rejects.toMatchObject({ code: 'USERNAME_TAKEN' });
      }
    }
    const { id } = await site.account({ email: ' Jos\u00e9@B\u00fccher.example ' });
    for (const email of ['JOSE\u0301@BU\u0308CHER.EXAMPLE', 'josé@xn--bcher-kva.example']) {
      expect((await site.service.findByLogin(email)).id).toBe(id);
      await expect(site.account({ email })).rejects.toMatchObject({ code: 'EMAIL_TAKEN' });
    }
    await site.account({ email: 'jose@bücher.example' });
  });

  test('the longest names and addresses are stored whole', async () => {
    const fields = { username: '語'.repeat(64), email: `${'語'.repeat(80)}@example.com` };
    const { id } = await site.account(fields);
    expect(await site.service.findByLogin(fields.email)).toMatchObject({ id, ...fields });
  });

  test('the search goes by prefix, a page at a time, and takes wildcards as text', async () => {
    for (const username of ['Find_a', 'find_b', 'FIND_c', 'findxd']) await site.account({ username });
    const { id } = await site.account({ username: 'elsewhere', email: 'Find_e@example.com' });
    const found = [];
    for (let after = ''; after !== null;) {
      const page = await site.service.search({ q: ' fInd_', limit: 3, after });
      found.push(page.accounts.map(({ username }) => username));
      after = page.next;
    }
    expect(found.map((page) => page.length)).toEqual([3, 1]);
    expect(found.flat().sort()).toEqual(['FIND_c', 'Find_a', 'elsewhere', 'find_b']);
    for (const q of ['%', "' OR 1=1 --", 'a\x01', '\\', '?'])
      expect((await site.service.search({ q })).accounts).toEqual([]);
    expect((await site.service.search({ q: id, status: 'active' })).accounts).toMatchObject([{ id }]);
    expect((await site.service.search({ q: id, status: 'pending' })).accounts).toEqual([]);
  });

  test('the tables and the log hold no password and no token', async () => {
    const person = await site.account();
    const client = await site.login(person, { remember: true });
    const secrets = [
      PASSWORD,
      (await apply()).token,
      await resetToken(person),
      ...client.cookies.get('remember').split('.'),
    ];
    const again = restarted(client);
    await site.whoIs(again);
    secrets.push(again.cookies.get('sid'), again.cookies.get('remember').split('.')[1]);
    const tables = ['accounts', 'links', 'remembered', 'counters', 'sessions'];
    const rows = await Promise.all(tables.map((table) => site.database.query(`SELECT * FROM latchkey_${table}`)));
    const dump = JSON.stringify([rows, site.apps.at(-1).logs]);
    expect(dump).toContain('$argon2id$');
    expect(secrets.filter((secret) => dump.includes(secret))).toEqual([]);
  });

  test('purgeIdle takes idle accounts and lapsed applications, and a sweep what has expired', async () => {
    const [idle, busy, admin, banned] = await Promise.all([{}, {}, { roles: ['admin'] }, {}].map(site.account));
    const [asleep, client] = [await site.login(idle, { remember: true }), await site.login(busy, { remember: true })];
    await site.service.suspend(banned.id);
    site.pass(20 * DAY);
    const lapsed = await apply();
    await client.get(route(() => 'a visit'));
    await site.settle();
    site.pass(2 * DAY);
    const fresh = await apply();
    expect(await site.service.purgeIdle('21d')).toBeGreaterThan(2);
    const exists = async ({ username }) => (await site.service.findByLogin(username)) !== undefined;
    const people = [idle, lapsed.person, busy, admin, banned, fresh.person];
    expect(await Promise.all(people.map(exists))).toEqual([false, false, true, true, true, true]);
    expect(await site.whoIs(asleep)).toBeUndefined();

    site.pass(100 * DAY);
    expect(await site.service.sweep()).toBeGreaterThan(3);
    for (const table of ['links', 'remembered', 'counters']) {
      expect(await site.database.query(`SELECT * FROM latchkey_${table}`)).toEqual([]);
    }
    expect([await exists(fresh.person), await exists(busy)]).toEqual([false, true]);
  });
});
