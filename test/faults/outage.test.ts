import { SessionEvents } from 'nest-latchkey';
import { route, run } from '../support/scripted.js';
import { describeEach, eventually, increment, lineUp, read, serverKinds, startSite, times } from './site.js';

const UNAVAILABLE = { status: 503, body: { code: 'STORE_UNAVAILABLE' }, setCookies: [] };

describeEach(serverKinds, 'an outage of %s', (kind) => {
  let site, client;

  beforeAll(async () => (site = await startSite(kind, { storeTimeout: '500ms' })));
  afterAll(() => site.close());
  beforeEach(async () => {
    client = await site.visitor({ count: 1 });
    await run(client.at(site.near.url), (session) => session.login('reader'));
    await recovery();
  });
  afterEach(() => site.relay.restore());

  const whoAmI = route((session) => session.userId);
  const recovery = () =>
    eventually(async () => expect(await client.get(whoAmI)).toMatchObject({ status: 200, body: { value: 'reader' } }));

  test.each(['silence', 'refuse'])(
    '%s: 503 and no cookie, other routes go on, then the same session',
    async (begin) => {
      const errors = [];
      const stopListening = site.far.app.get(SessionEvents).on('storeError', ({ error }) => errors.push(error.code));
      site.relay[begin]();
      const newcomer = site.far.client();
      const logout = route((session) => session.logout());
      const answers = await Promise.all([
        client.get(read),
        client.post(increment),
        client.post(logout),
        newcomer.post(increment),
      ]);
      for (const answer of answers) {
        expect(answer).toMatchObject(UNAVAILABLE);
        expect(answer.text).not.toMatch(/127\.0\.0\.1|latchkey_/);
      }
      expect(await client.get('/plain')).toMatchObject({ status: 200, setCookies: [] });
      expect((await newcomer.get(read)).status).toBe(200);
      expect(new Set(errors)).toEqual(new Set(['STORE_UNAVAILABLE']));
      stopListening();

      site.relay.restore();
      await recovery();
      expect(await site.stored(client)).toEqual({ count: 1 });
    },
  );

  test('one that begins after the load fails the write, which lands once at most', async () => {
    const go = await eventually(() => lineUp([client], (session) => session.increment('count')));
    site.relay.silence();
    expect(await go()[0]).toMatchObject(UNAVAILABLE);
    site.relay.restore();
    await recovery();
    expect([1, 2]).toContain((await site.stored(client)).count);
  });

  test('a spell of failures is logged once', async () => {
    site.far.logs.length = 0;
    site.relay.refuse();
    await Promise.all(times(20, () => client.get(read)));
    expect(site.far.logs).toEqual([expect.stringContaining('The session store is failing')]);
  });
});
