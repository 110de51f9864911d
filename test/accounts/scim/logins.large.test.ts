import { ScimUserRows } from '../../../src/accounts/features/scim/user-rows.js';
import { databaseKinds } from '../../support/databases.js';
import { startSsoSite } from '../sso/site.js';
import { errorOf, openDirectory, patchOf } from './support.js';

describe.each(databaseKinds)("a directory's user and their logins on %s", (kind) => {
  let site, company, directory, person;

  beforeAll(async () => (site = await startSsoSite({ kind })));
  beforeEach(async () => {
    company = await site.company();
    directory = await openDirectory(site, { company });
    person = site.employee(company);
  });
  afterAll(() => site?.close());

  const primary = (value = directory.address()) => [{ primary: true, type: 'work', value }];
  const enters = async (client) => (await client.get(`/o/${company.id}/projects`)).status === 200;
  const logIn = async (who = person) => (await site.logInBySso(who)).client;
  const refusalOf = async (who = person) => (await site.logInBySso(who)).answer.body?.reason;
  const put = (user, fields) => directory.send('PUT', directory.pathOf(user), { ...user, ...fields });
  /** The addresses of the members who are no owners. */
  const staff = async () =>
    (await site.organizations.members(company.id)).members
      .filter(({ roles, email }) => !roles.includes('owner') && email.endsWith(company.domain))
      .map(({ email }) => email);
  const leavings = [
    ['a deactivation', (user) => directory.setActive(user, 'False')],
    ['a deletion', (user) => directory.send('DELETE', directory.pathOf(user))],
  ];

  describe.each([
    ['userName', () => ({ userName: person.email.toUpperCase(), emails: primary() })],
    ['externalId', () => ({ externalId: person.login, emails: primary() })],
  ])('known by the %s', (_, fields) => {
    test.each(leavings)('they have one account, which %s shuts out', async (_, leave) => {
      const user = await directory.user(fields());
      const client = await logIn();
      expect([await enters(client), await staff()]).toEqual([true, [user.emails[0].value]]);
      await leave(user);
      expect([await site.whoIs(client), await refusalOf(), await staff()]).toEqual([undefined, 'deactivated', []]);
    });

    test.each(leavings)('%s holds before their first login, until they are back', async (_, leave) => {
      const given = fields();
      const user = await directory.user(given);
      const { status } = await leave(user);
      expect([await refusalOf(), await staff()]).toEqual(['deactivated', []]);
      await (status === 204 ? directory.user(given) : directory.setActive(user, true));
      expect([await enters(await logIn()), await staff()]).toEqual([true, [given.emails[0].value]]);
    });

    test('another subject needs the mailed code', async () => {
      await directory.user(fields());
      await logIn();
      const twin = site.employee(company, { email: (await staff())[0] });
      expect(await enters(await logIn(twin))).toBe(false);
    });
  });

  test('a rename may arrive after the first login with the new address', async () => {
    const user = await directory.user({ externalId: person.login });
    const { id } = await directory.member(user.userName);
    await logIn();
    expect((await put(user, { userName: person.email })).status).toBe(200);
    expect([(await directory.member(person.email)).id, await staff()]).toEqual([id, [person.email]]);
  });

  test("a renamed user's own account is linked only by its owner, and has the role of their group", async () => {
    const own = await site.account({ email: directory.address(), emailVerified: true });
    const user = await directory.user({ userName: own.email });
    await put(user, { userName: person.email });
    await directory.rule('IT', 'admin');
    await directory.group('IT', [user]);
    const { client, answer } = await site.logInBySso(person);
    expect(await enters(client)).toBe(false);
    const { pathname, search, searchParams } = new URL(answer.headers.location, 'https://shop.example');
    expect((await client.get(pathname + search)).body.email).toBe(own.email);
    const [code] = /\b\d{6}\b/.exec((await site.mailsTo(own.email)).at(-1).text);
    await client.post(pathname, { token: searchParams.get('token'), code });
    expect([await site.whoIs(client), await staff()]).toEqual([own.username, [own.email]]);
    expect(await directory.rolesOf(user)).toContain('admin');
  });

  test('a new user takes up the account that a login has made with their userName', async () => {
    const client = await logIn();
    const user = await directory.user({ userName: person.email, emails: primary() });
    expect(await staff()).toEqual([person.email]);
    await directory.setActive(user, false);
    expect([await enters(client), await staff()]).toEqual([false, []]);
  });

  test('a user who arrives during a first login gets no second account', async () => {
    const emails = primary();
    jest.spyOn(site.apps[0].app.get(ScimUserRows), 'ofLogin').mockImplementationOnce(async () => {
      await directory.user({ userName: person.email, emails });
    });
    expect(await refusalOf()).toBe('changed');
    expect([await enters(await logIn()), await staff()]).toEqual([true, [emails[0].value]]);
  });

  test("another organization's externalId, or one that two users have, finds nobody", async () => {
    const other = await openDirectory(site);
    await other.user({ externalId: person.login, active: false });
    for (let count = 0; count < 2; count++) await directory.user({ externalId: person.login });
    await logIn();
    expect(await staff()).toContain(person.email);
  });

  test('a userName that only looks like the address finds nobody', async () => {
    await directory.user({ userName: `straße@${company.domain}`, emails: primary() });
    const other = site.employee(company, { email: `strasse@${company.domain}` });
    await logIn(other);
    expect(await staff()).toContain(other.email);
  });

  describe('with a second account', () => {
    let user, client;
    beforeEach(async () => {
      user = await directory.user();
      client = await logIn();
      expect(await staff()).toHaveLength(2);
    });
    const expectGone = async () =>
      expect([await site.whoIs(client), await refusalOf(), await staff()]).toEqual([undefined, 'deactivated', []]);

    describe.each([
      ['primary address', () => ({ emails: primary(person.email) })],
      ['userName', () => ({ userName: person.email, emails: primary(user.userName) })],
      ['further address', () => ({ emails: [...primary(user.userName), { value: person.email }] })],
    ])('under their %s', (_, fields) => {
      test.each(leavings)('%s ends both', async (_, leave) => {
        expect((await put(user, fields())).status).toBe(200);
        await leave(user);
        await expectGone();
      });

      test.each([
        ['is stored', {}],
        ['is refused', { title: 'x'.repeat(300) }],
      ])('a deactivation ends both if the rename in it %s', async (_, more) => {
        expect((await put(user, { ...fields(), ...more, active: false })).body.active).toBe(false);
        await expectGone();
      });
    });

    test('a rename after the deactivation ends it', async () => {
      await directory.setActive(user, false);
      await directory.patch(user, { op: 'replace', path: 'userName', value: person.email });
      await expectGone();
    });

    test('they come back to one account', async () => {
      await put(user, { userName: person.email, active: false });
      await directory.setActive(user, true);
      expect([await enters(await logIn()), await staff()]).toEqual([true, [user.userName]]);
    });

    test('an owner stays, and does not keep the other one in', async () => {
      await site.organizations.setRoles(company.id, (await directory.member(person.email)).id, ['owner']);
      expect((await put(user, { userName: person.email, active: false })).status).toBe(200);
      expect([await staff(), (await directory.member(person.email)).roles]).toEqual([[], ['owner']]);
    });
  });

  test("a leaver who has a colleague's address does not shut the colleague out", async () => {
    await directory.user({ userName: person.email });
    const [client, user] = [await logIn(), await directory.user()];
    const rename = { op: 'replace', path: 'emails', value: primary(person.email) };
    const refused = await directory.patch(user, rename);
    expect([errorOf(refused), refused.body.detail]).toEqual([
      '409 uniqueness',
      'Another account has this email address.',
    ]);
    await directory.send('PATCH', directory.pathOf(user), patchOf(rename, { op: 'replace', value: { active: false } }));
    expect([await enters(client), await enters(await logIn()), await staff()]).toEqual([true, true, [person.email]]);
  });
});
