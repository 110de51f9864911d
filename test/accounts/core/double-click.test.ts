import { run } from '../../support/scripted.js';
import { MINUTE, NEW_PASSWORD, PASSWORD, refusal, restarted, someone, startSite } from '../site.js';

let site;

beforeAll(async () => {
  const mergeGuestData = (_key, kept, guest) => [...kept, ...guest];
  site = await startSite({
    instances: 2,
    session: { csrf: { token: true } },
    accounts: { keep: ['cart'], mergeGuestData },
  });
});
afterAll(() => site?.close());

const tokenOf = async (client) => (await client.get('/account/login', { accept: 'application/json' })).body.csrfToken;
const post = async (client, path, fields = {}) =>
  client.postForm(`/account/${path}`, { _csrf: await tokenOf(client), ...fields });

async function inSession(client, handler) {
  const headers = { 'x-csrf-token': await tokenOf(client) };
  return run(Object.assign(client.copy(), { headers }), handler);
}

async function member(person, fields = {}, browser = site.browser()) {
  expect((await post(browser, 'login', { login: person.username, password: person.password, ...fields })).status).toBe(
    303,
  );
  return browser;
}

describe.each(['after', 'during'])('a second click %s the first', (timing) => {
  /** The browser never sees the first answer. Gives where the second leads, which must be the same place. */
  async function doubleClick(browser, path, fields = {}) {
    const form = { _csrf: await tokenOf(browser), ...fields };
    const first = browser.copy().postForm(`/account/${path}`, form);
    if (timing === 'after') await first;
    const second = await site.elsewhere(browser).postForm(`/account/${path}`, form);
    expect([second.status, second.headers.location]).toEqual([303, (await first).headers.location]);
    return second.headers.location;
  }

  test('logs in with the data, merges kept data once, and remembers the browser', async () => {
    const [person, browser] = [await site.account(), site.browser()];
    await inSession(await member(person), (session) => session.set('cart', ['old']));
    await inSession(browser, (session) => session.set({ cart: ['tea'], theme: 'dark' }));
    await doubleClick(browser, 'login', { login: person.username, password: PASSWORD, remember: 'on' });
    expect(await inSession(browser, (session) => session.all())).toEqual({ cart: ['old', 'tea'], theme: 'dark' });
    expect(await site.whoIs(restarted(browser))).toBe(person.username);
  });

  test('signs up, verifies, resets and logs out', async () => {
    const [person, browser] = [someone(), site.browser()];
    expect(await doubleClick(browser, 'register', person)).toBe('/account/resend?notice=applied');
    const token = await site.tokenFor(person.email);
    expect(await doubleClick(browser, 'verify', { token })).toBe('/account/login?notice=verified');
    await doubleClick(browser, 'forgot', { email: person.email });
    const reset = { token: await site.tokenFor(person.email), password: NEW_PASSWORD };
    expect(await doubleClick(browser, 'reset', reset)).toBe('/account/login?notice=passwordReset');
    expect(await site.mailsTo(person.email)).toHaveLength(1);
    await member({ ...person, password: NEW_PASSWORD }, {}, browser);
    expect(await doubleClick(browser, 'logout')).toBe('/account/login?notice=loggedOut');
  });

  test('changes the password, and stays signed in and remembered', async () => {
    const person = await site.account();
    const browser = await member(person, { remember: 'on' });
    await inSession(browser, (session) => session.set('theme', 'dark'));
    const fields = { currentPassword: PASSWORD, newPassword: NEW_PASSWORD };
    expect(await doubleClick(browser, 'password', fields)).toBe('/account?notice=passwordChanged');
    expect(await inSession(browser, (session) => [session.userId, session.get('theme')])).toEqual([person.id, 'dark']);
    expect(await site.whoIs(restarted(browser))).toBe(person.username);
    expect(await site.mailsTo(person.email)).toHaveLength(1);
  });

  test('changes the address, logs a device out and closes the account', async () => {
    const [person, { email }, currentPassword] = [await site.account(), someone(), PASSWORD];
    const browser = await member(person);
    await doubleClick(browser, 'email', { email, currentPassword });
    const token = new URL((await site.mailsTo(email))[0].link).searchParams.get('token');
    expect(await doubleClick(browser, 'verify', { token })).toBe('/account?notice=verified');
    const handle = await inSession(await member(person), (session) => session.handle);
    expect(await doubleClick(browser, 'sessions/revoke', { handle, currentPassword })).toContain('notice=revoked');
    expect(await doubleClick(browser, 'close', { currentPassword })).toBe('/account/login?notice=closed');
  });

  test("does each of an admin's steps", async () => {
    const [admin, { id }, applicant] = [
      await member(await site.account({ roles: ['admin'] })),
      await site.account(),
      someone(),
    ];
    await post(site.browser(), 'register', applicant);
    const rejected = (await site.service.findByLogin(applicant.username)).id;
    expect(await doubleClick(admin, `admin/${rejected}/reject`)).toBe('/account/admin?notice=reject');
    for (const step of ['suspend', 'reinstate', 'approve', 'roles', 'sign-out', 'suspend']) {
      expect(await doubleClick(admin, `admin/${id}/${step}`, { roles: 'editor' })).toBe(
        `/account/admin?notice=${step}`,
      );
    }
    expect((await site.service.findById(id)).status).toBe('suspended');
    expect(await doubleClick(admin, 'admin/sign-out')).toBe('/account/login?notice=loggedOut');
  });
});

describe('a repeat that is no double click', () => {
  async function spentReset() {
    const [{ email }, browser] = [await site.account(), site.browser()];
    await post(browser, 'forgot', { email });
    const fields = { token: await site.tokenFor(email), password: NEW_PASSWORD };
    expect((await post(browser, 'reset', fields)).status).toBe(303);
    return { browser, fields };
  }

  test('is refused from another browser, as JSON, with other fields, and later', async () => {
    const { browser, fields } = await spentReset();
    expect((await post(site.browser(), 'reset', fields)).status).toBe(400);
    const json = await browser.post(
      '/account/reset',
      { ...fields, _csrf: await tokenOf(browser) },
      { accept: 'application/json' },
    );
    expect(refusal(json)).toEqual([400, 'INVALID_LINK', 'token']);
    expect((await post(browser, 'reset', fields)).status).toBe(303);
    expect((await post(browser, 'reset', { ...fields, password: PASSWORD })).status).toBe(400);
    expect((await post(browser, 'reset', fields)).status).toBe(400);

    const late = await spentReset();
    site.pass(MINUTE);
    expect((await post(late.browser, 'reset', late.fields)).status).toBe(400);
  });

  test('of a password change signs nobody in without the new password, or after a logout', async () => {
    for (const [newPassword, logsOut] of [
      ['another long guess', false],
      [NEW_PASSWORD, true],
    ]) {
      const browser = await member(await site.account());
      const [old, form] = [browser.copy(), { _csrf: await tokenOf(browser), currentPassword: PASSWORD }];
      await browser.postForm('/account/password', { ...form, newPassword: NEW_PASSWORD });
      if (logsOut) await post(browser, 'logout');
      const answer = await old.postForm('/account/password', { ...form, newPassword });
      expect([answer.headers.location, await site.whoIs(old)]).toEqual([
        expect.stringMatching(/^\/account\/login/),
        undefined,
      ]);
    }
  });
});

test('without verification, a double click on sign-up succeeds in a browser and is still a 409 as JSON', async () => {
  const open = await startSite({ accounts: { verifyEmail: false } });
  try {
    const [person, browser] = [someone(), open.browser()];
    const statusOf = async (fields) => (await browser.postForm('/account/register', fields)).status;
    expect([await statusOf(person), await statusOf(person)]).toEqual([303, 303]);
    expect(await statusOf({ ...person, password: NEW_PASSWORD })).toBe(409);
    expect((await open.client().post('/account/register', person)).status).toBe(409);
  } finally {
    await open.close();
  }
});
