import { refusal } from '../site.js';
import { CALLBACK, startOAuthSite } from './site.js';

const HTML = { accept: 'text/html' };
const CLIENTS = '/account/admin/clients';

let site, app, admin;
beforeAll(async () => {
  site = await startOAuthSite({ kind: 'sqlite', accounts: { twoFactor: true, impersonation: true } });
  [app, admin] = [await site.oauthClient(), await site.person()];
  await site.service.setRoles(admin.id, ['admin']);
});
afterAll(() => site?.close());

const read = async (client, path) => (await client.get(path, HTML)).text;
const consentPath = () => site.request(app).url.replace('/authorize', '/consent');
const newCode = async () => (await site.send('device/authorize', app, {})).body.user_code;

/** Gives the page that a form leads to. */
async function submit(client, path, fields) {
  const answer = await client.postForm(path, fields, HTML);
  return answer.headers.location ? read(client, answer.headers.location) : answer.text;
}

async function memberOfTwo() {
  const person = await site.person();
  const first = await site.organizations.create({ name: 'Acme', ownerId: person.id });
  const second = await site.organizations.create({ name: 'Beta', ownerId: person.id });
  return { ...person, first, second };
}

test.each(['code', 'device'])('in the %s flow a member must choose, and the choice survives a detour', async (flow) => {
  const { client, second } = await memberOfTwo();
  await site.organizations.setPolicy(second.id, { requireSecondFactor: true });
  const user_code = await newCode();
  await client.post('/account/oauth/device', { user_code });
  const page = flow === 'code' ? consentPath() : `/account/oauth/device/consent?user_code=${user_code}`;
  const [route, request] = page.split('?');
  const fields = { ...(flow === 'code' ? { request } : { user_code }), decision: 'allow' };
  expect((await client.get(page)).body.consent.organization).toBeNull();
  expect(await read(client, page)).toContain('<option value="" selected>');
  expect(await submit(client, route, { ...fields, organization: '' })).toContain('Choose an organization, or none.');
  expect((await client.get('/account/apps')).body.apps).toEqual([]);

  const { location } = (await client.postForm(route, { ...fields, organization: second.id }, HTML)).headers;
  const returnTo = new URLSearchParams(location.split('?')[1]).get('returnTo');
  expect((await client.get(returnTo)).body.consent.organization).toBe(second.id);
});

test('a denial that comes after a consent says that the access stands', async () => {
  const { client } = await site.person();
  expect(await read(client, consentPath())).not.toContain('already has access');
  const user_code = await newCode();
  await client.post('/account/oauth/device', { user_code });
  await client.post('/account/oauth/device/consent', { user_code, decision: 'allow' });
  expect(await submit(client, '/account/oauth/device/consent', { user_code, decision: 'deny' })).toContain(
    'that access stands',
  );
  expect(await read(client, consentPath())).toContain('already has access');
});

test("an app's rows and their questions are told apart", async () => {
  const { client, first } = await memberOfTwo();
  for (const organization of [first.id, '-']) await site.connect(client, app, {}, { organization });
  const page = await read(client, '/account/apps');
  for (const part of [
    ' in Acme?',
    '<small>In no organization',
    'has in no organization?',
    'href="/account/oauth/device"',
  ])
    expect(page).toContain(part);
});

test('the mail says what was allowed and where, and comes again for a further scope', async () => {
  const { client, email, first } = await memberOfTwo();
  async function mailsFor(scope) {
    await site.connect(client, app, { scope }, { organization: first.id });
    return (await site.mailsTo(email)).map(({ text }) => text);
  }
  expect(await mailsFor('projects:read')).toEqual([expect.stringMatching(/See your projects[^]*"Acme"/)]);
  expect(await mailsFor('projects:read')).toEqual([]);
  expect(await mailsFor('projects:write')).toEqual([expect.stringContaining('Change your projects')]);
});

test('an app is listed for ten minutes until it redeems its code', async () => {
  const { client } = await site.person();
  async function minutes() {
    const [{ createdAt, expiresAt }] = (await client.get('/account/apps')).body.apps;
    return (Date.parse(expiresAt) - Date.parse(createdAt)) / 60_000;
  }
  const code = await site.codeFor(client, app);
  expect(await minutes()).toBe(10);
  await site.redeem(app, code);
  expect(await minutes()).toBe(90 * 24 * 60);
});

test('a blank code gets the form again, and one with an underscore is taken', async () => {
  const { client } = await site.person();
  expect(await submit(client, '/account/oauth/device', { user_code: '  ' })).toContain('name="user_code"');
  const code = await newCode();
  expect(await submit(client, '/account/oauth/device', { user_code: code.replace('-', '_') })).toContain(`>${code}<`);
});

test('redirect URIs may be separated by commas, and a refusal says what is wrong', async () => {
  const add = (redirectUris) => admin.client.post(CLIENTS, { name: 'Blog', redirectUris });
  const { clientId } = (await add(`${CALLBACK}, https://b.example/?a=1,2 ,\nhttps://c.example/,`)).body;
  const { clients } = (await admin.client.get(CLIENTS)).body;
  expect(clients.find((it) => it.clientId === clientId).redirectUris).toEqual([
    CALLBACK,
    'https://b.example/?a=1,2',
    'https://c.example/',
  ]);
  const bad = await add(`${CALLBACK} http://b.example/`);
  expect(refusal(bad)).toEqual([400, 'INVALID_INPUT', 'redirectUris']);
  expect(bad.body.errors.redirectUris).toContain('http://b.example/ cannot be used.');
  expect((await add('https://localhost/ blog://back')).body.errors.redirectUris).toContain('cannot have both');
});

test('the page with a secret names its client and its time', async () => {
  const { clientId } = await site.oauthClient({ name: 'Reports', confidential: true });
  expect(await submit(admin.client, `${CLIENTS}/${clientId}/secret`, {})).toMatch(
    /Reports[^]*was made <time[^]*Any later one replaces it/,
  );
});

test('removing a client that has registered itself returns to the list of those', async () => {
  const metadata = { redirect_uris: [CALLBACK], token_endpoint_auth_method: 'none' };
  const { client_id } = (await site.client().post('/account/oauth/register', metadata)).body;
  const { headers } = await admin.client.postForm(`${CLIENTS}/${client_id}/remove`, {}, HTML);
  expect(headers.location).toContain('unverified=1');
});

test('an impersonating admin is told why they cannot decide, and is offered no logout', async () => {
  const client = await site.login(admin);
  await client.post(`/account/admin/${(await site.account()).id}/impersonate`);
  const page = await read(client, consentPath());
  expect(page).toContain('Only the member can allow or deny this.');
  expect(page).not.toContain('Use another account');
});
