import { Logger } from '@nestjs/common';
import { toAccountSettings } from '../../../src/accounts/accounts.settings.js';
import { createDatabase, databaseKinds } from '../../support/databases.js';
import { run } from '../../support/scripted.js';
import { MINUTE, refusal, restarted, someone, startSite, tokenIn } from '../site.js';
import { enrolled, KEY, nextCode } from '../two-factor/support.js';

let site;
const finish = (client, fields) => client.post('/account/email-login/finish', fields);

async function ask({ email }, client = site.client(), more = {}) {
  expect((await client.post('/account/email-login', { email, ...more }, { accept: 'application/json' })).status).toBe(
    202,
  );
  const [mail, ...others] = await site.mailsTo(email);
  expect(others).toEqual([]);
  return { client, token: tokenIn(mail), code: /\b\d{6}\b/.exec(mail.text)[0] };
}

function useSite(options) {
  beforeAll(async () => (site = await startSite(options)));
  afterAll(() => site?.close());
}

describe.each(databaseKinds)('login by mail on %s', (kind) => {
  useSite({ kind, instances: 2, smtp: true, accounts: { emailLogin: true } });

  test('a link and its code, each sent twice at once to two instances, give one login', async () => {
    const { client, token, code } = await ask(await site.account());
    const tries = [{ token }, { code }].flatMap((fields) =>
      [client.copy(), site.elsewhere(client.copy())].map((each) => finish(each, fields)),
    );
    expect((await Promise.all(tries)).filter(({ status }) => status === 200)).toHaveLength(1);
  });
});

describe('login by mail', () => {
  useSite({ accounts: { emailLogin: true } });

  test('opening the link spends nothing and signs nobody in, and it works in any browser', async () => {
    const [person, scanner, phone] = [await site.account(), site.browser(), site.client()];
    const { token } = await ask(person);
    expect((await scanner.get(`/account/email-login/finish?token=${token}`)).text).toContain(person.username);
    expect(await site.whoIs(scanner)).toBeUndefined();
    expect((await finish(phone, { token })).body).toMatchObject({ id: person.id });
    expect([await site.whoIs(phone), refusal(await finish(site.client(), { token }))[1]]).toEqual([
      person.username,
      'INVALID_LINK',
    ]);
  });

  test('the code works only in the browser that asked, which can be remembered', async () => {
    const person = await site.account();
    const { client, code } = await ask(person, site.client(), { remember: true });
    const other = await ask(person);
    for (const wrong of [site.client(), other.client]) {
      expect(refusal(await finish(wrong, { code }))).toEqual([401, 'INVALID_CODE', 'code']);
    }
    await finish(client, { code: `${code.slice(0, 3)} ${code.slice(3)}` });
    expect(await site.whoIs(restarted(client))).toBe(person.username);
  });

  test("only a browser's latest code works", async () => {
    const person = await site.account();
    const { client, code } = await ask(person);
    const latest = await ask(person, client);
    expect((await finish(client, { code })).status).toBe(code === latest.code ? 200 : 401);
    await finish(client, { code: latest.code });
    expect(await site.whoIs(client)).toBe(person.username);
  });

  test('both lapse after 10 minutes', async () => {
    const { client, token, code } = await ask(await site.account());
    site.pass(10 * MINUTE);
    expect([(await finish(client, { token })).status, (await finish(client, { code })).status]).toEqual([400, 401]);
  });

  test('an unknown address gets the same answers, and asking again gives no fresh guesses', async () => {
    const answersFor = async ({ email }) => {
      const answers = [];
      for (const client of [site.client(), site.client(), site.client()]) {
        const { status, text, setCookies } = await client.post('/account/email-login', { email });
        answers.push(status, text, setCookies.length);
        for (let count = 0; count < 4; count++) answers.push((await finish(client, { code: 'wrong' })).status);
      }
      return answers;
    };
    const [known, unknown] = [await answersFor(await site.account()), someone()];
    expect([await answersFor(unknown), await site.mailsTo(unknown.email)]).toEqual([known, []]);
    expect(known.slice(-4)).toEqual([401, 401, 429, 429]);
  });

  test.each([
    ['an unverified sign-up', (stranger) => site.client().post('/account/register', stranger)],
    ['an account that never proved the address', (stranger) => site.account({ ...stranger, emailVerified: false })],
  ])("the owner takes over %s, and the stranger's password opens nothing", async (_name, plant) => {
    const [stranger, theirs] = [someone(), site.client()];
    await plant(stranger);
    await site.tryLogin(stranger, {}, theirs);
    await site.mailsTo(stranger.email);
    const { client, token } = await ask(stranger);
    await finish(client, { token });
    expect((await client.get('/me')).body).toMatchObject({ email: stranger.email, emailVerified: true });
    expect([(await site.tryLogin(stranger)).status, await site.whoIs(theirs)]).toEqual([401, undefined]);
  });

  test('a browser that missed the first answer of a double click is signed in, and goes where it wanted', async () => {
    const [person, browser] = [await site.account(), site.browser()];
    const { token } = await ask(person);
    await browser.get(`/account/email-login/finish?token=${token}`);
    await browser.copy().postForm('/account/email-login/finish', { token, returnTo: '/drafts' });
    const { headers } = await browser.postForm('/account/email-login/finish', { token, returnTo: '/drafts' });
    expect([headers.location, await site.whoIs(browser)]).toEqual(['/drafts', person.username]);
    expect(await site.service.listDevices(person.id)).toHaveLength(1);
  });
});

describe('login by mail with a second factor', () => {
  useSite({ accounts: { emailLogin: true, twoFactor: true, secrets: [KEY] } });

  async function enrolledWithEmptyInbox(fields?) {
    const person = await enrolled(site, fields);
    await site.mailsTo(person.email);
    return person;
  }

  test('a browser that missed the first answer of a double click is asked for the factor', async () => {
    const [person, browser] = [await enrolledWithEmptyInbox(), site.browser()];
    const { token } = await ask(person);
    await browser.get(`/account/email-login/finish?token=${token}`);
    await browser.copy().postForm('/account/email-login/finish', { token });
    const { headers } = await browser.postForm('/account/email-login/finish', { token });
    expect([headers.location, await site.whoIs(browser)]).toEqual(['/account/two-factor', undefined]);
    await browser.postForm('/account/two-factor', { code: nextCode(site, person) });
    expect(await site.whoIs(browser)).toBe(person.username);
  });

  test('a link voids the password of an unproven address, which the link and the factor together prove', async () => {
    const person = await enrolledWithEmptyInbox({ emailVerified: false });
    const { client, token } = await ask(person);
    expect(refusal(await finish(client, { token }))).toEqual([401, 'SECOND_FACTOR_REQUIRED']);
    expect(refusal(await site.tryLogin(person))).toEqual([401, 'INVALID_CREDENTIALS']);
    expect(await site.whoIs(person.client)).toBeUndefined();
    await client.post('/account/two-factor', { code: nextCode(site, person) });
    expect((await client.get('/me')).body.emailVerified).toBe(true);
  });
});

describe('a site with password: false', () => {
  let database, veteran;
  beforeAll(async () => {
    database = await createDatabase();
    const before = await startSite({ database });
    veteran = await before.account();
    await before.close();
    site = await startSite({ database, accounts: { password: false, emailLogin: true, keep: ['cart'] } });
  });
  afterAll(async () => {
    await site?.close();
    await database.drop();
  });

  test('sign-up asks for none, and its link signs in, also in another browser', async () => {
    const [{ username, email }, phone] = [someone(), site.client()];
    for (const page of ['register', 'login']) {
      expect((await site.browser().get(`/account/${page}`)).text).not.toMatch(/password/i);
    }
    expect((await site.client().post('/account/register', { username, email })).status).toBe(202);
    await phone.post('/account/verify', { token: await site.tokenFor(email) });
    expect(await site.whoIs(phone)).toBe(username);
    expect((await phone.get('/account', { accept: 'text/html' })).text).not.toMatch(/password/i);
    expect((await phone.post('/account/close')).status).toBe(200);
  });

  test('a double click on the sign-up form is no conflict', async () => {
    const [{ username, email }, browser] = [someone(), site.browser()];
    await browser.copy().postForm('/account/register', { username, email });
    expect((await browser.postForm('/account/register', { username, email })).status).toBe(303);
  });

  test("a link that is opened elsewhere warns a member, and gives none of the sign-up's kept keys", async () => {
    const [{ username, email }, stranger, owner] = [someone(), site.client(), site.client()];
    await finish(owner, { token: (await ask(veteran)).token });
    await run(stranger, (session) => session.set('cart', ['planted']));
    await stranger.post('/account/register', { username, email });
    const token = await site.tokenFor(email);
    const { text } = await owner.get(`/account/verify?token=${token}`, { accept: 'text/html' });
    expect(text).toContain(`Stay logged in as ${veteran.username}`);
    await owner.post('/account/verify', { token });
    expect([await site.whoIs(owner), await run(owner, (session) => session.all())]).toEqual([username, {}]);
  });

  test('a password from before opens nothing', async () => {
    for (const path of ['login', 'forgot', 'reset', 'password']) {
      expect((await site.client().post(`/account/${path}`, { login: veteran.username, ...veteran })).status).toBe(404);
    }
    const attempt = site.service.authenticate({ login: veteran.username, password: veteran.password });
    await expect(attempt).rejects.toThrow('password: false');
    const { client, code } = await ask(veteran);
    await finish(client, { code });
    expect((await client.get('/account/confirm')).body).toEqual({ methods: ['email'] });
  });

  test('it warns at boot if members would have no way back in', async () => {
    const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
    for (const emailLogin of [true, false])
      toAccountSettings({ baseUrl: 'https://a.example', password: false, emailLogin });
    expect(warn.mock.calls).toEqual([[expect.stringContaining('"emailLogin: true"')]]);
    warn.mockRestore();
  });

  test('it cannot go without verifying', () => {
    const options = { baseUrl: 'http://localhost', password: false, verifyEmail: false };
    expect(() => toAccountSettings(options)).toThrow('"verifyEmail" cannot be false');
  });
});
