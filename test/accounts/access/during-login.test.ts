import { Visits } from '../../../src/accounts/core/account/visits.js';
import { AsyncLocalStorage } from 'node:async_hooks';
import { SessionService } from 'nest-latchkey';
import { AuditLog } from 'nest-latchkey/accounts';
import passport from 'passport';
import { NEW_PASSWORD, restarted } from '../site.js';
import { KEY } from '../two-factor/support.js';
import { call, forgetSerializers } from '../../passport/fixtures.js';
import { barrier, route, run } from '../../support/scripted.js';
import { withSite } from './own-site.js';

const required = { secrets: [KEY], twoFactor: { requiredFor: ['admin'] } };
function serializers(find = (id) => ({ id })) {
  forgetSerializers();
  passport.serializeUser((user, done) => done(null, user.id));
  passport.deserializeUser((id, done) => done(null, find(id)));
}

test.each(['session.login()', 'passport'])('%s refuses an account suspended while beforeLogin ran', async (way) => {
  const gate = barrier();
  const accounts = { hooks: { beforeLogin: async () => void (await gate.wait()) } };
  await withSite({ session: { passport: true }, accounts }, async (site) => {
    forgetSerializers();
    const [{ id }, client] = [await site.account(), site.client()];
    const answer = client.post(
      route(async (session, req) => {
        await (way === 'passport' ? call(req, 'logIn', { id }) : session.login(id));
        return (await session.user())?.id === id;
      }),
    );
    await gate.reached;
    await site.service.suspend(id);
    gate.open();
    const { status, body } = await answer;
    await site.service.reinstate(id);
    expect([status, body.code ?? body.value, await site.whoIs(client)]).toEqual([403, 'ACCOUNT_SUSPENDED', undefined]);
  });
});

test('a role that beforeLogin grants needs its factor in that login', async () => {
  let service;
  const afterLogin = jest.fn();
  const beforeLogin = async ({ account }) => void (await service.setRoles(account.id, ['admin']));
  await withSite({ accounts: { ...required, hooks: { beforeLogin, afterLogin } } }, async (site) => {
    ({ service } = site);
    const { username, password } = await site.account();
    const { status, body } = await site
      .client()
      .post(
        route(async (session) => (await service.login({ login: username, password }), (await session.user()).roles)),
      );
    expect([status, body.code ?? body.value, afterLogin.mock.calls.length]).toEqual([
      401,
      'SECOND_FACTOR_SETUP_REQUIRED',
      0,
    ]);
  });
});

test('a login whose password is reset while beforeLogin runs is refused', async () => {
  const [gate, afterLogin] = [barrier(), jest.fn()];
  const beforeLogin = async () => void (await gate.wait());
  await withSite({ accounts: { hooks: { beforeLogin, afterLogin } } }, async (site) => {
    const [{ username, password, email, id }, client] = [await site.account(), site.client()];
    await site.service.requestPasswordReset({ email });
    const token = await site.tokenFor(email);
    const answer = client.post(
      route(async (session) => (await site.service.login({ login: username, password }), session.userId === id)),
    );
    await gate.reached;
    await site.service.resetPassword({ token, password: NEW_PASSWORD });
    gate.open();
    const { body } = await answer;
    expect([body.value, afterLogin.mock.calls.length, await site.whoIs(client)]).toEqual([undefined, 0, undefined]);
  });
});

test("a role that only passport's deserializer gives needs its factor in the login's own request", async () => {
  const afterLogin = jest.fn();
  await withSite(
    {
      session: { passport: true, permissions: { admin: ['orders:read'] } },
      accounts: { ...required, hooks: { afterLogin } },
    },
    async (site) => {
      serializers((id) => ({ id, roles: ['admin'] }));
      const { id } = await site.account();
      const { status, body } = await site
        .client()
        .post(
          route(
            async (session, req) => (await call(req, 'logIn', { id, roles: ['admin'] }), session.can('orders:read')),
          ),
        );
      expect([status, body.code ?? body.value, afterLogin.mock.calls.length]).toEqual([
        401,
        'SECOND_FACTOR_SETUP_REQUIRED',
        0,
      ]);
    },
  );
});

test('a requiredFor that awaits the session which waits for it gets an error that names it', async () => {
  let app;
  const requiredFor = async () => (await app.get(SessionService).user())?.plan === 'enterprise';
  await withSite({ accounts: { secrets: [KEY], twoFactor: { requiredFor } } }, async (site, nest) => {
    app = nest;
    const client = await site.login(await site.account());
    const [open, closed] = [await client.get('/ping'), await client.get('/me')];
    expect([open.status, closed.status]).toEqual([200, 500]);
    expect(closed.body.message).toContain('twoFactor.requiredFor');
  });
});

test('a maxSessionsPerUser that uses the audit log does not hang a remembered login', async () => {
  let app;
  const maxSessionsPerUser = async () => (await app.get(AuditLog).record({ type: 'plan.checked' }), 3);
  await withSite({ session: { maxSessionsPerUser }, accounts: { audit: true } }, async (site, nest) => {
    app = nest;
    const client = restarted(await site.login(await site.account(), { remember: true }));
    expect((await client.get('/me')).status).toBe(200);
  });
});

test('a session.login() that the limit function fails leaves no login in the log', async () => {
  const maxSessionsPerUser = () => Promise.reject(new Error('Billing is down'));
  await withSite({ session: { maxSessionsPerUser }, accounts: { audit: true } }, async (site, app) => {
    const { id } = await site.account();
    expect((await site.client().post(route((session) => session.login(id)))).status).toBe(500);
    await site.settle();
    expect((await app.get(AuditLog).list({ type: 'login' })).entries).toHaveLength(0);
  });
});

test("authentication.at stays the login's time when passport refreshes the user", () =>
  withSite({ session: { passport: true } }, async (site) => {
    serializers();
    const person = await site.account();
    const client = await site.login(person);
    const at = () => run(client, (session) => session.authentication.at);
    const before = await at();
    site.pass(600_000);
    await run(client, (_, req) => call(req, 'logIn', { id: person.id }));
    expect(await at()).toBe(before);
  }));

test('authentication names the first factor that beforeLogin was told of, after accountForIdentity() and passport', async () => {
  const beforeLogin = jest.fn();
  await withSite({ session: { passport: true }, accounts: { hooks: { beforeLogin } } }, async (site) => {
    serializers();
    const [person, client] = [await site.account(), site.client()];
    const identity = { provider: 'company', subject: '1' };
    await site.service.linkIdentity(person.id, identity);
    await run(client, async (_, req) => call(req, 'logIn', await site.service.accountForIdentity(identity)));
    expect(beforeLogin.mock.calls[0][0]).toMatchObject({ method: 'provider', provider: 'company' });
    expect(await run(client, (session) => session.authentication)).toMatchObject({ provider: 'company' });
  });
});

test('loadUser is called once a request and id', async () => {
  const loadUser = jest.fn((id) => ({ id, roles: [] }));
  await withSite({ session: { loadUser }, accounts: required }, async (site) => {
    const client = await site.login(await site.account(), {}, site.browser());
    loadUser.mockClear();
    expect((await client.get('/account')).status).toBe(200);
    expect(loadUser).toHaveBeenCalledTimes(1);
  });
});

test("a role that rolesOf gives by what the app's middleware has set up needs its factor", async () => {
  const tenant = new AsyncLocalStorage();
  await withSite(
    {
      session: { rolesOf: () => (tenant.getStore() === 'acme' ? ['admin'] : []) },
      accounts: required,
      configure: (it) => it.apply((req, _res, next) => tenant.run(req.headers['x-tenant'], next)).forRoutes('*path'),
    },
    async (site) => {
      const client = await site.login(await site.account());
      expect((await client.get('/account/admin', { 'x-tenant': 'acme' })).status).toBe(401);
    },
  );
});

test('a role that rolesOf gives an impersonated member ends the impersonation where it would count', async () => {
  const promoted = new Set();
  const rolesOf = ({ id, roles }) => (promoted.has(id) ? ['admin'] : roles);
  await withSite({ session: { rolesOf }, accounts: { audit: true, impersonation: true } }, async (site) => {
    const [admin, member] = [await site.account({ roles: ['admin'] }), await site.account()];
    const client = await site.login(admin);
    await client.post(`/account/admin/${member.id}/impersonate`);
    expect(await site.whoIs(client)).toBe(member.username);
    promoted.add(member.id);
    expect([(await client.get('/account/admin')).status, await site.whoIs(client)]).toEqual([401, undefined]);
  });
});

test('a rolesOf that fails once grants nothing when it then gives a role that needs a factor', async () => {
  const rolesOf = jest.fn(() => []);
  await withSite({ session: { rolesOf }, accounts: required }, async (site) => {
    const client = await site.login(await site.account());
    rolesOf.mockReturnValue(['admin']).mockRejectedValueOnce(new Error('The directory is down.'));
    expect((await client.get('/account/admin')).status).toBe(401);
  });
});

test('a login is refused if a purge takes its account just before the visit is stored', () =>
  withSite({}, async (site) => {
    const [person, visits] = [await site.account(), site.apps[0].app.get(Visits)];
    const record = visits.record.bind(visits);
    jest.spyOn(visits, 'record').mockImplementationOnce(async (account) => {
      await site.service.close(person.id);
      return record(account);
    });
    expect((await site.tryLogin(person)).body.code).toBe('ACCOUNT_NOT_FOUND');
  }));
