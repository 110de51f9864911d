import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { jwtVerify } from 'jose';
import { toAccountSettings } from '../../../src/accounts/accounts.settings.js';
import { refusal, someone, startSite } from '../site.js';
import { newKey, startImitation } from './imitation.js';

// Every provider here has a loopback `issuer`. The presets' own addresses are only compared as text.

const [TENANT, OTHER_TENANT, PERSONAL] = [randomUUID(), randomUUID(), '9188040d-6c67-4c5b-b112-36a304b66dad'];
const app = { clientId: 'my-app', clientSecret: 'top_secret-1' };
const appleKeys = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const applePem = appleKeys.privateKey.export({ type: 'pkcs8', format: 'pem' });
const FAILED = [400, 'PROVIDER_LOGIN_FAILED'];
const NOT_LINKED = [403, 'IDENTITY_NOT_LINKED'];
const UNAVAILABLE = [503, 'PROVIDER_UNAVAILABLE'];
let server, site, lastLogin;

const tenantIssuer = (tenant) => `${server.url}/${tenant}/v2.0`;
const person = (claims = {}) => ({ sub: randomUUID(), email: someone().email, email_verified: true, ...claims });
const logs = () => site.apps[0].logs.join('\n');

async function logIn(name, claims, { key = undefined, callback = {} } = {}) {
  const client = site.client();
  const { location } = (await client.get(`/account/providers/${name}`)).headers;
  const { asked, fields } = server.approve(location, claims, key);
  const answer = await client.get(
    `/account/providers/${name}/callback?${new URLSearchParams({ ...fields, ...callback })}`,
  );
  return { ...answer, asked, location, user: await site.whoIs(client) };
}

beforeAll(async () => {
  server = await startImitation();
  const { serve, url } = server;
  const tenant = (name, issuer) => ({
    ...app,
    preset: 'microsoft',
    issuer: serve(`/${name}/v2.0`, { issuer: tenantIssuer(issuer) }),
  });
  const providers = {
    google: { ...app, issuer: serve('') },
    microsoft: tenant('common', '{tenantid}'),
    work: tenant('organizations', '{tenantid}'),
    contoso: tenant('contoso.example', TENANT),
    apple: {
      clientId: 'my-app',
      teamId: 'TEAM',
      keyId: 'KEY',
      privateKey: applePem.replaceAll('\n', '\\n'),
      issuer: serve('/apple'),
    },
    github: { ...app, issuer: url },
    gitlab: { ...app, issuer: serve('/gitlab', { userinfo_endpoint: `${url}/gitlab/userinfo` }) },
    plain: { ...app, issuer: serve('/plain'), trustEmail: true, scopes: ['groups'] },
    late: { ...app, issuer: `${url}/late`, trustEmail: true },
    slow: { ...app, issuer: serve('/slow', { userinfo_endpoint: `${url}/slow/userinfo` }), timeout: '500ms' },
    mistaken: { ...app, issuer: serve('/mistaken', { issuer: `${url}/other` }) },
  };
  const hooks = { onProviderLogin: (login) => void (lastLogin = login) };
  site = await startSite({ kind: 'sqlite', accounts: { username: false, providers, hooks } });
});
afterAll(() => Promise.all([site?.close(), server.close()]));

describe('any provider', () => {
  test('is not called at boot, and one that is down fails alone until it is back', async () => {
    expect(server.calls).toEqual([]);
    expect(refusal(await site.client().get('/account/providers/late'))).toEqual(UNAVAILABLE);
    expect((await site.browser().get('/account/providers/late')).text).toContain('Late is not answering');
    expect((await logIn('plain', person())).status).toBe(303);
    server.serve('/late');
    expect((await logIn('late', person())).status).toBe(303);
  });

  test('gets the secret by Basic authentication, and further scopes', async () => {
    expect((await logIn('plain', person())).asked.scope).toBe('openid email profile groups');
    expect(server.tokenRequest.headers.authorization).toBe(`Basic ${btoa('my-app:top_secret-1')}`);
  });

  test('must call itself by the configured issuer', async () => {
    expect(refusal(await site.client().get('/account/providers/mistaken'))).toEqual(UNAVAILABLE);
    expect(logs()).toContain(`calls itself ${server.url}/other`);
  });

  test('has a deadline on each call, which covers the body', async () => {
    const stall = ({ res }) => void res.writeHead(200, { 'content-type': 'application/json' }).write('{');
    for (const path of ['.well-known/openid-configuration', 'token', 'keys', 'userinfo']) {
      const usual = server.routes[`/slow/${path}`];
      server.routes[`/slow/${path}`] = stall;
      const answer = path.startsWith('.')
        ? await site.client().get('/account/providers/slow')
        : await logIn('slow', person());
      expect([path, ...refusal(answer)]).toEqual([path, ...UNAVAILABLE]);
      server.routes[`/slow/${path}`] = usual;
    }
  });

  test('may change its keys between two logins', async () => {
    const [who, old] = [person(), server.key];
    await logIn('plain', who);
    server.key = newKey();
    expect((await logIn('plain', who)).user).toBe(who.email);
    expect(refusal(await logIn('plain', who, { key: old }))).toEqual(FAILED);
  });

  test('is refused for an ID token that is wrong, which is not logged', async () => {
    const changes = [
      { nonce: 'other' },
      { nonce: undefined },
      { aud: 'other' },
      { iss: `${server.url}/late` },
      { exp: 1 },
      { sub: undefined },
    ];
    const answers = [await logIn('plain', person(), { key: newKey({ kid: server.key.jwk.kid }) })];
    for (const change of changes) answers.push(await logIn('plain', person(change)));
    expect(answers.map((answer) => [...refusal(answer), answer.user])).toEqual(Array(7).fill([...FAILED, undefined]));
    expect(logs()).not.toMatch(/secret-access|top_secret|eyJ/);
  });
});

test('Google may leave the scheme out of its issuer', async () => {
  for (const iss of [server.url, new URL(server.url).host]) {
    const who = person({ iss });
    expect((await logIn('google', who, { callback: { iss: server.url } })).user).toBe(who.email);
  }
  expect(server.tokenRequest.fields).toMatchObject({ client_id: 'my-app', client_secret: app.clientSecret });
  expect(refusal(await logIn('google', person({ email_verified: false })))).toEqual(NOT_LINKED);
});

describe('Microsoft', () => {
  const from = (tid, claims = {}) => person({ tid, iss: tenantIssuer(tid), xms_edov: true, ...claims });

  test('has an issuer for each tenant, whose subjects stay apart', async () => {
    const first = from(TENANT);
    const second = from(OTHER_TENANT, { sub: first.sub });
    expect([(await logIn('microsoft', first)).user, (await logIn('microsoft', second)).user]).toEqual([
      first.email,
      second.email,
    ]);
    expect(refusal(await logIn('microsoft', from(TENANT, { tid: OTHER_TENANT })))).toEqual(FAILED);
    expect(refusal(await logIn('microsoft', from('{tenantid}')))).toEqual(FAILED);
  });

  test('can be held to one tenant, or to organizations', async () => {
    const cases = [
      ['contoso', TENANT],
      ['contoso', OTHER_TENANT],
      ['work', TENANT],
      ['work', PERSONAL],
      ['microsoft', PERSONAL],
    ];
    const statuses = [];
    for (const [name, tenant] of cases) statuses.push((await logIn(name, from(tenant))).status);
    expect(statuses).toEqual([303, 400, 303, 400, 303]);
  });

  test("has keys that are good only for their own tenant's tokens", async () => {
    server.key = newKey({ issuer: tenantIssuer(PERSONAL) });
    expect(refusal(await logIn('microsoft', from(TENANT)))).toEqual(FAILED);
    server.key = newKey({ issuer: tenantIssuer('{tenantid}') });
    expect((await logIn('microsoft', from(TENANT))).status).toBe(303);
  });

  test('has verified an address only where it says that the tenant owns the domain', async () => {
    const { email } = await site.account();
    for (const xms_edov of [undefined, false, '0', 0, 'false', ['1']]) {
      expect(refusal(await logIn('microsoft', from(TENANT, { email, xms_edov })))).toEqual(NOT_LINKED);
    }
    for (const xms_edov of ['1', 1, 'true']) {
      const who = from(TENANT, { xms_edov });
      expect((await logIn('microsoft', who)).user).toBe(who.email);
    }
  });
});

test('Apple posts back, takes a signed secret, and sends the name unsigned', async () => {
  const [who, client] = [person({ email_verified: 'true' }), site.client()];
  const { asked, fields } = server.approve((await client.get('/account/providers/apple')).headers.location, who);
  expect(asked).toMatchObject({ response_mode: 'form_post', scope: 'openid email name' });
  const user = JSON.stringify({ name: { firstName: 'Zoë', lastName: 'Reader' }, email: 'other@example.com' });
  const { location } = (await site.browser().postForm('/account/providers/apple/callback', { ...fields, user }))
    .headers;
  expect(location).not.toContain('Reader');
  await client.get(location);
  expect([await site.whoIs(client), lastLogin.claims.name]).toEqual([who.email, 'Zoë Reader']);
  const expected = {
    issuer: 'TEAM',
    subject: 'my-app',
    audience: `${server.url}/apple`,
    requiredClaims: ['iat', 'exp'],
  };
  const { protectedHeader } = await jwtVerify(server.tokenRequest.fields.client_secret, appleKeys.publicKey, expected);
  expect(protectedHeader).toEqual({ alg: 'ES256', kid: 'KEY' });

  expect(refusal(await logIn('apple', person({ email_verified: 'false' })))).toEqual(NOT_LINKED);
  const cancelled = await logIn('apple', who, { callback: { error: 'user_cancelled_authorize' } });
  expect(cancelled.location).toContain('scope=openid%20email%20name');
  expect(refusal(cancelled)).toEqual([403, 'PROVIDER_LOGIN_CANCELLED']);
});

test('GitHub has no ID token, lists addresses apart, and reports errors with status 200', async () => {
  let current;
  const ifAuthorized =
    (part) =>
    ({ headers }) =>
      headers.authorization === 'Bearer gho_1' && headers['user-agent'] ? current[part] : undefined;
  Object.assign(server.routes, {
    '/login/oauth/access_token': (request) => {
      current = server.redeem(request).claims;
      expect([request.headers.accept, request.fields.client_secret]).toEqual(['application/json', app.clientSecret]);
      return current.error ? current : { access_token: 'gho_1', scope: 'user:email', token_type: 'bearer' };
    },
    '/api/v3/user': ifAuthorized('user'),
    '/api/v3/user/emails': ifAuthorized('emails'),
  });
  const [{ email }, shown] = [someone(), await site.account()];
  const octocat = (id, verified) => ({
    user: { id, login: 'octocat', email: shown.email },
    emails: [
      { email: shown.email, primary: false, verified: false },
      { email, primary: true, verified },
    ],
  });
  const answer = await logIn('github', octocat(7, true), { callback: { iss: `${server.url}/login/oauth` } });
  expect([answer.user, answer.location.split('?')[0], answer.asked.scope]).toEqual([
    email,
    `${server.url}/login/oauth/authorize`,
    'user:email',
  ]);
  expect(await site.service.listIdentities(lastLogin.account.id)).toEqual([{ provider: 'github', subject: '7' }]);
  expect(refusal(await logIn('github', octocat(8, false)))).toEqual(NOT_LINKED);
  expect((await logIn('github', { user: { id: 7 } })).user).toBe(email);
  expect(refusal(await logIn('github', { error: 'incorrect_client_credentials' }))).toEqual(FAILED);
  expect(logs()).toContain('incorrect_client_credentials');
});

test('GitLab gives the groups at its userinfo endpoint, for the same subject only', async () => {
  const who = person();
  server.routes['/gitlab/userinfo'] = () => ({ sub: who.sub, nickname: 'tanuki', groups: ['shop/editors'] });
  expect([(await logIn('gitlab', who)).user, lastLogin.claims.groups]).toEqual([who.email, ['shop/editors']]);
  expect(refusal(await logIn('gitlab', person()))).toEqual(FAILED);
});

describe('the options', () => {
  const read = (providers) => toAccountSettings({ baseUrl: 'http://localhost', providers }).providers;

  test("give each preset its provider's address", () => {
    const work = { ...app, preset: 'microsoft', tenant: 'organizations' };
    expect(
      read({ google: app, microsoft: app, work, apple: app, github: app, gitlab: app }).map(({ issuer }) => issuer),
    ).toEqual([
      'https://accounts.google.com',
      'https://login.microsoftonline.com/common/v2.0',
      'https://login.microsoftonline.com/organizations/v2.0',
      'https://appleid.apple.com',
      'https://github.com',
      'https://gitlab.com',
    ]);
  });

  test.each([
    [{ google: { clientId: 'id' } }, '"providers.google.clientSecret" must be'],
    [{ google: { clientID: 'id' } }, 'Use "clientId"'],
    [{ gogle: app }, '"providers.gogle.issuer" is needed'],
    [{ 'a/b': app }, 'cannot be part of a URL'],
    [{ company: { ...app, issuer: 'http://login.example.com' } }, 'http only on loopback'],
    [{ google: { ...app, params: { state: 'x' } } }, 'is set by Latchkey'],
    [{ google: { ...app, tenant: 'common' } }, "only for the preset 'microsoft'"],
    [{ apple: { clientId: 'id', privateKey: applePem } }, 'all of "teamId"'],
    [{ apple: { clientId: 'id', privateKey: 'AuthKey.p8' } }, 'the text of the .p8 file'],
  ])('name what is wrong: %#', (providers, message) => {
    expect(() => read(providers)).toThrow(message);
  });
});
