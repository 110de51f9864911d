import passport from 'passport';
import { call, forgetSerializers } from '../../passport/fixtures.js';
import { run } from '../../support/scripted.js';
import { addKey, show } from '../access/own-site.js';
import { NEW_PASSWORD, PASSWORD, refusal, restarted } from '../site.js';
import { addApp, finish, nextCode } from '../two-factor/support.js';
import { CONFINED, LIFTED, authenticationOf, outcomeOf, startConfiningSite } from './confinement-site.js';

const confirm = (client, fields: object = { currentPassword: PASSWORD }) => client.post('/account/confirm', fields);

describe('a confined session', () => {
  let site;
  beforeAll(async () => {
    forgetSerializers();
    passport.serializeUser((user, done) => done(null, user.id));
    passport.deserializeUser((id, done) => site.service.findById(id).then((user) => done(null, user ?? false), done));
    site = await startConfiningSite({
      session: { passport: true },
      accounts: {
        impersonation: true,
        passkeys: true,
        twoFactor: { requiredFor: ['treasurer'], trustDeviceFor: '30d' },
      },
    });
  });
  afterAll(async () => {
    await site?.close();
    forgetSerializers();
  });

  test('says what it is', async () => {
    const { client, company } = await site.confinedAdmin();
    const authentication = await authenticationOf(client);
    expect(authentication).toMatchObject({ via: 'session', method: 'sso', confinedTo: company.id });
    expect(authentication.confirmedAt).toBeUndefined();
  });

  test.each(
    Object.entries({
      'regenerate()': ({ client }) => run(client, (session) => session.regenerate()),
      'session.login() for its own user': ({ client, id }) =>
        run(client, (session) => session.login(id, { roles: ['admin'] })),
      'loginAs() for its own user': ({ client, id }) => run(client, () => site.service.loginAs(id, { remember: true })),
      "passport's req.logIn()": ({ client, id }) =>
        run(client, (_session, req) => call(req, 'logIn', { id, roles: ['admin'] })),
      'a second login by the provider': (admin) => site.logInBySso(admin, admin.client),
      "a login by the provider over another account's session": async (admin) =>
        site.logInBySso(admin, await site.login(await site.account(), {}, admin.client)),
    }),
  )('stays so after %s, and is not remembered', async (_, step) => {
    const admin = await site.confinedAdmin();
    await step(admin);
    expect(await site.reachOf(admin)).toEqual(CONFINED);
    expect(await site.whoIs(restarted(admin.client))).toBeUndefined();
  });

  test('cannot be had by someone who acts as the account', async () => {
    const company = await site.company();
    const person = await site.linked(company);
    const client = await site.login(await site.account({ roles: ['admin'] }));
    await client.post(`/account/admin/${person.id}/impersonate`);
    const { answer } = await site.logInBySso(person, client);
    expect(refusal(answer)).toEqual([403, 'IMPERSONATING']);
  });

  test.each(
    Object.entries({
      'the password': ({ client }) => confirm(client),
      'a login with the password': (admin) => site.login(admin, {}, admin.client),
      'authenticate() before session.login()': ({ client, username }) =>
        run(client, async (session) => {
          await session.login((await site.service.authenticate({ login: username, password: PASSWORD })).id);
        }),
      'a login by the provider over a session of their own': async (admin) =>
        site.logInBySso(admin, await site.login(admin, {}, admin.client)),
    }),
  )('is lifted by %s', async (_, step) => {
    const admin = await site.confinedAdmin();
    await step(admin);
    expect(await site.reachOf(admin)).toEqual(LIFTED);
  });

  test('is lifted by a mailed code only where the account has no other proof', async () => {
    const admin = await site.confinedAdmin();
    expect((await admin.client.post('/account/confirm/email')).body.code).toBe('MAILED_CODE_NOT_OFFERED');
    const employee = site.employee(admin.company);
    const { client } = await site.logInBySso(employee);
    await client.post('/account/confirm/email');
    const [code] = /\b\d{6}\b/.exec((await site.mailsTo(employee.email)).at(-1).text);
    expect((await confirm(client, { code })).status).toBe(200);
    expect((await authenticationOf(client)).confinedTo).toBeUndefined();
  });

  test('gains no time of confirmation from the provider, even once it is lifted', async () => {
    const admin = await site.confinedAdmin();
    await confirm(admin.client);
    site.pass(11 * 60_000);
    await site.logInBySso(admin, admin.client);
    expect(await site.reachOf(admin)).toEqual({ ...LIFTED, riskyStep: CONFINED.riskyStep });
  });

  test('waits for a second factor, which lifts it, while a trusted device does not', async () => {
    const admin = await site.confinedAdmin();
    const totp = await addApp(site, admin.own);
    const { client, answer } = await site.logInBySso(admin);
    expect(refusal(answer)).toEqual([401, 'SECOND_FACTOR_REQUIRED']);
    for (const path of ['totp/setup', 'passkeys/options', 'confirm/email'])
      expect(outcomeOf(await client.post(`/account/${path}`))).toBe('401 LOGIN_REQUIRED');
    await finish(client, nextCode(site, totp), { trustDevice: true });
    expect(await site.reachOf({ ...admin, client })).toEqual(LIFTED);

    await client.post('/account/logout');
    await site.logInBySso(admin, client);
    expect(await site.reachOf({ ...admin, client })).toEqual(CONFINED);
    await confirm(client, { code: nextCode(site, totp) });
    expect(await site.reachOf({ ...admin, client })).toEqual(LIFTED);
  });

  test('is lifted by a passkey', async () => {
    const admin = await site.confinedAdmin();
    const { key } = await addKey(admin.own);
    const { client } = await site.logInBySso(admin);
    await show(client, 'two-factor', key);
    expect(await site.reachOf({ ...admin, client })).toEqual(LIFTED);
  });

  test('sets up a required factor only after another proof, also one that was open already', async () => {
    for (const isNew of [false, true]) {
      const admin = await site.confinedAdmin();
      await site.service.setRoles(admin.id, ['admin', 'treasurer']);
      const client = isNew ? (await site.logInBySso(admin)).client : admin.client;
      expect(await site.whoIs(client)).toBeUndefined();
      for (const path of ['totp/setup', 'passkeys/options'])
        expect(outcomeOf(await client.post(`/account/${path}`))).toBe(CONFINED.riskyStep);
      await confirm(client);
      await addApp(site, client);
      expect(await site.reachOf({ ...admin, client })).toEqual(LIFTED);
      await site.sso.disconnect(admin.company.id);
      expect(await site.whoIs(client)).toBeUndefined();
    }
  });

  test('still ends with the connection once it is lifted, after a new password and after an impersonation', async () => {
    const admin = await site.confinedAdmin();
    const { client, company } = admin;
    await confirm(client);
    await client.post('/account/password', { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
    expect((await client.post(`/account/admin/${company.owner.id}/impersonate`)).status).toBe(200);
    expect((await client.post('/account/impersonation/stop')).status).toBe(200);
    expect(await site.reachOf(admin)).toEqual(LIFTED);
    await site.sso.disconnect(company.id);
    expect(await site.whoIs(client)).toBeUndefined();
  });
});

test.each([
  ['loadUser', { loadUser: (id) => ({ id, roles: ['admin'] }) }],
  ['rolesOf', { rolesOf: () => ['admin'] }],
])('a role from %s counts only once the session is lifted', async (_, session) => {
  const site = await startConfiningSite({ session });
  try {
    const admin = await site.confinedAdmin({ roles: [] });
    expect(await site.reachOf(admin)).toEqual(CONFINED);
    await confirm(admin.client);
    expect(await site.reachOf(admin)).toEqual(LIFTED);
  } finally {
    await site.close();
  }
});

test("under maxSessionsPerUser, a provider's logins push out each other and never the member's own", async () => {
  const limited = await startConfiningSite({ kind: 'sqlite', session: { maxSessionsPerUser: 1 } });
  try {
    const person = await limited.linked(await limited.company());
    const [first, second] = [await limited.logInBySso(person), await limited.logInBySso(person)];
    const statuses = (...clients) => Promise.all(clients.map(async (client) => (await client.get('/me')).status));
    expect(await statuses(person.client, first.client, second.client)).toEqual([200, 401, 200]);
    expect(await statuses(await limited.login(person), person.client, second.client)).toEqual([200, 401, 401]);
  } finally {
    await limited.close();
  }
});
