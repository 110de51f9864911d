import { jest } from '@jest/globals';
import { SessionRegistry } from 'nest-latchkey';
import { DataSource } from 'typeorm';
import { RememberedLogins } from '../../src/accounts/features/remember/remembered-logins.js';
import { barrier, route, run } from '../support/scripted.js';
import { DAY, HOUR, PASSWORD, refusal, restarted, startSite } from './site.js';

let site, person;

beforeAll(async () => {
  site = await startSite({
    instances: 2,
    session: {
      maxSessionsPerUser: 3,
      maxBytes: 2000,
      defaults: { theme: 'light' },
      transports: ['cookie', 'header'],
      encryption: { keys: ['k'.repeat(32)] },
    },
    accounts: {
      keep: (key) => key !== 'local',
      mergeGuestData: (key, ofAccount, ofGuest) => (key === 'cart' ? [...ofAccount, ...ofGuest] : undefined),
    },
  });
});
afterAll(() => site?.close());
beforeEach(async () => void (person = await site.account()));
afterEach(() => jest.restoreAllMocks());

const remembered = (client?) => site.login(person, { remember: true }, client);
const dataOf = (client) => run(site.elsewhere(client), (session) => session.all());

/** The statements on the account tables that the first instance runs during `work`. */
async function statementsOf(work) {
  await site.settle();
  const logged = jest.spyOn(site.apps[0].app.get(DataSource).logger, 'logQuery');
  await work();
  await site.settle();
  const statements = logged.mock.calls.map(([sql]) => sql).filter((sql) => !sql.includes('latchkey_sessions'));
  logged.mockRestore();
  return statements;
}

describe('the cost of a request', () => {
  test('a guest costs no query, and a member one read by primary key and a write an hour', async () => {
    await site.service.setRoles(person.id, ['editor']);
    const [guest, member] = [site.client(), await site.login(person)];
    await run(guest, (session) => session.set('cart', ['a']));
    expect(await statementsOf(() => Promise.all([guest.get('/drafts'), site.client().get('/front')]))).toEqual([]);

    const read = expect.stringMatching(/^SELECT (?!.*password).* FROM .latchkey_accounts. WHERE id IN \([^,]+\)$/);
    expect(await statementsOf(() => member.get('/drafts'))).toEqual([read]);
    await run(member, (session) => session.setLifetime('7d'));
    site.pass(HOUR);
    expect(await statementsOf(() => member.get('/drafts'))).toEqual([read, expect.stringMatching(/SET last_used_at/)]);
    expect(await statementsOf(() => member.get('/drafts'))).toEqual([read]);
  });

  test('the user holds no secret, and a login by the app itself gets the account too', async () => {
    const client = site.client();
    const user = await run(client, async (session) => (await session.login(person.id), session.user()));
    expect(Object.keys(user)).toEqual([
      'id',
      'username',
      'email',
      'emailVerified',
      'status',
      'roles',
      'createdAt',
      'lastUsedAt',
    ]);
    await site.database.query(`UPDATE latchkey_accounts SET status = 'suspended' WHERE id = '${person.id}'`);
    expect(await run(client, (session) => session.userId)).toBeUndefined();
  });

  test('a client with the header transport logs in from any origin, and gets no cookie', async () => {
    const client = site.client({ 'x-session-id': 'new', origin: 'https://app.example' });
    const { headers, setCookies } = await site.tryLogin(person, { remember: true }, client);
    expect(setCookies).toEqual([]);
    expect(await site.whoIs(site.client({ 'x-session-id': headers['x-session-id'] }))).toBe(person.username);
  });
});

describe('remember me', () => {
  test('the cookie is HttpOnly and lasting, and on HTTPS Secure with the __Host- prefix', async () => {
    const secure = site.client({ 'x-forwarded-proto': 'https' });
    const { setCookies } = await site.tryLogin(person, { remember: true }, secure);
    expect(setCookies).toEqual([
      expect.not.objectContaining({ maxAge: expect.anything() }),
      expect.objectContaining({
        name: '__Host-remember',
        httpOnly: true,
        secure: true,
        path: '/',
        sameSite: 'lax',
        maxAge: 30 * 86_400,
      }),
    ]);
    secure.cookies = new Map([['remember', secure.cookies.get('__Host-remember')]]);
    expect(await site.whoIs(secure)).toBeUndefined();
  });

  test('it outlasts both timeouts, until rememberFor has passed since the login', async () => {
    const [client, forgetful] = [await remembered(), await site.login(person)];
    for (const days of [1, 28]) {
      site.pass(days * DAY);
      expect([await site.whoIs(client), await site.whoIs(forgetful)]).toEqual([person.username, undefined]);
    }
    site.pass(DAY);
    expect([await site.whoIs(client), client.cookies.has('remember')]).toEqual([undefined, false]);
  });

  const registry = () => site.apps[1].app.get(SessionRegistry);
  test.each([
    ['logout', (client) => client.post('/account/logout')],
    ['logout after a timeout', (client) => restarted(client).post('/account/logout')],
    ['destroy()', (client) => run(client, (session) => session.destroy())],
    [
      'req.session.regenerate()',
      (client) => run(client, (_, req) => new Promise((done) => req.session.regenerate(done))),
    ],
    ['a new login', (client) => site.login(person, {}, client)],
    ["another account's login", async (client) => site.login(await site.account(), {}, client)],
    ['revoke()', async (client) => registry().revoke(await run(client, (session) => session.handle), person.id)],
    ['revokeAllForUser() after a timeout', () => (site.pass(HOUR), registry().revokeAllForUser(person.id))],
    [
      'the cap',
      async () => {
        for (let more = 0; more < 3; more++) await site.login(person);
      },
    ],
  ])('%s ends the token', async (_, end) => {
    const client = await remembered();
    const [copy, thefts] = [restarted(client), site.record('rememberTheft')];
    await end(client);
    expect([await site.whoIs(copy), thefts]).toEqual([undefined, []]);
  });

  test('regenerating keeps the token, and restarts of the browser do not add up against the cap', async () => {
    const other = await site.login(person);
    let client = await remembered();
    await run(client, (session) => session.regenerate());
    for (let restarts = 0; restarts < 4; restarts++)
      expect(await site.whoIs((client = restarted(client)))).toBe(person.username);
    expect((await other.get('/account/sessions')).body.sessions).toHaveLength(2);
  });

  test('a logout while the token is being exchanged wins', async () => {
    const [client, meeting] = [await remembered(), barrier()];
    const chains = site.apps[1].app.get(RememberedLogins);
    const find = chains.find.bind(chains);
    const slowly = async (id) => find(id).then((chain) => meeting.wait().then(() => chain));
    jest.spyOn(chains, 'find').mockImplementationOnce(find).mockImplementationOnce(slowly);
    const copy = restarted(client);
    const restoring = site.whoIs(copy);
    await meeting.reached;
    await client.post('/account/logout');
    meeting.open();
    expect([await restoring, await site.whoIs(copy)]).toEqual([undefined, undefined]);
  });

  test('devices are listed, also remembered ones whose session has timed out, and revoked with the password', async () => {
    const asleep = await remembered(site.client({ 'user-agent': 'Phone' }));
    site.pass(HOUR);
    const [awake, client, stranger] = [await remembered(), await remembered(), await site.login(await site.account())];
    const { sessions } = (await client.get('/account/sessions')).body;
    expect(sessions.map(({ current, remembered }) => [current, remembered])).toEqual([
      [true, true],
      [false, true],
      [false, true],
    ]);
    expect(sessions[2]).toMatchObject({ userAgent: 'Phone', address: asleep.headers['x-forwarded-for'] });

    const revoke = (who, handle, currentPassword = PASSWORD) =>
      who.post('/account/sessions/revoke', { handle, currentPassword });
    for (const { handle } of sessions)
      expect(refusal(await revoke(stranger, handle))).toEqual([404, 'SESSION_NOT_FOUND']);
    expect((await revoke(client, sessions[2].handle, 'a wrong guess')).status).toBe(403);
    expect((await revoke(client, sessions[2].handle)).status).toBe(200);
    expect([await site.whoIs(asleep), await site.whoIs(awake)]).toEqual([undefined, person.username]);
    await revoke(client, undefined);
    expect([await site.whoIs(awake), await site.whoIs(restarted(client))]).toEqual([undefined, person.username]);
  });
});

describe('kept data', () => {
  async function guestWith(data) {
    const client = site.client();
    await run(client, (session) => session.set(data));
    return client;
  }

  test("at login the account's value wins, the guest's fills gaps, and mergeGuestData decides where it speaks", async () => {
    const first = await site.login(person, {}, await guestWith({ cart: ['a'], theme: 'dark', local: 1 }));
    const second = await site.login(
      person,
      {},
      await guestWith({ cart: ['b'], theme: 'sepia', since: new Date(5), local: 2 }),
    );
    const shared = { cart: ['a', 'b'], theme: 'dark', since: new Date(5).toJSON() };
    expect([await dataOf(first), await dataOf(second)]).toEqual([
      { ...shared, local: 1 },
      { ...shared, local: 2 },
    ]);
    await site.login(person, {}, second);
    expect(await run(second, (session) => [session.get('cart'), session.get('since').getTime()])).toEqual([
      ['a', 'b'],
      5,
    ]);
  });

  test('it is there in the request that logs in, and in the one that remember-me signs in', async () => {
    const client = await remembered(await guestWith({ cart: ['a'] }));
    expect((await dataOf(restarted(client))).cart).toEqual(['a']);
    const loginAndRead = async (session) => {
      session.push('cart', 'more');
      await site.service.loginAs(person.id);
      return session.get('cart');
    };
    const guest = site.client();
    expect(await run(guest, loginAndRead)).toEqual(['a', 'more']);
    expect(await run(guest, loginAndRead)).toEqual(['a', 'more', 'more']);
  });

  test('logout, flush and destroy leave it in the account, forget removes it, and the next visitor sees none', async () => {
    const client = await site.login(person, {}, await guestWith({ cart: ['a'], note: 'n', local: 1 }));
    await run(client, (session) => (session.flush(), session.forget('note')));
    expect(await dataOf(client)).toEqual({ cart: ['a'], theme: 'light' });
    await run(client, (session) => (session.push('cart', 'b'), session.logout()));
    expect(await dataOf(client)).toEqual({ theme: 'light' });
    await run(await site.login(person, {}, client), (session) => session.destroy());
    expect((await dataOf(await site.login(person, {}, client))).cart).toEqual(['a', 'b']);
    expect(await dataOf(await site.login(await site.account(), {}, client))).toEqual({ theme: 'light' });
  });

  test("flash data and passport's state stay with the browser, and the row is encrypted", async () => {
    const [client, other] = [await site.login(person), await site.login(person)];
    await run(client, (session) => {
      session.flash('notice', 'Saved');
      session.set({ 'oauth2:provider.example': { state: 's' }, flash: { info: ['hi'] }, note: 'in the clear' });
    });
    expect(await dataOf(other)).toEqual({ theme: 'light', note: 'in the clear' });
    const [{ kept }] = await site.database.query(`SELECT kept FROM latchkey_accounts WHERE id = '${person.id}'`);
    expect(kept).toMatch(/^1e\.[^ ]+$/);
  });

  test('it is written only when it has changed', async () => {
    const client = await site.login(person, {}, await guestWith({ cart: ['a'] }));
    const writesOf = async (handler) =>
      (await statementsOf(() => run(client, handler))).filter((sql) => sql.startsWith('UPDATE'));
    expect(await writesOf((session) => (session.all(), session.set({ cart: ['a'], local: 1 })))).toEqual([]);
    expect(await writesOf((session) => session.get('cart').push('b'))).toHaveLength(1);
  });

  test('a write in flight when its session is revoked does not reach the account', async () => {
    const [client, meeting] = [await site.login(person), barrier()];
    const writing = client.post(route((session) => meeting.wait().then(() => session.set('note', 'late'))));
    await meeting.reached;
    await site.service.signOut(person.id);
    meeting.open();
    expect(refusal(await writing)).toEqual([409, 'SESSION_ENDED']);
    expect(await dataOf(await site.login(person))).toEqual({ theme: 'light' });
  });

  test('past maxBytes a write is refused, and a login still works', async () => {
    const [client, big] = [await site.login(person), 'x'.repeat(1500)];
    await run(client, (session) => session.set('first', big));
    expect(refusal(await client.post(route((session) => session.set('second', big))))).toEqual([
      413,
      'SESSION_TOO_LARGE',
    ]);
    const other = await site.login(person, {}, await guestWith({ second: big }));
    expect(await dataOf(other)).toEqual({ theme: 'light', first: big });
  });
});
