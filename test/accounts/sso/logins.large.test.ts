import { AccountTable } from '../../../src/accounts/core/account/account-table.js';
import { MINUTE, refusal } from '../site.js';
import { authenticationOf } from './confinement-site.js';
import { startSsoSite } from './site.js';

const reasonOf = ({ answer }) => answer.body.reason ?? answer.body.code;

function appUser(req, _res, next) {
  if (req.headers['x-app-user']) req.user = { id: req.headers['x-app-user'] };
  next();
}

describe('where sign-up is closed', () => {
  let site, company;
  const refused = { login: new Set(), join: new Set() };
  const hooks = {
    beforeLogin: ({ account, method }) => (refused.login.has(account.email) ? { refuse: `No ${method}.` } : undefined),
    beforeJoin: ({ account }) => (refused.join.has(account.email) ? { refuse: 'No seat is free.' } : undefined),
    beforeRegister: ({ email }) => (email.startsWith('intern') ? { email: 'No interns.' } : undefined),
    onProviderLogin: () => ({ roles: ['admin'] }),
  };
  beforeAll(async () => {
    const providers = { partner: { issuer: 'http://127.0.0.1:1', clientId: 'app', clientSecret: 'unused' } };
    site = await startSsoSite({
      setup: (app) => app.use(appUser),
      accounts: { registration: 'closed', hooks, providers },
    });
  });
  beforeEach(async () => void (company = await site.company()));
  afterEach(() => jest.restoreAllMocks());
  afterAll(() => site?.close());

  const accountOf = ({ email }) => site.service.findByLogin(email);
  const rolesOf = async (person) => (await site.organizations.member(company.id, (await accountOf(person)).id))?.roles;
  const idAfter = async (person) => (await (await site.logInBySso(person)).client.get('/me')).body.id;

  /** Logs in as far as the form for the mailed code. */
  async function askedForCode(person) {
    const { client, answer } = await site.logInBySso(person);
    const { pathname, searchParams } = new URL(answer.headers.location, site.apps[0].url);
    expect([pathname, await site.whoIs(client)]).toEqual([`/account/sso/${company.id}/link`, undefined]);
    const [code] = /\b\d{6}\b/.exec((await site.mailsTo(person.email)).at(-1).text);
    const enter = (given = code, from = client) =>
      from.post(pathname, { token: searchParams.get('token'), code: given });
    return { client, code, enter };
  }

  describe('a first login', () => {
    test('makes the account and the membership, and onProviderLogin has no say', async () => {
      const [employee, events] = [site.employee(company), site.record('registered', 'ssoLinked', 'login')];
      const { client } = await site.logInBySso(employee);
      const account = await accountOf(employee);
      expect(account).toMatchObject({ status: 'active', emailVerified: true, roles: [], username: employee.login });
      expect(await rolesOf(employee)).toEqual(['member']);
      expect((await client.get('/projects')).body.id).toBe(company.id);
      expect(events.map(({ type }) => type)).toEqual(['registered', 'ssoLinked', 'login']);
      expect(await idAfter(employee)).toBe(account.id);
    });

    test('makes one account when it comes three times at once', async () => {
      const employee = site.employee(company);
      const ids = await Promise.all([1, 2, 3].map(() => idAfter(employee)));
      expect(ids).toEqual(Array(3).fill((await accountOf(employee)).id));
      expect(await site.organizations.countMembers(company.id)).toBe(2);
    });

    test('works on each of three domains, also with a name that is taken', async () => {
      const domains = [company.domain, `second.${company.domain}`, `third.${company.domain}`];
      for (const domain of domains) {
        await site.sso.addDomain(company.id, domain, { verified: true });
        expect(await rolesAfterLogin(site.employee(company, { email: `office@${domain}` }))).toEqual(['member']);
      }
    });

    test('leaves no account if beforeRegister or beforeJoin refuses', async () => {
      const [intern, late] = [site.employee(company, { email: `intern@${company.domain}` }), site.employee(company)];
      refused.join.add(late.email);
      expect((await site.logInBySso(intern)).answer.text).toContain('No interns.');
      expect((await site.logInBySso(late)).answer.text).toContain('No seat is free.');
      expect([await accountOf(intern), await accountOf(late)]).toEqual([undefined, undefined]);
    });

    test('is refused by beforeLogin, which is told the method', async () => {
      const employee = site.employee(company);
      refused.login.add(employee.email);
      const { client, answer } = await site.logInBySso(employee);
      expect([answer.body.message, await site.whoIs(client)]).toEqual(['No sso.', undefined]);
    });
  });

  async function rolesAfterLogin(person) {
    await site.logInBySso(person);
    return rolesOf(person);
  }

  test('an address on a domain that is not proven is refused, and not looked up', async () => {
    const [other, { email }] = [await site.company(), site.employee(company)];
    await site.sso.addDomain(company.id, 'unproven.example');
    const foreign = [company.owner.email, `a@${other.domain}`, 'a@unproven.example', `a@sub.${company.domain}`];
    const lookUp = jest.spyOn(site.apps[0].app.get(AccountTable), 'byLogin');
    for (const address of foreign) {
      const { login } = site.employee(company, { email: address });
      expect(reasonOf(await site.logInBySso({ login, email }))).toBe('foreignAddress');
    }
    expect(lookUp).not.toHaveBeenCalled();
    expect(refusal(await site.client().post('/account/sso', { email: foreign[2] }))[1]).toBe('SSO_NOT_FOUND');
  });

  describe('an account that the organization has not made', () => {
    test('is linked by a mailed code, which works once and in that browser, and leaves the session confined', async () => {
      const person = await site.colleague(company, { roles: ['admin'] });
      const { client, code, enter } = await askedForCode(person);
      expect(await rolesOf(person)).toBeUndefined();
      const failures = site.record('loginFailed');
      expect(refusal(await enter(code === '000000' ? '000001' : '000000'))[1]).toBe('INVALID_CODE');
      await site.settle();
      expect(failures).toMatchObject([{ accountId: person.id }]);
      expect((await enter(code, site.client())).status).toBeGreaterThanOrEqual(400);
      const copy = client.copy();
      expect((await enter()).body).toMatchObject({ id: person.id, roles: [] });
      expect((await enter(code, copy)).status).toBeGreaterThanOrEqual(400);
      expect((await authenticationOf(client)).confinedTo).toBe(company.id);
      expect(await idAfter(person)).toBe(person.id);
    });

    test('is not linked by a code that is too old, or whose connection is gone', async () => {
      const person = await site.colleague(company);
      const old = await askedForCode(person);
      site.pass(11 * MINUTE);
      expect((await old.enter()).status).toBeGreaterThanOrEqual(400);
      const { enter } = await askedForCode(person);
      await site.sso.disconnect(company.id);
      expect([(await enter()).body.reason, await rolesOf(person)]).toEqual(['changed', undefined]);
    });

    test('is linked by being logged in to it, and not by being logged in to another', async () => {
      const person = await site.colleague(company);
      await site.logInBySso(person, company.owner.client);
      expect(await rolesOf(person)).toBeUndefined();
      await site.logInBySso(person, await site.login(person));
      expect(await idAfter(person)).toBe(person.id);
    });

    test('is refused while its address is unproven, or it waits for approval, and gets no mail', async () => {
      for (const [change, reason] of [
        ["status = 'pending'", 'APPROVAL_PENDING'],
        [undefined, 'unprovenAccount'],
      ]) {
        const person = await site.colleague(company, { emailVerified: change !== undefined });
        if (change) await site.database.query(`UPDATE latchkey_accounts SET ${change} WHERE id = '${person.id}'`);
        expect(reasonOf(await site.logInBySso(person))).toBe(reason);
        expect([await site.mailsTo(person.email), await rolesOf(person)]).toEqual([[], undefined]);
      }
    });
  });

  test("a session goes by its own membership, whomever the app's middleware takes the request for", async () => {
    const employee = site.employee(company);
    const { client } = await site.logInBySso(employee);
    const idOf = async () => (await client.get('/account', { 'x-app-user': company.owner.id })).body.id;
    const { id } = await accountOf(employee);
    expect(await idOf()).toBe(id);
    await site.organizations.removeMember(company.id, id);
    expect(await idOf()).toBeUndefined();
  });

  test('a suspended account is refused', async () => {
    const person = await site.linked(company);
    await site.service.suspend(person.id);
    expect(reasonOf(await site.logInBySso(person))).toBe('ACCOUNT_SUSPENDED');
  });

  describe('an identity', () => {
    test('does not pass to another subject with the same address, but by a mailed code', async () => {
      const first = site.employee(company);
      await site.logInBySso(first);
      await (await askedForCode(site.employee(company, { email: first.email }))).enter();
      await askedForCode(first);
    });

    test("keeps its account under a new address, and does not open that address's", async () => {
      const [employee, other] = [site.employee(company), await site.colleague(company)];
      const id = await idAfter(employee);
      site.people[employee.login].email = other.email;
      expect(await idAfter(employee)).toBe(id);
    });

    test("is refused once the account's own address is on no proven domain", async () => {
      const [employee, domain] = [site.employee(company), `new.${company.domain}`];
      const { client } = await site.logInBySso(employee);
      await site.sso.addDomain(company.id, domain, { verified: true });
      await site.sso.removeDomain(company.id, company.domain);
      expect(await site.whoIs(client)).toBeUndefined();
      const email = (site.people[employee.login].email = `moved@${domain}`);
      expect(reasonOf(await site.logInBySso({ ...employee, email }))).toBe('foreignAddress');
    });

    test('outlasts a new secret, and ends with its connection', async () => {
      const connect = () => site.sso.connect(company.id, { type: 'oidc', ...site.provider.options });
      const [person, employee] = [await site.linked(company), site.employee(company)];
      const id = await idAfter(employee);
      await connect();
      expect([await site.whoIs(person.client), await idAfter(person)]).toEqual([person.username, person.id]);
      await site.sso.disconnect(company.id);
      await connect();
      expect(await site.whoIs(person.client)).toBeUndefined();
      await askedForCode(person);
      expect(await idAfter(employee)).toBe(id);
    });

    test("ends with its organization, and the domain's next holder has no claim to the account", async () => {
      const employee = site.employee(company);
      const { client } = await site.logInBySso(employee);
      const { id, domain } = company;
      await site.organizations.delete(id);
      expect([await site.whoIs(client), reasonOf(await site.logInBySso(employee))]).toEqual([
        undefined,
        'SSO_NOT_FOUND',
      ]);
      company = await site.company();
      await site.sso.addDomain(company.id, domain, { verified: true });
      await askedForCode(employee);
    });
  });

  test('a member who was removed comes back only by an invitation, and their old sessions do not', async () => {
    const employee = site.employee(company);
    const { client } = await site.logInBySso(employee);
    await site.organizations.removeMember(company.id, (await accountOf(employee)).id);
    expect(reasonOf(await site.logInBySso(employee))).toBe('removed');
    await site.organizations.invite(company.id, { email: employee.email, roles: ['guest'] });
    expect(await rolesAfterLogin(employee)).toEqual(['guest']);
    expect(await site.whoIs(client)).toBeUndefined();
  });

  test("roles follow the groups at each login, but for those without a rule and an owner's", async () => {
    await site.sso.addGroupRole(company.id, { group: 'IT', role: 'admin' });
    const employee = site.employee(company, { groups: ['it', 'owner'] });
    expect(await rolesAfterLogin(employee)).toEqual(['admin']);
    const { id, roles } = await accountOf(employee);
    await site.organizations.setRoles(company.id, id, ['admin', 'accountant']);
    delete site.people[employee.login].groups;
    expect([roles, await rolesAfterLogin(employee)]).toEqual([[], ['accountant']]);
    await site.organizations.setRoles(company.id, id, ['owner']);
    expect(await rolesAfterLogin(employee)).toEqual(['owner']);
  });

  test('a test login signs in and links nobody', async () => {
    const [employee, person] = [site.employee(company), await site.colleague(company)];
    for (const each of [employee, person]) await site.testLogin(company, each);
    expect((await site.sso.connection(company.id)).testedAt).toBeInstanceOf(Date);
    expect([await accountOf(employee), await rolesOf(person)]).toEqual([undefined, undefined]);
    expect((await authenticationOf(company.owner.client)).method).toBe('password');
    await askedForCode(person);
  });
});

test.each([
  ['has no usernames', { username: false }],
  ['requires a field of the profile', { profile: { nickname: { type: 'text', required: true } } }],
])('a site that %s makes accounts too', async (_, accounts) => {
  const site = await startSsoSite({ accounts });
  try {
    const { id } = await site.organizations.create({ name: 'Team', ownerId: (await site.account()).id });
    const { domain } = await site.sso.addDomain(id, 'team.example', { verified: true });
    await site.sso.connect(id, { type: 'oidc', ...site.provider.options });
    const employee = site.employee({ domain });
    expect((await (await site.logInBySso(employee)).client.get('/me')).body.email).toBe(employee.email);
  } finally {
    await site.close();
  }
});
