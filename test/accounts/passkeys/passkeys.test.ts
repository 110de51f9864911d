import { randomBytes } from 'node:crypto';
import { PasskeysService, TwoFactorService } from 'nest-latchkey/accounts';
import { createSession } from 'nest-latchkey/testing';
import { toAccountSettings } from '../../../src/accounts/accounts.settings.js';
import { createDatabase, databaseKinds } from '../../support/databases.js';
import { run } from '../../support/scripted.js';
import { MINUTE, NEW_PASSWORD, refusal, restarted, startSite } from '../site.js';
import { addApp, finish, KEY, nextCode, pending } from '../two-factor/support.js';
import { Authenticator } from './authenticator.js';

const REFUSED = [401, 'INVALID_CREDENTIALS'];
const statuses = (answers) => answers.map(({ status }) => status).sort();

async function tryAdd(client, key = new Authenticator(), more = {}, name?) {
  const { body } = await client.post('/account/passkeys/options');
  return client.post('/account/passkeys', { credential: key.create(body, more), name });
}

async function add(client, key = new Authenticator()) {
  const { body, text } = await tryAdd(client, key);
  if (!body.id) throw new Error(`Adding was answered: ${text}`);
  return { key, passkeyId: body.id, recoveryCodes: body.recoveryCodes };
}

async function withPasskey(site, fields = {}, key?) {
  const [person, client] = [await site.account(fields), site.client()];
  await site.tryLogin(person, {}, client);
  return { ...person, client, ...(await add(client, key)) };
}

const sign = async (client, key, more?) => key.get((await client.post('/account/passkeys/login/options')).body, more);
const show = async (client, route, key, more?) =>
  client.post(`/account/${route}`, { credential: await sign(client, key, more) });

describe.each(databaseKinds)('on two instances, on %s', (kind) => {
  let site;
  beforeAll(async () => void (site = await startSite({ kind, instances: 2, accounts: { passkeys: true } })));
  afterAll(() => site.close());

  test('a credential id of 1,023 bytes is stored, and one assertion posted at once gives one session', async () => {
    const { key, client: member } = await withPasskey(site, {}, new Authenticator(randomBytes(1023)));
    expect((await tryAdd(member, new Authenticator(randomBytes(1024)))).status).toBe(400);
    const client = site.client();
    const credential = await sign(client, key);
    const copies = [0, 1, 0, 1].map((at) => client.copy(site.apps[at].url));
    const answers = await Promise.all(copies.map((it) => it.post('/account/passkeys/login', { credential })));
    expect(statuses(answers)).toEqual([200, 401, 401, 401]);
  });

  test('an account without a password keeps one of two passkeys that are removed at once', async () => {
    const { id } = await site.account({ password: undefined });
    const client = site.client({ cookie: await createSession(site.apps[0].app, { userId: id }) });
    const added = [await add(client), await add(client)];
    const remove = ({ passkeyId }, at) => client.at(site.apps[at].url).post(`/account/passkeys/${passkeyId}/remove`);
    const answers = await Promise.all(added.map(remove));
    expect(answers.map(({ body }) => body.code).sort()).toEqual(['LAST_WAY_IN', undefined]);
    expect((await client.get('/account/passkeys')).body.passkeys).toHaveLength(1);
  });

  test('members name, list and remove their own', async () => {
    const [person, other] = [await withPasskey(site), await withPasskey(site)];
    const { client, passkeyId, key } = person;
    const name = '<b>Tëlefon</b> 📱';
    const at = (id, step, fields = { name }) => client.post(`/account/passkeys/${id}/${step}`, fields);
    expect((await at(passkeyId, 'rename')).status).toBe(200);
    expect(refusal(await at(passkeyId, 'rename', { name: 'n'.repeat(65) }))).toEqual([400, 'INVALID_INPUT', 'name']);
    for (const id of [other.passkeyId, '%00%F0%9F%93%B1']) {
      for (const step of ['rename', 'remove']) expect(refusal(await at(id, step))).toEqual([404, 'PASSKEY_NOT_FOUND']);
    }
    expect(refusal(await tryAdd(other.client, new Authenticator(key.id)))).toEqual([409, 'PASSKEY_TAKEN']);
    expect((await client.get('/account/passkeys')).body).toEqual({
      passkeys: [{ id: passkeyId, name, createdAt: expect.any(String), lastUsedAt: null }],
    });
    expect((await client.get('/account/passkeys', { accept: 'text/html' })).text).not.toContain('<b>');
    expect((await at(passkeyId, 'remove')).status).toBe(200);
    expect(refusal(await show(site.client(), 'passkeys/login', key))).toEqual(REFUSED);
    expect((await site.mailsTo(person.email)).map(({ kind }) => kind)).toEqual(['passkeyAdded', 'passkeyRemoved']);
  });
});

describe('with passkeys alone', () => {
  let site;
  beforeAll(async () => {
    site = await startSite({ session: { transports: ['cookie', 'bearer'] }, accounts: { passkeys: true } });
  });
  afterAll(() => site.close());

  test('the login page stores nothing, and only pages with the script may make requests', async () => {
    const { setCookies, headers, text } = await site.browser().get('/account/login');
    const rows = ['sessions', 'challenges', 'counters'].map((it) =>
      site.database.query(`SELECT * FROM latchkey_${it}`),
    );
    expect([setCookies, ...(await Promise.all(rows))]).toEqual([[], [], [], []]);
    expect(headers['content-security-policy']).toMatch(/^default-src 'none'.*script-src 'self'; connect-src 'self'$/);
    const script = await site.browser().get(/<script type="module" src="([^"]+)"/.exec(text)[1]);
    expect([script.status, script.headers['content-type']]).toEqual([200, 'text/javascript; charset=utf-8']);
    expect((await site.browser().get('/account/forgot')).headers['content-security-policy']).not.toContain('connect');
  });

  test('the older of two tabs logs in and is remembered, and the password still does too', async () => {
    const [person, client] = [await withPasskey(site), site.client()];
    const credential = await sign(client, person.key, { verified: false });
    await sign(client, person.key);
    const { body } = await client.post('/account/passkeys/login', { credential, remember: true });
    expect([body.username, await site.whoIs(restarted(client))]).toEqual([person.username, person.username]);
    expect((await site.tryLogin(person)).status).toBe(200);
  });

  test('a bearer client needs no cookie', async () => {
    const { key, username } = await withPasskey(site);
    const client = site.client({ authorization: `Bearer ${'n'.repeat(43)}` });
    const { headers } = await show(client, 'passkeys/login', key);
    expect(client.cookies.size).toBe(0);
    expect(await site.whoIs(site.client({ authorization: `Bearer ${headers['x-session-id']}` }))).toBe(username);
  });

  test('an assertion is refused unless it is for this site, this client and this time', async () => {
    const { key, id } = await withPasskey(site);
    const client = site.client();
    const logIn = async (credential) => refusal(await client.post('/account/passkeys/login', { credential }));
    for (const more of [{ origin: 'https://other.example' }, { rpId: 'other.example' }, { crossOrigin: true }]) {
      expect(await logIn(await sign(client, key, more))).toEqual(REFUSED);
    }
    expect(await logIn(await sign(site.client(), key))).toEqual(REFUSED);
    expect(await logIn(await sign(client, new Authenticator(key.id)))).toEqual(REFUSED);
    const good = await sign(client, key);
    for (const part of ['userHandle', 'signature', 'authenticatorData', 'clientDataJSON']) {
      for (const value of ['AAAA', 7]) {
        expect(await logIn({ ...good, response: { ...good.response, [part]: value } })).toEqual(REFUSED);
      }
    }
    for (const junk of ['{', 'null', {}]) expect(await logIn(junk)).toEqual(REFUSED);
    for (const junk of [undefined, 7, 'x'.repeat(20_000)]) {
      expect(await logIn(junk)).toEqual([400, 'INVALID_INPUT', 'credential']);
    }
    site.pass(10 * MINUTE);
    expect(await logIn(good)).toEqual(REFUSED);
    expect((await show(site.client(), 'passkeys/login', key, { count: 5 })).status).toBe(200);
    expect(await logIn(await sign(client, key, { count: 5 }))).toEqual(REFUSED);
    await site.service.suspend(id);
    expect(await logIn(await sign(client, key, { count: 6 }))).toEqual([403, 'ACCOUNT_SUSPENDED']);
  });

  test('a bad name gets no options, and a passkey that is no second factor no recovery codes', async () => {
    const { client, recoveryCodes } = await withPasskey(site);
    const answer = await client.post('/account/passkeys/options', { name: 'n'.repeat(65) });
    expect([refusal(answer), recoveryCodes]).toEqual([[400, 'INVALID_INPUT', 'name'], undefined]);
  });

  test('an attestation that comes unasked is ignored', async () => {
    const client = await site.login(await site.account());
    expect((await tryAdd(client, undefined, { format: 'packed' }, 'Laptop')).body.name).toBe('Laptop');
    for (const format of ['packed', 'android-key', 'tpm', 'apple']) {
      // This is no certificate, so any look at it would refuse the passkey.
      const key = new Authenticator();
      const { body } = await tryAdd(client, key, { format, statement: [['x5c', [new Uint8Array(8)]]] }, format);
      expect([body.name, (await show(client, 'confirm', key)).status]).toEqual([format, 200]);
    }
    expect((await tryAdd(client, undefined, { crossOrigin: true })).body.errors.credential).toContain('in a frame');
    expect(refusal(await site.client().post('/account/passkeys/options'))).toEqual([401, 'LOGIN_REQUIRED']);
  });

  test("changes need a confirmation, which the account's own passkey gives", async () => {
    const [{ client, key, passkeyId }, other] = [await withPasskey(site), await withPasskey(site)];
    site.pass(11 * MINUTE);
    for (const path of ['options', `${passkeyId}/remove`]) {
      expect(refusal(await client.post(`/account/passkeys/${path}`))).toEqual([403, 'CONFIRMATION_REQUIRED']);
    }
    expect(refusal(await show(client, 'confirm', other.key))).toEqual([401, 'INVALID_CODE', 'credential']);
    expect((await show(client, 'confirm', key)).status).toBe(200);
    const { excludeCredentials } = (await client.post('/account/passkeys/options')).body;
    expect(excludeCredentials).toEqual([{ type: 'public-key', id: key.id.toString('base64url'), transports: ['usb'] }]);
  });

  test("the owner of an unproven address who takes the account back is rid of a stranger's passkey", async () => {
    const { key, email } = await withPasskey(site, { emailVerified: false });
    await site.client().post('/account/forgot', { email });
    await site.client().post('/account/reset', { token: await site.tokenFor(email), password: NEW_PASSWORD });
    expect(refusal(await show(site.client(), 'passkeys/login', key))).toEqual(REFUSED);
  });

  test("PasskeysService does the same in an app's own routes", async () => {
    const [service, key, person] = [site.apps[0].app.get(PasskeysService), new Authenticator(), await site.account()];
    const [member, guest] = [await site.login(person), site.client()];
    const made = key.create(await run(member, () => service.creationOptions()));
    const { id } = await run(member, () => service.add({ credential: made }));
    const credential = key.get(await run(guest, () => service.requestOptions()));
    expect((await run(guest, () => service.login({ credential }))).id).toBe(person.id);
    await run(guest, () => service.rename(id, 'Key'));
    expect(await service.list(person.id)).toMatchObject([{ id, name: 'Key', lastUsedAt: expect.any(Date) }]);
    await run(guest, () => service.remove(id));
    expect(await service.list(person.id)).toEqual([]);
  });

  test('options that no browser would accept stop the boot', () => {
    const check = (passkeys) => () => toAccountSettings({ baseUrl: 'https://www.shop.example', passkeys });
    expect(check({ rpId: 'shop.example' })).not.toThrow();
    expect(check({ rpId: 'hop.example' })).toThrow('or a domain above it');
    expect(check({ origins: ['https://shop.example/'] })).toThrow('an origin with no path');
  });
});

describe('with twoFactor too', () => {
  let site;
  beforeAll(async () => {
    site = await startSite({ accounts: { passkeys: true, secrets: [KEY], twoFactor: { requiredFor: ['admin'] } } });
  });
  afterAll(() => site.close());

  test('a passkey is the second factor of a password, and its first ends other sessions', async () => {
    const [person, other] = [await site.account(), await withPasskey(site)];
    const [member, elsewhere, client] = [await site.login(person), await site.login(person), site.client()];
    const { key, passkeyId } = await add(member);
    expect([await site.whoIs(member), await site.whoIs(elsewhere)]).toEqual([person.username, undefined]);
    expect((await site.tryLogin(person, {}, client)).body.methods).toEqual(['passkey', 'recoveryCode']);
    expect((await client.post('/account/passkeys/login/options')).body.allowCredentials).toHaveLength(1);
    expect(refusal(await client.post('/account/passkeys/options'))).toEqual([401, 'LOGIN_REQUIRED']);
    expect(refusal(await show(client, 'two-factor', other.key))).toEqual([401, 'INVALID_CODE', 'credential']);
    expect((await show(client, 'two-factor', key, { verified: false })).body.username).toBe(person.username);
    expect((await client.post('/account/recovery-codes')).body.recoveryCodes).toHaveLength(10);
    await client.post(`/account/passkeys/${passkeyId}/remove`);
    expect((await site.tryLogin(person)).status).toBe(200);
  });

  test('only the first second factor gives recovery codes, which open a device that lacks the passkey', async () => {
    const person = await withPasskey(site);
    expect([person.recoveryCodes.length, (await add(person.client)).recoveryCodes]).toEqual([10, undefined]);
    expect((await finish(await pending(site, person), person.recoveryCodes[0])).body.username).toBe(person.username);
  });

  test('it is both factors only if it verified its user', async () => {
    const { key, client: member } = await withPasskey(site);
    const [client, unverified] = [site.client(), { verified: false }];
    expect((await show(client, 'passkeys/login', key, unverified)).body.methods).toEqual(['recoveryCode']);
    await site.database.query('DELETE FROM latchkey_recovery');
    expect(refusal(await show(client, 'passkeys/login', key, unverified))).toEqual([401, 'ONE_FACTOR_ONLY']);
    const app = await addApp(site, member);
    expect((await show(site.client(), 'passkeys/login', key)).status).toBe(200);
    expect((await show(client, 'passkeys/login', key, unverified)).body.methods).toEqual(['totp', 'recoveryCode']);
    expect((await show(client, 'two-factor', key, unverified)).status).toBe(400);
    expect((await finish(client, nextCode(site, app))).status).toBe(200);
  });

  test('it completes a required set-up, stays while it is the last, and goes with a reset', async () => {
    const admin = await withPasskey(site, { roles: ['admin'] });
    expect((await admin.client.get('/account/admin')).status).toBe(200);
    expect(refusal(await admin.client.post(`/account/passkeys/${admin.passkeyId}/remove`))).toEqual([
      409,
      'LAST_FACTOR',
    ]);
    await site.apps[0].app.get(TwoFactorService).reset(admin.id);
    expect(refusal(await show(site.client(), 'passkeys/login', admin.key))).toEqual(REFUSED);
    expect((await tryAdd(await pending(site, admin))).status).toBe(200);
  });
});

test("a repeated form does not take over another member's login from the same session id", async () => {
  const site = await startSite({ accounts: { passkeys: true } });
  try {
    const [first, second, browser] = [await site.account(), await site.account(), site.browser()];
    await site.login(first, {}, browser);
    const { body } = await browser.post('/account/passkeys/options', {}, { accept: 'application/json' });
    const fields = { credential: JSON.stringify(new Authenticator().create(body)) };
    expect((await browser.postForm('/account/passkeys', fields)).status).toBe(303);
    const shared = await site.login(second, {}, browser.copy());
    await browser.postForm('/account/passkeys', fields);
    expect([await site.whoIs(browser), await site.whoIs(shared)]).toEqual([undefined, second.username]);
  } finally {
    await site.close();
  }
});

test('a login that was remembered before twoFactor was on has shown no factor', async () => {
  const database = await createDatabase();
  const before = await startSite({ database, accounts: { passkeys: true } });
  const twoFactor = { requiredFor: 'everyone' };
  const after = await startSite({ database, accounts: { passkeys: true, twoFactor, secrets: [KEY] } });
  const without = [];
  try {
    const person = await withPasskey(before);
    const client = restarted(await before.login(person, { remember: true })).at(after.apps[0].url);
    expect(await after.whoIs(client)).toBeUndefined();
    await show(client, 'two-factor', person.key);
    expect(await after.whoIs(restarted(client))).toBe(person.username);

    without.push(await startSite({ database, accounts: { twoFactor, secrets: [KEY] } }));
    expect(without[0].apps[0].logs.join()).toContain('"passkeys" is off, but some accounts have a second factor');
  } finally {
    await Promise.all([before, after, ...without].map((site) => site.close()));
    await database.drop();
  }
});

describe('removing a factor', () => {
  let site;
  beforeAll(
    async () => void (site = await startSite({ accounts: { passkeys: true, twoFactor: true, secrets: [KEY] } })),
  );
  afterAll(() => site.close());

  async function logInBy(key, remember = false) {
    const client = site.client();
    await client.post('/account/passkeys/login', { credential: await sign(client, key), remember });
    return client;
  }
  const areIn = (clients) => Promise.all(clients.map(async (client) => (await site.whoIs(client)) !== undefined));

  test('ends the other logins that a lost passkey has opened, as first or second factor, and no more', async () => {
    const person = await withPasskey(site);
    const lost = await add(person.client);
    const afterPassword = await pending(site, person);
    await show(afterPassword, 'two-factor', lost.key);
    const restored = restarted(await logInBy(lost.key, true));
    const opened = [await logInBy(lost.key), afterPassword, restored];
    const closedBrowser = restarted(await logInBy(lost.key, true));
    const own = await logInBy(lost.key, true);
    const others = [own, person.client, await logInBy(person.key), restarted(await logInBy(person.key, true))];
    expect(await areIn(opened)).toEqual([true, true, true]);

    expect((await own.post(`/account/passkeys/${lost.passkeyId}/remove`)).status).toBe(200);

    expect(await areIn([...opened, closedBrowser])).toEqual([false, false, false, false]);
    expect(await areIn([...others, restarted(own)])).toEqual([true, true, true, true, true]);
  });

  test('ends those that a lost authenticator app has opened', async () => {
    const person = await withPasskey(site);
    const app = await addApp(site, person.client);
    const [byApp, byPasskey] = [await pending(site, person), await logInBy(person.key)];
    await finish(byApp, nextCode(site, app));
    expect(await areIn([byApp, byPasskey])).toEqual([true, true]);
    await person.client.post('/account/totp/remove');
    expect(await areIn([byApp, byPasskey, person.client])).toEqual([false, true, true]);
  });
});
