import { HOUR } from '../site.js';
import { INVALID_GRANT, errorOf, outcomeOf, works } from './answers.js';
import { ORIGIN, startOAuthSite } from './site.js';

const PATH = '/account/oauth';
const INVALID_CLIENT = [401, 'invalid_client'];

let site, person, app, tokens;
beforeAll(async () => void (site = await startOAuthSite({ oauth: { resources: ['/api', '/mcp'] } })));
afterAll(() => site?.close());
beforeEach(async () => {
  [person, app] = [await site.person(), await site.oauthClient({ confidential: true })];
  tokens = await site.connect(person.client, app, { scope: 'openid email projects:read' });
});

const introspect = async (as, token) => (await site.send('introspect', as, { token })).body;
const byBasic = (id, secret) => site.client({ authorization: `Basic ${btoa(`${id}:${secret}`)}` });

describe('a confidential client', () => {
  test('needs its secret at every endpoint', async () => {
    const code = await site.codeFor(person.client, app);
    for (const clientSecret of [undefined, 'wrong']) {
      const as = { ...app, clientSecret };
      const answers = [
        ...[await site.redeem(as, code), await site.refresh(as, tokens), await site.send('device/authorize', as, {})],
        await site.send('introspect', as, { token: tokens.access_token }),
        await site.send('revoke', as, { token: tokens.access_token }),
      ];
      expect(answers.map(errorOf)).toEqual(Array(5).fill(INVALID_CLIENT));
    }
    expect([await works(site, tokens), (await site.redeem(app, code)).status]).toEqual([true, 200]);
  });

  test('sends it by Basic or in the body, but not both, and a replaced one stops at once', async () => {
    const { clientId, clientSecret } = app;
    const refresh = (secret, as = { clientId }) => site.refresh(as, tokens, {}, byBasic(clientId, secret));
    expect((await refresh(clientSecret)).status).toBe(200);
    expect(errorOf(await refresh(clientSecret, app))).toEqual([400, 'invalid_request']);
    const replaced = await site.clients.replaceSecret(clientId);
    const old = await refresh(clientSecret);
    expect([...errorOf(old), old.headers['www-authenticate']]).toEqual([
      ...INVALID_CLIENT,
      expect.stringMatching(/^Basic /),
    ]);
    expect((await site.refresh(replaced, tokens)).status).toBe(200);
  });

  test.each(['password', 'client_credentials', 'implicit'])('has no grant type %s', async (grant_type) => {
    const answer = await site.send('token', app, { grant_type, username: person.username, password: person.password });
    expect(errorOf(answer)).toEqual([400, 'unsupported_grant_type']);
  });
});

describe('a resource', () => {
  const connectTo = (path) => site.connect(person.client, app, { resource: ORIGIN + path });

  test('is the first unless the client names another, or a part of one', async () => {
    const all = [tokens, await connectTo('/mcp/'), await connectTo('/api/whoami'), await connectTo('/api/who')];
    const audiences = await Promise.all(all.map(async (it) => (await introspect(app, it.access_token)).aud));
    expect(audiences).toEqual(['/api', '/mcp', '/api/whoami', '/api/who'].map((path) => ORIGIN + path));
    expect(await Promise.all(all.map((it) => works(site, it)))).toEqual([true, false, true, false]);
  });

  test('has to be one of this server, and only one', async () => {
    const ends = ['', '/apis', '/api/../me', '/api?a', '/api#a', ':8443/api', '.other.example/api'];
    for (const resource of [...ends.map((end) => ORIGIN + end), '/api', 'http://shop.example/api']) {
      const back = await site.decide(person.client, site.request(app, { resource }).url);
      expect([resource, outcomeOf(back)]).toEqual([resource, 'invalid_target']);
    }
    const both = `${site.request(app, { resource: `${ORIGIN}/api` }).url}&resource=${ORIGIN}/mcp`;
    expect(outcomeOf(await site.decide(person.client, both))).toMatch(/^invalid_(target|request)$/);
  });

  test('cannot be changed at the token endpoint, and the try spends nothing', async () => {
    const code = await site.codeFor(person.client, app);
    const [own, other] = [{ resource: `${ORIGIN}/api/` }, { resource: `${ORIGIN}/mcp` }];
    expect(errorOf(await site.redeem(app, code, other))).toEqual([400, 'invalid_target']);
    expect(errorOf(await site.refresh(app, tokens, other))).toEqual([400, 'invalid_target']);
    site.pass(60_000);
    expect((await site.redeem(app, code, own)).status).toBe(200);
    expect((await site.refresh(app, tokens, own)).status).toBe(200);
  });
});

test('introspection answers the own client, and about access tokens a service that an admin has added', async () => {
  const metadata = { client_name: 'Notes', redirect_uris: ['https://notes.example/cb'] };
  const { client_id: clientId, client_secret: clientSecret } = (await site.client().post(`${PATH}/register`, metadata))
    .body;
  const askers = [app, await site.oauthClient({ confidential: true }), await site.oauthClient()];
  const [own, service, ...others] = await Promise.all(
    [...askers, { clientId, clientSecret }].map((as) =>
      Promise.all([tokens.access_token, tokens.refresh_token].map((token) => introspect(as, token))),
    ),
  );
  const facts = { active: true, sub: person.id, client_id: app.clientId, scope: tokens.scope, iss: site.issuer };
  expect([...own, service[0]]).toMatchObject([facts, facts, facts]);
  expect([service[1], ...others.flat()]).toEqual(Array(5).fill({ active: false }));
  const { code } = await site.codeFor(person.client, app);
  await site.refresh(app, tokens);
  site.pass(HOUR);
  for (const token of [tokens.access_token, tokens.refresh_token, code, 'nothing'])
    expect(await introspect(app, token)).toEqual({ active: false });
});

test.each(['access_token', 'refresh_token'])('only its client revokes an %s, which ends the grant', async (name) => {
  const revoke = async (as) => (await site.send('revoke', as, { token: tokens[name], token_type_hint: 'odd' })).status;
  const events = site.record('appRevoked');
  expect([await revoke(await site.oauthClient({ confidential: true })), await works(site, tokens)]).toEqual([
    200,
    true,
  ]);
  expect([await revoke(app), await revoke(app), await works(site, tokens)]).toEqual([200, 200, false]);
  expect(errorOf(await site.refresh(app, tokens))).toEqual(INVALID_GRANT);
  await site.settle();
  expect(events).toMatchObject([{ reason: 'client' }]);
  expect(await site.whoIs(person.client)).toBe(person.username);
});

test('userinfo gives the claims of the scopes, to a live access token with openid', async () => {
  const read = (given) => site.bearer(given).get(`${PATH}/userinfo`);
  const claims = { sub: person.id, email: person.email, email_verified: true };
  expect((await read(tokens)).body).toEqual(claims);
  expect((await site.bearer(tokens).post(`${PATH}/userinfo`)).body).toEqual(claims);
  expect((await read((await site.refresh(app, tokens, { scope: 'openid' })).body)).body).toEqual({ sub: person.id });
  expect(errorOf(await read(await site.connect(person.client, app)))).toEqual([403, 'insufficient_scope']);
  expect((await person.client.get(`${PATH}/userinfo?access_token=${tokens.access_token}`)).status).toBe(401);
  const { key } = (await person.client.post('/account/keys', { name: 'Script' })).body;
  site.pass(HOUR);
  for (const access_token of [tokens.access_token, tokens.refresh_token, key]) {
    const answer = await read({ access_token });
    expect([...errorOf(answer), answer.headers['www-authenticate']]).toEqual([
      ...[401, 'invalid_token'],
      expect.stringContaining('error="invalid_token"'),
    ]);
  }
});

test('discovery is at every form of its URL, and offers only what is safe', async () => {
  const names = ['openid-configuration', 'oauth-authorization-server'].map((name) => `/.well-known/${name}`);
  const forged = site.client({ host: 'other.example', 'x-forwarded-host': 'other.example' });
  const paths = names.flatMap((name) => [name, name + PATH, PATH + name]);
  const [first, ...rest] = await Promise.all(paths.map(async (path) => (await forged.get(path)).body));
  expect(rest).toEqual(Array(5).fill(first));
  expect(first).toMatchObject({
    ...{ issuer: site.issuer, token_endpoint: `${site.issuer}/token`, jwks_uri: `${site.issuer}/jwks` },
    ...{ response_types_supported: ['code'], code_challenge_methods_supported: ['S256'] },
    grant_types_supported: ['authorization_code', 'refresh_token', 'urn:ietf:params:oauth:grant-type:device_code'],
  });
  expect(first).not.toHaveProperty('end_session_endpoint');
});

test('a page of any origin can call the endpoints, but not the consent', async () => {
  const page = site.client({ origin: 'https://app.example', 'sec-fetch-site': 'cross-site' });
  const allowed = ({ status, headers }) => [status, headers['access-control-allow-origin'], headers['set-cookie']];
  const endpoints = ['token', 'revoke', 'introspect', 'userinfo', 'jwks', 'device/authorize', 'register'];
  for (const path of [...endpoints.map((it) => `${PATH}/${it}`), '/.well-known/oauth-protected-resource/mcp']) {
    const answer = await page.send('OPTIONS', path, undefined, { 'access-control-request-method': 'POST' });
    expect([path, ...allowed(answer)]).toEqual([path, 204, '*', undefined]);
    expect(answer.headers['access-control-allow-headers']).toContain('Authorization');
  }
  expect(allowed(await site.refresh(app, tokens, {}, page))).toEqual([200, '*', undefined]);
  const open = await site.oauthClient();
  expect(allowed(await site.refresh(open, tokens, {}, page))).toEqual([400, '*', undefined]);
  expect(allowed(await page.get('/.well-known/openid-configuration'))).toEqual([200, '*', undefined]);
  const consent = { request: site.request(app).url.split('?')[1], decision: 'allow' };
  expect(allowed(await person.client.post(`${PATH}/consent`, consent, page.headers))).toEqual([
    403,
    undefined,
    undefined,
  ]);
});

test('no body or header causes an error of the server', async () => {
  const client = { client_id: app.clientId, client_secret: app.clientSecret };
  const code = await site.codeFor(person.client, app);
  const requests = [
    ['token', { ...client, grant_type: 'authorization_code', code: code.code, code_verifier: 'x'.repeat(43) }],
    ['token', { ...client, grant_type: 'refresh_token', refresh_token: 'x', scope: 'openid', resource: ORIGIN }],
    ['introspect', { ...client, token: 'x', token_type_hint: 'access_token', client_assertion: '' }],
    ['device/authorize', { ...client, scope: 'openid', resource: `${ORIGIN}/api` }],
    ['userinfo', { access_token: 'x' }],
  ];
  const odd = [['a', 'b'], [[{}]], { toString: 1 }, null, 1, 'a\0b', '\ud800', '__proto__'];
  const failures = [];
  const send = async (path, body, headers) => {
    const { status } = await site.client().send('POST', `${PATH}/${path}`, body, headers);
    if (status >= 500) failures.push([path, body.slice(0, 300), headers]);
  };
  const [json, form] = ['json', 'x-www-form-urlencoded'].map((type) => ({ 'content-type': `application/${type}` }));
  for (const [path, fields] of requests) {
    const good = new URLSearchParams(fields).toString();
    for (const name of Object.keys(fields))
      await Promise.all([
        ...odd.map((value) => send(path, JSON.stringify({ ...fields, [name]: value }), json)),
        ...[`${name}=a`, `${name}[a][b]=c`].map((more) => send(path, `${good}&${more}`, form)),
      ]);
    for (const body of ['', '{', '[]', 'null', '"a"', '{"\\ud800":1}', '['.repeat(9000) + ']'.repeat(9000)])
      await send(path, body, json);
    for (const body of ['%', `${good}&scope=${'x'.repeat(70_000)}`]) await send(path, body, form);
    for (const type of ['text/plain', 'multipart/form-data']) await send(path, good, { 'content-type': type });
    for (const authorization of ['Basic', 'Basic %', `Basic ${btoa('%:\0')}`, 'Bearer a b', 'DPoP é'])
      await send(path, 'grant_type=refresh_token', { ...form, authorization });
  }
  expect(failures).toEqual([]);
  const asJson = { ...client, grant_type: 'refresh_token', refresh_token: tokens.refresh_token };
  expect((await site.client().post(`${PATH}/token`, asJson)).status).toBe(200);
});
