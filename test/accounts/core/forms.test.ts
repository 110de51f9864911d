import { BadRequestException, Controller, Get, Header, PayloadTooLargeException, Post, Req } from '@nestjs/common';
import { Public, Session, SessionService } from 'nest-latchkey';
import { Clock } from '../../../src/session/clock.js';
import { databaseKinds } from '../../support/databases.js';
import { withSite } from '../access/own-site.js';
import { alertIn } from '../providers/visits.js';
import { MINUTE, NEW_PASSWORD, PASSWORD, restarted, startSite } from '../site.js';
import { enrolled, KEY, nextCode } from '../two-factor/support.js';

/** Opens a page, and gives a function that sends its form as a browser would. */
async function formOn(browser, page, action = page) {
  const { text } = await browser.get(`/account/${page}`);
  const form = text.split('<form ').find((it) => it.includes(`action="/account/${action}"`));
  const inputs = form.split('</form>')[0].matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g);
  const hidden = Object.fromEntries([...inputs].map(([, name, value]) => [name, value]));
  return (client, fields = {}, headers = {}) =>
    client.postForm(
      `/account/${action}`,
      { ...hidden, ...fields },
      { referer: `${client.url}/account/${page}`, ...headers },
    );
}

/** Opens a page and sends its form. Another `sender` gets the answer in place of the browser. */
const fillIn = async (browser, page, fields, sender = browser) => (await formOn(browser, page))(sender, fields);

const follow = (client, answer) => client.get(answer.headers.location);
const loginOf = ({ username }, password = PASSWORD) => ({ login: username, password });
const keyIn = ({ text }) => /lk_[\w-]+\.[\w-]+/.exec(text)?.[0];
const keysOf = async (client) => (await client.get('/account/keys', { accept: 'application/json' })).body.keys;

describe.each(databaseKinds)('forms with an id, on %s', (kind) => {
  let site, gate;
  beforeAll(async () => {
    const hooks = { beforeLogin: () => gate?.() };
    const accounts = { apiKeys: true, twoFactor: true, secrets: [KEY], hooks };
    site = await startSite({ kind, instances: 2, accounts });
  });
  afterEach(() => (gate = undefined));
  afterAll(() => site?.close());

  const member = async (person?) => site.login(person ?? (await site.account()), {}, site.browser());

  test('clicks at once on two instances make one login, and all get its cookies', async () => {
    const [person, browser, logins] = [await site.account(), site.browser(), site.record('login')];
    const send = await formOn(browser, 'login');
    const clicks = [0, 1, 0, 1].map((at) => browser.copy(site.apps[at].url));
    await Promise.all(clicks.map((click) => send(click, { ...loginOf(person), remember: 'on' })));
    for (const click of clicks) expect(click.cookies).toEqual(clicks[0].cookies);
    const { body } = await clicks[0].get('/account/sessions', { accept: 'application/json' });
    expect([body.sessions.length, logins.length]).toEqual([1, 1]);
    expect(await site.whoIs(restarted(clicks[3]))).toBe(person.username);
  });

  test('a new key survives a repeat and a reload for some minutes, for its session alone', async () => {
    const person = await site.account();
    const browser = await member(person);
    const send = await formOn(browser, 'keys');
    const first = await send(browser, { name: 'Backup' });
    const key = keyIn(await follow(browser, first));
    expect(key).toBeDefined();
    site.pass(4 * MINUTE);
    expect(keyIn(await follow(site.elsewhere(browser), await send(browser, { name: 'Backup' })))).toBe(key);
    expect(keyIn(await follow(await member(person), first))).toBeUndefined();

    const stored = await site.database.query('SELECT * FROM latchkey_forms');
    const bytes = stored.map(({ sealed }) => Buffer.from(sealed.slice(2), 'base64').toString('latin1'));
    expect(JSON.stringify([stored, bytes])).not.toContain(key.slice(-20));

    site.pass(2 * MINUTE);
    const late = await follow(browser, await send(browser, { name: 'Backup' }));
    expect([keyIn(late), late.text]).toEqual([undefined, expect.stringContaining('cannot be shown again')]);
    expect(await keysOf(browser)).toHaveLength(1);
    await fillIn(browser, 'keys', { name: 'Backup' });
    expect(await keysOf(browser)).toHaveLength(2);
  });

  if (kind !== databaseKinds[0]) return;

  test('a repeat is given no session from elsewhere, later, after a guess or after a logout', async () => {
    const ways = {
      'the same browser': (missed) => missed,
      'another site': (missed) =>
        Object.assign(missed, { headers: { ...missed.headers, 'sec-fetch-site': 'cross-site' } }),
      'another address': (missed) => Object.assign(site.browser(), { cookies: missed.cookies }),
      later: (missed) => (site.pass(MINUTE), missed),
      'after a guess': async (missed, send) => (await send(missed.copy(), { code: '000000' }), missed),
      'after a logout': async (missed, _, browser) => (await browser.post('/account/logout'), missed),
    };
    const signedIn = [];
    for (const [way, change] of Object.entries(ways)) {
      const person = await enrolled(site);
      const browser = await member(person);
      const [send, missed, code] = [await formOn(browser, 'two-factor'), browser.copy(), nextCode(site, person)];
      await send(browser, { code });
      const repeater = await change(missed, send, browser);
      await send(repeater, { code });
      if (await site.whoIs(repeater)) signedIn.push(way);
    }
    expect(signedIn).toEqual(['the same browser']);
  });

  test('a repeated password does not get the session that its second factor has finished', async () => {
    const [person, browser] = [await enrolled(site), site.browser()];
    const [send, missed] = [await formOn(browser, 'login'), browser.copy()];
    const { recoveryCodes } = person;
    await send(browser, loginOf(person));
    await browser.postForm('/account/two-factor', { code: recoveryCodes[0] });
    expect((await send(missed, loginOf(person))).headers.location).toBe('/account/two-factor');
    expect([await site.whoIs(browser), await site.whoIs(missed)]).toEqual([person.username, undefined]);
  });

  test('a refusal can be reloaded, keeps its input but no password, and counts once', async () => {
    const [person, browser, failures] = [await site.account(), site.browser(), site.record('loginFailed')];
    const send = await formOn(browser, 'login');
    const [first, second] = [
      await send(browser, loginOf(person, 'a typo')),
      await send(browser, loginOf(person, 'a typo')),
    ];
    expect([first.status, second.headers.location, failures.length]).toEqual([303, first.headers.location, 1]);
    const page = await follow(site.elsewhere(browser), first);
    expect([page.status, alertIn(page)]).toEqual([401, expect.stringContaining('wrong')]);
    expect([page.text.includes(`value="${person.username}"`), page.text.includes('a typo')]).toEqual([true, false]);
    for (const other of [await member(), site.browser({ 'user-agent': 'Another' })])
      expect((await follow(other, first)).text).not.toContain(person.username);
    expect((await send(browser, loginOf(person))).headers.location).toBe('/account');
  });

  test.each(['with an id', "of the app's own"])(
    'a form %s comes back from a confirmation with its input',
    async (form) => {
      const browser = await member();
      const referer = `${browser.url}/account/${form === 'with an id' ? 'keys' : 'keys/any/revoke'}`;
      const send =
        form === 'with an id'
          ? await formOn(browser, 'keys')
          : (client, fields) => client.postForm('/account/keys', fields, { referer });
      site.pass(11 * MINUTE);
      const { location } = (await send(browser, { name: 'Nightly job' })).headers;
      const confirm = await formOn(browser, location.slice('/account/'.length), 'confirm');
      const page = await follow(browser, await confirm(browser, { currentPassword: PASSWORD }));
      expect([page.status, page.text]).toEqual([200, expect.stringContaining('value="Nightly job"')]);
      expect(page.text).toContain('Nothing has been changed yet');
      await send(browser, { name: 'Nightly job' });
      expect(await keysOf(browser)).toHaveLength(1);
    },
  );

  test('a tab of the account that was there before changes nothing, but can log out', async () => {
    const [browser, second] = [await member(), await site.account()];
    const [move, logOut] = [await formOn(browser, 'email'), await formOn(browser, 'logout')];
    await site.login(second, {}, browser);
    const page = await follow(
      browser,
      await move(browser, { email: 'from-the-old-tab@example.com', currentPassword: PASSWORD }),
    );
    expect([page.status, alertIn(page)]).toEqual([409, expect.stringContaining('another account')]);
    expect([page.text.includes('from-the-old-tab'), await site.whoIs(browser)]).toEqual([false, second.username]);
    await logOut(browser);
    expect(await site.whoIs(browser)).toBeUndefined();
  });

  test("an admin's refused form opens no list once they are none, at whatever address", async () => {
    const [admin, { email }] = [await site.account({ roles: ['admin'] }), await site.account({ roles: ['admin'] })];
    await site.service.invite({ email: `friend-of-${email}` });
    const browser = await member(admin);
    const answer = await (await formOn(browser, 'admin/invitations', 'admin/invite'))(browser, { email: 'no address' });
    expect((await follow(browser, answer)).text).toContain('friend-of');
    await site.service.setRoles(admin.id, []);
    for (const path of ['admin/invitations', 'logout'])
      expect((await browser.get(`/account/${path}?${answer.headers.location.split('?')[1]}`)).text).not.toContain(
        'friend-of',
      );
  });

  test("an app's own form is answered at once, and is a repeat only while it is the session's last", async () => {
    const browser = await member();
    const create = async () => keyIn(await browser.postForm('/account/keys', { name: 'Backup' }));
    const [first, repeat] = [await create(), await create()];
    expect([first, repeat]).toEqual([expect.any(String), first]);
    expect((await browser.postForm('/account/keys', { name: '' })).status).toBe(400);
    await create();
    site.pass(MINUTE);
    await create();
    expect(await keysOf(browser)).toHaveLength(3);
  });

  test("an app's own form that is meant twice runs twice, and a late second click is not refused", async () => {
    const [admin, person] = [await member(await site.account({ roles: ['admin'] })), await site.account()];
    const send = async (step) => (await admin.postForm(`/account/admin/${person.id}/${step}`, {})).headers.location;
    await send('sign-out');
    const intruder = await site.login(person);
    site.pass(10_000);
    await send('sign-out');
    expect(await site.whoIs(intruder)).toBeUndefined();
    const first = await send('delete');
    site.pass(10_000);
    expect([first, await send('delete')]).toEqual([expect.stringContaining('notice=delete'), first]);
  });

  test("a form that meets a logout says so, and does not come back to the last step's notice", async () => {
    const person = await site.account();
    const browser = await member(person);
    const send = await formOn(browser, 'keys?notice=keyRevoked', 'keys');
    await site.client().post('/account/forgot', person);
    await site.client().post('/account/reset', { token: await site.tokenFor(person.email), password: NEW_PASSWORD });
    const { location } = (await send(browser, { name: 'Backup' })).headers;
    expect((await browser.get(location)).text).toContain('your last step was not done');
    const logIn = await formOn(browser, location.slice('/account/'.length), 'login');
    expect((await logIn(browser, loginOf(person, NEW_PASSWORD))).headers.location).toBe('/account/keys?notice=notDone');
  });

  test('a repeat that comes too late for its new session is not told that nothing was done', async () => {
    const browser = await member();
    const [send, fields] = [
      await formOn(browser, 'password'),
      { currentPassword: PASSWORD, newPassword: NEW_PASSWORD },
    ];
    const first = await send(browser.copy(), fields);
    site.pass(MINUTE);
    expect([(await send(browser, fields)).headers.location, await site.whoIs(browser)]).toEqual([
      first.headers.location,
      undefined,
    ]);
  });

  test('going back does not show recovery codes that newer ones have replaced', async () => {
    const browser = Object.assign(site.browser(), { cookies: (await enrolled(site)).client.cookies });
    const renew = async () => (await formOn(browser, 'security', 'recovery-codes'))(browser);
    const pages = await Promise.all([await renew(), await renew()].map((answer) => follow(browser, answer)));
    expect(pages.map(({ text }) => text.includes('cannot be shown again'))).toEqual([true, false]);
  });

  test('a repeat waits for a slow first click, even on an instance whose clock differs', async () => {
    const [person, browser, logins] = [await site.account(), site.browser(), site.record('login')];
    const [send, clock] = [await formOn(browser, 'login'), site.apps[1].app.get(Clock)];
    let second;
    gate = async () => {
      gate = undefined;
      clock.offset += 5 * MINUTE;
      second = send(site.elsewhere(browser), loginOf(person));
      await new Promise((resolve) => setTimeout(resolve, 200));
      clock.offset -= 5 * MINUTE;
    };
    await send(browser.copy(), loginOf(person));
    await second;
    expect([logins.length, await site.whoIs(browser)]).toEqual([1, person.username]);
  });

  test('without their table, forms are answered at once', async () => {
    const browser = await member();
    const [create, logOut] = [await formOn(browser, 'keys'), await formOn(browser, 'logout')];
    await site.database.query('ALTER TABLE latchkey_forms RENAME TO moved_forms');
    try {
      expect((await create(browser, { name: '' })).status).toBe(400);
      expect(keyIn(await create(browser, { name: 'Backup' }))).toBeDefined();
      expect((await logOut(browser)).headers.location).toContain('loggedOut');
    } finally {
      await site.database.query('ALTER TABLE moved_forms RENAME TO latchkey_forms');
    }
  });
});

@Controller()
class CountingController {
  @Public() @Get('counted') @Header('Content-Type', 'text/html') counted(@Session() session) {
    session.set('views', session.get('views', 0) + 1);
    return '<h1>Counted</h1>';
  }
  @Public() @Post('upload') async upload(@Req() request) {
    for await (const chunk of request.raw ?? request) throw new PayloadTooLargeException(`Not ${chunk.length} bytes.`);
  }
}

describe.each([false, true])('a browser is not shown JSON, with csrf.token %s', (token) => {
  let site, failing;
  beforeAll(async () => {
    const layout = (_page, content) => {
      if (failing === 'layout') throw new Error('The layout is broken.');
      site.apps[0].app.get(SessionService).set('last', Math.random());
      return `<main>${content}</main>`;
    };
    const fail = (name, error) => () => (failing === name ? Promise.reject(error) : undefined);
    const hooks = {
      beforeLogin: fail('beforeLogin', new BadRequestException('Solve the <puzzle> first.')),
      afterLogin: fail('afterLogin', Object.assign(new Error('A secret cause.'), { statusCode: 500 })),
    };
    site = await startSite({
      session: { csrf: { token } },
      accounts: { hooks, pages: { layout } },
      controllers: [CountingController],
    });
  });
  afterEach(() => (failing = undefined));
  afterAll(() => site?.close());

  const typeOf = ({ status, headers }) => [status, headers['content-type']?.split(';')[0]];

  async function logIn(browser) {
    return fillIn(browser, 'login', loginOf(await site.account()));
  }

  test('when it has clicked a link while its login or its new password was loading', async () => {
    const [person, browser] = [await site.account(), site.browser()];
    await browser.get('/counted');
    await fillIn(browser, 'login', loginOf(person), browser.copy());
    for (const newPassword of [NEW_PASSWORD, undefined]) {
      for (const path of ['/counted', '/account/login']) {
        const page = await browser.get(path);
        expect([...typeOf(page), page.setCookies]).toEqual([200, 'text/html', []]);
      }
      expect((await browser.get('/counted', { accept: 'application/json' })).status).toBe(409);
      await fillIn(browser, 'login', loginOf(person, newPassword ? PASSWORD : NEW_PASSWORD));
      expect(await site.whoIs(browser)).toBe(person.username);
      if (newPassword) await fillIn(browser, 'password', { currentPassword: PASSWORD, newPassword }, browser.copy());
    }
  });

  test("for an error of the app's hooks or layout", async () => {
    failing = 'beforeLogin';
    const refused = await logIn(site.browser());
    expect([...typeOf(refused), alertIn(refused)]).toEqual([400, 'text/html', 'Solve the &lt;puzzle&gt; first.']);

    failing = 'afterLogin';
    const failed = await logIn(site.browser());
    expect([...typeOf(failed), failed.text.includes('secret cause')]).toEqual([500, 'text/html', false]);
    expect(failed.text).toContain('You are logged in all the same.');
    expect(site.apps[0].logs.join()).toContain('A secret cause.');

    failing = 'layout';
    expect(typeOf(await site.browser().get('/account/login'))).toEqual([500, 'text/html']);
    expect(typeOf(await site.client().get('/account/nowhere', { accept: 'text/html' }))).toEqual([
      404,
      'application/json',
    ]);
  });

  test('for the logout of an old tab, which leads on to logging out', async () => {
    const browser = site.browser();
    await logIn(browser);
    const logOut = await formOn(browser, 'logout');
    await logIn(browser);
    expect((await logOut(browser)).headers.location).toBe(
      token ? '/account/logout' : '/account/login?notice=loggedOut',
    );
  });

  test('for a form that is too large, or an address that takes only posts', async () => {
    const browser = site.browser();
    const large = await browser.postForm('/account/login', { login: 'x'.repeat(1_100_000) });
    expect([large.headers['content-type'], alertIn(large)]).toEqual([
      expect.stringContaining('text/html'),
      expect.stringContaining('too large'),
    ]);
    expect((await browser.get('/account/sessions/revoke')).headers.location).toBe('/account/sessions');
    expect((await site.client().get('/account/sessions/revoke')).status).toBe(404);
  });
});

test("an app's view gets the script, a link's page spares a Strict cookie, and an upload that fails is answered", async () => {
  const forgot = (page) => `<form method="post"><input type="hidden" name="_form" value="${page.formId}"></form>`;
  const options = { kind: 'sqlite', accounts: { pages: { views: { forgot } } }, controllers: [CountingController] };
  const acceptBytes = (app) =>
    app
      .getHttpAdapter()
      .getInstance()
      .addContentTypeParser?.('image/png', (_, __, done) => done());
  for (const sameSite of ['lax', 'strict']) {
    await withSite({ ...options, session: { cookie: { sameSite } }, setup: acceptBytes }, async (site) => {
      const { email } = await site.account();
      await site.client().post('/account/forgot', { email });
      const token = await site.tokenFor(email);
      const cookiesAt = async (page) => (await site.browser().get(`/account/${page}?token=${token}`)).setCookies.length;
      expect([await cookiesAt('reset'), await cookiesAt('login')]).toEqual([sameSite === 'lax' ? 1 : 0, 0]);
      expect((await site.browser().get('/account/forgot')).text.match(/<script /g)).toHaveLength(1);
      expect((await site.client().send('POST', '/upload', 'bytes', { 'content-type': 'image/png' })).status).toBe(413);
    });
  }
});

test('the guests at one address can have only a few short drafts stored, and are then answered at once', async () => {
  await withSite(
    { kind: 'sqlite', accounts: { throttle: { guestsPerAddress: { limit: 100, window: '15m' } } } },
    async (site) => {
      const [browser, statuses] = [site.browser(), []];
      for (let count = 0; count < 4; count++)
        statuses.push((await fillIn(browser, 'login', { login: 'x'.repeat(20_000), password: PASSWORD })).status);
      const stored = await site.database.query('SELECT sealed FROM latchkey_forms');
      expect([statuses, stored.length]).toEqual([[303, 303, 400, 400], 4]);
      for (const { sealed } of stored) expect(sealed.length).toBeLessThan(4000);
    },
  );
});
