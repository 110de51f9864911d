import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { MINUTE, PASSWORD, someone, startSite } from '../site.js';
import { newKey, startImitation } from './imitation.js';
import { apple, echo, github, gitlab, google, microsoft, reply } from './refusals.js';

const TENANT = randomUUID();
const app = { clientId: 'my-app', clientSecret: 'top_secret 1~' };
const privateKey = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({
  type: 'pkcs8',
  format: 'pem',
});
const OPENID = ['google', 'microsoft', 'apple', 'gitlab', 'plain'];
const stranger = newKey();
const given = {};
let server, site, current;

const pathOf = (name) => (name === 'microsoft' ? '/common/v2.0' : `/${name}`);
const tokenPath = (name) => (name === 'github' ? '/login/oauth/access_token' : `${pathOf(name)}/token`);

beforeAll(async () => {
  server = await startImitation();
  const { serve, url, routes } = server;
  const withUserInfo = (path) => serve(path, { userinfo_endpoint: `${url}/userinfo` });
  const providers = {
    google: { ...app, issuer: serve('/google') },
    microsoft: { ...app, issuer: serve('/common/v2.0', { issuer: `${url}/{tenantid}/v2.0` }) },
    apple: { clientId: 'my-app', teamId: 'TEAM', keyId: 'KEY', privateKey, issuer: serve('/apple') },
    github: { ...app, issuer: url },
    gitlab: { ...app, issuer: withUserInfo('/gitlab') },
    plain: { ...app, issuer: withUserInfo('/plain'), trustEmail: true },
    untrusted: { ...app, issuer: serve('/untrusted') },
    slow: { ...app, issuer: serve('/slow'), timeout: '50ms' },
    lost: { ...app, preset: 'microsoft', issuer: `${url}/lost/v2.0` },
  };
  Object.assign(routes, {
    '/userinfo': () => ({ sub: current.sub }),
    '/login/oauth/access_token': () => ({ access_token: 'secret-access', token_type: 'bearer' }),
    '/api/v3/user': () => ({ id: 7, login: 'octocat' }),
    '/api/v3/user/emails': () => [{ email: current.email, primary: true, verified: current.email_verified }],
  });
  const hooks = {
    beforeRegister(signUp) {
      given.beforeRegister = signUp;
      return signUp.email.endsWith('@blocked.example') ? { email: 'No.' } : undefined;
    },
    onCreate: (step) => void (given.onCreate = step),
    onProviderLogin: (login) => void (given.onProviderLogin = login),
    beforeLogin: ({ account }) => (account.email.startsWith('refused') ? { refuse: 'No.' } : undefined),
  };
  site = await startSite({ kind: 'sqlite', accounts: { username: false, registration: 'approval', providers, hooks } });
});
afterAll(() => Promise.all([site?.close(), server.close()]));

/** Goes through a login while `routes` answer in place of the usual ones. Gives the code and what was logged. */
async function attempt(name, { routes = {}, claims = {}, callback = {}, key = undefined, before = undefined } = {}) {
  const [client, usual, { logs }] = [site.client(), { ...server.routes }, site.apps[0]];
  const tenant = name === 'microsoft' && { tid: TENANT, iss: `${server.url}/${TENANT}/v2.0`, xms_edov: '1' };
  current = { sub: randomUUID(), email: someone().email, email_verified: true, ...tenant, ...claims };
  Object.assign(server.routes, routes);
  logs.length = 0;
  let answer = await client.get(`/account/providers/${name}`);
  if (answer.status === 303) {
    const { fields } = server.approve(answer.headers.location, current, key);
    const path = `/account/providers/${name}/callback?${new URLSearchParams({ ...fields, ...callback })}`;
    answer = await ((await before?.(fields)) ?? client).get(path);
    expect(logs.join()).not.toContain(fields.code.slice(0, 36));
  }
  Object.assign(server.routes, usual);
  expect(logs.join()).not.toMatch(/secret-acc|top_secret|eyJ|bXktYXBw|[\r\n]/);
  return { code: answer.body?.code, lines: [...logs] };
}

async function expectLine(name, how, expected, pattern) {
  const { code, lines } = await attempt(name, how);
  expect([code, lines]).toEqual([expected, [expect.stringMatching(pattern)]]);
  expect(lines[0]).toContain(`${code} for the provider "${name}": `);
}

const [FAILED, UNAVAILABLE, NOT_LINKED] = ['PROVIDER_LOGIN_FAILED', 'PROVIDER_UNAVAILABLE', 'IDENTITY_NOT_LINKED'];
const at = (path, answer) => ({ routes: { [path]: answer } });

// A discovery document and keys are kept once they have come, so their failures are tried first.
describe.each(OPENID)('%s', (name) => {
  test('discovery', async () => {
    const path = `${pathOf(name)}/.well-known/openid-configuration`;
    await expectLine(
      name,
      at(path, reply(404, '<h1>')),
      UNAVAILABLE,
      /Discovery failed \(http.*configuration, status 404, text\/html\).*"issuer"\.$/,
    );
    await expectLine(name, at(path, reply(200, '<h1>')), UNAVAILABLE, /Discovery .*not JSON.*"issuer"\.$/);
    await expectLine(name, at(path, reply(503, '')), UNAVAILABLE, /Discovery .*status 503"\.$/);
  });

  test('keys', async () => {
    const path = `${pathOf(name)}/keys`;
    await expectLine(name, at(path, reply(401, '<h1>')), FAILED, /for keys failed \(http.*keys, status 401.*"\.$/);
    await expectLine(name, at(path, reply(200, {})), FAILED, /for keys .*has no keys"\.$/);
    await expectLine(name, at(path, reply(502, '')), UNAVAILABLE, /for keys .*status 502"\.$/);
  });

  test('the ID token', async () => {
    await expectLine(
      name,
      { claims: { aud: 'other' } },
      FAILED,
      /The ID token .*it is other"\. Check its "clientId"\.$/,
    );
    await expectLine(name, { claims: { exp: 1 } }, FAILED, /The ID token .*exp.*clock/);
    await expectLine(
      name,
      { claims: { iss: 'https://other.example' } },
      FAILED,
      /The ID token .*other\.example.*"issuer"\.$/,
    );
    await expectLine(name, { claims: { nonce: 'other' } }, FAILED, /The ID token .*nonce.*"\.$/);
    await expectLine(name, { key: { ...stranger, jwk: server.key.jwk } }, FAILED, /The ID token .*signature.*"\.$/);
  });
});

test.each([...OPENID, 'github'])('%s: the callback and the token request', async (name) => {
  const denied = { callback: { error: 'access_denied', error_description: 'Not assigned\nto this app' } };
  await expectLine(
    name,
    denied,
    'PROVIDER_LOGIN_CANCELLED',
    /The callback .*access_denied: Not assigned\\nto this app"\.$/,
  );
  await expectLine(name, { callback: { error: 'invalid_scope' } }, FAILED, /The callback .*invalid_scope.*"scopes"/);
  const token = (answer) => at(tokenPath(name), answer);
  await expectLine(name, token(echo(400)), FAILED, /token request .*status 400\): "refused: Got [^"]*… …"\.$/);
  await expectLine(name, token(reply(200, 'secret-access')), FAILED, /token request .*status 200, text\/html/);
  await expectLine(name, token(reply(429, '')), UNAVAILABLE, /token request failed \(http.*status 429"\.$/);
  await expectLine(
    name,
    token(({ res }) => void res.writeHead(200).destroy()),
    UNAVAILABLE,
    /token request .*closed"\.$/,
  );
});

test.each([
  ['google', google.wrongSecret, /status 401.*invalid_client.* Check its "clientId" and "clientSecret"\.$/],
  ['google', google.spentCode, /status 400\): "invalid_grant: Bad Request"\.$/],
  ['google', google.wrongRedirect, /redirect_uri_mismatch.*"baseUrl"/],
  ['microsoft', microsoft.wrongSecret, /AADSTS7000215.*value, not its id\.$/],
  ['microsoft', microsoft.expiredSecret, /AADSTS7000222.*has expired/],
  ['microsoft', microsoft.singleTenant, /AADSTS50194.*"tenant"/],
  ['apple', apple.wrongSecret, /status 400.*invalid_client.*"teamId", "keyId" and "privateKey"\.$/],
  ['github', github.wrongSecret, /status 200.*incorrect_client_credentials.*"clientSecret"\.$/],
  ['github', github.spentCode, /status 200.*bad_verification_code.*expired\."\.$/],
  ['gitlab', gitlab.wrongSecret, /status 401.*invalid_client.*"clientSecret"\.$/],
  ['plain', reply(503, { error: 'In maintenance' }), /status 503.*In maintenance/, UNAVAILABLE],
  ['plain', reply(401, ''), /status 401.*"clientAuth"/],
  ['plain', reply(400, { error: { message: 'No such app' } }), /status 400.*No such app/],
])("%s's own way to refuse a token request: %#", (name, answer, pattern, ...[code = FAILED]) =>
  expectLine(name, at(tokenPath(name), answer), code, pattern),
);

test('a refusal by userinfo or by the API does not blame the secret', async () => {
  await expectLine(
    'gitlab',
    at('/userinfo', gitlab.badToken),
    FAILED,
    /userinfo request .*status 401.*invalid_token.*"userInfo: false"\.$/,
  );
  await expectLine(
    'plain',
    at('/userinfo', echo(401)),
    FAILED,
    /userinfo request .*Got Bearer ….*"userInfo: false"\.$/,
  );
  await expectLine('github', at('/api/v3/user', github.badToken), FAILED, /for the user .*401\): "Bad credentials"\.$/);
  const emails = (answer) => at('/api/v3/user/emails', answer);
  await expectLine(
    'github',
    emails(github.noPermission),
    NOT_LINKED,
    /for email addresses .*403.*needs the permission/,
  );
  await expectLine('github', emails(github.rateLimit), NOT_LINKED, /for email addresses .*rate limit exceeded"\.$/);
  await expectLine('github', emails(reply(500, '')), UNAVAILABLE, /for email addresses .*status 500"\.$/);
});

test('an unknown tenant and a slow provider name their options', async () => {
  const discovery = (path, answer) => at(`${path}/.well-known/openid-configuration`, answer);
  await expectLine('lost', discovery('/lost/v2.0', microsoft.unknownTenant), UNAVAILABLE, /AADSTS90002.*"tenant"/);
  await expectLine(
    'slow',
    discovery('/slow', ({ res }) => void res.writeHead(200).write('{')),
    UNAVAILABLE,
    /Discovery .*"timeout"\.$/,
  );
});

test('a login that the provider has granted and we refuse says why', async () => {
  await expectLine('untrusted', {}, NOT_LINKED, /"trustEmail: true"/);
  await expectLine('untrusted', {}, NOT_LINKED, /"trustEmail: true"/);
  await expectLine('microsoft', { claims: { xms_edov: undefined } }, NOT_LINKED, /no "xms_edov". Add/);
  await expectLine('microsoft', { claims: { xms_edov: '0' } }, NOT_LINKED, /does not own/);
  await expectLine('microsoft', { claims: { email: undefined } }, NOT_LINKED, /no "email". Add/);
  await expectLine('github', { claims: { email_verified: false } }, NOT_LINKED, /has not verified/);
  await expectLine('plain', { claims: { email_verified: undefined } }, NOT_LINKED, /no "email_verified"/);
  await expectLine('google', { claims: { email: 'ann@Blocked.example' } }, 'INVALID_INPUT', /"hooks.beforeRegister"/);
  await expectLine('google', {}, 'APPROVAL_PENDING', /approve/);
  const { id, email } = await site.account({ emailVerified: false });
  await expectLine(
    'google',
    { claims: { email } },
    NOT_LINKED,
    `Account ${id} has the email address, but has not proven`,
  );
  await site.account({ email: 'refused@example.com' });
  await expectLine('google', { claims: { email: 'refused@example.com' } }, 'LOGIN_REFUSED', /"hooks.beforeLogin"/);
});

test('a callback that fits no login says why, unless a stranger has made it up', async () => {
  const EXPIRED = 'PROVIDER_LOGIN_EXPIRED';
  await expectLine('google', { before: () => site.client() }, EXPIRED, /without its cookie.*"baseUrl"/);
  await expectLine('google', { before: () => void site.pass(11 * MINUTE) }, EXPIRED, /too long/);
  await expectLine('google', { callback: { state: 'other' } }, EXPIRED, /"state" is unknown/);
  const madeUp = { callback: { state: 'other' }, before: () => site.client() };
  expect(await attempt('google', madeUp)).toEqual({ code: EXPIRED, lines: [] });
});

test('a failed link or confirmation says why', async () => {
  const { logs } = site.apps[0];
  async function visit(client, step, claims) {
    current = { sub: 'dora', email: 'dora@example.com', email_verified: true, ...claims };
    const { body, headers } = await (step
      ? client.post(`/account/providers/plain/${step}`)
      : client.get('/account/providers/plain'));
    const { fields } = server.approve(headers.location ?? body.url, current);
    logs.length = 0;
    await client.get(`/account/providers/plain/callback?${new URLSearchParams(fields)}`);
    return [...logs];
  }
  const line = (pattern) => [expect.stringMatching(pattern)];
  const dora = site.client();
  await site.account({ email: 'dora@example.com', password: undefined });
  expect(await visit(dora, '', {})).toEqual([]);
  expect(await visit(dora, 'confirm', {})).toEqual(line(/PROVIDER_NOT_CONFIRMED .*has no "auth_time"/));
  expect(await visit(dora, 'confirm', { auth_time: 1 })).toEqual(line(/no fresh login/));
  expect(await visit(dora, 'confirm', { sub: 'other' })).toEqual(line(/as someone else/));
  const { email } = await site.account();
  const other = await site.login({ username: email, password: PASSWORD });
  expect(await visit(other, 'link', {})).toEqual(line(/IDENTITY_TAKEN .*Another account/));
});

test("a login that works logs nothing, and its hook gets the domain's canonical form", async () => {
  await site.account({ email: 'cleo@example.com' });
  expect(await attempt('google', { claims: { email: 'cleo@Example.COM' } })).toEqual({ code: undefined, lines: [] });
  expect(given.onProviderLogin.claims.email).toBe('cleo@example.com');
});

test("Apple's one-time name reaches the hooks of a sign-up that waits for approval", async () => {
  for (const [name, whole] of [
    [{ firstName: 'Zoë', lastName: 'Reader' }, 'Zoë Reader'],
    [{ firstName: 'Zoë' }, 'Zoë'],
  ]) {
    const before = async (fields) =>
      void (await site
        .browser()
        .postForm('/account/providers/apple/callback', { ...fields, user: JSON.stringify({ name }) }));
    expect((await attempt('apple', { before })).code).toBe('APPROVAL_PENDING');
    const origin = { provider: 'apple', claims: { name: whole, given_name: 'Zoë' } };
    expect([given.beforeRegister, given.onCreate]).toMatchObject([
      origin,
      { ...origin, account: { status: 'pending' } },
    ]);
  }
});
