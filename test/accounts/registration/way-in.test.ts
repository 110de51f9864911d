import { run } from '../../support/scripted.js';
import { DAY, HOUR, NEW_PASSWORD, PASSWORD, refusal, someone, startSite, tokenIn } from '../site.js';

let site;
const beforeRegister = jest.fn();

beforeAll(async () => {
  site = await startSite({
    session: { hookTimeout: '300ms' },
    accounts: {
      registration: 'approval',
      emailLogin: true,
      audit: true,
      profile: { fullName: { type: 'text' } },
      keep: ['cart'],
      mergeGuestData: (_key, ofAccount, ofGuest) => [...ofAccount, ...ofGuest],
      hooks: { beforeRegister },
    },
  });
});
afterAll(() => site?.close());

const post = (client, route, fields) => client.post(`/account/${route}`, fields);
const pageOf = (client, route) => client.get(`/account/${route}`, { accept: 'text/html' });
const formsIn = ({ text }) => Array.from(text.matchAll(/action="\/account\/([^"?]*)/g), ([, route]) => route);
const cartOf = (client) => run(client, (session) => session.get('cart') ?? []);
const addTo = (client, item) => run(client, (session) => void session.push('cart', item));
const find = ({ username }) => site.service.findByLogin(username);
const approve = async (person) => site.service.approve((await find(person)).id);

/** Sends a form as a browser does, and gives the page that it ends on. */
async function submit(browser, route, fields) {
  const answer = await browser.postForm(`/account/${route}`, fields);
  return answer.headers.location ? browser.get(answer.headers.location) : answer;
}

async function signUp(person = someone(), client = site.client()) {
  expect((await post(client, 'register', person)).status).toBe(202);
  return { ...person, client, token: await site.tokenFor(person.email) };
}

async function shopperWaiting() {
  const client = site.client();
  await addTo(client, 'tea');
  return signUp(someone(), client);
}

async function linkFor(route, { email }, client = site.client()) {
  await post(client, route, { email });
  return site.tokenFor(email);
}

describe("a guest's kept keys", () => {
  test('are there on another device after the session has ended, as they were at the confirmation', async () => {
    const person = await shopperWaiting();
    await addTo(person.client, 'cups');
    await post(person.client, 'verify', { token: person.token });
    site.pass(30 * HOUR);
    await approve(person);
    expect([await cartOf(person.client), await cartOf(await site.login(person))]).toEqual([[], ['tea', 'cups']]);
  });

  test.each([
    ['nothing', () => undefined, () => undefined, ['tea']],
    ['the guest', (guest) => addTo(guest, 'cups'), () => undefined, ['tea', 'cups']],
    ['an emptied cart', (guest) => run(guest, (session) => session.forget('cart')), () => undefined, []],
    ['another device', () => undefined, async (person) => addTo(await site.login(person), 'jam'), ['tea', 'jam']],
  ])('are not merged with their own copy, after a change by %s', async (_name, asGuest, elsewhere, expected) => {
    const person = await shopperWaiting();
    await post(person.client, 'verify', { token: person.token });
    await approve(person);
    await asGuest(person.client);
    await elsewhere(person);
    expect(await cartOf(await site.login(person, {}, person.client))).toEqual(expected);
  });

  test("are not planted in an account by a stranger's sign-up, and the owner's own outlast a reset", async () => {
    for (const isOwn of [false, true]) {
      const person = await shopperWaiting();
      const client = isOwn ? person.client : site.client();
      await post(client, 'reset', { token: await linkFor('forgot', person, client), password: NEW_PASSWORD });
      await approve(person);
      expect(await cartOf(await site.login({ ...person, password: NEW_PASSWORD }))).toEqual(isOwn ? ['tea'] : []);
    }
  });

  test("are not taken from a member who sends someone's sign-up", async () => {
    const member = await site.login(await site.account());
    await addTo(member, 'private');
    const person = await signUp(someone(), member);
    await post(site.client(), 'verify', { token: person.token, password: PASSWORD });
    await approve(person);
    expect(await cartOf(await site.login(person))).toEqual([]);
  });
});

describe('a sign-up that is sent again', () => {
  test('takes the new values with its password, and keeps its link', async () => {
    const { client, token, ...person } = await signUp({ ...someone(), fullName: 'Ann Smiht' });
    const username = person.username.toUpperCase();
    await signUp({ ...person, username, fullName: 'Ann Smith' });
    const stranger = { ...person, password: NEW_PASSWORD, fullName: 'Planted' };
    expect((await post(site.client(), 'register', stranger)).status).toBe(409);
    expect((await post(client, 'verify', { token })).status).toBe(200);
    expect(await find(person)).toMatchObject({ username, profile: { fullName: 'Ann Smith' } });
  });

  test('under another username replaces the first only in its own browser', async () => {
    const typo = await signUp();
    const [stranger, corrected] = [someone(), someone()].map((it) => ({ ...it, email: typo.email }));
    await signUp(stranger);
    expect(await find(typo)).toBeDefined();
    await signUp(corrected, typo.client);
    expect((await Promise.all([typo, stranger, corrected].map(find))).map(Boolean)).toEqual([false, true, true]);
  });
});

describe('a dead link', () => {
  test('of a sign-up says what became of it, and offers a new one only if that may help', async () => {
    const person = await signUp();
    const open = () => pageOf(site.client(), `verify?token=${person.token}`);
    await post(person.client, 'verify', { token: person.token });
    const waiting = await open();
    expect([waiting.text, formsIn(waiting)]).toEqual([expect.stringContaining('once your account is approved'), []]);
    await approve(person);
    expect(refusal(await post(person.client, 'verify', { token: person.token }))).toEqual([
      400,
      'INVALID_LINK',
      'token',
    ]);
    const ready = await open();
    expect([ready.text, formsIn(ready)]).toEqual([expect.stringMatching(/is ready[^]*href="\/account\/login"/), []]);
    site.pass(DAY);
    await site.service.sweep();
    const unknown = await open();
    expect([unknown.text, formsIn(unknown)]).toEqual([expect.stringContaining('your address, log in'), ['resend']]);
  });

  test('for a new email address leads to changing it, also once it is swept', async () => {
    const [person, { email }] = [await site.account(), someone()];
    await post(await site.login(person), 'email', { email, currentPassword: PASSWORD });
    const route = `verify?token=${await site.tokenFor(email)}`;
    site.pass(DAY);
    await site.service.sweep();
    const [ofMember, ofGuest] = [await pageOf(await site.login(person), route), await pageOf(site.client(), route)];
    expect(ofMember.text).toMatch(new RegExp(`is ${person.email}[^]*href="/account/email"`));
    expect(ofGuest.text).toContain('href="/account/login?returnTo=%2Faccount"');
    expect([...formsIn(ofMember), ...formsIn(ofGuest)]).not.toContain('resend');
  });

  test.each([
    ['forgot', 'reset'],
    ['email-login', 'email-login/finish'],
  ])('from %s says that its account is suspended, and so does the mail in place of a new one', async (ask, route) => {
    const person = await site.account();
    const token = await linkFor(ask, person);
    await site.service.suspend(person.id);
    const page = await pageOf(site.client(), `${route}?token=${token}`);
    expect([page.status, page.text, formsIn(page)]).toEqual([400, expect.stringContaining('is suspended'), []]);
    await post(site.client(), ask, { email: person.email });
    expect(await site.mailsTo(person.email)).toMatchObject([{ kind: 'linkRefused', link: 'https://shop.example/' }]);
  });
});

test('a reset for an account that awaits approval says so in both mails and on both pages', async () => {
  const [{ email }, browser] = [await site.account({ status: 'pending' }), site.browser()];
  await post(site.client(), 'forgot', { email });
  const [mail] = await site.mailsTo(email);
  const form = await pageOf(browser, `reset?token=${tokenIn(mail)}`);
  const done = await submit(browser, 'reset', { token: tokenIn(mail), password: NEW_PASSWORD });
  const [changed] = await site.mailsTo(email);
  for (const { text } of [mail, form, changed]) expect(text).toContain('once an admin has approved');
  expect(done.text).toContain('Your password is saved. Your account is waiting for approval');
});

describe('an invitation', () => {
  async function invited() {
    const person = someone();
    await site.service.invite({ email: person.email });
    return { ...person, token: await site.tokenFor(person.email) };
  }

  test('is closed by an ordinary sign-up once that is confirmed', async () => {
    const { token, ...person } = await invited();
    const admin = await site.login(await site.account({ roles: ['admin'] }));
    const isListed = async () => (await admin.get('/account/admin/invitations')).text.includes(person.email);
    const own = await signUp(person);
    expect(await isListed()).toBe(true);
    await post(own.client, 'verify', { token: own.token });
    const page = await pageOf(site.client(), `invitation?token=${token}`);
    expect([await isListed(), page.text, formsIn(page)]).toEqual([false, expect.stringContaining('is closed'), []]);
  });

  test('warns a browser with another account, as a login link does, and the log does not name that one', async () => {
    const [person, member, other] = [await invited(), await site.account(), await site.account()];
    const client = await site.login(other);
    for (const [route, name] of [
      [`invitation?token=${person.token}`, person.email],
      [`email-login/finish?token=${await linkFor('email-login', member)}`, member.username],
    ]) {
      expect((await pageOf(client, route)).text).toMatch(new RegExp(`logged in as ${other.username}\\. .* ${name}`));
      expect((await pageOf(site.client(), route)).text).not.toContain('logged in as');
    }
    await post(client, 'reset', { token: await linkFor('forgot', member), password: NEW_PASSWORD });
    const { id } = (await post(client, 'invitation', person)).body;
    const entries = await site.database.query(
      `SELECT actor_id FROM latchkey_audit WHERE type IN ('registered', 'passwordReset')
       AND account_id IN ('${id}', '${member.id}') ORDER BY type`,
    );
    expect(entries.map((entry) => entry.actor_id)).toEqual([member.id, id]);
  });
});

describe('login by mail', () => {
  test('works time and again, also if each link is opened on another network, while unused mails stay limited', async () => {
    const [{ email }, laptop] = [await site.account(), site.client()];
    const statuses = [];
    for (let count = 0; count < 6; count++) {
      const token = await linkFor('email-login', { email }, laptop);
      statuses.push((await post(site.client(), 'email-login/finish', { token })).status);
    }
    for (let count = 0; count < 6; count++) statuses.push((await post(laptop, 'email-login', { email })).status);
    expect(statuses).toEqual([...Array(6).fill(200), ...Array(5).fill(202), 429]);
  });

  test('keeps the field for the code when no further mail is sent, and leads on once the link has logged in', async () => {
    const [{ email }, browser] = [await site.account(), site.browser()];
    let page;
    for (let count = 0; count < 6; count++) {
      site.pass(10_000);
      page = await submit(browser, 'email-login', { email });
    }
    expect([page.status, formsIn(page)]).toEqual([429, expect.arrayContaining(['email-login/finish'])]);
    await submit(browser, 'email-login/finish', { token: await site.tokenFor(email) });
    expect((await pageOf(browser, 'email-login/finish')).headers.location).toBe('/account');
  });

  test('offers a new mail after a wrong code, and none after a right one of an account that has to wait', async () => {
    const [{ email }, browser] = [await site.account({ status: 'pending' }), site.browser()];
    await submit(browser, 'email-login', { email });
    const [{ code }] = await site.mailsTo(email);
    const wrong = await submit(browser, 'email-login/finish', { code: 'wrong' });
    expect(formsIn(wrong)).toEqual(['email-login/finish', 'email-login']);
    expect(wrong.text).toContain(`name="email" value="${email}"`);
    const right = await submit(browser, 'email-login/finish', { code });
    expect([right.text, formsIn(right)]).toEqual([expect.stringContaining('waiting for approval'), []]);
  });
});

test('a member is sent on from the sign-up form, is asked by name before closing, and is mailed after it', async () => {
  const [person, deleted] = [await site.account(), await site.account()];
  const client = await site.login(person);
  expect((await pageOf(client, 'register')).headers.location).toBe('/account?notice=hasAccount');
  expect((await pageOf(client, 'register?returnTo=/cart')).headers.location).toBe('/cart');
  expect((await pageOf(client, 'close')).text).toContain(`Close the account ${person.username}?`);
  await post(client, 'close', { currentPassword: PASSWORD });
  await site.service.close(deleted.id);
  expect([await site.mailsTo(person.email), await site.mailsTo(deleted.email)]).toMatchObject([
    [{ kind: 'closed' }],
    [],
  ]);
});

test('a sign-up whose hook gives no answer keeps its form and its input', async () => {
  beforeRegister.mockReturnValueOnce(new Promise(() => undefined));
  const person = { ...someone(), fullName: 'Ann Smith' };
  const page = await submit(site.browser(), 'register', person);
  expect([page.text, formsIn(page)]).toEqual([expect.stringContaining('not answering'), ['register']]);
  for (const value of [person.username, person.email, person.fullName]) expect(page.text).toContain(`value="${value}"`);
});
