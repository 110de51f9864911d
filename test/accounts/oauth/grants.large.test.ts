import { decodeJwt } from 'jose';
import { createSession } from 'nest-latchkey/testing';
import { GrantRows } from '../../../src/accounts/features/oauth/grants/grant-rows.js';
import { Grants } from '../../../src/accounts/features/oauth/grants/grants.js';
import { startProvider } from '../../support/oidc-provider.js';
import { MINUTE, refusal } from '../site.js';
import { addApp } from '../two-factor/support.js';
import { startOAuthSite } from './site.js';

const admins = new Set();

let site, app, service, provider;
beforeAll(async () => {
  provider = await startProvider({ accounts: { visitor: { email: 'visitor@example.com' } } });
  site = await startOAuthSite({
    session: { rolesOf: ({ id, roles }) => (admins.has(id) ? ['admin'] : roles) },
    accounts: {
      twoFactor: { requiredFor: ['admin'] },
      providers: { partner: { ...provider.options, trustEmail: true } },
    },
  });
  app = await site.oauthClient();
  service = await site.oauthClient({ confidential: true, trusted: true });
});
afterAll(() => Promise.all([site?.close(), provider?.close()]));

const introspect = async ({ access_token: token }) => (await site.send('introspect', service, { token })).body;
const statusOf = async (tokens) => (await site.bearer(tokens).get('/api/whoami')).status;

test("a member's removal ends their grants there for good, and no others", async () => {
  const [left, kept] = [await site.organization(), await site.organization()];
  const person = await site.person(left);
  await site.organizations.addMember(kept.id, person.id, ['member']);
  const tokens = [];
  for (const { id } of [left, kept]) tokens.push(await site.connect(person.client, app, {}, { organization: id }));
  await site.organizations.removeMember(left.id, person.id);
  await site.organizations.addMember(left.id, person.id, ['member']);
  expect(await Promise.all(tokens.map(statusOf))).toEqual([401, 200]);
  expect((await site.refresh(app, tokens[0])).body.error).toBe('invalid_grant');
});

test('only the ID token and userinfo of a confined consent say so', async () => {
  const { id, owner } = await site.organization();
  const confined = site.client({ cookie: await createSession(site.apps[0].app, { userId: owner.id, confinedTo: id }) });
  const marksOf = async (client) => {
    const tokens = await site.connect(client, app, { scope: 'openid' });
    const { body } = await site.bearer(tokens).get('/account/oauth/userinfo');
    return [decodeJwt(tokens.id_token), body].map(({ confined, org }) => ({ confined, org }));
  };
  expect(await marksOf(confined)).toEqual(Array(2).fill({ confined: true, org: id }));
  expect(await marksOf(owner.client)).toEqual([{}, {}]);
});

test('a consent does not outlast the factor that was removed while it was being given', async () => {
  const { id, client } = await site.person();
  await addApp(site, client);
  const grants = site.apps[0].app.get(Grants);
  const add = grants.add.bind(grants);
  jest.spyOn(grants, 'add').mockImplementationOnce(async (...given) => {
    expect((await client.post('/account/totp/remove')).status).toBe(200);
    return add(...given);
  });
  expect(refusal(await site.decide(client, site.request(app).url))).toEqual([401, 'LOGIN_REQUIRED']);
  expect(await site.apps[0].app.get(GrantRows).allOf(id)).toEqual([]);
});

test('a role of the app that needs a factor bars a grant without one at every endpoint, but for its revocation', async () => {
  const { id, client } = await site.person();
  const tokens = await site.connect(client, app, { scope: 'openid projects:read' });
  admins.add(id);
  expect((await site.refresh(app, tokens)).body.error).toBe('invalid_grant');
  expect((await site.bearer(tokens).get('/account/oauth/userinfo')).status).toBe(401);
  expect(await introspect(tokens)).toEqual({ active: false });
  const back = await site.decide(client, site.request(service, { scope: 'openid', prompt: 'none' }).url);
  expect(back.searchParams.get('error')).toBe('login_required');
  admins.delete(id);
  expect(await statusOf(tokens)).toBe(200);

  admins.add(id);
  await site.send('revoke', app, { token: tokens.refresh_token });
  admins.delete(id);
  expect(await statusOf(tokens)).toBe(401);
});

test('introspection names an organization only while the token meets its policy', async () => {
  const organization = await site.organization();
  const tokens = await site.connect((await site.person(organization)).client, app);
  expect((await introspect(tokens)).org).toBe(organization.id);
  await site.organizations.setPolicy(organization.id, { requireSecondFactor: true });
  expect(await introspect(tokens)).not.toHaveProperty('org');
});

test("unlinking a provider ends the grants that its logins have given, and not the member's own", async () => {
  const person = await site.account({ email: 'visitor@example.com' });
  const [own, other] = [await site.login(person), site.client()];
  async function visit(client, url) {
    const back = new URL((await provider.authorize(url, 'visitor')).url);
    await client.get(back.pathname + back.search);
  }
  await visit(own, (await own.post('/account/providers/partner/link')).body.url);
  await visit(other, (await other.get('/account/providers/partner')).headers.location);
  const tokens = [await site.connect(other, app), await site.connect(own, app)];
  expect((await own.post('/account/providers/partner/unlink')).status).toBe(200);
  expect(await Promise.all(tokens.map(statusOf))).toEqual([401, 200]);
});

test('a grant gets no organization that its page did not show, and its token is told what to do', async () => {
  const [person, organization] = [await site.person(), await site.organization()];
  const { url, verifier } = site.request(app);
  const page = await person.client.get((await person.client.get(url)).headers.location, { accept: 'text/html' });
  const [, chosen] = /name="organization" value="([^"]*)"/.exec(page.text);
  await site.organizations.addMember(organization.id, person.id, ['member']);
  const code = (await site.decide(person.client, url, { organization: chosen })).searchParams.get('code');
  const { body } = await site.bearer((await site.redeem(app, { code, verifier })).body).post('/api/projects');
  expect(body).toMatchObject({ code: 'ORGANIZATION_REQUIRED', message: expect.stringContaining('Connect it again') });
});

test('a device is mailed each time, also for a trusted client', async () => {
  const { client, email } = await site.person();
  for (let round = 0; round < 2; round++) {
    const { user_code } = (await site.send('device/authorize', service, {})).body;
    await client.post('/account/oauth/device', { user_code });
    await client.post('/account/oauth/device/consent', { user_code, decision: 'allow' });
    expect((await site.mailsTo(email)).map(({ kind }) => kind)).toEqual(['appConnected']);
  }
});

test("a stranger's own scheme gets no redirect that the user has not chosen", async () => {
  const uri = 'opera://open-url?url=https://other.example';
  const metadata = { redirect_uris: [uri], token_endpoint_auth_method: 'none' };
  const clientId = (await site.client().post('/account/oauth/register', metadata)).body.client_id;
  const { status, headers } = await site
    .client()
    .get(site.request({ clientId }, { redirect_uri: uri, prompt: 'none' }).url);
  expect([status, headers.location]).toEqual([400, undefined]);
});

test('a refresh counts as a use, so its grant is not the idle one that goes', async () => {
  const { client } = await site.person();
  const all = [];
  while (all.length < 20) all.push(await site.connect(client, app));
  site.pass(MINUTE);
  const used = (await site.refresh(app, all[0])).body;
  await site.settle();
  await site.connect(client, app);
  expect([await statusOf(used), await statusOf(all[1])]).toEqual([200, 401]);
});

test('the grants that a removed client has left behind take no room', async () => {
  const [{ id, client }, removed] = [await site.person(), await site.oauthClient()];
  await site.connect(client, removed);
  await site.database.query(`DELETE FROM latchkey_oauth_clients WHERE id = '${removed.clientId}'`);
  await site.connect(client, app);
  expect((await site.apps[0].app.get(GrantRows).allOf(id)).map(({ clientId }) => clientId)).toEqual([app.clientId]);
});
