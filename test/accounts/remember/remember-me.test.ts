import { SessionRegistry } from 'nest-latchkey';
import { RememberedLogins } from '../../../src/accounts/features/remember/remembered-logins.js';
import { barrier, run } from '../../support/scripted.js';
import { DAY, HOUR, PASSWORD, refusal, restarted } from '../site.js';
import { person, remembered, site } from '../member-site.js';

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
