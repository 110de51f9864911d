import { databaseKinds } from '../../support/databases.js';
import { DAY, HOUR, MINUTE, refusal } from '../site.js';
import { INVALID_GRANT, atOnce, errorOf, works } from './answers.js';
import { CALLBACK, ORIGIN, startOAuthSite } from './site.js';

describe.each(databaseKinds)('on %s', (kind) => {
  let site, person, app;
  beforeAll(async () => void (site = await startOAuthSite({ kind, instances: 2 })));
  afterAll(() => site?.close());
  beforeEach(async () => void ([person, app] = [await site.person(), await site.oauthClient()]));

  const connect = () => site.connect(person.client, app);
  const refreshed = async (tokens) => {
    const { status, body } = await site.refresh(app, tokens);
    expect([status, body.error]).toEqual([200, undefined]);
    return body;
  };
  const rowsOf = (table) => site.database.query(`SELECT * FROM latchkey_${table} WHERE account_id = '${person.id}'`);

  describe('a code', () => {
    test('that is redeemed five times at once gives one token at most, which is revoked', async () => {
      const code = await site.codeFor(person.client, app);
      const answers = await atOnce(site, 5, (client) => site.redeem(app, code, {}, client));
      const [given, ...refused] = answers.sort((a, b) => a.status - b.status);
      expect(refused.map(errorOf)).toEqual(Array(4).fill(INVALID_GRANT));
      expect(given.status).toBe(200);
      expect(await works(site, given.body)).toBe(false);
      expect([await rowsOf('oauth_grants'), await rowsOf('oauth_tokens')]).toEqual([[], []]);
    });

    test('ends its grant when it is replayed hours later, but not without its verifier', async () => {
      const code = await site.codeFor(person.client, app);
      const first = (await site.redeem(app, code)).body;
      const events = site.record('appRevoked');
      site.pass(5 * HOUR);
      const tokens = await refreshed(first);
      expect(errorOf(await site.redeem(app, { ...code, verifier: 'x'.repeat(43) }))).toEqual(INVALID_GRANT);
      expect(await works(site, tokens)).toBe(true);
      expect(errorOf(await site.redeem(app, code))).toEqual(INVALID_GRANT);
      expect(await works(site, tokens)).toBe(false);
      await site.settle();
      expect(events).toMatchObject([{ reason: 'reuse', clientId: app.clientId }]);
    });

    test('lasts two minutes', async () => {
      const [early, late] = [await site.codeFor(person.client, app), await site.codeFor(person.client, app)];
      site.pass(100_000);
      expect((await site.redeem(app, early)).status).toBe(200);
      site.pass(20_000);
      expect(errorOf(await site.redeem(app, late))).toEqual(INVALID_GRANT);
    });
  });

  describe('a refresh token', () => {
    test.each([0, 1])('works twice at once, and the client may keep answer %i', async (kept) => {
      const first = await connect();
      const both = await atOnce(site, 2, (client) => site.refresh(app, first, {}, client));
      expect(await Promise.all(both.map(({ body }) => works(site, body)))).toEqual([true, true]);
      site.pass(2 * HOUR);
      const next = await refreshed(both[kept].body);
      // Whoever holds the other answer has no line of tokens of their own.
      site.pass(30_000);
      expect(errorOf(await site.refresh(app, both[1 - kept].body))).toEqual(INVALID_GRANT);
      expect(await works(site, next)).toBe(false);
    });

    test('gives no second line to a thief who refreshes right after the client each time', async () => {
      const first = await connect();
      const [own, stolen] = [await refreshed(first), await refreshed(first)];
      site.pass(HOUR);
      const [next, thiefs] = [await refreshed(own), await refreshed(stolen)];
      site.pass(MINUTE);
      expect(errorOf(await site.refresh(app, next))).toEqual(INVALID_GRANT);
      expect(await works(site, thiefs)).toBe(false);
    });

    test('works for 30 seconds from its first use, and then ends the grant', async () => {
      const first = await connect();
      await refreshed(first);
      site.pass(20_000);
      const again = await refreshed(first);
      site.pass(10_000);
      expect(errorOf(await site.refresh(app, first))).toEqual(INVALID_GRANT);
      expect(await works(site, again)).toBe(false);
    });

    test('ends the grant long after its row has gone, and no other grant', async () => {
      const [first, other] = [await connect(), await connect()];
      const second = await refreshed(first);
      site.pass(20 * DAY);
      const third = await refreshed(second);
      expect(errorOf(await site.refresh(await site.oauthClient(), first))).toEqual(INVALID_GRANT);
      expect(await works(site, third)).toBe(true);
      expect(errorOf(await site.refresh(app, first))).toEqual(INVALID_GRANT);
      expect(errorOf(await site.refresh(app, third))).toEqual(INVALID_GRANT);
      await refreshed(other);
    });

    test('stops 90 days after the consent, and so does the last access token, as it says', async () => {
      const first = await connect();
      expect(first.expires_in).toBe(3600);
      site.pass(HOUR);
      expect(await works(site, first)).toBe(false);
      site.pass(90 * DAY - HOUR - 10 * MINUTE);
      const last = await refreshed(first);
      expect(Math.ceil(last.expires_in / 60)).toBe(10);
      expect(await works(site, last)).toBe(true);
      site.pass(10 * MINUTE);
      expect(await works(site, last)).toBe(false);
      expect(errorOf(await site.refresh(app, last))).toEqual(INVALID_GRANT);
    });

    test('survives a burst of refreshes, of which twenty tokens of a kind are kept', async () => {
      const first = await connect();
      const burst = await atOnce(site, 24, (client) => site.refresh(app, first, {}, client));
      expect(burst.map(({ status }) => status)).toEqual(Array(24).fill(200));
      const kinds = (await rowsOf('oauth_tokens')).map((row) => row.kind);
      expect(['access', 'refresh'].map((name) => kinds.filter((it) => it === name).length)).toEqual([20, 20]);
    });
  });

  describe('a device', () => {
    const begin = async () => (await site.send('device/authorize', app, { scope: 'projects:read' })).body;
    const poll = ({ device_code }, client?, as = app) =>
      site.send('token', as, { grant_type: 'urn:ietf:params:oauth:grant-type:device_code', device_code }, client);
    const enter = ({ user_code }, client = person.client) => client.post('/account/oauth/device', { user_code });
    const decide = ({ user_code }, decision, client = person.client) =>
      site.elsewhere(client).post('/account/oauth/device/consent', { user_code, decision });
    const UNKNOWN = [401, 'INVALID_CODE', 'user_code'];

    test('waits until the session that has entered its code decides', async () => {
      const asked = await begin();
      expect(refusal(await decide(asked, 'allow'))).toEqual(UNKNOWN);
      expect((await enter(asked, site.client())).status).toBe(401);
      const typed = { user_code: asked.user_code.toLowerCase().replace('-', ' ') };
      expect((await enter(typed)).body.consent.client.name).toBe('Wiki');
      for (const other of [await site.login(person), (await site.person()).client])
        for (const decision of ['allow', 'deny'])
          expect(refusal(await decide(asked, decision, other))).toEqual(UNKNOWN);
      expect(errorOf(await poll(asked))).toEqual([400, 'authorization_pending']);
      await decide(asked, 'allow');
      expect(errorOf(await poll(asked, undefined, await site.oauthClient()))).toEqual(INVALID_GRANT);
      expect((await poll(asked)).body.scope).toBe('projects:read');
    });

    test('is told of a denial, which is final, and of its expiry', async () => {
      const [denied, late] = [await begin(), await begin()];
      await enter(denied);
      await decide(denied, 'deny');
      expect(refusal(await decide(denied, 'allow'))).toEqual(UNKNOWN);
      expect(errorOf(await poll(denied))).toEqual([400, 'access_denied']);
      await enter(late);
      site.pass(10 * MINUTE);
      expect(refusal(await decide(late, 'allow'))).toEqual(UNKNOWN);
      expect(errorOf(await poll(late))).toEqual([400, 'expired_token']);
      expect(await rowsOf('oauth_grants')).toEqual([]);
    });

    test('that is allowed and polls five times at once gets one grant and one token, which works', async () => {
      const asked = await begin();
      await enter(asked);
      await Promise.all([decide(asked, 'allow'), decide(asked, 'allow')]);
      expect(await rowsOf('oauth_grants')).toHaveLength(1);
      const answers = await atOnce(site, 5, (client) => poll(asked, client));
      const [given, ...refused] = answers.sort((a, b) => a.status - b.status);
      expect(refused.map(errorOf)).toEqual(Array(4).fill(INVALID_GRANT));
      expect(await works(site, given.body)).toBe(true);
    });

    test('has a code that cannot be guessed', async () => {
      const asked = await begin();
      const guesses = await atOnce(site, 12, () => enter({ user_code: 'AAAA-AAAA' }));
      expect(guesses.filter(({ status }) => status !== 429).length).toBeLessThanOrEqual(10);
      expect((await enter(asked, await site.login(person))).status).toBe(429);
    });
  });

  test('no table holds a token, a code, a secret or a private key', async () => {
    app = await site.oauthClient({ confidential: true });
    const code = await site.codeFor(person.client, app, { scope: 'openid' });
    const tokens = (await site.redeem(app, code)).body;
    const device = (await site.send('device/authorize', app, {})).body;
    await site.settle();
    const tables = ['oauth_clients', 'oauth_grants', 'oauth_tokens', 'oauth_device_codes', 'signing_keys'];
    const rows = await Promise.all(tables.map((name) => site.database.query(`SELECT * FROM latchkey_${name}`)));
    const secrets = [
      ...[tokens.access_token, tokens.refresh_token, app.clientSecret, device.device_code].map((it) => it.slice(-43)),
      ...[code.code, code.verifier, device.user_code, device.user_code.replace('-', ''), 'RS256'],
    ];
    expect(secrets.filter((secret) => JSON.stringify(rows).includes(secret))).toEqual([]);
    const { secret_hash: hash } = rows[0].find(({ id }) => id === app.clientId);
    expect(errorOf(await site.refresh({ ...app, clientSecret: hash }, tokens))).toEqual([401, 'invalid_client']);
    for (const { id } of await rowsOf('oauth_tokens')) {
      expect(errorOf(await site.refresh(app, { refresh_token: id }))).toEqual(INVALID_GRANT);
      expect(await works(site, { access_token: id })).toBe(false);
    }
  });

  test('odd text in what is looked up or stored is no error of the server', async () => {
    const odd = "a\0🍵' --";
    const code = await site.codeFor(person.client, app, { scope: 'openid', nonce: odd, state: odd });
    const { id_token: idToken } = (await site.redeem(app, code, { redirect_uri: CALLBACK })).body;
    expect(JSON.parse(Buffer.from(idToken.split('.')[1], 'base64url').toString()).nonce).toBe(odd);
    expect(errorOf(await site.redeem({ clientId: odd }, code))).toEqual([401, 'invalid_client']);
    expect(errorOf(await site.refresh(app, { refresh_token: odd }))).toEqual(INVALID_GRANT);
    expect((await site.send('device/authorize', app, { resource: `${ORIGIN}/${odd}` })).status).toBe(200);
    const long = await site.send('device/authorize', app, { resource: `${ORIGIN}/${'x'.repeat(20_000)}` });
    expect(errorOf(long)).toEqual([400, 'invalid_target']);
    expect((await person.client.post('/account/oauth/device', { user_code: odd })).body.errors).toHaveProperty(
      'user_code',
    );
  });
});
