import { Controller, Get, Param, Post } from '@nestjs/common';
import { WebSocketGateway } from '@nestjs/websockets';
import { SessionService } from 'nest-latchkey';
import { AccountsService, ApiKeysService, AuditLog, RecentLogin } from 'nest-latchkey/accounts';
import { toAccountSettings } from '../../../src/accounts/accounts.settings.js';
import { Features } from '../../../src/accounts/core/feature-registry.js';
import { checkSockets, libraries } from '../../contexts/sockets.js';
import { run } from '../../support/scripted.js';
import { visit } from '../admin/forms.js';
import { MINUTE, NEW_PASSWORD, PASSWORD, refusal, restarted, startSite } from '../site.js';

@Controller('own')
class OwnRoutes {
  constructor(
    private readonly session: SessionService,
    private readonly accounts: AccountsService,
    private readonly keys: ApiKeysService,
    private readonly log: AuditLog,
  ) {}

  @RecentLogin('10m') @Get('risky') risky() {}
  @Post('refund') refund() {
    return this.log.record({ type: 'order.refunded', actorId: this.session.userId });
  }
  @Post(':step/:other') step(@Param('step') step, @Param('other') other) {
    const { accounts, keys, session } = this;
    return {
      login: () => session.login(other),
      loginAs: () => accounts.loginAs(other),
      password: () => accounts.changePassword({ currentPassword: PASSWORD, newPassword: NEW_PASSWORD }),
      confirm: () => accounts.confirm({ currentPassword: PASSWORD }),
      key: () => keys.create(session.userId, { name: 'Back door' }),
      link: () => accounts.linkIdentity(session.userId, { provider: 'p', subject: 's' }),
      close: () => accounts.close(session.userId),
    }[step]();
  }
}

@WebSocketGateway()
class Feed {}

let site, boss, person, admin;

beforeAll(async () => {
  site = await startSite({
    instances: 2,
    controllers: [OwnRoutes],
    providers: [Feed],
    session: {
      roleHierarchy: { owner: ['admin'] },
      transports: ['cookie', 'bearer'],
      idleTimeout: '25m',
      maxSessionsPerUser: 1,
    },
    accounts: {
      ...{ audit: true, impersonation: true, apiKeys: true, dataExport: true, passkeys: true, emailLogin: true },
      ...{ twoFactor: { requiredFor: ['guarded'] }, secrets: ['k'.repeat(32)], keep: ['cart'], newDeviceMail: true },
      pages: { layout: (_page, content) => `<body class="own">${content}</body>` },
    },
  });
});
afterAll(() => site?.close());
beforeEach(async () => {
  [boss, person] = [await site.account({ roles: ['owner'] }), await site.account()];
  admin = await site.login(boss, { remember: true });
});

const impersonate = ({ id }, client = admin) => client.post(`/account/admin/${id}/impersonate`);
const ends = async () =>
  (await site.apps[0].app.get(AuditLog).list({ accountId: person.id, type: 'impersonationStopped' })).entries;
const sweepEverywhere = () => Promise.all(site.apps.map(({ app }) => app.get(AccountsService).sweep()));
const view = (client) =>
  run(site.elsewhere(client), (session) => [session.userId, session.actorId ?? null, session.all()]);

test('the admin acts as the member, is named in the log, and gets their own session back', async () => {
  const member = await site.login(person);
  await run(member, (session) => void session.set({ cart: ['hers'] }));
  await run(admin, (session) => void session.set({ cart: ['his'], draft: 1 }));
  await site.service.setRoles(person.id, ['editor']);

  const button = async ({ id }) =>
    (await admin.get(`/account/admin/${id}`, { accept: 'text/html' })).text.includes('/impersonate"');
  expect([await button(person), await button(await site.account({ roles: ['owner'] }))]).toEqual([true, false]);
  expect((await impersonate(person)).body.id).toBe(person.id);
  expect(await view(admin)).toEqual([person.id, boss.id, { cart: ['hers'] }]);
  expect([(await admin.get('/drafts')).status, (await admin.get('/account/admin')).status]).toEqual([200, 403]);
  expect((await admin.get('/account', { accept: 'text/html' })).text).toMatch(
    /class="own".*lk-banner.*impersonation\/stop/s,
  );
  expect((await admin.get('/front')).text).toContain('impersonation/stop');
  await admin.post('/own/refund');
  expect([await site.whoIs(member), await site.mailsTo(person.email)]).toEqual([person.username, []]);

  const copy = admin.copy();
  expect((await admin.post('/account/impersonation/stop')).body.id).toBe(boss.id);
  expect(await view(admin)).toEqual([boss.id, null, { cart: ['his'], draft: 1 }]);
  expect(await site.whoIs(copy)).not.toBe(person.username);
  expect(await site.whoIs(restarted(admin))).toBe(boss.username);
  expect(refusal(await member.post('/account/impersonation/stop'))).toEqual([409, 'NOT_IMPERSONATING']);
  const { entries } = (await member.get('/account/activity')).body;
  expect(entries.slice(0, 3).map(({ type, actorId }) => [type, actorId])).toEqual(
    ['impersonationStopped', 'order.refunded', 'impersonationStarted'].map((type) => [type, boss.id]),
  );
});

test('no route and no call changes a way to log in, or leads to a third account', async () => {
  const third = await site.account();
  await impersonate(person);
  // The member comes to need a second factor, which must not lead the admin to its set-up.
  await site.service.setRoles(person.id, ['guarded']);
  const fields = { login: third.username, password: PASSWORD, currentPassword: PASSWORD, newPassword: NEW_PASSWORD };
  const posts = site.apps[0].app.get(Features).routes.filter(({ method }) => method === 'POST');
  const open = ['logout', 'impersonation/stop'];
  expect(posts.length).toBeGreaterThan(30);
  for (const { path, access } of posts.filter(({ path }) => !open.includes(path))) {
    const { status, body } = await admin.post(`/account/${path.replace(':id', third.id)}`, fields);
    expect([path, status, body.code]).toEqual([path, 403, access === 'admin' ? expect.any(String) : 'IMPERSONATING']);
  }
  for (const step of ['login', 'loginAs', 'password', 'confirm', 'key', 'link', 'close']) {
    expect([step, ...refusal(await admin.post(`/own/${step}/${third.id}`))]).toEqual([step, 403, 'IMPERSONATING']);
  }
  expect(refusal(await admin.get('/own/risky'))).toEqual([403, 'IMPERSONATING']);
  expect(await site.whoIs(admin)).toBe(person.username);
  expect(await site.service.listIdentities(person.id)).toEqual([]);
});

test('only an admin starts it, and only for an active account that is no admin', async () => {
  for (const target of [boss, await site.account({ roles: ['owner'] }), await site.account({ status: 'suspended' })]) {
    expect(refusal(await impersonate(target))).toEqual([403, 'CANNOT_IMPERSONATE']);
  }
  expect((await impersonate({ id: 'nobody' })).status).toBe(404);
  expect((await impersonate(await site.account(), await site.login(person))).status).toBe(403);
  expect(() => toAccountSettings({ baseUrl: 'https://shop.example', impersonation: true })).toThrow('audit: true');
});

test.each([
  ['the admin loses the role', () => site.service.setRoles(boss.id, [])],
  ['the admin is logged out', () => site.service.signOut(boss.id)],
  ['the admin is suspended', () => site.service.suspend(boss.id)],
  ['the member becomes an admin', () => site.service.setRoles(person.id, ['admin'])],
])('it ends when %s', async (_, happen) => {
  await impersonate(person);
  expect(await site.whoIs(admin)).toBe(person.username);
  await happen();
  expect(await site.whoIs(admin)).toBeUndefined();
  expect(await ends()).toMatchObject([{ details: { impersonatorId: boss.id } }]);
});

test.each([
  ['logout', () => admin.post('/account/logout')],
  ['revoked', () => site.service.signOut(boss.id)],
  ['everyone', () => site.service.signOutEveryone()],
  ['timeout', () => (site.pass(61 * MINUTE), sweepEverywhere())],
])('the log gets one end with the reason %s, with no further request', async (reason, happen) => {
  await impersonate(person);
  await sweepEverywhere();
  expect(await ends()).toEqual([]);
  await happen();
  const first = await ends();
  expect(first).toMatchObject([{ details: { reason, impersonatorId: boss.id } }]);
  site.pass(61 * MINUTE);
  await Promise.all([sweepEverywhere(), site.service.signOut(person.id)]);
  expect(await ends()).toEqual(first);
});

test('a reader of the log sees a timeout before the next sweep, at the time when it happened', async () => {
  await impersonate(person);
  site.pass(90 * MINUTE);
  const { entries } = (await (await site.login(person)).get('/account/activity')).body;
  const [, end, start] = entries;
  expect(end).toMatchObject({ type: 'impersonationStopped', actorId: null, at: start.details.expiresAt });
});

test('the lists of devices name it as support', async () => {
  const [member, other] = [await site.login(person), await site.login(await site.account({ roles: ['admin'] }))];
  await impersonate(person);
  const pageOf = async (client, path) => (await client.get(`/account/${path}`, { accept: 'text/html' })).text;
  expect(await pageOf(member, 'sessions')).toContain('Support, acting as you');
  expect(await pageOf(other, `admin/${person.id}`)).toContain(`Support, acting as ${person.username}`);
});

test('no page that the admin can reach offers a button or a link that is refused', async () => {
  await (await site.login(person)).post('/account/keys', { name: 'Script' });
  await impersonate(person);
  const [paths, offered] = [new Set(['/account']), new Set()];
  for (const path of paths) {
    const { status, text } = await visit(admin, { headers: { location: path } });
    const notes = text.split('is turned off while you act').length - 1;
    expect([path, status, notes]).toEqual([path, 200, Number(text.includes(' disabled'))]);
    for (const [, href] of text.matchAll(/<a [^>]*href="(\/account[^"?#]*)/g)) paths.add(href);
    const usable = text.replace(/<form [^>]*> <fieldset [^>]* disabled>.*?<\/form>|<button [^>]* disabled>/gs, '');
    for (const [, action] of usable.matchAll(/<form method="post" action="([^"]+)"/g)) offered.add(action);
    if (/<button [^>]*type="button"/.test(usable)) offered.add(`a button on ${path}`);
  }
  expect(paths.size).toBeGreaterThan(5);
  expect([...offered]).toEqual(['/account/impersonation/stop']);
});

test('the log names the admin also when someone else ends it', async () => {
  await impersonate(person);
  await site.service.signOut(person.id);
  const { entries } = await site.apps[0].app.get(AuditLog).list({ accountId: person.id, type: 'impersonationStopped' });
  expect(entries).toMatchObject([{ actorId: null, details: { reason: 'revoked', impersonatorId: boss.id } }]);
});

test('a logout ends the admin’s own session and remembered login too', async () => {
  const before = admin.copy();
  await impersonate(person);
  await admin.post('/account/logout');
  expect([await site.whoIs(admin), await site.whoIs(before)]).toEqual([undefined, undefined]);
});

test('a bearer client gets a new id for each step', async () => {
  const bearer = ({ headers }) => site.client({ authorization: `Bearer ${headers['x-session-id']}` });
  const own = bearer(await site.tryLogin(boss, {}, site.client({ authorization: 'Bearer new' })));
  const acting = bearer(await impersonate(person, own));
  expect(await site.whoIs(acting)).toBe(person.username);
  const back = bearer(await acting.post('/account/impersonation/stop'));
  expect([await site.whoIs(back), await site.whoIs(acting)]).toEqual([boss.username, undefined]);
});

test("it outlasts the admin's idle timeout while it is used, but never an hour", async () => {
  await impersonate(person);
  await run(admin, (session) => session.setLifetime('1d'));
  for (const minutes of [20, 20, 19]) {
    site.pass(minutes * MINUTE);
    expect(await site.whoIs(admin)).toBe(person.username);
  }
  site.pass(MINUTE);
  expect(await site.whoIs(admin)).toBeUndefined();
});

test('a socket that only listens is closed when the admin is suspended', async () => {
  await admin.post(`/account/admin/${person.id}/impersonate`);
  const { connect, closedWith } = libraries['socket.io'];
  const socket = await connect(site.apps[0].url, { cookie: admin.cookieHeader });
  await site.service.suspend(boss.id);
  await checkSockets(site.apps[0]);
  expect(await socket.closed).toEqual(closedWith);
});
