import { storedEmailKey } from '../../../src/accounts/core/input/names.js';
import { NEW_PASSWORD, PASSWORD, refusal, someone, startSite } from '../site.js';

let site;

beforeAll(async () => {
  site = await startSite();
});
afterAll(() => site?.close());

const wide = (text) => text.replace(/[!-~]/g, (letter) => String.fromCharCode(letter.charCodeAt(0) + 0xfee0));

async function signUp(person = someone(), client = site.client()) {
  expect((await client.post('/account/register', person)).status).toBe(202);
  return { person, client, token: await site.tokenFor(person.email) };
}

test('someone who never confirmed resets the password in another browser, which confirms the address', async () => {
  const [{ person, token: old }, other] = [await signUp(), site.client()];
  await other.post('/account/forgot', { email: person.email });
  const token = await site.tokenFor(person.email);
  expect((await other.post('/account/reset', { token, password: NEW_PASSWORD })).status).toBe(200);
  expect(await site.whoIs(await site.login({ username: person.email, password: NEW_PASSWORD }))).toBe(person.username);
  expect((await site.tryLogin(person)).status).toBe(401);
  expect((await other.post('/account/verify', { token: old, password: PASSWORD })).body.code).toBe('INVALID_LINK');
});

test('a reset cannot give a sign-up an address that an account has taken since', async () => {
  const { person, client } = await signUp();
  await client.post('/account/forgot', { email: person.email });
  const token = await site.tokenFor(person.email);
  await site.account({ email: person.email });
  expect((await client.post('/account/reset', { token, password: NEW_PASSWORD })).body.code).toBe('EMAIL_TAKEN');
});

test('the same browser corrects a mistyped address, and the page shows it', async () => {
  const { person, client, token } = await signUp();
  const { email } = someone();
  const corrected = await signUp({ ...person, email }, client);
  expect((await client.get('/account/resend', { accept: 'text/html' })).text).toContain(`signed up with ${email}`);
  expect((await client.post('/account/verify', { token })).body.code).toBe('INVALID_LINK');
  expect((await client.post('/account/verify', { token: corrected.token })).status).toBe(200);
});

test("a stranger with a sign-up's name and address voids nothing and learns nothing", async () => {
  const { person, client, token } = await signUp();
  const attempt = async (email) => {
    const { status, body, setCookies } = await site
      .client()
      .post('/account/register', { ...person, email, password: NEW_PASSWORD });
    return { status, body, setCookies };
  };
  expect(await attempt(person.email)).toEqual({ ...(await attempt(someone().email)), status: 409 });
  expect((await client.post('/account/verify', { token })).status).toBe(200);
});

test('a link works with what a mail program adds, and a cut one is called incomplete', async () => {
  const { client, token } = await signUp();
  const open = (text, headers?) => client.get(`/account/verify?token=${encodeURIComponent(text)}`, headers);
  const broken = [' ', '=\r\n', '\n> '].map((gap) => token.slice(0, 20) + gap + token.slice(20));
  for (const text of [...['.', ')', '>', ').', '>Thanks'].map((end) => token + end), ...broken]) {
    expect([text, (await open(text)).status]).toEqual([text, 200]);
  }
  for (const text of ['', token.slice(0, 30)]) {
    expect(refusal(await open(text))).toEqual([400, 'INVALID_LINK', 'token']);
    expect((await open(text, { accept: 'text/html' })).text).toContain('link is incomplete');
  }
  expect((await client.post('/account/verify', { token: `${token}.` })).status).toBe(200);
  expect((await open(token)).body.reason).toBe('confirmed');
});

describe('an address in full-width letters', () => {
  test('is the plain one at sign-up, login, forgot and search', async () => {
    const [person, client] = [someone(), site.client()];
    const email = wide(person.email);
    await client.post('/account/register', { ...person, email });
    await client.post('/account/verify', { token: await site.tokenFor(person.email) });
    expect((await site.tryLogin({ ...person, username: email })).body.email).toBe(person.email);
    await client.post('/account/forgot', { email });
    expect(await site.mailsTo(person.email)).toMatchObject([{ kind: 'reset' }]);
    expect((await site.service.search({ q: email.slice(0, -3) })).accounts).toMatchObject([{ email: person.email }]);
  });

  test('still logs in to an account that was stored that way', async () => {
    const [{ id }, email] = [await site.account(), `${wide('bob')}@example.com`];
    await site.database.query(`UPDATE latchkey_accounts SET email_key = '${storedEmailKey(email)}' WHERE id = '${id}'`);
    await site.account({ email: 'bob@example.com' });
    expect(storedEmailKey(email)).toBe('%ef%bd%82%ef%bd%8f%ef%bd%82@example.com');
    expect((await site.tryLogin({ username: email, password: PASSWORD })).body.id).toBe(id);
  });

  test("is no provider's proof of the plain one", async () => {
    await site.account({ email: 'ann@example.com' });
    const identity = { provider: 'p', subject: 's', email: `${wide('ann')}@example.com`, emailVerified: true };
    await expect(site.service.accountForIdentity(identity)).rejects.toMatchObject({ code: 'IDENTITY_NOT_LINKED' });
  });
});

describe('returnTo', () => {
  const returnTo = '/cart';
  const next = async (browser, path, fields) => (await browser.postForm(`/account/${path}`, fields)).headers.location;

  test('lasts through a refused form, sign-up, resend, verify and login', async () => {
    const [person, browser] = [someone(), site.browser()];
    expect((await browser.get('/account/login?returnTo=/cart')).text).toContain('/account/register?returnTo=%2Fcart');
    const refused = await browser.postForm('/account/register', { ...person, password: 'short', returnTo });
    expect(refused.text).toContain('name="returnTo" value="/cart"');
    expect(await next(browser, 'register', { ...person, returnTo })).toContain('resend?returnTo=%2Fcart');
    expect(await next(browser, 'resend', { email: person.email })).toContain('resend?returnTo=%2Fcart');
    expect(await next(browser, 'verify', { token: await site.tokenFor(person.email) })).toContain(
      'login?returnTo=%2Fcart',
    );
    expect(await next(browser, 'login', { login: person.username, password: PASSWORD })).toBe('/cart');
    expect(await next(browser, 'login', { login: person.username, password: PASSWORD })).toBe('/account');
  });

  test('lasts through forgot and reset', async () => {
    const [{ email }, browser] = [await site.account(), site.browser()];
    await next(browser, 'forgot', { email, returnTo });
    const fields = { token: await site.tokenFor(email), password: NEW_PASSWORD };
    expect(await next(browser, 'reset', fields)).toBe('/account/login?returnTo=%2Fcart&notice=passwordReset');
  });
});

test('"Sign up again" replaces the mistyped sign-up under any name, and a plain second sign-up does not', async () => {
  const [relative, typo, corrected, browser] = [someone(), someone(), someone(), site.browser()];
  for (const person of [relative, typo]) await browser.postForm('/account/register', person);
  const again = /href="([^"]*correct=true[^"]*)"/.exec((await browser.get('/account/resend')).text)[1];
  expect((await browser.get(again.replaceAll('&amp;', '&'))).text).toContain('name="correct" value="true"');
  await browser.postForm('/account/register', { ...corrected, correct: 'true' });
  const found = await Promise.all(
    [relative, typo, corrected].map(({ username }) => site.service.findByLogin(username)),
  );
  expect(found.map(Boolean)).toEqual([true, false, true]);
});
