import { execFileSync, spawnSync } from 'node:child_process';
import { NestFactory } from '@nestjs/core';
import { SessionModule, SessionRegistry, SessionService } from 'nest-latchkey';
import { AccountsModule, TwoFactorService } from 'nest-latchkey/accounts';
import { confirmSession, createSession } from 'nest-latchkey/testing';
import { Secret } from 'otpauth';
import passport from 'passport';
import { DataSource } from 'typeorm';
import { toAccountSettings } from '../../../src/accounts/accounts.settings.js';
import { stepOf } from '../../../src/accounts/features/two-factor/totp.js';
import { call, forgetSerializers } from '../../passport/fixtures.js';
import { createDatabase, databaseKinds } from '../../support/databases.js';
import { route, run } from '../../support/scripted.js';
import { DAY, MINUTE, NEW_PASSWORD, PASSWORD, refusal, restarted, startSite } from '../site.js';
import { tablesReadBy } from '../statements.js';
import { addApp, codeAt, enrolled, finish, KEY, nextCode, nowAt, PayoutController, pending, STEP } from './support.js';

const WRONG = [401, 'INVALID_CODE', 'code'];
const statuses = (answers) => answers.map(({ status }) => status).sort();
const sessionsOf = (site, { id }) => site.apps[0].app.get(SessionRegistry).listForUser(id);
const kindsFor = async (site, { email }) => (await site.mailsTo(email)).map(({ kind }) => kind);

test("codes are those of RFC 6238's table", async () => {
  const secret = Secret.fromUTF8('12345678901234567890').base32;
  const table = { 59: '287082', 1111111109: '081804', 1234567890: '005924', 20000000000: '353130' };
  for (const [time, code] of Object.entries(table)) {
    expect(await stepOf(code, secret, time * 1000)).toBe(Math.floor(time / 30));
  }
});

describe.each(databaseKinds)('parallel requests to two instances, on %s', (kind) => {
  let site;
  beforeAll(async () => {
    site = await startSite({ kind, instances: 2, accounts: { secrets: [KEY], twoFactor: { requiredFor: ['admin'] } } });
  });
  afterAll(() => site.close());
  const spread = (clients) => clients.map((client, at) => (at % 2 ? site.elsewhere(client) : client));
  const several = async (person) => spread(await Promise.all([1, 2, 3, 4].map(() => pending(site, person))));

  test.each(['app', 'recovery'])('one %s code gives one login', async (source) => {
    const person = await enrolled(site);
    const code = source === 'app' ? nextCode(site, person) : person.recoveryCodes[0];
    const answers = await Promise.all((await several(person)).map((client) => finish(client, code)));
    expect(statuses(answers)).toEqual([200, 401, 401, 401]);
    expect(await sessionsOf(site, person)).toHaveLength(2);
  });

  test('of several pending set-ups, one is finished', async () => {
    const person = await site.account({ roles: ['admin'] });
    const clients = await several(person);
    const setups = await Promise.all(clients.map(async (client) => (await client.post('/account/totp/setup')).body));
    const confirm = (client, at) =>
      client.post('/account/totp/confirm', { code: codeAt(setups[at].secret, nowAt(site)) });
    const answers = await Promise.all(clients.map(confirm));
    expect(statuses(answers)).toEqual([200, 401, 401, 401]);
    const winner = setups[answers.findIndex(({ status }) => status === 200)];
    expect((await finish(await pending(site, person), nextCode(site, winner))).status).toBe(200);
  });

  test('guesses have one limit for the account, across logins and kinds of code', async () => {
    const person = await enrolled(site);
    const guesses = (await several(person)).flatMap((client) =>
      ['12345', 'x', 'not-a-recovery-code', 'nor-is-this-one'].map((code) => finish(client, code)),
    );
    expect(statuses(await Promise.all(guesses))).toEqual([...Array(10).fill(401), ...Array(6).fill(429)]);
    expect((await finish(await pending(site, person), nextCode(site, person))).status).toBe(429);
    site.pass(15 * MINUTE);
    expect((await finish(await pending(site, person), nextCode(site, person))).status).toBe(200);
  });

  test('two clicks at once both lead on, and leave one session', async () => {
    const person = await enrolled(site);
    const browser = await pending(site, person, {}, site.browser());
    const fields = { code: nextCode(site, person), returnTo: '/cart' };
    const clicks = spread([browser.copy(), browser.copy()]);
    const answers = await Promise.all(clicks.map((click) => click.postForm('/account/two-factor', fields)));
    expect(answers.map(({ headers }) => headers.location)).toEqual(['/cart', '/cart']);
    expect(clicks[0].cookies).toEqual(clicks[1].cookies);
    expect(await site.whoIs(clicks[0])).toBe(person.username);
  });

  test('new recovery codes that are made at once leave one set', async () => {
    const { client, id } = await enrolled(site);
    const answers = await Promise.all(spread([client, client, client]).map((it) => it.post('/account/recovery-codes')));
    expect(statuses(answers)).toEqual([200, 200, 200]);
    expect((await site.apps[0].app.get(TwoFactorService).status(id)).recoveryCodesLeft).toBe(10);
  });
});

describe('with twoFactor', () => {
  let site, service;
  beforeAll(async () => {
    site = await startSite({
      session: { roleHierarchy: { owner: ['admin'] }, transports: ['cookie', 'bearer', 'header'] },
      accounts: { secrets: [KEY], twoFactor: { requiredFor: ['admin'], trustDeviceFor: '30d' } },
      controllers: [PayoutController],
    });
    service = site.apps[0].app.get(TwoFactorService);
  });
  afterAll(() => site.close());

  test('a pending login is a guest with a new id, and keeps its data, remember and returnTo', async () => {
    const person = await enrolled(site);
    const browser = site.browser();
    await run(browser, (session) => session.set('cart', ['tea']));
    const before = browser.cookies.get('sid');
    const first = await site.tryLogin(person, { remember: true, returnTo: '/cart' }, browser);
    expect([first.status, first.headers.location]).toEqual([303, '/account/two-factor']);
    expect(browser.cookies.get('sid')).not.toBe(before);
    expect(browser.cookies.has('remember')).toBe(false);
    expect(await site.whoIs(browser)).toBeUndefined();
    const json = { accept: 'application/json' };
    for (const path of ['totp/setup', 'totp/remove', 'recovery-codes', 'confirm', 'confirm/email']) {
      expect(refusal(await browser.post(`/account/${path}`, {}, json))).toEqual([401, 'LOGIN_REQUIRED']);
    }
    const code = nextCode(site, person).replace(/.../, '$& ');
    expect((await browser.postForm('/account/two-factor', { code })).headers.location).toBe('/cart');
    expect(await run(browser, (session) => session.get('cart'))).toEqual(['tea']);
    expect(await site.whoIs(restarted(browser))).toBe(person.username);
  });

  test('a script is told the methods, and has 10 minutes', async () => {
    const [person, client] = [await enrolled(site), site.client()];
    const events = site.record('login', 'loginFailed');
    const { body } = await site.tryLogin(person, {}, client);
    expect(body).toMatchObject({ statusCode: 401, code: 'SECOND_FACTOR_REQUIRED', methods: ['totp', 'recoveryCode'] });
    expect(refusal(await finish(client))).toEqual([400, 'INVALID_INPUT', 'code']);
    expect(refusal(await finish(client, '١٢٣٤٥٦'))).toEqual(WRONG);
    site.pass(10 * MINUTE);
    expect(refusal(await finish(client, nextCode(site, person)))).toEqual([401, 'LOGIN_REQUIRED']);
    expect(events.map(({ type }) => type)).toEqual(['loginFailed']);
  });

  test('a code is accepted one step early or late, and once', async () => {
    const person = await enrolled(site);
    site.pass(5 * STEP);
    nextCode(site, person);
    const now = nowAt(site);
    const results = [];
    for (const steps of [-2, 2, -1, -1, 0, 1, 0]) {
      results.push((await finish(await pending(site, person), codeAt(person.secret, now + steps * STEP))).status);
    }
    expect(results).toEqual([401, 401, 200, 401, 200, 200, 401]);
  });

  (spawnSync('oathtool', ['--version']).error ? test.skip : test)('a code from oathtool logs in', async () => {
    const person = await enrolled(site);
    site.pass(STEP);
    const code = execFileSync('oathtool', ['--totp', '-b', `--now=@${Math.floor(nowAt(site) / 1000)}`, person.secret]);
    expect((await finish(await pending(site, person), String(code))).body.username).toBe(person.username);
  });

  test('an abandoned set-up changes nothing, and a finished one ends other sessions', async () => {
    const person = await site.account();
    const [client, other] = [
      await site.login(person, { remember: true }),
      await site.login(person, { remember: true }),
    ];
    expect(refusal(await client.post('/account/totp/confirm', { code: '123456' }))[1]).toBe('TOTP_SETUP_NOT_STARTED');
    const { body } = await client.post('/account/totp/setup');
    expect(body.uri).toContain(
      `otpauth://totp/shop.example:${person.username}?issuer=shop.example&secret=${body.secret}`,
    );
    expect(refusal(await client.post('/account/totp/confirm', { code: 'abcdef' }))).toEqual(WRONG);
    expect((await site.tryLogin(person)).status).toBe(200);
    const { secret, recoveryCodes } = await addApp(site, client);
    expect(new Set(recoveryCodes).size).toBe(10);
    expect(await Promise.all([client, restarted(client), other].map(site.whoIs))).toContain(person.username);
    expect(await site.whoIs(other)).toBeUndefined();
    expect(await kindsFor(site, person)).toEqual(['totpAdded']);
    const tables = await Promise.all(
      ['totp', 'recovery'].map((it) => site.database.query(`SELECT * FROM latchkey_${it}`)),
    );
    for (const text of [secret, recoveryCodes[0].slice(0, 6)]) expect(JSON.stringify(tables)).not.toContain(text);
  });

  test('a set-up keeps its secret, which no other login and no earlier user of the session knows', async () => {
    const person = await site.account();
    const [client, other] = [await site.login(person), await site.login(person)];
    const begin = async (it) => (await it.post('/account/totp/setup')).body.secret;
    const earlier = await begin(client);
    expect([await begin(client), (await client.get('/account/totp/setup')).body.secret]).toEqual([earlier, earlier]);
    expect(await begin(other)).not.toBe(earlier);
    async function confirmLater() {
      for (const half of [16, 15]) {
        site.pass(half * MINUTE);
        await client.post('/account/confirm', { currentPassword: PASSWORD });
      }
    }
    await confirmLater();
    const secret = await begin(client);
    expect(secret).not.toBe(earlier);
    // Installing an app can take longer than a confirmation lasts.
    await confirmLater();
    expect((await client.post('/account/totp/confirm', { code: nextCode(site, { secret }) })).status).toBe(200);
  });

  test("an app's own form leads straight on after a recovery code", async () => {
    const person = await enrolled(site);
    const locationAfter = async (fields) => {
      const browser = await pending(site, person, { returnTo: '/cart' }, site.browser());
      return (await browser.postForm('/account/two-factor', fields)).headers.location;
    };
    const [first, second] = person.recoveryCodes;
    expect(await locationAfter({ code: first })).toBe('/cart');
    expect(await locationAfter({ code: second, factor: 'recoveryCode' })).toBe(
      '/account/two-factor/recovered?returnTo=%2Fcart',
    );
  });

  test('recovery codes are read in any case and without dashes, and new ones replace them', async () => {
    const person = await enrolled(site);
    const [first, second] = person.recoveryCodes;
    const client = await pending(site, person);
    expect(refusal(await finish(client, (await enrolled(site)).recoveryCodes[0]))).toEqual(WRONG);
    expect((await finish(client, first.toUpperCase().replaceAll('-', ''))).status).toBe(200);
    expect((await client.get('/account/security', { accept: 'text/html' })).text).toContain('Recovery codes left: 9.');
    const { recoveryCodes } = (await client.post('/account/recovery-codes')).body;
    const next = await pending(site, person);
    expect(refusal(await finish(next, second))).toEqual(WRONG);
    expect(await kindsFor(site, person)).toEqual(['totpAdded', 'recoveryCodeUsed', 'recoveryCodesCreated']);
    expect((await finish(next, recoveryCodes[0])).status).toBe(200);
  });

  test('changes need a confirmation, which a code gives', async () => {
    const { client, ...person } = await enrolled(site);
    site.pass(11 * MINUTE);
    for (const path of ['totp/setup', 'totp/remove', 'recovery-codes']) {
      expect(refusal(await client.post(`/account/${path}`))).toEqual([403, 'CONFIRMATION_REQUIRED']);
    }
    expect((await client.get('/account/confirm')).body.methods).toEqual(['password', 'totp', 'recoveryCode']);
    expect((await client.post('/account/confirm', { code: nextCode(site, person) })).status).toBe(200);
    expect((await client.post('/account/totp/remove')).status).toBe(200);
    expect(await service.status(person.id)).toEqual({ methods: [], required: false, recoveryCodesLeft: 0 });
    expect(refusal(await client.post('/account/recovery-codes'))).toEqual([409, 'NO_SECOND_FACTOR']);
    expect((await site.tryLogin(person)).status).toBe(200);
    await site.service.setRoles(person.id, ['admin']);
    expect(await site.whoIs(client)).toBeUndefined();
  });

  test('a password reset, authenticate() and a provider do not get past it', async () => {
    const person = await enrolled(site);
    const waiting = await pending(site, person);
    await site.client().post('/account/forgot', { email: person.email });
    await site.client().post('/account/reset', { token: await site.tokenFor(person.email), password: NEW_PASSWORD });
    expect(refusal(await finish(waiting, nextCode(site, person)))).toEqual([401, 'LOGIN_REQUIRED']);
    const identity = { provider: 'forge', subject: person.id };
    await site.service.linkIdentity(person.id, identity);
    const credentials = { login: person.username, password: NEW_PASSWORD };
    const { service: accounts } = site;
    for (const way of ['login', 'authenticate', 'accountForIdentity']) {
      const client = site.client();
      const answer = await client.post(route(() => accounts[way](way.endsWith('Identity') ? identity : credentials)));
      expect(refusal(answer)).toEqual([401, 'SECOND_FACTOR_REQUIRED']);
      const code = nextCode(site, person);
      expect((await run(client, () => service.finishLogin({ code }))).id).toBe(person.id);
    }
  });

  test('a reset keeps the factor of an account that has not proven its email address, and proves nothing', async () => {
    const person = await enrolled(site, { emailVerified: false });
    await site.mailsTo(person.email);
    await site.client().post('/account/forgot', { email: person.email });
    await site.client().post('/account/reset', { token: await site.tokenFor(person.email), password: NEW_PASSWORD });
    expect((await site.tryLogin({ ...person, password: NEW_PASSWORD })).body.code).toBe('SECOND_FACTOR_REQUIRED');
    expect((await site.service.findById(person.id)).emailVerified).toBe(false);
  });

  test.each([
    ['bearer', (id) => ({ authorization: `Bearer ${id}` })],
    ['header', (id) => ({ 'x-session-id': id })],
  ])('a %s session finishes a pending login', async (_name, carry) => {
    const person = await enrolled(site);
    const idOf = ({ headers }) => carry(headers['x-session-id']);
    const first = await site.tryLogin(person, {}, site.client(carry('n'.repeat(43))));
    const second = await finish(site.client(idOf(first)), nextCode(site, person), { trustDevice: true });
    expect([first.status, second.status, second.setCookies]).toEqual([401, 200, []]);
    expect(await site.whoIs(site.client(idOf(second)))).toBe(person.username);
    expect(await site.whoIs(site.client(idOf(first)))).toBeUndefined();
  });

  test('a trusted device is asked again after its time, after a reset, and for another account', async () => {
    const [person, other] = [await enrolled(site, { roles: ['admin'] }), await enrolled(site)];
    const client = await pending(site, person);
    await finish(client, nextCode(site, person), { trustDevice: true });
    const again = async (who) => (await site.tryLogin(who, {}, restarted(client))).body.code;
    expect(await site.whoIs(await site.login(person, {}, restarted(client)))).toBe(person.username);
    expect(await again(other)).toBe('SECOND_FACTOR_REQUIRED');
    site.pass(30 * DAY);
    await finish(await pending(site, person, {}, client), nextCode(site, person), { trustDevice: true });
    expect(await again(person)).toBeUndefined();
    await service.reset(person.id);
    await addApp(site, await pending(site, person));
    expect(await again(person)).toBe('SECOND_FACTOR_REQUIRED');
  });

  test('a role that includes a required one sets a factor up to log in, and cannot remove it', async () => {
    const [person, client] = [await site.account({ roles: ['owner'] }), site.client()];
    expect(refusal(await site.tryLogin(person, {}, client))).toEqual([401, 'SECOND_FACTOR_SETUP_REQUIRED']);
    expect(refusal(await finish(client, '123456'))).toEqual([401, 'SECOND_FACTOR_SETUP_REQUIRED']);
    expect((await client.get('/account/admin')).status).toBe(401);
    const stranger = await pending(site, person);
    const old = await addApp(site, client);
    expect((await client.get('/account/admin')).status).toBe(200);
    expect(refusal(await stranger.post('/account/totp/setup'))).toEqual([401, 'LOGIN_REQUIRED']);
    expect(refusal(await client.post('/account/totp/remove'))).toEqual([409, 'LAST_FACTOR']);
    const moved = await addApp(site, client);
    expect(refusal(await finish(await pending(site, person), nextCode(site, old)))).toEqual(WRONG);
    expect((await finish(await pending(site, person), nextCode(site, moved))).status).toBe(200);
  });

  test('a session whose account gains the role sets a factor up from its next request', async () => {
    const person = await site.account();
    const client = await site.login(person);
    await site.service.setRoles(person.id, ['admin']);
    const html = { accept: 'text/html' };
    const { location } = (await client.get('/me', html)).headers;
    expect((await client.get(location, html)).headers.location).toBe('/account/two-factor/setup?returnTo=%2Fme');
    expect(await run(client, (session) => session.userId)).toBeUndefined();
    await addApp(site, client);
    expect(await site.whoIs(client)).toBe(person.username);
  });

  test('a remembered one confirms first, and one that has shown a factor goes on', async () => {
    const [person, other] = [await site.account(), await enrolled(site)];
    const client = restarted(await site.login(person, { remember: true }));
    const proven = await pending(site, other, { remember: true });
    await finish(proven, nextCode(site, other));
    for (const { id } of [person, other]) await site.service.setRoles(id, ['admin']);
    expect(await site.whoIs(client)).toBeUndefined();
    expect(refusal(await client.post('/account/totp/setup'))).toEqual([403, 'CONFIRMATION_REQUIRED']);
    await client.post('/account/confirm', { currentPassword: PASSWORD });
    await addApp(site, client);
    expect(await site.whoIs(restarted(client))).toBe(person.username);
    expect([await site.whoIs(proven), await site.whoIs(restarted(proven))]).toEqual([other.username, other.username]);
  });

  test('one without a password confirms by a mailed code, which alone opens nothing', async () => {
    const { id, email, username } = await site.account({ password: undefined });
    const client = site.client();
    await run(client, (session) => session.login(id));
    site.pass(11 * MINUTE);
    await site.service.setRoles(id, ['admin']);
    expect(await site.whoIs(client)).toBeUndefined();
    expect((await client.get('/account/confirm', { accept: 'text/html' })).text).toMatch(
      /Send me a code.*Cancel this login/s,
    );
    await client.post('/account/confirm/email');
    expect((await client.post('/account/confirm', { code: (await site.mailsTo(email)).at(-1).code })).status).toBe(200);
    expect(await site.whoIs(client)).toBeUndefined();
    await addApp(site, client);
    expect(await site.whoIs(client)).toBe(username);
  });

  test('a signed-in request reads its session and its account, and nothing more', async () => {
    const clients = [(await enrolled(site, { roles: ['admin'] })).client, await site.login(await site.account())];
    const tables = await tablesReadBy(site, async () => {
      for (const client of clients) expect((await client.get('/me')).status).toBe(200);
    });
    expect(tables).toEqual(clients.flatMap(() => ['latchkey_sessions', 'latchkey_accounts']));
  });

  test("an admin resets another's factors, and the owner is told", async () => {
    const [admin, person] = [await enrolled(site, { roles: ['admin'] }), await enrolled(site)];
    const reset = (client, id) => client.post(`/account/admin/${id}/reset-two-factor`);
    expect((await reset(person.client, admin.id)).status).toBe(403);
    expect(refusal(await reset(admin.client, admin.id))).toEqual([409, 'OWN_ACCOUNT']);
    expect(refusal(await reset(admin.client, 'nobody'))).toEqual([404, 'ACCOUNT_NOT_FOUND']);
    expect((await reset(admin.client, person.id)).status).toBe(200);
    expect(await site.whoIs(person.client)).toBeUndefined();
    expect(await kindsFor(site, person)).toEqual(['totpAdded', 'twoFactorReset']);
    expect((await site.tryLogin(person)).status).toBe(200);
    site.pass(11 * MINUTE);
    expect(refusal(await reset(admin.client, person.id))).toEqual([403, 'CONFIRMATION_REQUIRED']);
  });

  test("an app's tests pass @RecentLogin() and a required factor in a line", async () => {
    const { app } = site.apps[0];
    const payout = async (cookie) => (await site.client({ cookie }).post('/payout')).status;
    expect(await payout(await createSession(app, { userId: (await site.account({ roles: ['admin'] })).id }))).toBe(201);
    const { id } = await site.account();
    const [one, other] = [await createSession(app, { userId: id }), await createSession(app, { userId: id })];
    await site.service.setRoles(id, ['admin']);
    site.pass(15 * MINUTE);
    await confirmSession(app, one);
    expect([await payout(one), await payout(other)]).toEqual([201, 401]);
    await expect(confirmSession(app, other)).rejects.toThrow('signed-in session');
  });
});

test('a login that passport began is finished with a code', async () => {
  const setup = (app) => app.use(app.get(SessionService).middleware());
  const site = await startSite({ session: { passport: true }, accounts: { secrets: [KEY], twoFactor: true }, setup });
  passport.serializeUser((user, done) => done(null, user.id));
  passport.deserializeUser((id, done) => done(null, { id }));
  try {
    const [person, client] = [await enrolled(site), site.client()];
    const first = await client.post(route((_session, req) => call(req, 'logIn', { id: person.id })));
    expect(refusal(first)).toEqual([401, 'SECOND_FACTOR_REQUIRED']);
    await finish(client, nextCode(site, person));
    expect(await run(client, (session, req) => [session.userId, req.user.id])).toEqual([person.id, person.id]);
  } finally {
    forgetSerializers();
    await site.close();
  }
});

describe('keys and options', () => {
  let database;
  beforeAll(async () => void (database = await createDatabase()));
  afterAll(() => database.drop());
  const NEW_KEY = Buffer.alloc(32, 7);
  async function on(accounts, work?, session?) {
    const site = await startSite({ database, accounts: { twoFactor: true, ...accounts }, session });
    try {
      return await work?.(site, site.apps[0].app.get(TwoFactorService));
    } finally {
      await site.close();
    }
  }
  const logIn = async (site, person, code?) => finish(await pending(site, person), code ?? nextCode(site, person));

  test('a missing or short key stops the boot, and is not shown', async () => {
    await on({ twoFactor: false }, (site, service) => expect(service.reset('any')).rejects.toThrow('never been on'));
    await expect(on({})).rejects.toThrow(/"secrets" is needed by "twoFactor".*randomBytes/);
    const check = (options) => () => toAccountSettings({ baseUrl: 'http://localhost', ...options });
    expect(check({ secrets: ['hunter2'] })).toThrow(/^(?!.*hunter2).*32 bytes/);
    expect(check({ twoFactor: { requiredFor: 'admin' } })).toThrow("or 'everyone'");
  });

  test('keys are rotated, and a lost one leaves the recovery codes', async () => {
    const three = async (site) => [await enrolled(site), await enrolled(site), await enrolled(site)];
    const [active, idle, unlucky] = await on({}, three, { encryption: { keys: [KEY] } });
    await on({ secrets: [NEW_KEY, KEY] }, async (site) => {
      site.pass(5 * MINUTE);
      expect((await logIn(site, active)).status).toBe(200);
    });
    await on({ secrets: [NEW_KEY] }, async (site, service) => {
      site.pass(10 * MINUTE);
      expect((await logIn(site, active)).status).toBe(200);
      expect(refusal(await logIn(site, unlucky))).toEqual([503, 'TOTP_UNAVAILABLE', 'code']);
      expect(site.apps[0].logs.join()).toContain('Put the key back');
      expect((await logIn(site, unlucky, unlucky.recoveryCodes[0])).status).toBe(200);
      expect(await service.rotateSecrets()).toEqual({ rotated: 0, unreadable: 2 });
    });
    const counts = await on({ secrets: [NEW_KEY, KEY] }, (_site, service) => service.rotateSecrets());
    expect(counts).toEqual({ rotated: 2, unreadable: 0 });
    await on({ secrets: [NEW_KEY] }, async (site) => {
      site.pass(5 * MINUTE);
      expect((await logIn(site, idle)).status).toBe(200);
    });
  });

  test.each([undefined, true])('a command resets with no key, and twoFactor: %s', async (twoFactor) => {
    const accounts = { secrets: [KEY], twoFactor: { requiredFor: 'everyone' } };
    const person = await on(accounts, enrolled);
    const dataSource = await new DataSource(database.options).initialize();
    const options = { baseUrl: 'http://localhost', routes: false, twoFactor, mailer: { send() {} } };
    const imports = [SessionModule.forRoot({ dataSource }), AccountsModule.forRoot(options)];
    const app = await NestFactory.createApplicationContext({ module: class Command {}, imports }, { logger: false });
    await app.get(TwoFactorService).reset(person.id);
    await app.close().finally(() => dataSource.destroy());
    expect((await on(accounts, (site) => site.tryLogin(person))).body.code).toBe('SECOND_FACTOR_SETUP_REQUIRED');
  });

  test('turning the option off warns at boot', async () => {
    await on({ secrets: [KEY] }, enrolled);
    await on({ twoFactor: false }, async (site) => {
      expect(site.apps[0].logs.join()).toContain('"twoFactor" is off, but some accounts have a second factor');
      expect((await site.client().post('/account/two-factor')).status).toBe(404);
    });
  });
});
