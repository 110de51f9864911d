import { AsyncLocalStorage } from 'node:async_hooks';
import { APP_GUARD } from '@nestjs/core';
import { SessionService } from 'nest-latchkey';
import { AuditLog } from 'nest-latchkey/accounts';
import passport from 'passport';
import { KEY } from '../two-factor/support.js';
import { call, forgetSerializers } from '../../passport/fixtures.js';
import { route, run } from '../../support/scripted.js';
import { withSite } from './own-site.js';

const required = { secrets: [KEY], twoFactor: { requiredFor: ['admin'] } };
const guard = (work) => ({
  provide: APP_GUARD,
  useValue: { canActivate: async (it) => (await work(it.switchToHttp().getRequest()), true) },
});
const mount = (it) => it.use(it.get(SessionService).middleware()).use(passport.initialize()).use(passport.session());

test("a rolesOf that reads the user of the app's JWT guard leaves the account pages working", () =>
  withSite({ session: { rolesOf: (user) => user.realm_access.roles } }, async (site) => {
    const client = await site.login(await site.account(), {}, site.browser());
    expect((await client.get('/account')).status).toBe(200);
  }));

test("a rolesOf that reads the user of passport's deserializer leaves passport's login working", () =>
  withSite(
    { session: { passport: true, rolesOf: (user) => user.groups.map((it) => it.name) }, accounts: required },
    async (site) => {
      forgetSerializers();
      passport.serializeUser((user, done) => done(null, user.id));
      passport.deserializeUser((id, done) => done(null, { id, groups: [{ name: 'editor' }] }));
      const [{ id }, client] = [await site.account(), site.client()];
      const answer = await client.post(route((_, req) => call(req, 'logIn', { id, groups: [] })));
      expect([answer.status, (await client.get('/drafts')).status]).toEqual([200, 200]);
    },
  ));

test("loadUser sees what the app's middleware has set up", async () => {
  const tenant = new AsyncLocalStorage();
  await withSite(
    {
      session: { loadUser: (id) => (tenant.getStore() ? { id, username: 'found', roles: [] } : null) },
      accounts: required,
      configure: (it) => it.apply((_req, _res, next) => tenant.run('acme', next)).forRoutes('*path'),
    },
    async (site) => expect(await site.whoIs(await site.login(await site.account()))).toBe('found'),
  );
});

test('a loadUser that awaits the session does not hang', async () => {
  let app;
  const loadUser = async (id) => (await app.get(AuditLog).record({ type: 'user.loaded' }), { id, roles: [] });
  await withSite({ session: { loadUser }, accounts: { ...required, audit: true } }, async (site, nest) => {
    app = nest;
    const client = await site.login(await site.account());
    expect((await client.get('/me')).status).toBe(200);
  });
});

test('a member whose loadUser throws can still log in as someone else', async () => {
  const broken = new Set();
  const loadUser = (id) => {
    if (broken.has(id)) throw new Error('Bad row');
    return { id, roles: [] };
  };
  await withSite({ session: { loadUser }, accounts: required }, async (site) => {
    const [person, other] = [await site.account(), await site.account()];
    const [a, b] = [await site.login(person), await site.login(person)];
    broken.add(person.id);
    expect([(await a.post('/account/logout')).status, (await site.tryLogin(other, {}, b)).status]).toEqual([200, 200]);
  });
});

test('a req.user with no id leaves the signed-in member in the audit log', () =>
  withSite(
    { accounts: { audit: true }, providers: [guard((req) => (req.user = { plan: 'pro' }))] },
    async (site, app) => {
      const person = await site.account();
      await run(await site.login(person), () => app.get(AuditLog).record({ type: 'order.placed' }));
      const [entry] = (await app.get(AuditLog).list({ type: 'order.placed' })).entries;
      expect(entry).toMatchObject({ accountId: person.id, actorId: person.id });
    },
  ));

test("a guard that copies loadUser's own row to req.user leaves the member in the audit log", async () => {
  let app;
  await withSite(
    {
      session: { loadUser: (accountId) => ({ id: 7, accountId }) },
      accounts: { audit: true },
      providers: [guard(async (req) => (req.user = await app.get(SessionService).user()))],
    },
    async (site, nest) => {
      app = nest;
      const person = await site.account();
      await run(await site.login(person), () => app.get(AuditLog).record({ type: 'order.placed' }));
      const [entry] = (await app.get(AuditLog).list({ type: 'order.placed' })).entries;
      expect(entry).toMatchObject({ accountId: person.id, actorId: person.id });
    },
  );
});

test("passport's own logout names its actor", () =>
  withSite({ setup: mount, accounts: { audit: true } }, async (site, app) => {
    forgetSerializers();
    passport.serializeUser((user, done) => done(null, user.id));
    passport.deserializeUser((id, done) => done(null, { id }));
    const [{ id }, client] = [await site.account(), site.client()];
    await run(client, (_, req) => call(req, 'logIn', { id }));
    await run(client, (_, req) => call(req, 'logOut'));
    await site.settle();
    const [entry] = (await app.get(AuditLog).list({ type: 'logout' })).entries;
    expect(entry).toMatchObject({ accountId: id, actorId: id });
  }));
