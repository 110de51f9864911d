import { SessionEvents, SessionRegistry } from 'nest-latchkey';
import { route, run } from '../support/scripted.js';
import { describeEach, eventually, increment, lineUp, serverKinds, sqlServerKinds } from './site.js';
import { startSite, statusesOf, times, WRITE } from './site.js';

describeEach(serverKinds, 'a connection to %s that drops in mid-write', (kind) => {
  let site, client;

  beforeAll(async () => {
    site = await startSite(kind, { storeTimeout: '30s' });
    // Redis learns each script at its first use, which would spring a trap early.
    const warm = await site.visitor();
    await run(warm, (session) => session.login('warm').then(() => session.logout()));
  });
  afterAll(() => site.close());
  beforeEach(async () => (client = await site.visitor()));
  afterEach(() => site.relay.restore());

  const near = () => client.at(site.near.url);

  /** Sends the request, holds its write, and drops the connection after `meanwhile`. */
  async function dropped(when, path, meanwhile = undefined, skip = 0) {
    const caught = site.relay.trap(WRITE, when, skip);
    const answer = client.post(path);
    const link = await caught;
    await meanwhile?.();
    link.drop();
    return answer;
  }

  test.each(['before', 'after'])('%s the server ran it: the increment lands once', async (when) => {
    expect((await dropped(when, increment)).status).toBe(200);
    expect(await site.stored(client)).toEqual({ count: 1 });
  });

  test.each(['before', 'after'])('%s, while another instance writes: each lands once', async (when) => {
    const others = () => Promise.all(times(3, () => near().post(increment)));
    expect((await dropped(when, increment, others)).status).toBe(200);
    expect(await site.stored(client)).toEqual({ count: 4 });
  });

  test('the answer is lost while the session gets a new id', async () => {
    const regenerate = () => run(near(), (session) => session.regenerate());
    expect((await dropped('after', increment, regenerate)).status).toBe(200);
    expect(await site.stored(client)).toEqual({ count: 1 });
  });

  test('the retry does not bring back a session that has ended', async () => {
    const old = client.copy();
    const answer = await dropped('before', increment, () => run(near(), (session) => session.destroy()));
    expect(answer).toMatchObject({ status: 409, setCookies: [] });
    expect(await site.stored(old)).toEqual({});
  });

  test('the answer to a new session is lost', async () => {
    client = site.far.client();
    expect((await dropped('after', increment)).status).toBe(200);
    expect(await site.stored(client)).toEqual({ count: 1 });
  });

  test.each([
    ['copy', 0],
    ['swap', 1],
  ])('the answer to the %s of a regeneration is lost', async (_, skip) => {
    const old = client.copy();
    const regenerate = route((session) => session.regenerate());
    expect((await dropped('after', regenerate, undefined, skip)).status).toBe(200);
    expect([await site.stored(old), await site.stored(client)]).toEqual([{}, { count: 0 }]);
  });

  test('the answer to a logout is lost', async () => {
    const old = client.copy();
    const logout = route((session) => session.logout());
    expect((await dropped('after', logout)).status).toBe(200);
    expect([client.cookies.size, await site.stored(old)]).toEqual([0, {}]);
  });

  test('the answer to taking a lock is lost', async () => {
    const locked = route((session) => session.atomic(() => session.increment('count')));
    expect((await dropped('after', locked)).body).toEqual({ value: 1 });
    expect((await near().post(locked)).body).toEqual({ value: 2 });
  });

  test('the answer to a burst of writes is lost', async () => {
    const others = await Promise.all(times(5, () => site.visitor()));
    const go = await lineUp([...others, ...times(10, () => client)], (session) => session.increment('count'));
    const caught = site.relay.trap(WRITE, 'after');
    const answers = go();
    (await caught).drop();
    expect(await statusesOf(answers)).toEqual(times(15, () => 200));
    const stored = await Promise.all([client, ...others].map(site.stored));
    expect(stored.map(({ count }) => count)).toEqual([10, 1, 1, 1, 1, 1]);
  });
});

describeEach(sqlServerKinds, 'a statement that reaches %s after its sender saw a reset', (kind) => {
  let site, client;

  beforeAll(async () => (site = await startSite(kind, { storeTimeout: '30s' })));
  afterAll(() => site.close());
  beforeEach(async () => (client = await site.visitor()));
  afterEach(() => site.relay.restore());

  /** The result lets the statement arrive, and waits until the server has run it. */
  async function delay(pattern, send) {
    const caught = site.relay.trap(pattern, 'before');
    const answer = send();
    const link = await caught;
    link.dropClient();
    return { answer, arrive: () => link.deliver() };
  }

  test('an update changes nothing once its retry has landed', async () => {
    const { answer, arrive } = await delay(/UPDATE /, () => client.post(increment));
    expect((await answer).status).toBe(200);
    await arrive();
    expect(await site.stored(client)).toEqual({ count: 1 });
  });

  test('an update that overtakes its retry lands once', async () => {
    const { answer, arrive } = await delay(/UPDATE /, () => client.post(increment));
    const retry = await site.relay.trap(/UPDATE /, 'before');
    await arrive();
    retry.release();
    expect((await answer).status).toBe(200);
    expect(await site.stored(client)).toEqual({ count: 1 });
  });

  test.each(['new', 'guest'])(
    'the insert of a login by a %s visitor is for an id that nobody gets',
    async (visitor) => {
      if (visitor === 'new') client = site.far.client();
      const { answer, arrive } = await delay(/INSERT /, () => client.post(route((session) => session.login('late'))));
      expect(await answer).toMatchObject({ status: 503, setCookies: [] });
      await arrive();
      const after = await run(client, (session) => [session.userId, session.all()]);
      expect(after).toEqual([null, visitor === 'new' ? {} : { count: 0 }]);
    },
  );

  test('the delete of an outdated copy spares the session that has its id by then', async () => {
    const go = await lineUp([client], (session) => session.login('mover'));
    await client.at(site.near.url).post(increment);
    const { answer, arrive } = await delay(/DELETE /, () => go()[0]);
    expect((await answer).status).toBe(200);
    await arrive();
    expect(await site.stored(client)).toEqual({ count: 1 });
    expect(await site.near.app.get(SessionRegistry).listForUser('mover')).toHaveLength(1);
  });

  test('a logout that overtakes its retry is reported once', async () => {
    await run(client, (session) => session.login('leaver'));
    const users = [];
    site.far.app.get(SessionEvents).on('logout', ({ userId }) => users.push(userId));
    const { answer, arrive } = await delay(/DELETE /, () => client.post(route((session) => session.logout())));
    const retry = await site.relay.trap(/DELETE /, 'before');
    await arrive();
    retry.release();
    expect((await answer).status).toBe(200);
    await eventually(() => expect(users).toEqual(['leaver']));
  });
});
