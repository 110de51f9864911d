import { Controller, Get } from '@nestjs/common';
import { Scopes } from 'nest-latchkey/accounts';
import { createDatabase } from '../../support/databases.js';
import { DAY } from '../site.js';
import { INVALID_GRANT, errorOf, works } from './answers.js';
import { ORIGIN, startOAuthSite } from './site.js';

let database;
beforeAll(async () => void (database = await createDatabase('sqlite')));
afterAll(() => database?.drop());

async function withSite(options, work) {
  const site = await startOAuthSite({ database, ...options });
  try {
    return await work(site);
  } finally {
    await site.close();
  }
}

test.each([
  ['a global prefix', { prefix: '/v1' }, '', '/api'],
  ['a global prefix that the resource repeats', { prefix: '/v1' }, '', '/v1/api'],
  ['a path that a proxy strips', { accounts: { baseUrl: `${ORIGIN}/shop` } }, '/shop', '/api'],
  [
    'a global prefix with a parameter',
    { prefix: '/acme', setup: (app) => app.setGlobalPrefix(':tenant'), accounts: { baseUrl: `${ORIGIN}/acme` } },
    '',
    '/api',
  ],
])('a client finds its way under %s', (_, options, stripped, path) =>
  withSite({ ...options, oauth: { resources: [path] } }, async (site) => {
    const { prefix = '' } = options;
    const [resource, issuer] = ['/api', '/account/oauth'].map((end) => ORIGIN + stripped + prefix + end);
    const read = async (name, url) => (await site.client().get(`/.well-known/${name}${new URL(url).pathname}`)).body;
    expect((await site.client().get(`${prefix}/api/whoami`)).headers['www-authenticate']).toContain(
      `resource_metadata="${ORIGIN}/.well-known/oauth-protected-resource${stripped}${prefix}/api"`,
    );
    expect(await read('oauth-protected-resource', resource)).toMatchObject({
      resource,
      authorization_servers: [issuer],
    });
    expect(await read('oauth-authorization-server', issuer)).toMatchObject({
      issuer,
      token_endpoint: `${issuer}/token`,
    });
    const [{ username, password }, browser] = [await site.account(), site.client()];
    await browser.post(`${prefix}/account/login`, { login: username, password });
    const app = await site.oauthClient({ trusted: true });
    const { url, verifier } = site.request(app, { resource });
    const { location } = (await browser.get(url)).headers;
    expect(ORIGIN + location.split('?')[0]).toBe(`${issuer}/consent`);
    const back = new URL((await browser.get(location.slice(stripped.length))).body.url);
    const { body } = await site.redeem(app, { code: back.searchParams.get('code'), verifier }, { resource });
    expect(await works(site, body, `${prefix}/api/whoami`)).toBe(true);
  }),
);

/** Nest adds no parser of its own then, as with `bodyParser: false`. */
const withoutParsers = (app) => void (app.getHttpAdapter().registerParserMiddleware = () => {});

test.each([
  ['requireLogin', { session: { requireLogin: true } }],
  ['the bearer transport', { session: { transports: ['cookie', 'bearer'] } }],
  ['no body parser', { setup: withoutParsers }],
])('the endpoints work in an app with %s', (_, options) =>
  withSite(options, async (site) => {
    const [person, app] = [await site.person(), await site.oauthClient({ confidential: true })];
    const first = await site.connect(person.client, app, { scope: 'openid projects:read' });
    const basic = site.client({ authorization: `Basic ${btoa(`${app.clientId}:${app.clientSecret}`)}` });
    const { body } = await site.refresh({ clientId: app.clientId }, first, {}, basic);
    expect(await works(site, body)).toBe(true);
    expect((await site.bearer(body).get('/account/oauth/userinfo')).body).toEqual({ sub: person.id });
    expect((await site.client().get('/.well-known/oauth-protected-resource')).body.resource).toBe(ORIGIN);
  }),
);

test('a grant keeps the end that its member was shown when grantLifetime changes', async () => {
  const [app, first] = await withSite({ oauth: { grantLifetime: '10d' } }, async (site) => {
    const app = await site.oauthClient();
    return [app, await site.connect((await site.person()).client, app)];
  });
  await withSite({ oauth: { grantLifetime: '1d' } }, async (site) => {
    site.pass(2 * DAY);
    const { body } = await site.refresh(app, first);
    expect(await works(site, body)).toBe(true);
    site.pass(8 * DAY);
    expect(errorOf(await site.refresh(app, body))).toEqual(INVALID_GRANT);
  });
});

@Controller()
class MisspeltController {
  @Scopes('projects:raed') @Get('misspelt') read() {}
}

test.each([
  [{ accounts: { secrets: undefined } }, /secrets/],
  [{ controllers: [MisspeltController] }, /oauth\.scopes.*"projects:raed"/],
  [{ accounts: { oauth: undefined } }, /oauth.*is needed by @Scopes\(\)/],
  [{ oauth: { scopes: { 'two words': 'Words' } } }, /oauth\.scopes.*"two words"/],
  [{ oauth: { scopes: { openid: 'Log in' } } }, /built in/],
  [{ oauth: { resources: [] } }, /oauth\.resources.*is empty/],
  [{ oauth: { resources: [`${ORIGIN}/mcp`] } }, /a path of this app/],
  [{ oauth: { resources: ['/api/../mcp'] } }, /a path of this app/],
])('the boot names a mistake: %#', (options, message) =>
  expect(withSite(options, () => undefined)).rejects.toThrow(message),
);
