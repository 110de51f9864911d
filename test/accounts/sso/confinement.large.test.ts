import passport from 'passport';
import { call, forgetSerializers } from '../../passport/fixtures.js';
import { route, run } from '../../support/scripted.js';
import { connectApp, decide, refresh } from '../access/access-token.js';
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

  describe('that consents to an app', () => {
    const reachOf = async (bearer, { company, other }) => ({
      role: outcomeOf(await bearer.get('/by-role')),
      permission: outcomeOf(await bearer.get('/by-permission')),
      can: await run(bearer, (session) => session.can('site:manage'), '/scoped'),
      company: outcomeOf(await bearer.get(`/by-membership/${company.id}`)),
      other: outcomeOf(await bearer.get(`/by-membership/${other.id}`)),
    });
    const { role, permission, can, other } = CONFINED;

    test('gives a grant that stays confined, after a refresh and once the session is lifted', async () => {
      const admin = await site.confinedAdmin();
      const connected = await connectApp(site, admin.client);
      await confirm(admin.client);
      const { bearer } = await refresh(site, connected);
      expect(await reachOf(bearer, admin)).toEqual({ role, permission, can, company: 'passes', other });
      const read = async (session) => [session.authentication.confinedTo, (await session.user()).roles];
      expect(await run(bearer, read, '/scoped')).toEqual([admin.company.id, []]);
      const change = () => site.service.linkIdentity(admin.id, { provider: 'partner', subject: 'someone else' });
      expect(outcomeOf(await bearer.post(route(change, '/scoped')))).toBe(CONFINED.riskyStep);

      const lifted = await connectApp(site, admin.client, admin.company);
      expect(await reachOf(lifted.bearer, admin)).toMatchObject({ role: 'passes', can: true, other });
    });

    test('cannot choose another organization', async () => {
      const admin = await site.confinedAdmin();
      const { page, answer } = await decide(site, admin.client, { organization: admin.other });
      expect(page.body.consent.organizations.map(({ id }) => id)).toEqual([admin.company.id]);
      expect(outcomeOf(answer)).toBe(other);
    });

    test.each(
      Object.entries({
        'the connection': ({ company }) => site.sso.disconnect(company.id),
        'the membership, though the member comes back': async ({ company, id }) => {
          await site.organizations.removeMember(company.id, id);
          await site.organizations.addMember(company.id, id);
        },
      }),
    )('gives a grant that ends with %s, also if it was lifted', async (_, end) => {
      const admin = await site.confinedAdmin();
      const grants = [await connectApp(site, admin.client)];
      await confirm(admin.client);
      grants.push(await connectApp(site, admin.client, admin.other));
      const own = await connectApp(site, await site.login(admin), admin.other);
      await end(admin);
      for (const grant of grants) {
        expect(outcomeOf(await grant.bearer.get('/by-role'))).toBe('401 LOGIN_REQUIRED');
        expect((await refresh(site, grant)).error).toBe('invalid_grant');
      }
      expect(outcomeOf(await own.bearer.get('/by-role'))).toBe('passes');
      expect((await (await site.login(admin)).get('/account/apps')).body.apps).toHaveLength(1);
    });

    test("meets requireSso, which a password and an owner's own way in do not", async () => {
      const { company, client } = await site.confinedAdmin();
      const earlier = await connectApp(site, company.owner.client, company);
      await site.testLogin(company);
      await site.organizations.setPolicy(company.id, { requireSso: true });
      const enter = async (it) => outcomeOf(await it.get(`/by-membership/${company.id}`));
      expect(await enter((await connectApp(site, client)).bearer)).toBe('passes');
      expect([await enter(company.owner.client), await enter(earlier.bearer)]).toEqual([
        'passes',
        '403 ORGANIZATION_POLICY',
      ]);
      const { answer } = await decide(site, company.owner.client, { organization: company });
      expect([outcomeOf(answer), answer.body.reason]).toEqual(['403 ORGANIZATION_POLICY', 'sso']);
    });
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
