import { createLocalJWKSet, decodeJwt, decodeProtectedHeader, jwtVerify } from 'jose';
import { DAY, MINUTE, PASSWORD } from '../site.js';
import { INVALID_GRANT, errorOf, outcomeOf, works } from './answers.js';
import { CALLBACK, startOAuthSite } from './site.js';

let site, person, app, trusted;
beforeAll(async () => {
  site = await startOAuthSite({ instances: 2 });
  [app, trusted] = [await site.oauthClient(), await site.oauthClient({ trusted: true })];
});
afterAll(() => site?.close());
beforeEach(async () => void (person = await site.person()));

const ask = async (client, fields = {}, browser = person.client) =>
  outcomeOf(await site.decide(browser, site.request(client, fields).url));

/** What the consent route answers, before anybody has decided. */
const open = (client, fields = {}) =>
  person.client.get(site.request(client, fields).url.replace('/authorize', '/consent'));

describe('a request', () => {
  test.each([
    [{ code_challenge: undefined, code_challenge_method: undefined }, 'invalid_request'],
    [{ code_challenge_method: undefined }, 'invalid_request'],
    [{ code_challenge_method: 'plain' }, 'invalid_request'],
    [{ code_challenge: 'short' }, 'invalid_request'],
    [{ response_type: 'token' }, 'unsupported_response_type'],
    [{ response_type: 'code id_token' }, 'unsupported_response_type'],
    [{ response_type: 'none' }, 'unsupported_response_type'],
    [{ response_mode: 'form_post' }, 'page 400 unsupported_response_mode'],
    [{ request: 'a.b.c' }, 'request_not_supported'],
    [{ request_uri: 'urn:example:request' }, 'request_uri_not_supported'],
    [{ prompt: 'none login' }, 'invalid_request'],
    [{ prompt: 'dance' }, 'invalid_request'],
    [{ scope: 'openid', max_age: '-1' }, 'invalid_request'],
    [{ scope: 'openid', id_token_hint: 'a.b.c' }, 'invalid_request'],
    [{ scope: 'projects:raed' }, 'invalid_scope'],
    [{ scope: 'projects:raed offline_access', prompt: 'consent' }, 'invalid_scope'],
    [{ client_id: 'nobody' }, 'page 400 invalid_client'],
    [{ client_id: undefined }, 'page 400 invalid_request'],
    [{ state: 'x'.repeat(2000) }, 'page 400 invalid_request'],
  ])('is refused, even to a trusted client: %#', async (fields, error) => {
    expect([fields, await ask(trusted, fields)]).toEqual([fields, error]);
  });

  test('of a confidential client needs PKCE too', async () => {
    const fields = { code_challenge: undefined, code_challenge_method: undefined };
    expect(await ask(await site.oauthClient({ confidential: true }), fields)).toBe('invalid_request');
  });

  test('of an unverified client is refused on our own page, which names the error', async () => {
    const metadata = { client_name: 'Notes', redirect_uris: [CALLBACK] };
    const stranger = { clientId: (await site.client().post('/account/oauth/register', metadata)).body.client_id };
    expect(await ask(stranger, { response_type: 'token' })).toBe('page 400 unsupported_response_type');
    expect(await ask(stranger, { prompt: 'none' })).toBe('page 400 consent_required');
  });

  test('gives no code where a parameter comes twice', async () => {
    const { url } = site.request(trusted, { scope: 'openid', prompt: 'none', resource: 'https://shop.example' });
    for (const pair of url.split('?')[1].split('&'))
      expect([pair, outcomeOf(await site.decide(person.client, `${url}&${pair}`))]).toEqual([
        pair,
        expect.stringMatching(/^(page 400 )?invalid_/),
      ]);
  });

  test.each(['allow', 'deny'])('is answered with its state and the issuer: %s', async (decision) => {
    const back = await site.decide(person.client, site.request(app).url, { decision });
    expect(outcomeOf(back)).toBe(decision === 'allow' ? 'code' : 'access_denied');
    expect(Object.fromEntries(back.searchParams)).toMatchObject({ state: 'the state', iss: site.issuer });
  });
});

test('a redirect URI is compared exactly, but for the port on loopback', async () => {
  const redirectUris = [CALLBACK, 'http://localhost/cb', 'http://127.0.0.1:8000/cb', 'com.example.app:/cb'];
  const native = await site.oauthClient({ redirectUris });
  for (const uri of [...redirectUris, 'http://localhost:5173/cb', 'http://127.0.0.1:9/cb'])
    expect([uri, await ask(native, { redirect_uri: uri })]).toEqual([uri, 'code']);
  for (const uri of [
    ...['/', '/more', '?a=b', '#a', '/../callback'].map((end) => CALLBACK + end),
    ...['https://app.example:8443/callback', 'http://app.example/callback', 'https://app.example/Callback'],
    ...['https://app.example.other.example/callback', 'https://app.example@other.example/callback'],
    ...['http://localhost:5173/other', 'http://localhost.example/cb', 'http://a@localhost:1/cb', 'http://[::1]/cb'],
    ...['javascript:void(0)', '//app.example/callback'],
  ])
    expect([uri, await ask(native, { redirect_uri: uri })]).toEqual([uri, expect.stringMatching(/^page 400 /)]);
});

test('a code is redeemed only by its client, with its verifier and its redirect URI', async () => {
  const code = await site.codeFor(person.client, app);
  const wrong = [
    await site.redeem(trusted, code),
    await site.redeem(app, { ...code, verifier: '' }),
    await site.redeem(app, { ...code, verifier: 'x'.repeat(43) }),
    await site.redeem(app, code, { redirect_uri: `${CALLBACK}/` }),
    await site.refresh(app, { refresh_token: code.code }),
  ];
  expect(wrong.map(errorOf)).toEqual(Array(5).fill(INVALID_GRANT));
  const { body, headers } = await site.redeem(app, code, { redirect_uri: CALLBACK });
  expect([body.token_type, headers['cache-control']]).toEqual(['Bearer', 'no-store']);
  expect(await works(site, { access_token: body.refresh_token })).toBe(false);
  expect(errorOf(await site.refresh(app, { refresh_token: body.access_token }))).toEqual(INVALID_GRANT);
});

describe('scopes', () => {
  test.each([
    [undefined, 'projects:read projects:write'],
    ['offline_access', 'projects:read projects:write'],
    ['projects:read offline_access', 'projects:read'],
    ['projects:read projects:read phone', 'projects:read'],
  ])('%j gives %j and a refresh token, also when it is repeated at a refresh', async (scope, given) => {
    const { consent } = (await open(app, { scope })).body;
    expect(consent.scopes).toHaveLength(given.split(' ').length);
    const tokens = await site.connect(person.client, app, { scope });
    expect([tokens.scope, tokens.id_token]).toEqual([given, undefined]);
    expect((await site.refresh(app, tokens, scope && { scope })).body.scope).toBe(given);
  });

  test('a client gets none beyond its own', async () => {
    const reader = await site.oauthClient({ scopes: ['projects:read'] });
    expect((await site.connect(person.client, reader)).scope).toBe('projects:read');
    for (const scope of ['projects:write', 'openid projects:read', 'projects:raed']) {
      expect(await ask(reader, { scope })).toBe('invalid_scope');
      expect(errorOf(await site.send('device/authorize', reader, { scope }))).toEqual([400, 'invalid_scope']);
    }
  });

  test('a refresh narrows one access token, and widens none', async () => {
    const first = await site.connect(person.client, app);
    for (const scope of ['projects:read email', 'projects:raed'])
      expect(errorOf(await site.refresh(app, first, { scope }))).toEqual([400, 'invalid_scope']);
    const narrow = (await site.refresh(app, first, { scope: 'projects:read' })).body;
    expect([await works(site, narrow), (await site.bearer(narrow).post('/api/write')).status]).toEqual([true, 403]);
    expect((await site.refresh(app, narrow)).body.scope).toBe(first.scope);
  });
});

describe('who is asked', () => {
  test('only a trusted client skips the page, unless it asks for it', async () => {
    await site.connect(person.client, app);
    expect((await open(app)).body.consent.client.name).toBe('Wiki');
    expect(outcomeOf(new URL((await open(trusted)).body.url))).toBe('code');
    for (const prompt of ['consent', 'select_account'])
      expect((await open(trusted, { prompt })).body).toHaveProperty('consent');
    expect(await ask(trusted, {}, site.client())).toBe('page 401 LOGIN_REQUIRED');
  });

  test('prompt=none gives a code or an error, and no page', async () => {
    const silent = { prompt: 'none', scope: 'openid' };
    expect(await ask(trusted, silent, site.client())).toBe('login_required');
    expect(await ask(app, silent)).toBe('consent_required');
    expect(await ask(trusted, { ...silent, organization: 'nowhere', scope: 'projects:read' })).toBe(
      'interaction_required',
    );
    site.pass(2 * MINUTE);
    expect(await ask(trusted, { ...silent, max_age: '60' })).toBe('login_required');
    expect(await ask(trusted, { ...silent, max_age: '600' })).toBe('code');
  });

  test.each([{ prompt: 'login' }, { max_age: '0' }, { max_age: '60' }])('%j needs a new proof', async (wish) => {
    const fields = { scope: 'openid', ...wish };
    const { request } = (await open(app, fields)).body;
    site.pass(12 * MINUTE);
    for (const client of [app, trusted]) expect(await ask(client, fields)).toBe('page 403 CONFIRMATION_REQUIRED');
    const late = await person.client.post('/account/oauth/consent', { request, decision: 'allow' });
    expect(late.body.code).toBe('CONFIRMATION_REQUIRED');
    await person.client.post('/account/confirm', { currentPassword: PASSWORD });
    site.pass(10_000);
    const { iat, auth_time: provenAt } = decodeJwt((await site.connect(person.client, app, fields)).id_token);
    expect(Math.floor((iat - provenAt) / 10)).toBe(1);
  });

  test('id_token_hint gives no code for somebody else, and works only for its client', async () => {
    const { id_token } = await site.connect(person.client, trusted, { scope: 'openid' });
    const other = await site.person();
    for (const prompt of ['none', 'consent', undefined]) {
      const fields = { scope: 'openid', id_token_hint: id_token, prompt };
      expect([await ask(trusted, fields), await ask(trusted, fields, other.client)]).toEqual([
        'code',
        'login_required',
      ]);
    }
    const fields = { scope: 'openid', id_token_hint: id_token };
    const request = site.request(trusted, fields).url.split('?')[1];
    const posted = await other.client.post('/account/oauth/consent', { request, decision: 'allow' });
    expect(outcomeOf(new URL(posted.body.url))).toBe('login_required');
    expect(await ask(app, fields)).toBe('invalid_request');
  });
});

describe('the grants of an account', () => {
  const count = async () =>
    (await site.database.query(`SELECT id FROM latchkey_oauth_grants WHERE account_id = '${person.id}'`)).length;

  test('are twenty for an app, and the one that was idle for longest goes', async () => {
    const other = await site.connect(person.client, app);
    const all = [];
    for (let made = 0; made < 21; made++) all.push(await site.connect(person.client, trusted));
    expect(await Promise.all([other, ...all.slice(0, 2)].map((it) => works(site, it)))).toEqual([true, false, true]);
    expect(await count()).toBe(21);
  });

  test('are not pushed out by codes that nobody redeems, which any site can have a browser ask for', async () => {
    const tokens = await site.connect(person.client, trusted);
    for (let made = 0; made < 22; made++) await open(trusted);
    expect([await works(site, tokens), await count()]).toEqual([true, 21]);
  });

  test('are 200 in all', async () => {
    await site.connect(person.client, app);
    const rest = 'account_id, stamp, scope, resource, proof, created_at, used_at, expires_at';
    const numbers = Array.from({ length: 210 }, (_, at) => `SELECT 'copy${at}' AS n`).join(' UNION ALL ');
    const ofClient = 'name, is_verified, settings, created_at, read_at';
    await site.database.query(
      `INSERT INTO latchkey_oauth_clients (id, ${ofClient}) SELECT n, ${ofClient} ` +
        `FROM latchkey_oauth_clients, (${numbers}) numbers WHERE id = '${app.clientId}'`,
    );
    await site.database.query(
      `INSERT INTO latchkey_oauth_grants (id, client_id, ${rest}) SELECT n, n, ${rest} ` +
        `FROM latchkey_oauth_grants, (${numbers}) numbers WHERE account_id = '${person.id}'`,
    );
    expect([await works(site, await site.connect(person.client, app)), await count()]).toEqual([true, 200]);
  });
});

test('ID tokens can be checked across a rotation, with keys that were fetched before it or after', async () => {
  const keys = async () => (await site.elsewhere(site.client()).get('/account/oauth/jwks')).body;
  const first = await site.connect(person.client, trusted, { scope: 'openid' });
  const before = await keys();
  site.pass(30 * DAY);
  const second = (await site.refresh(trusted, first)).body;
  expect(decodeProtectedHeader(second.id_token).kid).not.toBe(decodeProtectedHeader(first.id_token).kid);
  const expected = { issuer: site.issuer, audience: trusted.clientId, subject: person.id, algorithms: ['RS256'] };
  for (const set of [before, await keys()]) {
    for (const { id_token } of [first, second]) await jwtVerify(id_token, createLocalJWKSet(set), expected);
    for (const key of set.keys) expect(Object.keys(key).sort()).toEqual(['alg', 'e', 'kid', 'kty', 'n', 'use']);
  }
  const hinted = { scope: 'openid', prompt: 'none', id_token_hint: first.id_token };
  expect(await ask(trusted, hinted, await site.login(person))).toBe('code');
  expect(await works(site, { access_token: second.id_token })).toBe(false);
});
