import { Clock } from '../../../src/session/clock.js';
import { databaseKinds } from '../../support/databases.js';
import { barrier, route, run } from '../../support/scripted.js';
import { HOUR, MINUTE, restarted, startSite } from '../site.js';

describe.each(databaseKinds)('a remembered login whose cookies may not reach the browser, on %s', (kind) => {
  let site, person, browser, thefts;
  beforeAll(async () => void (site = await startSite({ kind, instances: 2 })));
  afterAll(() => site?.close());
  beforeEach(async () => {
    person = await site.account();
    browser = restarted(await site.login(person, { remember: true }));
    thefts = site.record('rememberTheft');
  });

  /** A rendering server sends the browser's cookies, and drops those of the answer. */
  const rendered = (handler) => run(browser.copy(), handler);
  const handleOf = (session) => session.userId && session.handle;
  const sessionCount = async () =>
    (await site.database.query(`SELECT id FROM latchkey_sessions WHERE owner = '${person.id}' AND marker = 0`)).length;

  /** Moves the start of the grace on the database's clock, and has another machine mark it. */
  async function markElsewhere(ago) {
    const [{ client }] = await site.database.query(
      `SELECT client FROM latchkey_remembered WHERE account_id = '${person.id}'`,
    );
    const stored = JSON.parse(client);
    stored.rotation = { clock: 'another', databaseTime: stored.rotation.databaseTime - ago };
    await site.database.query(
      `UPDATE latchkey_remembered SET client = '${JSON.stringify(stored)}' WHERE account_id = '${person.id}'`,
    );
  }

  test('the old token gives one session, for as long as the next is not shown', async () => {
    const first = await rendered(handleOf);
    site.pass(5 * MINUTE);
    expect([first, await rendered(handleOf)]).toEqual([expect.any(String), first]);
    site.pass(HOUR);
    expect([await site.whoIs(browser.copy()), await sessionCount(), thefts]).toEqual([person.username, 1, []]);
  });

  test("the next token's first use takes the session from a copy, which is a theft after the grace", async () => {
    const [thief, late] = [browser.copy(), browser.copy()];
    await site.whoIs(thief);
    thief.cookies.delete('remember');
    await run(browser, (session) => session.set('cart', ['tea']));
    const shared = browser.cookies.get('sid');
    const tabs = [0, 1, 0, 1].map((at) => browser.at(site.apps[at].url));
    expect((await Promise.all(tabs.map((tab) => tab.get('/me')))).map(({ status }) => status)).toEqual([
      200, 200, 200, 200,
    ]);
    expect([browser.cookies.get('sid') === shared, await sessionCount()]).toEqual([false, 1]);
    expect([await site.whoIs(late.copy()), thefts]).toEqual([person.username, []]);

    site.pass(MINUTE);
    expect([await site.whoIs(thief), await run(browser, (session) => session.get('cart'))]).toEqual([
      undefined,
      ['tea'],
    ]);
    expect([await site.whoIs(late), await site.whoIs(browser), thefts.length]).toEqual([undefined, undefined, 1]);
  });

  test('a first use through the rendering server keeps the session, until the browser has its new id', async () => {
    await run(browser, (session) => session.set('cart', ['tea']));
    const copy = browser.copy();
    for (let count = 0; count < 3; count++) {
      expect(await rendered((session) => session.get('cart'))).toEqual(['tea']);
      site.pass(MINUTE);
    }
    for (let count = 0; count < 2; count++)
      expect(await run(browser, (session) => session.get('cart'))).toEqual(['tea']);
    expect([await sessionCount(), thefts]).toEqual([1, []]);
    site.pass(3 * MINUTE);
    await run(browser, (session) => session.set('cart', []));
    expect([await site.whoIs(copy), await site.whoIs(browser), thefts.length]).toEqual([undefined, undefined, 1]);
  });

  test('a former id that the network has put back just before a pause is no theft', async () => {
    await browser.get('/me');
    const overtaken = browser.copy();
    for (let count = 0; count < 2; count++) await browser.get('/me');
    site.pass(3 * MINUTE);
    expect([await site.whoIs(overtaken), thefts]).toEqual([person.username, []]);
  });

  test.each([0, 1])('a slow answer to request %i does not put an earlier id back', async (earlier) => {
    if (earlier) await browser.get('/me');
    const meeting = barrier();
    const slow = browser.get(route((session) => meeting.wait().then(() => session.userId)));
    await meeting.reached;
    await browser.get('/me');
    await run(browser, (session) => session.set('cart', ['tea']));
    await run(browser, (session) => session.regenerate());
    const latest = browser.cookies.get('sid');
    meeting.open();
    await slow;
    site.pass(MINUTE);
    expect([browser.cookies.get('sid'), await run(browser, (session) => session.get('cart'))]).toEqual([
      latest,
      ['tea'],
    ]);
  });

  test('a new id that the app asks for, and that is dropped, does not keep the member from logging out', async () => {
    await rendered((session) => session.regenerate());
    site.pass(MINUTE);
    const copy = browser.copy();
    expect(await site.whoIs(browser.copy())).toBe(person.username);
    await browser.post('/account/logout');
    expect([await site.whoIs(browser), await site.whoIs(copy)]).toEqual([undefined, undefined]);
  });

  test('a first use after a restart of the browser starts the grace too', async () => {
    const old = browser.copy();
    await site.whoIs(browser);
    await site.whoIs(restarted(browser));
    expect([await site.whoIs(old.copy()), await sessionCount(), thefts]).toEqual([person.username, 1, []]);
    site.pass(MINUTE);
    expect([await site.whoIs(old), thefts.length]).toEqual([undefined, 1]);
  });

  test("between machines the grace goes by the database's clock", async () => {
    const [old, clock] = [browser.copy(), site.apps[1].app.get(Clock)];
    for (let count = 0; count < 2; count++) await browser.get('/me');
    await markElsewhere(0);
    clock.offset += 45_000;
    await site.whoIs(old.copy()).finally(() => (clock.offset -= 45_000));
    expect([await site.whoIs(browser), thefts]).toEqual([person.username, []]);
    await markElsewhere(35_000);
    expect([await site.whoIs(old), thefts.length]).toEqual([undefined, 1]);
  });
});

test('the CSRF token of the first page outlasts the new id, and no later one', async () => {
  const site = await startSite({ kind: 'sqlite', session: { csrf: { token: true } } });
  try {
    const [person, client] = [await site.account(), site.client()];
    const tokenOf = async (it) => (await it.get('/account/login')).body.csrfToken;
    const browser = restarted(await site.login(person, { remember: true, _csrf: await tokenOf(client) }, client));
    const _csrf = await tokenOf(browser);
    const rendered = { currentPassword: person.password, _csrf: await tokenOf(browser.copy()) };
    expect((await browser.copy().post('/account/confirm', rendered)).status).toBe(200);
    expect(await tokenOf(browser)).not.toBe(_csrf);
    const confirm = async (token) =>
      (await browser.post('/account/confirm', { currentPassword: person.password, _csrf: token })).status;
    expect([await confirm(_csrf), await confirm('another')]).toEqual([200, 403]);
    await run(Object.assign(browser, { headers: { ...browser.headers, 'x-csrf-token': _csrf } }), (session) =>
      session.regenerate(),
    );
    expect(await confirm(_csrf)).toBe(403);
  } finally {
    await site.close();
  }
});
