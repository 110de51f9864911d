import { SessionService } from 'nest-latchkey';
import { AuditLog } from 'nest-latchkey/accounts';
import { toAccountSettings } from '../../../src/accounts/accounts.settings.js';
import { Features } from '../../../src/accounts/core/feature-registry.js';
import { call, forgetSerializers } from '../../passport/fixtures.js';
import { route, run } from '../../support/scripted.js';
import { startFullSite } from '../access/app.js';
import { credentials } from '../access/credentials.js';
import { Authenticator } from '../passkeys/authenticator.js';
import { callbackAfter, newPerson } from '../providers/visits.js';
import { NEW_PASSWORD, PASSWORD, refusal, restarted, someone, startSite } from '../site.js';
import { addApp, enrolled, finish, KEY, nextCode, pending } from '../two-factor/support.js';

describe('hooks.beforeLogin and hooks.afterLogin', () => {
  const MESSAGE = 'Pay <b>first</b> & come back.';
  const [beforeLogin, afterLogin] = [jest.fn(), jest.fn()];
  const forgetCalls = () => [beforeLogin, afterLogin].forEach((hook) => hook.mockClear());
  const callCounts = () => [beforeLogin.mock.calls.length, afterLogin.mock.calls.length];
  let site, log;

  beforeAll(async () => {
    site = await startFullSite({ beforeLogin, afterLogin });
    log = site.app.get(AuditLog);
  });
  afterEach(() => [beforeLogin, afterLogin].forEach((hook) => hook.mockReset()));
  afterAll(async () => {
    await site?.close();
    forgetSerializers();
  });

  const inApp = (client, step) => () => client.post(route(async (...given) => void (await step(...given))));
  const writeAndSave = () => {
    const session = site.app.get(SessionService);
    session.set('asked', true);
    return session.save();
  };
  const authenticate = ({ username, password }) => site.service.authenticate({ login: username, password });
  const stateOf = (client) => run(client, (session) => ({ userId: session.userId, cart: session.get('cart') }));
  const entriesOf = async ({ id }, type) => (await site.settle(), await log.list({ accountId: id, type })).entries;

  /**
   * `prepare(person, client)` does all that comes before the proof, and gives the request that brings it.
   * `isNew`: the login makes the account. `isInTwoSteps`: the app starts the session after the proof.
   */
  const waysIn = {
    'a password': { method: 'password', prepare: (person, client) => () => site.tryLogin(person, {}, client) },
    'a mailed link': {
      method: 'email',
      async prepare({ email }, client) {
        await client.post('/account/email-login', { email });
        const token = await site.tokenFor(email);
        return () => client.post('/account/email-login/finish', { token });
      },
    },
    'a passkey': {
      method: 'passkey',
      async prepare(person, client) {
        const [owner, key] = [await site.login(person), new Authenticator()];
        const credential = key.create((await owner.post('/account/passkeys/options')).body);
        await owner.post('/account/passkeys', { credential });
        const { body } = await client.post('/account/passkeys/login/options');
        return () => client.post('/account/passkeys/login', { credential: key.get(body) });
      },
    },
    'a provider': {
      method: 'provider',
      provider: 'company',
      async prepare({ email }, client) {
        const start = await client.get('/account/providers/company');
        const callback = await callbackAfter(site.provider, start, newPerson(site.people, { email }));
        return () => client.get(callback);
      },
    },
    'an invitation': {
      method: 'invitation',
      isNew: true,
      async prepare({ email, username, password }, client) {
        await site.service.invite({ email });
        const token = await site.tokenFor(email);
        return () => client.post('/account/invitation', { token, username, password });
      },
    },
    passport: {
      method: 'passport',
      prepare: ({ id }, client) => inApp(client, (_, req) => call(req, 'logIn', { id })),
    },
    'loginAs()': { method: 'app', prepare: ({ id }, client) => inApp(client, () => site.service.loginAs(id)) },
    'session.login()': { method: 'app', prepare: ({ id }, client) => inApp(client, (session) => session.login(id)) },
    'authenticate() and session.login()': {
      method: 'password',
      isInTwoSteps: true,
      prepare: (person, client) => inApp(client, async (session) => session.login((await authenticate(person)).id)),
    },
    'authenticate() and passport': {
      method: 'password',
      isInTwoSteps: true,
      prepare: (person, client) => inApp(client, async (_, req) => call(req, 'logIn', await authenticate(person))),
    },
  };

  describe.each(Object.entries(waysIn))('at a login by %s', (_, { method, provider, isNew, isInTwoSteps, prepare }) => {
    let person, client, attempt;
    const stored = () => site.service.findByLogin(person.email);

    beforeEach(async () => {
      [person, client] = [isNew ? someone() : await site.account(), site.client()];
      await run(client, (session) => session.set('cart', ['tea']));
      attempt = await prepare(person, client);
      forgetCalls();
    });

    test('each runs once, and can use the audit log and the session', async () => {
      beforeLogin.mockImplementation(async ({ account }) => {
        await log.record({ type: 'login.checked', accountId: account.id });
      });
      afterLogin.mockImplementation(async ({ account, session }) => {
        session.set('seen', [account.id, session.userId, (await session.user()).id]);
        await session.save();
        session.set('afterSave', true);
      });
      expect((await attempt()).status).toBeLessThan(400);
      const { id } = await stored();
      const data = await run(client, (session) => session.all());
      expect(data).toMatchObject({ cart: ['tea'], seen: [id, id, id], afterSave: true });
      expect(callCounts()).toEqual([1, 1]);

      const [[{ account, request, ...proof }]] = beforeLogin.mock.calls;
      expect(proof).toEqual({ method, provider });
      expect(account).toMatchObject({ id, username: person.username, email: person.email, status: 'active' });
      expect(Object.keys(account).sort()).toEqual(Object.keys(await stored()).sort());
      expect(request.headers['x-forwarded-for']).toBe(client.headers['x-forwarded-for']);
      expect(await entriesOf({ id }, 'login.checked')).toHaveLength(1);
    });

    if (!isInTwoSteps) {
      test('session.authentication names the same method', async () => {
        await attempt();
        const authentication = await run(client, (session) => session.authentication);
        expect([authentication.via, authentication.method, authentication.provider]).toEqual([
          'session',
          method,
          provider,
        ]);
      });
    }

    test('a refusal is shown and recorded, and leaves the session as it was', async () => {
      beforeLogin.mockResolvedValue({ refuse: MESSAGE });
      const id = client.cookies.get('sid');
      const { status, body } = await attempt();
      expect([status, body.code, body.message]).toEqual([403, 'LOGIN_REFUSED', MESSAGE]);
      expect([client.cookies.get('sid'), await stateOf(client)]).toEqual([id, { cart: ['tea'] }]);
      expect(await entriesOf(await stored(), 'loginFailed')).toMatchObject([
        { method, details: { reason: 'LOGIN_REFUSED' } },
      ]);
      expect(callCounts()).toEqual([1, 0]);
    });

    test.each([
      ['throws', () => Promise.reject(new Error('Billing is down.'))],
      ['answers false', () => false],
      ['waits for a write to be saved', writeAndSave],
    ])('a hook that %s lets nobody in', async (_name, hook) => {
      beforeLogin.mockImplementation(hook);
      expect((await attempt()).status).toBeGreaterThanOrEqual(400);
      expect([await stateOf(client), callCounts()]).toEqual([{ cart: ['tea'] }, [1, 0]]);
    });
  });

  describe('at a login by remember-me', () => {
    let person, client;

    beforeEach(async () => {
      person = await site.account();
      client = restarted(await site.login(person, { remember: true }));
      forgetCalls();
    });

    test('each runs once, and can use the audit log and the session', async () => {
      beforeLogin.mockImplementation(async ({ account }) => {
        await log.record({ type: 'login.checked', accountId: account.id });
      });
      afterLogin.mockImplementation(async ({ account, session }) => {
        session.set('seen', [account.id, session.userId, (await session.user()).id]);
        await session.save();
        session.set('afterSave', true);
      });
      expect(await site.whoIs(client)).toBe(person.username);
      const { id } = person;
      expect(await run(client, (session) => session.all())).toEqual({ seen: [id, id, id], afterSave: true });
      expect(callCounts()).toEqual([1, 1]);
      const [[{ account, method, request }]] = beforeLogin.mock.calls;
      expect([account.id, method]).toEqual([id, 'remember']);
      expect(request.headers['x-forwarded-for']).toBe(client.headers['x-forwarded-for']);
      expect(await entriesOf(person, 'login.checked')).toHaveLength(1);
    });

    test('a refusal is recorded, and leaves a guest who can use the site', async () => {
      beforeLogin.mockResolvedValue({ refuse: MESSAGE });
      expect(refusal(await client.get('/me'))).toEqual([401, 'LOGIN_REQUIRED']);
      expect(await entriesOf(person, 'loginFailed')).toMatchObject([
        { method: 'remember', details: { reason: 'LOGIN_REFUSED' } },
      ]);
      await run(client, (session) => session.set('cart', ['tea']));
      expect(await stateOf(client)).toEqual({ cart: ['tea'] });
      expect(afterLogin).not.toHaveBeenCalled();
    });

    test.each([
      ['throws', () => Promise.reject(new Error('Billing is down.'))],
      ['answers false', () => false],
      ['waits for a write to be saved', writeAndSave],
    ])('a hook that %s lets nobody in', async (_, hook) => {
      beforeLogin.mockImplementation(hook);
      expect([await site.whoIs(client), await site.whoIs(client)]).toEqual([undefined, undefined]);
      expect(beforeLogin).toHaveBeenCalled();
      expect(afterLogin).not.toHaveBeenCalled();
    });
  });

  test('a page shows the refusal as text', async () => {
    const { username, password } = await site.account();
    beforeLogin.mockReturnValue({ refuse: MESSAGE });
    const browser = site.browser();
    let page = await browser.postForm('/account/login', { login: username, password });
    if (page.status === 303) page = await browser.get(page.headers.location);
    expect(page.text).toContain('Pay &lt;b&gt;first&lt;/b&gt; &amp; come back.');
    expect(page.text).not.toContain('<b>first');
  });

  test('a refusal leaves the member who was signed in', async () => {
    const [member, other] = [await site.account(), await site.account()];
    const client = await site.login(member, { remember: true });
    await run(client, (session) => session.set('cart', ['tea']));
    beforeLogin.mockImplementation(({ account }) => (account.id === other.id ? { refuse: MESSAGE } : undefined));
    expect(refusal(await site.tryLogin(other, {}, client))).toEqual([403, 'LOGIN_REFUSED']);
    expect(await stateOf(client)).toEqual({ userId: member.id, cart: ['tea'] });
    expect(await site.whoIs(restarted(client))).toBe(member.username);
  });

  test("authenticate() does not answer for another account's login, or for a later request's", async () => {
    const [person, other, client] = [await site.account(), await site.account(), site.client()];
    beforeLogin.mockImplementation(({ method }) => (method === 'app' ? { refuse: MESSAGE } : undefined));
    const switched = inApp(client, (session) => authenticate(person).then(() => session.login(other.id)));
    expect(refusal(await switched())).toEqual([403, 'LOGIN_REFUSED']);
    expect(refusal(await inApp(client, (session) => session.login(person.id))())).toEqual([403, 'LOGIN_REFUSED']);
  });

  test('neither runs before the first factor is proven', async () => {
    const [person, client] = [await site.account(), site.client()];
    const guess = { ...person, password: 'a wrong guess' };
    await client.post('/account/email-login', { email: person.email });
    const answers = [
      await site.tryLogin(guess),
      await inApp(client, () => authenticate(guess))(),
      await client.post('/account/email-login/finish', { code: 'wrong' }),
    ];
    expect([answers.map(({ status }) => status), callCounts()]).toEqual([
      [401, 401, 401],
      [0, 0],
    ]);
  });

  test.each(['a password', 'a mailed link', 'a provider', 'passport', 'authenticate() and passport'])(
    'after %s, one runs before the second factor and the other after it',
    async (name) => {
      const [person, client] = [await enrolled(site), site.client()];
      const attempt = await waysIn[name].prepare(person, client);
      forgetCalls();
      await attempt();
      expect([await site.whoIs(client), callCounts()]).toEqual([undefined, [1, 0]]);
      await finish(client, nextCode(site, person));
      expect([await site.whoIs(client), callCounts()]).toEqual([person.username, [1, 1]]);
      const { method, provider } = await run(client, (session) => session.authentication);
      expect({ method, provider }).toEqual({ method: waysIn[name].method, provider: waysIn[name].provider });
    },
  );

  test('one runs before a required factor is set up, and the other after that', async () => {
    const person = await site.account({ roles: ['treasurer'] });
    const client = await pending(site, person);
    expect(callCounts()).toEqual([1, 0]);
    await addApp(site, client);
    expect([await site.whoIs(client), callCounts()]).toEqual([person.username, [1, 1]]);
  });

  test('a refused login is not asked for its second factor', async () => {
    const [person, client] = [await enrolled(site), site.client()];
    beforeLogin.mockReturnValue({ refuse: MESSAGE });
    expect(refusal(await site.tryLogin(person, {}, client))).toEqual([403, 'LOGIN_REFUSED']);
    expect(refusal(await finish(client, nextCode(site, person)))).toEqual([401, 'LOGIN_REQUIRED']);
  });

  test('neither runs for a key, an adopted session, an impersonation, a new password or a new factor', async () => {
    const [member, admin] = [await site.account(), await site.account({ roles: ['admin'] })];
    const [own, admins] = [await site.login(member), await site.login(admin)];
    forgetCalls();
    for (const name of ['an API key', 'an adopted session']) {
      expect(await site.whoIs(await credentials[name].issue(site, member))).toBe(member.username);
    }
    await admins.post(`/account/admin/${member.id}/impersonate`);
    expect(await site.whoIs(admins)).toBe(member.username);
    await admins.post('/account/impersonation/stop');
    expect(await site.whoIs(admins)).toBe(admin.username);
    const changed = await own.post('/account/password', { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
    await addApp(site, own);
    expect([changed.status, await site.whoIs(own), callCounts()]).toEqual([200, member.username, [0, 0]]);
  });
});

describe.each([
  ['a function', (decide) => decide],
  ['an async function', (decide) => (account) => new Promise(setImmediate).then(() => decide(account))],
])('twoFactor.requiredFor as %s', (_, wrap) => {
  const [required, undecided] = [new Set(), new Set()];
  let site;

  function decide({ email }) {
    if (undecided.has(email)) throw new Error('The directory is down.');
    return required.has(email);
  }

  beforeAll(async () => {
    const twoFactor = { requiredFor: wrap(decide) };
    site = await startSite({ accounts: { twoFactor, secrets: [KEY], apiKeys: true } });
  });
  afterAll(() => site?.close());

  test('makes the accounts that it picks set a factor up, and keep it', async () => {
    const [person, other, client] = [await site.account(), await site.account(), site.client()];
    required.add(person.email);
    expect(refusal(await site.tryLogin(person, {}, client))).toEqual([401, 'SECOND_FACTOR_SETUP_REQUIRED']);
    await addApp(site, client);
    expect((await client.get('/account/two-factor')).body.required).toBe(true);
    expect((await client.post('/account/totp/remove')).body.code).toBe('LAST_FACTOR');

    const others = await site.login(other);
    expect((await others.get('/account/two-factor')).body.required).toBe(false);
    await addApp(site, others);
    expect((await others.post('/account/totp/remove')).status).toBe(200);
  });

  test.each(['a password session', 'loginAs()', 'an API key'])('holds for %s from the next request', async (name) => {
    const person = await site.account();
    const client = await credentials[name].issue({ ...site, app: site.apps[0].app }, person);
    expect(await site.whoIs(client)).toBe(person.username);
    required.add(person.email);
    expect(refusal(await client.get('/me'))).toEqual([401, 'LOGIN_REQUIRED']);
  });

  test('lets the app vouch for an account that needs a factor already', async () => {
    const person = await site.account();
    required.add(person.email);
    for (const name of ['loginAs()', 'session.login()']) {
      expect(await site.whoIs(await credentials[name].issue(site, person))).toBe(person.username);
    }
  });

  test('lets nobody in while it throws', async () => {
    const person = await site.account();
    const [running, client] = [await site.login(person), site.client()];
    undecided.add(person.email);
    expect((await site.tryLogin(person, {}, client)).status).toBeGreaterThanOrEqual(500);
    expect(await site.whoIs(running)).toBeUndefined();
    undecided.clear();
    expect(await site.whoIs(client)).toBeUndefined();
  });
});

describe('the option admin', () => {
  const features = { audit: true, twoFactor: true, secrets: [KEY], apiKeys: true };
  const pageAt = async (client, path) => (await client.get(path, { accept: 'text/html' })).text;
  let site;
  afterEach(stop);

  async function stop() {
    await site?.close();
    site = undefined;
  }

  async function member(...roles) {
    const person = await site.account({ roles });
    return { ...person, client: await site.login(person) };
  }

  const adminRoutes = () => site.apps[0].app.get(Features).routes.filter(({ path }) => /^admin(\/|$)/.test(path));

  /** The different refusals that the client gets from these routes. */
  async function refusalsOf(client, routes, id) {
    const seen = new Set();
    for (const { method, path } of routes) {
      const url = `/account/${path.replace(/:\w+/g, id)}`;
      const { status, body } = await (method === 'GET' ? client.get(url) : client.post(url, {}));
      seen.add([status, body.code].join(' ').trim());
    }
    return [...seen];
  }

  describe("with the role 'staff'", () => {
    beforeEach(async () => {
      site = await startSite({
        session: { roleHierarchy: { chief: ['staff'] } },
        accounts: { ...features, admin: { role: 'staff' }, impersonation: true },
      });
    });

    test("opens the area to that role and those that include it, and no route of it to 'admin'", async () => {
      for (const { client } of [await member('staff'), await member('chief')]) {
        for (const path of ['', '/audit', '/invitations']) {
          expect((await client.get(`/account/admin${path}`)).status).toBe(200);
        }
        expect(await pageAt(client, '/account')).toContain('href="/account/admin"');
      }
      const { client, id } = await member('admin');
      expect(await refusalsOf(client, adminRoutes(), id)).toEqual(['403 ROLE_REQUIRED']);
      expect(await pageAt(client, '/account')).not.toContain('/account/admin');
    });

    test('keeps the last account with that role', async () => {
      const [staff, admin] = [await member('staff'), await member('admin')];
      const close = ({ client }) => client.post('/account/close', { currentPassword: PASSWORD });
      expect(refusal(await close(staff))).toEqual([409, 'LAST_ADMIN']);
      expect((await staff.client.post(`/account/admin/${staff.id}/roles`, { roles: ['admin'] })).status).toBe(409);
      expect((await close(admin)).status).toBe(200);
      await member('chief');
      expect((await close(staff)).status).toBe(200);
    });

    test("lets that role impersonate an 'admin', but not its own kind", async () => {
      const [staff, admin] = [await member('staff'), await member('admin')];
      const impersonate = ({ id }) => staff.client.post(`/account/admin/${id}/impersonate`);
      for (const role of ['staff', 'chief']) {
        expect((await impersonate(await member(role))).body.code).toBe('CANNOT_IMPERSONATE');
      }
      await impersonate(admin);
      expect(await site.whoIs(staff.client)).toBe(admin.username);
      await site.service.setRoles(staff.id, ['admin']);
      expect(await site.whoIs(staff.client)).toBeUndefined();
    });
  });

  test('false leaves out every route of the area, and the links to it', async () => {
    site = await startSite({ accounts: features });
    const routes = adminRoutes();
    await stop();
    site = await startSite({ accounts: { ...features, admin: false } });
    const { client, id } = await member('admin');
    expect([adminRoutes(), await refusalsOf(client, routes, id)]).toEqual([[], ['404']]);
    for (const path of ['', '/security', '/sessions', '/activity', '/keys']) {
      const page = await pageAt(client, `/account${path}`);
      expect(page).toContain('href="/account');
      expect(page).not.toContain('/account/admin');
    }
    expect(await pageAt(client, '/front')).not.toContain('/account/admin');
  });

  test('false leaves AccountsService and invitations working', async () => {
    site = await startSite({ accounts: { admin: false } });
    const { service } = site;
    const { id } = await site.account({ status: 'pending' });
    expect((await service.approve(id)).status).toBe('active');
    expect((await service.setRoles(id, ['editor'])).roles).toEqual(['editor']);
    expect((await service.search({ role: 'editor' })).accounts).toMatchObject([{ id }]);
    expect((await service.suspend(id)).status).toBe('suspended');
    expect((await service.reinstate(id)).status).toBe('active');
    await service.close(id);
    expect(await service.findById(id)).toBeUndefined();

    const [{ email, username, password }, client] = [someone(), site.client()];
    await service.invite({ email });
    await client.post('/account/invitation', { token: await site.tokenFor(email), username, password });
    expect(await site.whoIs(client)).toBe(username);
  });

  test('false with impersonation stops the boot, and the error names both', () => {
    const options = { baseUrl: 'http://localhost', audit: true, admin: false };
    expect(() => toAccountSettings(options)).not.toThrow();
    expect(() => toAccountSettings({ ...options, impersonation: true })).toThrow(/impersonation.*\badmin\b/s);
  });
});
