import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Controller, ForbiddenException, Get } from '@nestjs/common';
import { RouterModule } from '@nestjs/core';
import { transformSync } from '@swc/core';
import express from 'express';
import { AccountsModule, RecentLogin } from 'nest-latchkey/accounts';
import { createDatabase } from '../../support/databases.js';
import { startProvider } from '../../support/oidc-provider.js';
import { run } from '../../support/scripted.js';
import { MINUTE, PASSWORD, refusal, someone, startSite } from '../site.js';
import { addApp, enrolled, finish, KEY, nextCode } from '../two-factor/support.js';
import { alertIn, callbackAfter, local, logInAt, newPerson } from './visits.js';

const START = '/account/providers/company';
const people = {};
const seen = [];
let provider, site, company;

@Controller()
class PayoutController {
  @RecentLogin() @Get('payout') payout() {
    return 'paid';
  }
}

const person = (claims?) => newPerson(people, claims);
const logIn = (client, who, start?) => logInAt(provider, client, who, start);
const begin = async (client, who, start = START) => callbackAfter(provider, await client.get(start), who);
const step = async (client, name, who, fields?) =>
  client.get(await callbackAfter(provider, await client.post(`/account/providers/${name}`, fields), who));

async function member(who = person()) {
  const client = site.client();
  await logIn(client, who);
  return { ...who, client, id: (await client.get('/me')).body.id, sid: seen.at(-1).claims.sid };
}

function onProviderLogin(login) {
  seen.push(login);
  if (login.claims.groups?.includes('banned')) throw new ForbiddenException('Ask <IT> for access.');
  return login.claims.groups && { roles: login.claims.groups };
}

beforeAll(async () => {
  provider = await startProvider({ accounts: people });
  company = { ...provider.options, trustEmail: true };
  const posting = { ...company, params: { response_mode: 'form_post' } };
  site = await startSite({
    instances: 2,
    controllers: [PayoutController],
    accounts: {
      providers: { company, posting, partner: provider.options },
      hooks: { onProviderLogin },
      twoFactor: { requiredFor: ['treasurer'] },
      secrets: [KEY],
    },
  });
});
afterAll(() => Promise.all([site?.close(), provider.close()]));

describe('logging in', () => {
  test("makes an account, keeps the guest's data and returns, on any instance", async () => {
    const [who, browser] = [person(), site.browser()];
    await run(browser, (session) => session.set('cart', ['tea']));
    for (const page of ['login', 'register']) {
      const { text } = await browser.get(`/account/${page}?returnTo=/cart`);
      expect(text).toContain(`href="${START}?returnTo=%2Fcart" aria-label="Continue with Company"`);
    }
    const answer = await site.elsewhere(browser).get(await begin(browser, who, `${START}?returnTo=/cart`));
    expect([answer.status, answer.headers.location]).toEqual([303, '/cart']);
    expect([await site.whoIs(browser), await run(browser, (it) => it.all())]).toEqual([
      who.username,
      { cart: ['tea'] },
    ]);

    people[who.sub] = { email: someone().email };
    const again = site.client();
    expect((await logIn(again, who, `${START}?returnTo=//elsewhere.example`)).headers.location).toBe('/account');
    expect(await site.whoIs(again)).toBe(who.username);
  });

  test('asks with PKCE, a state and a nonce, and stores none of them and no token', async () => {
    const client = site.client();
    const start = await client.get(START);
    const asked = Object.fromEntries(new URL(start.headers.location).searchParams);
    expect(asked).toMatchObject({
      code_challenge_method: 'S256',
      redirect_uri: `https://shop.example${START}/callback`,
      scope: 'openid email profile',
    });
    expect(start.setCookies).toMatchObject([{ name: 'provider', httpOnly: true, sameSite: 'lax' }]);
    const dump = async (table) => JSON.stringify(await site.database.query(`SELECT * FROM latchkey_${table}`));
    const waiting = await dump('provider_attempts');
    await client.get(await callbackAfter(provider, start, person()));
    const { tokens, claims } = seen.at(-1);
    const stored = waiting + (await dump('provider_logins')) + (await dump('sessions'));
    const secrets = [
      asked.state,
      asked.nonce,
      start.setCookies[0].value,
      tokens.access_token,
      tokens.id_token,
      claims.sid,
    ];
    expect(secrets.filter((secret) => !secret || stored.includes(secret))).toEqual([]);
  });

  test('links the account that has proven the same address, and tells its owner', async () => {
    const [{ email, username }, client] = [await site.account(), site.client()];
    await logIn(client, person({ email }));
    expect(await site.whoIs(client)).toBe(username);
    expect(await site.mailsTo(email)).toMatchObject([{ kind: 'providerLinked' }]);
  });

  test('takes no account by an address that either side has not proven, or from an untrusted provider', async () => {
    const [proven, unproven] = [await site.account(), await site.account({ emailVerified: false })];
    await site.account({ email: 'kelvin@example.com' });
    const answers = [
      await logIn(site.client(), person({ email: '\u212aelvin@example.com' })),
      await logIn(site.client(), person({ email: unproven.email })),
      await logIn(site.client(), person({ email: proven.email, email_verified: false })),
      await logIn(site.client(), person({ email: proven.email }), '/account/providers/partner'),
    ];
    expect(answers.map(refusal)).toEqual(Array(4).fill([403, 'IDENTITY_NOT_LINKED']));
    expect([await site.service.listIdentities(proven.id), await site.service.listIdentities(unproven.id)]).toEqual([
      [],
      [],
    ]);
  });

  test('refuses a suspended account before the hook runs', async () => {
    const who = await member();
    await site.service.suspend(who.id);
    const calls = seen.length;
    expect([refusal(await logIn(site.client(), who)), seen.length]).toEqual([[403, 'ACCOUNT_SUSPENDED'], calls]);
  });

  test('works in the older of two tabs, and then in the newer', async () => {
    const [who, client] = [person(), site.client()];
    const tabs = [await begin(client, who, `${START}?returnTo=/a`), await begin(client, who, `${START}?returnTo=/b`)];
    expect((await client.get(tabs[0])).headers.location).toBe('/a');
    expect((await client.get(tabs[1])).headers.location).toBe('/b');
  });

  test('completes after a post without cookies, but only in the browser that began', async () => {
    const [who, browser] = [person(), site.browser()];
    const { url, fields } = await provider.authorize(
      (await browser.get('/account/providers/posting')).headers.location,
      who.sub,
    );
    const crossSite = { origin: provider.url, 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate' };
    const posted = await site.browser().postForm(local(url), fields, crossSite);
    expect([posted.status, posted.setCookies]).toEqual([303, []]);
    expect(refusal(await site.client().get(posted.headers.location))).toEqual([400, 'PROVIDER_LOGIN_EXPIRED']);
    await browser.get(posted.headers.location);
    expect(await site.whoIs(browser)).toBe(who.username);
    expect(site.apps.flatMap(({ logs }) => logs).join()).not.toContain('sameSite');
  });

  test('takes a callback once, also when it comes to two instances at once', async () => {
    const client = site.client();
    const callback = await begin(client, person());
    const answers = await Promise.all(site.apps.map(({ url }) => client.copy(url).get(callback)));
    expect(answers.map(({ status }) => status).sort()).toEqual([303, 400]);
    expect(refusal(await client.get(callback))).toEqual([400, 'PROVIDER_LOGIN_EXPIRED']);
  });

  test.each([
    ['names another issuer', (path) => path.replace(/iss=[^&]+/, 'iss=https://other.example'), 'FAILED'],
    ['names no issuer', (path) => path.replace(/iss=[^&]+/, ''), 'FAILED'],
    ['has a wrong code', (path) => path.replace('code=', 'code=x'), 'FAILED'],
    ['has no state', (path) => path.replace(/state=[^&]+/, ''), 'EXPIRED'],
    ["comes to another provider's route", (path) => path.replace('company', 'partner'), 'EXPIRED'],
    ['is late', (path) => (site.pass(11 * MINUTE), path), 'EXPIRED'],
  ])('refuses a callback that %s', async (_, change, code) => {
    const client = site.client();
    expect(refusal(await client.get(change(await begin(client, person()))))).toEqual([400, `PROVIDER_LOGIN_${code}`]);
    expect(await site.whoIs(client)).toBeUndefined();
  });

  test('shows a refusal with the other ways to log in, which still return', async () => {
    const [{ username }, browser] = [await site.account(), site.browser()];
    const page = await logIn(browser, { sub: 'cancel' }, `${START}?returnTo=/cart`);
    expect([page.status, alertIn(page)]).toEqual([403, expect.stringContaining('cancelled or denied at Company')]);
    expect(page.text).toContain('action="/account/login"');
    expect((await browser.postForm('/account/login', { login: username, password: PASSWORD })).headers.location).toBe(
      '/cart',
    );
    expect(refusal(await site.client().get('/account/providers/constructor'))).toEqual([404, 'PROVIDER_NOT_FOUND']);
  });

  test('onProviderLogin sets the roles of that login, or refuses it', async () => {
    const who = await member(person({ groups: ['editor'] }));
    expect(seen.at(-1)).toMatchObject({ provider: 'company', account: { id: who.id }, claims: { sub: who.sub } });
    expect((await who.client.get('/drafts')).status).toBe(200);
    people[who.sub].groups = [];
    expect((await (await member(who)).client.get('/drafts')).status).toBe(403);
    people[who.sub].groups = ['banned'];
    const browser = site.browser();
    expect(alertIn(await logIn(browser, who))).toBe('Ask &lt;IT&gt; for access.');
    expect(await site.whoIs(browser)).toBeUndefined();
  });
});

describe('a second factor', () => {
  test('is still asked for, and the login then returns', async () => {
    const [account, browser] = [await enrolled(site), site.browser()];
    const answer = await logIn(browser, person({ email: account.email }), `${START}?returnTo=/cart`);
    expect([answer.headers.location, await site.whoIs(browser)]).toEqual(['/account/two-factor', undefined]);
    expect((await finish(browser, nextCode(site, account))).headers.location).toBe('/cart');
    expect(await site.whoIs(browser)).toBe(account.username);
  });

  test('has to be set up for a role that the hook has just given', async () => {
    const [who, client] = [person({ groups: ['treasurer'] }), site.client()];
    expect(refusal(await logIn(client, who))).toEqual([401, 'SECOND_FACTOR_SETUP_REQUIRED']);
    await addApp(site, client);
    expect(await site.whoIs(client)).toBe(who.username);
    expect(refusal(await client.post(`${START}/confirm`))).toEqual([403, 'PROVIDER_CONFIRMATION_NOT_OFFERED']);
  });

  test("is owed by a session that gains the role, which the provider's logout still ends", async () => {
    const { id, sub, client } = await member();
    await site.service.setRoles(id, ['treasurer']);
    await addApp(site, client);
    await site.client().post(`${START}/logout`, { logout_token: await provider.logoutToken({ sub }) });
    expect(await site.whoIs(client)).toBeUndefined();
  });

  test('is set up after a confirmation at the provider, by a session that is old when it gains the role', async () => {
    const [who, stranger] = [await member(), await member()];
    const { client } = who;
    site.pass(11 * MINUTE);
    await site.service.setRoles(who.id, ['treasurer']);
    expect(await site.whoIs(client)).toBeUndefined();
    expect((await client.get('/account/confirm', { accept: 'text/html' })).text).toContain('Confirm with Company');
    expect(refusal(await step(client, 'company/confirm', stranger))).toEqual([403, 'PROVIDER_NOT_CONFIRMED']);
    expect(refusal(await client.post('/account/totp/setup'))).toEqual([403, 'CONFIRMATION_REQUIRED']);
    await step(client, 'company/confirm', who);
    expect(await site.whoIs(client)).toBeUndefined();
    await addApp(site, client);
    expect(await site.whoIs(client)).toBe(who.username);
    expect(refusal(await site.client().post(`${START}/confirm`))).toEqual([401, 'LOGIN_REQUIRED']);
  });

  test('does not finish a login that the provider has logged out meanwhile', async () => {
    const [account, client] = [await enrolled(site), site.client()];
    const who = person({ email: account.email });
    await logIn(client, who);
    await site.client().post(`${START}/logout`, { logout_token: await provider.logoutToken({ sub: who.sub }) });
    expect(refusal(await finish(client, nextCode(site, account)))).toEqual([401, 'LOGIN_REQUIRED']);
    expect(await site.whoIs(client)).toBeUndefined();
  });
});

describe('a member', () => {
  test('links and unlinks after a confirmation, and is told of both', async () => {
    const [account, who] = [await site.account(), person({ email_verified: false })];
    const client = await site.login(account);
    site.pass(11 * MINUTE);
    for (const name of ['link', 'unlink']) {
      expect(refusal(await client.post(`/account/providers/partner/${name}`))).toEqual([403, 'CONFIRMATION_REQUIRED']);
    }
    await client.post('/account/confirm', { currentPassword: PASSWORD });
    expect((await step(client, 'partner/link', who)).headers.location).toBe('/account?notice=providerLinked');
    expect((await client.get('/account/providers')).body.providers).toContainEqual({
      name: 'partner',
      label: 'Partner',
      linked: true,
    });
    const other = site.client();
    await logIn(other, who, '/account/providers/partner');
    expect(await site.whoIs(other)).toBe(account.username);

    expect((await client.post('/account/providers/partner/unlink')).status).toBe(200);
    expect([await site.whoIs(client), await site.whoIs(other)]).toEqual([account.username, undefined]);
    expect(refusal(await logIn(other, who, '/account/providers/partner'))).toEqual([403, 'IDENTITY_NOT_LINKED']);
    expect((await site.mailsTo(account.email)).map(({ kind }) => kind)).toEqual(['providerLinked', 'providerUnlinked']);
  });

  test("cannot link another account's identity, or finish another member's link", async () => {
    const [taken, first, second] = [await member(), await site.account(), await site.account()];
    const client = await site.login(first);
    expect(refusal(await step(client, 'company/link', taken))).toEqual([409, 'IDENTITY_TAKEN']);
    const callback = await callbackAfter(provider, await client.post(`${START}/link`), person());
    await site.login(second, {}, client);
    expect(refusal(await client.get(callback))).toEqual([400, 'PROVIDER_LOGIN_EXPIRED']);
    expect([await site.service.listIdentities(first.id), await site.service.listIdentities(second.id)]).toEqual([
      [],
      [],
    ]);
  });

  test('stays unlinked from a provider that has their address, until they link it on purpose', async () => {
    const account = await site.account();
    const who = person({ email: account.email });
    await logIn(site.client(), who);
    const client = await site.login(account);
    const { text } = await client.get('/account/security', { accept: 'text/html' });
    expect(text).toContain(`Unlink Company from ${account.username}?`);
    await client.post(`${START}/unlink`);
    expect((await logIn(site.client(), who)).body).toMatchObject({ code: 'IDENTITY_NOT_LINKED', reason: 'unlinked' });
    expect(alertIn(await logIn(site.browser(), who))).toContain('You can then link Company again');
    await step(client, 'company/link', who);
    const again = site.client();
    await logIn(again, who);
    expect(await site.whoIs(again)).toBe(account.username);
  });

  test('keeps the last way in, also when two are unlinked at once', async () => {
    const { client, id } = await member();
    await step(client, 'partner/link', person());
    const answers = await Promise.all([
      client.post(`${START}/unlink`),
      site.elsewhere(client).post('/account/providers/partner/unlink'),
    ]);
    expect(answers.map(refusal).sort()).toEqual([
      [200, undefined],
      [409, 'LAST_WAY_IN'],
    ]);
    expect(await site.service.listIdentities(id)).toHaveLength(1);
  });

  test('with no other way confirms by a fresh login of a linked identity', async () => {
    const [who, stranger] = [await member(), await member()];
    const { client } = who;
    site.pass(11 * MINUTE);
    expect((await client.get('/account/confirm', { accept: 'text/html' })).text).toMatch(
      /Confirm with Company(?!.*Partner)/s,
    );
    expect(refusal(await step(client, 'company/confirm', stranger))).toEqual([403, 'PROVIDER_NOT_CONFIRMED']);
    // Without the request for a fresh login, the provider does not say when there was one.
    const { url } = (await client.post(`${START}/confirm`)).body;
    const body = { url: url.replace('prompt=login&max_age=0', '') };
    expect(refusal(await client.get(await callbackAfter(provider, { headers: {}, body }, who)))).toEqual([
      403,
      'PROVIDER_NOT_CONFIRMED',
    ]);
    expect((await client.get('/payout')).status).toBe(403);
    expect((await step(client, 'company/confirm', who, { returnTo: '/payout' })).headers.location).toBe('/payout');
    expect((await client.get('/payout')).text).toBe('paid');
  });

  test('with a password cannot confirm at a provider', async () => {
    const { client } = await member(person({ email: (await site.account()).email }));
    expect(refusal(await client.post(`${START}/confirm`))).toEqual([403, 'PROVIDER_CONFIRMATION_NOT_OFFERED']);
  });
});

describe('back-channel logout', () => {
  const post = async (claims, options?) =>
    site
      .elsewhere(site.client({ accept: '*/*' }))
      .postForm(`${START}/logout`, { logout_token: await provider.logoutToken(claims, options) });
  const signedIn = (...clients) => Promise.all(clients.map(async (client) => Boolean(await site.whoIs(client))));

  test("ends one login by its sid, or all by the subject, and spares a password's session", async () => {
    const account = await site.account();
    const who = person({ email: account.email });
    const [first, second, third] = [await member(who), await member(who), await member(who)];
    const clients = [first.client, second.client, third.client, await site.login(account), (await member()).client];
    const { status, headers } = await post({ sid: first.sid });
    expect([status, headers['cache-control']]).toEqual([200, 'no-store']);
    expect(await signedIn(...clients)).toEqual([false, true, true, true, true]);
    await post({ sub: who.sub, sid: second.sid });
    await post({ sub: who.sub, iat: Math.floor(Date.now() / 1000) - 120 });
    expect(await signedIn(...clients)).toEqual([false, false, true, true, true]);
    await post({ sub: who.sub });
    expect(await signedIn(...clients)).toEqual([false, false, false, true, true]);
  });

  test('refuses a token that is not right in every way', async () => {
    const { sub, client } = await member();
    const signWith = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey;
    const changes = [
      { nonce: 'n' },
      { events: {} },
      { aud: 'other' },
      { iss: 'https://other.example' },
      { iat: 1 },
      { exp: 1 },
      { sub: undefined },
    ];
    const answers = [
      await post({ sub }, { typ: 'JWT' }),
      await post({ sub }, { signWith }),
      await site.client().post(`${START}/logout`),
    ];
    for (const change of changes) answers.push(await post({ sub, ...change }));
    expect(answers.map(refusal)).toEqual(Array(10).fill([400, 'INVALID_LOGOUT_TOKEN']));
    expect(await signedIn(client)).toEqual([true]);
  });
});

describe('other sites', () => {
  let database, other;
  const start = async (accounts, app = {}) =>
    (other = await startSite({ database, accounts: { providers: { company }, ...accounts }, ...app }));
  const tokenAt = ({ headers }) => new URL(headers.location, provider.url).searchParams.get('token');
  beforeAll(async () => void (database = await createDatabase('sqlite')));
  afterEach(async () => {
    await other?.close();
    other = undefined;
  });
  afterAll(() => database.drop());

  test('a sign-up asks for a missing or taken name and for required fields, and runs the hooks', async () => {
    const [asked, created] = [[], []];
    await start({
      profile: { team: { type: 'text', required: true }, plan: { type: 'text', default: 'free', editable: false } },
      hooks: {
        onProviderLogin,
        beforeRegister: (signUp) => (asked.push(signUp), signUp.fields.captcha ? undefined : { captcha: 'Solve it.' }),
        onCreate: ({ account }) => created.push(account.username),
      },
    });
    const [{ username: taken }, browser] = [await other.account(), other.browser()];
    const who = person({ preferred_username: taken, groups: ['editor'] });
    const answer = await logIn(browser, who, `${START}?returnTo=/cart`);
    const { text } = await browser.get(answer.headers.location);
    expect([text.includes(`value="${taken}"`), text.includes('name="team"'), text.includes('password')]).toEqual([
      true,
      true,
      false,
    ]);

    const fields = {
      token: tokenAt(answer),
      username: who.username,
      team: 'Tea',
      captcha: '7',
      plan: 'pro',
      email: 'x@example.com',
    };
    const send = (change, client = browser) =>
      client.post(`${START}/sign-up`, { ...fields, ...change }, { accept: 'application/json' });
    expect(refusal(await send({}, other.client()))).toEqual([400, 'PROVIDER_LOGIN_EXPIRED']);
    expect(refusal(await send({ team: '' }))).toEqual([400, 'INVALID_INPUT', 'team']);
    expect(refusal(await send({ captcha: '' }))).toEqual([400, 'INVALID_INPUT', 'captcha']);
    expect(refusal(await send({ username: taken }))).toEqual([409, 'USERNAME_TAKEN', 'username']);
    const secondClick = browser.copy();
    expect((await browser.postForm(`${START}/sign-up`, fields)).headers.location).toBe('/cart');
    expect((await secondClick.postForm(`${START}/sign-up`, fields)).headers.location).toBe('/cart');
    expect((await browser.get('/me')).body).toMatchObject({
      email: who.email,
      roles: ['editor'],
      profile: { team: 'Tea', plan: 'free' },
    });
    expect([created, asked.at(-1).email]).toEqual([[taken, who.username], who.email]);
    expect(refusal(await send({}))).toEqual([400, 'PROVIDER_LOGIN_EXPIRED']);
  });

  test("the sign-up form offers the person's name, and a refused one what was typed", async () => {
    await start({ profile: { fullName: { type: 'text', required: true }, team: { type: 'text' } } });
    const browser = other.browser();
    const answer = await logIn(browser, person({ preferred_username: undefined, name: 'Ann Lee' }));
    const valuesIn = ({ text }) =>
      ['username', 'fullName', 'team']
        .map((name) => new RegExp(`<input [^>]*name="${name}"[^>]*`).exec(text)[0])
        .map((tag) => /value="([^"]+)"/.exec(tag)?.[1]);
    expect(valuesIn(await browser.get(answer.headers.location))).toEqual(['Ann Lee', 'Ann Lee', undefined]);
    const refused = await browser.postForm(`${START}/sign-up`, {
      token: tokenAt(answer),
      username: '?',
      fullName: 'A. Lee',
    });
    expect(valuesIn(refused)).toEqual(['?', 'A. Lee', undefined]);
  });

  test('a sign-up form that was left open is no login, and a bearer client cannot begin to link', async () => {
    await start(
      { profile: { team: { type: 'text', required: true } } },
      { session: { transports: ['cookie', 'bearer'] } },
    );
    const [who, browsers] = [person(), [other.client(), other.client()]];
    const tokens = [tokenAt(await logIn(browsers[0], who)), tokenAt(await logIn(browsers[1], who))];
    const send = (at) =>
      browsers[at].post(`${START}/sign-up`, { token: tokens[at], username: who.username, team: 'Tea' });
    expect((await send(0)).status).toBe(200);
    expect(refusal(await send(1))).toEqual([400, 'PROVIDER_LOGIN_EXPIRED']);

    const { headers } = await other.tryLogin(
      await other.account({ profile: { team: 'Tea' } }),
      {},
      other.client({ authorization: 'Bearer new' }),
    );
    const phone = other.client({ authorization: `Bearer ${headers['x-session-id']}` });
    expect(refusal(await phone.post(`${START}/link`))).toEqual([400, 'BROWSER_REQUIRED']);
  });

  test('without usernames nothing is asked, and beforeRegister can refuse the address', async () => {
    const beforeRegister = ({ email }) =>
      email.endsWith('@blocked.example') ? { email: 'Use your work address.' } : undefined;
    await start({ username: false, hooks: { beforeRegister } });
    const [who, client] = [person({ preferred_username: undefined }), other.client()];
    await logIn(client, who);
    expect(await other.whoIs(client)).toBe(who.email);
    expect(alertIn(await logIn(other.browser(), person({ email: 'a@blocked.example' })))).toBe(
      'Use your work address.',
    );
  });

  test('onProviderLogin does not take the last admin away', async () => {
    await start({ hooks: { onProviderLogin } });
    const [admin, client] = [await other.account({ roles: ['admin'] }), other.client()];
    await logIn(client, person({ email: admin.email, groups: ['editor'] }));
    expect((await client.get('/me')).body.roles).toEqual(['admin']);
    expect(other.apps[0].logs.join()).toContain('is the last admin');
  });

  test('a wrong client secret is named in the log', async () => {
    await start({ providers: { company: { ...company, clientSecret: 'wrong' } } });
    expect((await logIn(other.client(), person())).body.code).toBe('PROVIDER_LOGIN_FAILED');
    expect(other.apps[0].logs.join()).toContain('Check its "clientId" and "clientSecret"');
  });

  test('a logout token without its type needs an option, which the log names', async () => {
    await start({ providers: { company, older: { ...company, untypedLogoutTokens: true } } });
    const { logs } = other.apps[0];
    for (const typ of ['JWT', null]) {
      const [who, client] = [person(), other.client()];
      const post = async (name, type, claims = {}) => {
        const token = await provider.logoutToken({ sub: who.sub, ...claims }, { typ: type });
        const { status } = await other.client().post(`/account/providers/${name}/logout`, { logout_token: token });
        return [status, logs.splice(0).join().includes('"untypedLogoutTokens: true"')];
      };
      await logIn(client, who, '/account/providers/older');
      expect(await post('company', typ)).toEqual([400, true]);
      expect(await post('company', typ, { events: undefined })).toEqual([400, false]);
      expect(await post('older', typ, { events: undefined })).toEqual([400, false]);
      expect(await post('older', 'at+jwt')).toEqual([400, false]);
      expect(await other.whoIs(client)).toBe(who.username);
      expect([await post('older', typ), await other.whoIs(client)]).toEqual([[200, false], undefined]);
    }
  });

  test('a sign-up waits for approval', async () => {
    await start({ registration: 'approval' });
    expect(refusal(await logIn(other.client(), person()))).toEqual([403, 'APPROVAL_PENDING']);
    const browser = other.browser();
    const token = tokenAt(await logIn(browser, person({ preferred_username: undefined })));
    const answer = await browser.postForm(`${START}/sign-up`, { token, username: someone().username });
    expect([answer.headers.location, await other.whoIs(browser)]).toEqual(['/account/login?notice=pending', undefined]);
  });

  test('a site without passwords shows no such field, and counts no old password as a way in', async () => {
    await start({});
    const { email, username } = await other.account();
    await other.close();
    await start({ password: false });
    const client = other.client();
    expect((await logIn(other.browser(), { sub: 'cancel' })).text).not.toMatch(/password/i);
    await logIn(client, person({ email }));
    expect(await other.whoIs(client)).toBe(username);
    expect(refusal(await client.post(`${START}/unlink`))).toEqual([409, 'LAST_WAY_IN']);
    expect((await step(client, 'company/confirm', person())).body.code).toBe('PROVIDER_NOT_CONFIRMED');
  });

  test('the callback follows a mount point in an outer Express app', async () => {
    await start({ baseUrl: 'https://shop.example/shop' }, { adapter: 'express' });
    const server = express().use('/shop', other.apps[0].app.getHttpAdapter().getInstance()).listen(0, '127.0.0.1');
    try {
      await once(server, 'listening');
      const browser = other.browser().at(`http://127.0.0.1:${server.address().port}`);
      expect((await logIn(browser, person(), `/shop${START}`)).headers.location).toBe('/shop/account');
    } finally {
      server.close();
    }
  });

  test('closed registration makes no account', async () => {
    await start({ registration: 'closed' });
    expect(refusal(await logIn(other.client(), person()))).toEqual([403, 'REGISTRATION_CLOSED']);
  });

  const auth = [RouterModule.register([{ path: 'auth', module: AccountsModule }])];
  test.each([
    [
      'a prefix and RouterModule',
      '',
      '/api/auth/account',
      { setup: (app) => app.setGlobalPrefix('api'), imports: auth },
    ],
    ['a parameter in the prefix', '/en', '/en/account', { setup: (app) => app.setGlobalPrefix(':lang') }],
    ['a proxy that strips a path', '/shop', '/account', {}],
  ])('the callback follows %s', async (_, base, served, app) => {
    await start({ baseUrl: `https://shop.example${base}` }, app);
    const [browser, stripped] = [other.browser(), base === '/shop' ? base : ''];
    const callback = await begin(browser, person(), `${served}/providers/company`);
    expect(callback.split('?')[0]).toBe(`${stripped}${served}/providers/company/callback`);
    expect((await browser.get(callback.slice(stripped.length))).headers.location).toBe(stripped + served);
    expect((await browser.get(served)).status).toBe(200);
  });

  test("a user of the app's old table gets no second account, and nobody gets their name", async () => {
    const old = someone();
    const findOldUser = (login) => ([old.email, old.username].includes(login) ? old : undefined);
    await start({ hooks: { findOldUser } });
    expect(refusal(await logIn(other.client(), person({ email: old.email })))).toEqual([403, 'IDENTITY_NOT_LINKED']);
    const { headers } = await logIn(other.client(), person({ preferred_username: old.username }));
    expect(headers.location).toContain('/sign-up?');
    const identity = { provider: 'passport', subject: '1', ...someone(), emailVerified: true, username: old.username };
    expect((await other.service.accountForIdentity(identity)).username).toMatch(new RegExp(`^${old.username}-\\d+$`));
  });

  /** The options that a guide gives to `AccountsModule.forRoot()`. */
  function optionsInGuide(name, env) {
    const guide = readFileSync(`docs/guides/${name}.md`, 'utf8');
    const source = /^AccountsModule\.forRoot\(\{.*?^\}\)/ms.exec(guide)[0];
    const { code } = transformSync(source, {
      swcrc: false,
      jsc: { parser: { syntax: 'typescript' }, target: 'es2022' },
    });
    return new Function('AccountsModule', 'process', `return ${code}`)({ forRoot: (options) => options }, { env });
  }

  test('the guide to Google works, with a local provider in its place', async () => {
    const { clientId, clientSecret, issuer } = provider.options;
    const { providers } = optionsInGuide('google-login', {
      GOOGLE_CLIENT_ID: clientId,
      GOOGLE_CLIENT_SECRET: clientSecret,
    });
    // This provider keeps the email address out of its ID tokens.
    await start({ providers: { google: { ...providers.google, issuer, userInfo: true } } });
    const [who, browser] = [person({ preferred_username: undefined }), other.browser()];
    expect((await browser.get('/account/login')).text).toContain('Continue with Google');
    const token = tokenAt(await logIn(browser, who, '/account/providers/google'));
    await browser.postForm('/account/providers/google/sign-up', { token, username: who.username });
    expect(await other.whoIs(browser)).toBe(who.username);
  });

  test("the guide to a company's login works", async () => {
    const { clientId, clientSecret, issuer } = provider.options;
    const env = { OIDC_ISSUER: issuer, OIDC_CLIENT_ID: clientId, OIDC_CLIENT_SECRET: clientSecret };
    const { mailer: _, ...options } = optionsInGuide('company-login', env);
    await start({ ...options, baseUrl: 'https://shop.example' });
    const browser = other.browser();
    await logIn(browser, person({ groups: ['staff', 'writers'] }));
    expect((await browser.get('/drafts')).status).toBe(200);
  });

  test('without the option there is no route and no table', async () => {
    other = await startSite({ kind: 'sqlite' });
    expect((await other.client().get(START)).body.code).toBeUndefined();
    await expect(other.database.query('SELECT * FROM latchkey_provider_attempts')).rejects.toThrow('no such table');
  });
});
