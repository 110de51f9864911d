import * as openid from 'openid-client';
import { refusal } from '../site.js';
import { CALLBACK, ORIGIN, startOAuthSite } from './site.js';

let site;
beforeAll(async () => void (site = await startOAuthSite({ instances: 2 })));
afterAll(() => site?.close());

async function discover(app) {
  const options = { [openid.customFetch]: site.fetch, execute: [openid.enableNonRepudiationChecks] };
  return openid.discovery(new URL(site.issuer), app.clientId, app.clientSecret, undefined, options);
}

test('openid-client logs in with the code flow, acts in one organization, refreshes, and is revoked', async () => {
  const { owner, id } = await site.organization();
  const other = await site.organization();
  await site.organizations.addMember(other.id, owner.id, ['admin']);
  const config = await discover(await site.oauthClient({ confidential: true }));
  const [pkceCodeVerifier, nonce] = [openid.randomPKCECodeVerifier(), openid.randomNonce()];
  const url = openid.buildAuthorizationUrl(config, {
    ...{ redirect_uri: CALLBACK, scope: 'openid email projects:read', nonce, max_age: '600' },
    ...{ code_challenge: await openid.calculatePKCECodeChallenge(pkceCodeVerifier), code_challenge_method: 'S256' },
  });
  const back = await site.decide(owner.client, url, { organization: id });
  const first = await openid.authorizationCodeGrant(config, back, {
    pkceCodeVerifier,
    expectedNonce: nonce,
    maxAge: 600,
  });
  expect(first.claims()).toMatchObject({ iss: site.issuer, sub: owner.id, email: owner.email });

  const tokens = await openid.refreshTokenGrant(config, first.refresh_token);
  expect(await openid.fetchUserInfo(config, tokens.access_token, owner.id)).toEqual({
    ...{ sub: owner.id, email: owner.email, email_verified: true },
  });
  expect(await openid.tokenIntrospection(config, tokens.access_token)).toMatchObject({
    active: true,
    aud: ORIGIN,
    org: id,
  });
  const bearer = site.bearer(tokens);
  expect((await bearer.post('/api/projects')).body).toMatchObject({ id, roles: ['owner'] });
  expect(refusal(await bearer.post(`/api/o/${other.id}/projects`))).toEqual([404, 'ORGANIZATION_NOT_FOUND']);
  expect(refusal(await bearer.get('/me'))).toEqual([403, 'SCOPE_REQUIRED']);
  expect((await bearer.post('/api/write')).headers['www-authenticate']).toContain('error="insufficient_scope"');

  const [app] = (await owner.client.get('/account/apps')).body.apps;
  expect(app).toMatchObject({ name: 'Wiki', organization: { id } });
  await owner.client.post(`/account/apps/${app.id}/revoke`);
  const { status, headers } = await site.elsewhere(bearer).get('/api/whoami');
  expect([status, headers['www-authenticate']]).toEqual([
    401,
    `Bearer error="invalid_token", scope="projects:read", resource_metadata="${ORIGIN}/.well-known/oauth-protected-resource"`,
  ]);
  await expect(openid.refreshTokenGrant(config, tokens.refresh_token)).rejects.toMatchObject({
    error: 'invalid_grant',
  });
});

test('openid-client logs in with the device flow', async () => {
  const person = await site.person();
  const config = await discover(await site.oauthClient({ redirectUris: [] }));
  const asked = await openid.initiateDeviceAuthorization(config, { scope: 'openid profile projects:read' });
  expect(asked.verification_uri).toBe(`${site.issuer}/device`);
  const { user_code } = asked;
  expect((await person.client.post('/account/oauth/device', { user_code })).body.consent.client.name).toBe('Wiki');
  await person.client.post('/account/oauth/device/consent', { user_code, decision: 'allow' });
  const tokens = await openid.pollDeviceAuthorizationGrant(config, { ...asked, interval: 0.001 });
  expect(tokens.claims()).toMatchObject({ sub: person.id, preferred_username: person.username });
  expect((await site.bearer(tokens).get('/api/whoami')).body).toMatchObject({ id: person.id, via: 'accessToken' });
});

test('a client finds the server at the root of the host, and registers itself', async () => {
  const read = async (path) => (await site.client().get(`/.well-known/${path}`)).body;
  expect(await read('oauth-protected-resource')).toMatchObject({
    resource: ORIGIN,
    authorization_servers: [site.issuer],
  });
  const { registration_endpoint: endpoint } = await read('oauth-authorization-server/account/oauth');
  const metadata = {
    client_name: 'Notes',
    redirect_uris: ['http://localhost/callback'],
    token_endpoint_auth_method: 'none',
  };
  const app = { clientId: (await site.client().post(endpoint.replace(ORIGIN, ''), metadata)).body.client_id };
  const tokens = await site.connect((await site.person()).client, app, {
    redirect_uri: 'http://localhost:5173/callback',
  });
  expect(tokens).toMatchObject({ scope: 'projects:read projects:write', refresh_token: expect.any(String) });
});
