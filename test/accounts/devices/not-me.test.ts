import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { CurrentUser, SessionRegistry } from 'nest-latchkey';
import { OrganizationsService, Scopes } from 'nest-latchkey/accounts';
import { libraries } from '../../contexts/sockets.js';
import { addKey } from '../access/own-site.js';
import { startFullSite } from '../input/full-site.js';
import { addClient } from '../input/oauth-client.js';
import { ApiController } from '../oauth/site.js';
import { callbackAfter, local, newPerson } from '../providers/visits.js';
import { DAY, HOUR, NEW_PASSWORD, PASSWORD, refusal, restarted } from '../site.js';
import { enrolled, finish, pending } from '../two-factor/support.js';

@WebSocketGateway()
class Gateway {
  @Scopes('projects:read') @SubscribeMessage('who') who(@CurrentUser('id') id) {
    return { event: 'reply', data: id };
  }
}

const NOT_ME = '/account/sessions/not-me';
const REVIEW = '/account/sessions/review';
const proof = { currentPassword: PASSWORD };

let site;
beforeAll(async () => {
  const accounts = { twoFactor: { trustDeviceFor: '30d' } };
  site = await startFullSite({ accounts, controllers: [ApiController], providers: [Gateway] });
});
afterAll(() => site?.close());

const bearer = (token) => ({ authorization: `Bearer ${token}` });
const statusWith = async (token) => (await site.client(bearer(token)).get('/api/whoami')).status;
const kindsTo = async ({ email }) => (await site.mailsTo(email)).map(({ kind }) => kind);
const additionsOf = async (client) => (await client.get(REVIEW)).body.additions;

async function notMe(client) {
  expect((await client.post(NOT_ME, proof)).status).toBe(200);
}

async function member(fields = {}) {
  const person = await site.account(fields);
  return { ...person, client: await site.login(person) };
}

describe('the step', () => {
  test('ends sessions, remembered logins and copies of the own cookies, and keeps this browser', async () => {
    const [person, bystander] = [await site.account(), await member()];
    const [own, intruder] = [
      await site.login(person, { remember: true }),
      await site.login(person, { remember: true }),
    ];
    const others = [intruder, restarted(intruder), own.copy(), restarted(own)];
    await notMe(own);
    for (const client of others) expect(await site.whoIs(client)).toBeUndefined();
    expect(await site.service.listDevices(person.id)).toHaveLength(1);
    expect([await site.whoIs(own), await site.whoIs(restarted(own))]).toEqual([person.username, person.username]);
    expect(await site.whoIs(bystander.client)).toBe(bystander.username);
  });

  test('ends trusted browsers and logins that wait for their second factor', async () => {
    const person = await enrolled(site);
    const [trusted, waiting] = [await pending(site, person), await pending(site, person)];
    await finish(trusted, person.recoveryCodes[0], { trustDevice: true });
    expect((await site.tryLogin(person, {}, restarted(trusted))).status).toBe(200);
    await notMe(person.client);
    expect((await site.tryLogin(person, {}, restarted(trusted))).body.code).toBe('SECOND_FACTOR_REQUIRED');
    expect((await finish(waiting, person.recoveryCodes[1])).status).toBe(401);
    expect(await site.whoIs(person.client)).toBe(person.username);
  });

  test('ends mailed links and codes, and a change of the email address', async () => {
    const { client, email, id } = await member();
    const [guest, moved] = [site.client(), `moved-${email}`];
    await client.post('/account/email', { ...proof, email: moved });
    await guest.post('/account/forgot', { email });
    const [verify, reset] = [await site.tokenFor(moved), await site.tokenFor(email)];
    await guest.post('/account/email-login', { email });
    const [{ code }] = await site.mailsTo(email);
    await notMe(client);
    const answers = [
      await client.post('/account/verify', { token: verify }),
      await guest.post('/account/reset', { token: reset, password: NEW_PASSWORD }),
      await guest.post('/account/email-login/finish', { code }),
    ];
    expect(answers.map(({ body }) => body.code)).toEqual(['INVALID_LINK', 'INVALID_LINK', 'INVALID_CODE']);
    expect((await site.service.findByLogin(email)).id).toBe(id);
  });

  test('ends API keys and connected apps with their sockets, and tells of it once', async () => {
    const [person, bystander, app] = [await member(), await member(), await addClient(site)];
    const keyOf = async ({ client }) => (await client.post('/account/keys', { name: 'Script' })).body.key;
    const [key, otherKey, tokens] = [await keyOf(person), await keyOf(bystander), await app.connect(person.client)];
    const code = await app.consent(person.client);
    const { connect, closedWith } = libraries['socket.io'];
    const sockets = await Promise.all([key, tokens.access_token].map((it) => connect(site.apps[0].url, bearer(it))));
    expect(await Promise.all(sockets.map((socket) => socket.ask('who')))).toEqual([person.id, person.id]);
    await kindsTo(person);
    const events = site.record('keyRevoked', 'accessRevoked');
    await notMe(person.client);

    expect(await Promise.all(sockets.map(({ closed }) => closed))).toEqual([closedWith, closedWith]);
    expect(await Promise.all([key, tokens.access_token, otherKey].map(statusWith))).toEqual([401, 401, 200]);
    for (const fields of [app.refreshing(tokens.refresh_token), app.redeeming(code)])
      expect((await app.send('token', fields)).body.error).toBe('invalid_grant');
    expect((await person.client.get('/account/apps')).body.apps).toEqual([]);
    expect(await site.mailsTo(person.email)).toMatchObject([
      { kind: 'accessRevoked', link: `https://shop.example${REVIEW}` },
    ]);
    expect(events).toMatchObject(['keyRevoked', 'accessRevoked'].map((type) => ({ type, account: { id: person.id } })));
    expect((await person.client.get('/account/activity', { accept: 'text/html' })).text).toContain(
      'All other access ended',
    );
  });

  test("ends an impersonation that began in the account's name", async () => {
    const [admin, target] = [await member({ roles: ['admin'] }), await site.account()];
    const intruder = await site.login(admin);
    await intruder.post(`/account/admin/${target.id}/impersonate`);
    expect(await site.whoIs(intruder)).toBe(target.username);
    await notMe(admin.client);
    expect(await site.whoIs(intruder)).toBeUndefined();
  });

  test('has an intruder who comes back cause a mail again', async () => {
    const person = await member();
    const [intruder, copy] = [await site.login(person), person.client.copy()];
    await notMe(person.client);
    await kindsTo(person);
    await site.login(person, {}, person.client);
    expect(await kindsTo(person)).toEqual([]);
    for (const client of [intruder, copy]) await site.login(person, {}, client);
    expect(await kindsTo(person)).toEqual(['newDevice', 'newDevice']);
  });

  test('leaves no key to a copy of the own cookies that makes one just after the step is stored', async () => {
    const { client } = await member();
    const copy = client.copy();
    const registry = site.apps[0].app.get(SessionRegistry);
    const revokeAllForUser = registry.revokeAllForUser.bind(registry);
    let answer;
    jest.spyOn(registry, 'revokeAllForUser').mockImplementationOnce(async (...given) => {
      answer = await copy.post('/account/keys', { name: 'Late' });
      return revokeAllForUser(...given);
    });
    await notMe(client);
    expect([answer.status, (await client.get('/account/keys')).body.keys]).toEqual([401, []]);
  });
});

describe('the proof', () => {
  test('is the password, and neither a key nor an admin who acts as the member can give it', async () => {
    const [person, admin] = [await member(), await member({ roles: ['admin'] })];
    const other = await site.login(person);
    const { key } = (await other.post('/account/keys', { name: 'Script' })).body;
    await admin.client.post(`/account/admin/${person.id}/impersonate`);
    const answers = [
      await person.client.post(NOT_ME),
      await person.client.post(NOT_ME, { currentPassword: 'wrong' }),
      await site.client(bearer(key)).post(NOT_ME, proof),
      await admin.client.post(NOT_ME, proof),
    ];
    expect(answers.map(({ body }) => body.code)).toEqual([
      'INVALID_INPUT',
      'WRONG_PASSWORD',
      'SESSION_REQUIRED',
      'IMPERSONATING',
    ]);
    expect([await site.whoIs(other), await statusWith(key)]).toEqual([person.username, 200]);
  });

  test('is a recent confirmation for an account without a password', async () => {
    const [{ email }, client] = [await site.account({ password: undefined }), site.client()];
    await client.post('/account/email-login', { email });
    await client.post('/account/email-login/finish', { token: await site.tokenFor(email) });
    site.pass(HOUR / 4);
    expect(refusal(await client.post(NOT_ME))).toEqual([403, 'CONFIRMATION_REQUIRED']);
    await client.post('/account/confirm/email');
    await client.post('/account/confirm', { code: (await site.mailsTo(email)).at(-1).code });
    expect((await client.post(NOT_ME)).status).toBe(200);
    expect((await client.get(REVIEW, { accept: 'text/html' })).text).not.toContain('href="/account/password');
  });
});

describe('the review', () => {
  test('is reached from the mail for a new device and from the devices page, and leads to the password', async () => {
    const person = await site.account();
    const browser = await site.login(person, {}, site.browser());
    await site.login(person);
    expect((await site.mailsTo(person.email)).map(({ link }) => local(link))).toEqual([NOT_ME]);
    expect((await browser.get('/account/sessions')).text).toContain(`href="${NOT_ME}"`);
    expect((await browser.get(NOT_ME)).text).toContain(`action="${NOT_ME}"`);
    const { text } = await browser.get((await browser.postForm(NOT_ME, proof)).headers.location);
    for (const part of ['has ended.', 'or linked login was added.', 'href="/account/password', person.email])
      expect(text).toContain(part);
  });

  test('lists the factors and providers of the last 30 days, newest first', async () => {
    const person = await enrolled(site);
    const { client } = person;
    site.pass(1000);
    await client.post(`/account/passkeys/${(await addKey(client)).id}/rename`, { name: '<b>Phone' });
    site.pass(1000);
    const start = await client.post('/account/providers/company/link');
    await client.get(await callbackAfter(site.provider, start, newPerson(site.people)));
    site.pass(1000);
    await client.post('/account/recovery-codes');
    await notMe(client);
    const addedAt = expect.any(String);
    expect(await additionsOf(client)).toEqual([
      { kind: 'recoveryCode', label: 'Recovery codes', addedAt, url: '/account/security' },
      { kind: 'provider', label: 'Login with Company', addedAt, url: '/account/providers' },
      { kind: 'passkey', label: 'Passkey: <b>Phone', addedAt, url: '/account/passkeys' },
      { kind: 'totp', label: 'Authenticator app', addedAt, url: '/account/security' },
    ]);
    const { text } = await client.get(REVIEW, { accept: 'text/html' });
    expect(text).toMatch(/<a href="\/account\/passkeys">Passkey: &[^;]+;b&[^;]+;Phone/);

    const { recoveryCodes } = (await client.post('/account/recovery-codes')).body;
    const kindsAfter = async (days) => {
      site.pass(days * DAY);
      const later = await pending(site, person);
      await finish(later, recoveryCodes.pop());
      return { later, kinds: (await additionsOf(later)).map(({ kind }) => kind) };
    };
    expect((await kindsAfter(29)).kinds).toHaveLength(4);
    const { later, kinds } = await kindsAfter(2);
    expect(kinds).toEqual([]);
    await later.post('/account/recovery-codes');
    expect(await additionsOf(later)).toMatchObject([{ kind: 'recoveryCode' }]);
  });

  test("names an organization's new keys and tokens to those who can revoke them", async () => {
    const [owner, admin, colleague] = [await member(), await member(), await member()];
    const { id, slug } = (await owner.client.post('/account/organizations', { name: 'Acme' })).body;
    const organizations = site.apps[0].app.get(OrganizationsService);
    await organizations.addMember(id, admin.id, ['admin']);
    await organizations.addMember(id, colleague.id);
    const at = `/account/organizations/${slug}`;
    await owner.client.post(`${at}/keys`, { name: 'Brief', expiresIn: '1m' });
    expect(await additionsOf(owner.client)).toHaveLength(1);
    site.pass(HOUR / 30);
    expect(await additionsOf(owner.client)).toEqual([]);
    for (const name of ['One', 'Two']) await owner.client.post(`${at}/keys`, { name });
    site.pass(1000);
    await owner.client.post(`${at}/scim/tokens`);
    await notMe(owner.client);
    const keys = { kind: 'organizationKey', label: 'New API keys of Acme', url: `${at}/keys` };
    expect(await additionsOf(owner.client)).toMatchObject([{ kind: 'scimToken', url: `${at}/scim` }, keys]);
    expect(await additionsOf(admin.client)).toMatchObject([keys]);
    expect(await additionsOf(colleague.client)).toEqual([]);
  });
});

test('the form names its account, and the review asks for a new password only until there is one', async () => {
  const person = await site.account();
  const browser = await site.login(person, {}, site.browser());
  expect((await browser.get(NOT_ME)).text).toContain(`<bdi>${person.email}</bdi>`);
  const asks = async (query) => (await browser.get(REVIEW + query)).text.includes('so change it now');
  expect([await asks(''), await asks('?notice=passwordChanged')]).toEqual([true, false]);
});
