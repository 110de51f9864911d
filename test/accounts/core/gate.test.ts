import { Controller, Get, Post, Req } from '@nestjs/common';
import { CurrentUser, LatchkeyError, Public, SessionService } from 'nest-latchkey';
import { RecentLogin } from 'nest-latchkey/accounts';
import passport from 'passport';
import { Features } from '../../../src/accounts/core/feature-registry.js';
import { call, forgetSerializers } from '../../passport/fixtures.js';
import { route, run } from '../../support/scripted.js';
import { MINUTE, NEW_PASSWORD, PASSWORD, refusal, restarted, someone, startSite } from '../site.js';

@Controller()
class Payouts {
  @RecentLogin('5m') @Get('payout') form(@CurrentUser('id') id) {
    return { id };
  }
  @RecentLogin('5m') @Post('payout') pay() {}
  @Public() @Get('seen') seen(@Req() req) {
    return { user: req.user?.id ?? null };
  }
}

const owing = new Set();
let site;

beforeAll(async () => {
  forgetSerializers();
  site = await startSite({
    instances: 2,
    session: { passport: true, idleTimeout: '2h' },
    controllers: [Payouts],
    setup: (app) => app.use(app.get(SessionService).middleware()),
  });
  const wait = {
    route: 'terms',
    refusal: (status = 401) => new LatchkeyError('SECOND_FACTOR_REQUIRED', 'Wait.', status),
  };
  const pass = async ({ account, login }) => (owing.has(account.id) && !login.isVouched ? { wait } : undefined);
  for (const { app } of site.apps) app.get(Features).hooks.push({ loginStage: { order: 50, pass } });
});
afterAll(() => site?.close());
afterEach(forgetSerializers);

const inApp = (client, step) => client.post(route(async (...given) => void (await step(...given))));
const identityOf = ({ id }) => ({ provider: 'company', subject: id });

/** Each gives the answer to one attempt. `trusted`: the app's own code vouches for the user. */
const waysIn = {
  'POST login': { attempt: (person, client) => site.tryLogin(person, {}, client) },
  'login()': {
    attempt: ({ username, password }, client) => inApp(client, () => site.service.login({ login: username, password })),
  },
  'authenticate()': {
    attempt: ({ username, password }, client) =>
      inApp(client, async (session) =>
        session.login((await site.service.authenticate({ login: username, password })).id),
      ),
  },
  'accountForIdentity()': {
    attempt: (person, client) =>
      inApp(client, async (session) => session.login((await site.service.accountForIdentity(identityOf(person))).id)),
  },
  'req.logIn()': { attempt: ({ id }, client) => inApp(client, (_session, req) => call(req, 'logIn', { id })) },
  'req.logIn() with a serializer': {
    attempt({ id }, client) {
      passport.serializeUser((user, done) => done(null, user.id));
      passport.deserializeUser((userId, done) => done(null, { id: userId }));
      return inApp(client, (_session, req) => call(req, 'logIn', { id }));
    },
  },
  'loginAs()': { trusted: true, attempt: ({ id }, client) => inApp(client, () => site.service.loginAs(id)) },
  'session.login()': { trusted: true, attempt: ({ id }, client) => inApp(client, (session) => session.login(id)) },
};

describe.each(Object.entries(waysIn))('the way in by %s', (_name, { attempt, trusted }) => {
  async function tryWith(status, owes = false) {
    const person = await site.account();
    await site.service.linkIdentity(person.id, identityOf(person));
    await site.database.query(`UPDATE latchkey_accounts SET status = '${status}' WHERE id = '${person.id}'`);
    if (owes) owing.add(person.id);
    const client = site.client();
    await run(client, (session) => session.set('cart', ['tea']));
    const before = client.cookies.get('sid');
    const { body } = await attempt(person, client);
    const { userId, cart } = await run(site.elsewhere(client), (it) => ({ userId: it.userId, cart: it.get('cart') }));
    const { user } = (await client.get('/seen')).body;
    expect([user ?? undefined, cart]).toEqual([userId, ['tea']]);
    return { code: body.code, isUser: userId === person.id, hasNewId: client.cookies.get('sid') !== before };
  }

  test.each([
    ['active', undefined],
    ['unverified', 'EMAIL_UNVERIFIED'],
    ['pending', 'APPROVAL_PENDING'],
    ['suspended', 'ACCOUNT_SUSPENDED'],
  ])('answers an account that is %s with the code %s', async (status, code) => {
    expect(await tryWith(status)).toEqual({ code, isUser: !code, hasNewId: !code });
  });

  test(trusted ? 'asks for no second factor' : 'leaves a guest with a new id while a factor is owed', async () => {
    const code = trusted ? undefined : 'SECOND_FACTOR_REQUIRED';
    expect(await tryWith('active', true)).toEqual({ code, isUser: !code, hasNewId: true });
  });
});

describe('a confirmation', () => {
  const payout = async (client) => refusal(await site.elsewhere(client).get('/payout'));
  const needed = [403, 'CONFIRMATION_REQUIRED'];

  test('comes with a login, lapses, and is given again by the password, for this session alone', async () => {
    const person = await site.account();
    const [client, other] = [await site.login(person), await site.login(person)];
    expect(await payout(site.client())).toEqual([401, 'LOGIN_REQUIRED']);
    expect((await client.get('/payout')).body).toEqual({ id: person.id });
    site.pass(5 * MINUTE + 1);
    expect(await payout(client)).toEqual(needed);
    expect((await client.get('/account/confirm')).body).toEqual({ methods: ['password'] });
    expect(refusal(await client.post('/account/confirm', {}))).toEqual([400, 'INVALID_INPUT', 'currentPassword']);
    const wrong = await client.post('/account/confirm', { currentPassword: 'a wrong guess' });
    expect([refusal(wrong), await payout(client)]).toEqual([[403, 'WRONG_PASSWORD', 'currentPassword'], needed]);
    expect(refusal(await client.post('/account/confirm/email'))).toEqual([403, 'MAILED_CODE_NOT_OFFERED']);
    await client.post('/account/confirm', { currentPassword: PASSWORD });
    expect([(await payout(client))[0], await payout(other)]).toEqual([200, needed]);
  });

  test('does not come with a remember-me cookie, or with a refresh by req.logIn()', async () => {
    const person = await site.account();
    const client = restarted(await site.login(person, { remember: true }));
    expect([await site.whoIs(client), await payout(client)]).toEqual([person.username, needed]);
    await inApp(client, (_session, req) => call(req, 'logIn', { id: person.id }));
    expect([await site.whoIs(client), await payout(client)]).toEqual([person.username, needed]);
  });

  test('sends a browser to confirm and back, after a post to the page of its form', async () => {
    const browser = await site.login(await site.account(), {}, site.browser());
    site.pass(6 * MINUTE);
    const { status, headers } = await browser.get('/payout?to=bank');
    expect([status, headers.location]).toEqual([302, '/account/confirm?returnTo=%2Fpayout%3Fto%3Dbank']);
    const posted = await browser.postForm('/payout', {}, { referer: `${browser.url}/payout` });
    expect([posted.status, posted.headers.location]).toEqual([303, '/account/confirm?returnTo=%2Fpayout']);
    expect((await browser.get(headers.location)).text).toContain('name="returnTo" value="/payout?to=bank"');
    const done = await browser.postForm('/account/confirm', { currentPassword: PASSWORD, returnTo: '/payout?to=bank' });
    expect([done.headers.location, (await browser.get('/payout')).status]).toEqual(['/payout?to=bank', 200]);
  });

  describe('of an account without a password', () => {
    async function staleLogins(count = 1) {
      const person = await site.service.create({ ...someone(), password: undefined });
      const clients = Array.from({ length: count }, () => site.client());
      for (const client of clients) await inApp(client, () => site.service.loginAs(person.id));
      site.pass(11 * MINUTE);
      return [person, ...clients];
    }
    async function mailedCode(client, { email }) {
      expect((await client.post('/account/confirm/email')).status).toBe(202);
      const [{ kind, code, text }] = await site.mailsTo(email);
      expect([kind, text]).toEqual(['confirm', expect.stringContaining(code)]);
      return code;
    }

    test.each([
      ['close', {}, 200],
      ['password', { newPassword: NEW_PASSWORD }, 200],
      ['email', { email: 'moved@example.com' }, 202],
      ['sessions/revoke', {}, 200],
    ])('stands in for it on POST %s', async (path, fields, status) => {
      const [person, client] = await staleLogins();
      expect(refusal(await client.post(`/account/${path}`, fields))).toEqual(needed);
      const code = await mailedCode(client, person);
      await client.post('/account/confirm', { code: `${code.slice(0, 3)} ${code.slice(3)}` });
      expect((await client.post(`/account/${path}`, fields)).status).toBe(status);
    });

    test('takes a mailed code once, in the session that asked, for 10 minutes', async () => {
      const [person, client, other] = await staleLogins(2);
      const confirm = async (by, code) => (await by.post('/account/confirm', { code })).status;
      const code = await mailedCode(client, person);
      expect(await confirm(other, code)).toBe(401);
      const statuses = await Promise.all([confirm(client, code), confirm(site.elsewhere(client), code)]);
      expect(statuses.sort()).toEqual([200, 401]);
      const late = await mailedCode(other, person);
      site.pass(10 * MINUTE);
      expect(await confirm(other, late)).toBe(401);
    });

    test("returns to where it began, also by the mail's link", async () => {
      const [person, client] = await staleLogins();
      await client.postForm('/account/confirm/email', { returnTo: '/payout' }, { accept: 'text/html' });
      const [{ code }] = await site.mailsTo(person.email);
      expect((await client.postForm('/account/confirm', { code }, { accept: 'text/html' })).headers.location).toBe(
        '/payout',
      );
    });

    test('allows ten guesses at a code, whichever client makes them', async () => {
      const [person, client, other] = await staleLogins(2);
      const code = await mailedCode(client, person);
      for (let count = 0; count < 10; count++) await other.post('/account/confirm', { code: `x${count}` });
      expect(refusal(await client.post('/account/confirm', { code }))).toEqual([429, 'THROTTLED']);
    });
  });
});
