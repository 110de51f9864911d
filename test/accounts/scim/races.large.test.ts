import { ScimUsers } from '../../../src/accounts/features/scim/users.js';
import { databaseKinds } from '../../support/databases.js';
import { startSsoSite } from '../sso/site.js';
import { errorOf, idsOf, openDirectory, patchOf, valuesOf } from './support.js';

describe.each(databaseKinds.filter((kind) => kind !== 'sqlite'))('two instances on %s', (kind) => {
  let site, company, directory, seats;

  beforeAll(async () => {
    const beforeJoin = ({ memberCount }) => (memberCount >= seats ? { refuse: 'No seat is free.' } : undefined);
    site = await startSsoSite({ kind, instances: 2, accounts: { hooks: { beforeJoin } } });
  });
  beforeEach(async () => {
    seats = Infinity;
    company = await site.company();
    directory = await openDirectory(site, { company });
  });
  afterEach(async () => {
    jest.restoreAllMocks();
    expect(await site.organizations.countMembers(company.id)).toBe(await count('memberships'));
    const hasBoth =
      'group_id IN (SELECT id FROM latchkey_scim_groups) AND user_id IN (SELECT id FROM latchkey_scim_users)';
    expect(await count('scim_members', `NOT (${hasBoth})`)).toBe(0);
  });
  afterAll(() => site?.close());

  const count = async (table, where = `organization_id = '${company.id}'`) =>
    (await site.database.query(`SELECT id FROM latchkey_${table} WHERE ${where}`)).length;
  const countAccounts = () => count('accounts', `email LIKE '%@${company.domain}'`);
  /** Sends them at once, to the two instances in turn. Gives the statuses. */
  const race = async (...requests) =>
    (await Promise.all(requests.map((it, at) => [directory.send, directory.sendElsewhere][at % 2](...it)))).map(
      ({ status }) => status,
    );
  const threeUsers = async () => [await directory.user(), await directory.user(), await directory.user()];
  const adding = (group, ...users) => [
    'PATCH',
    directory.pathOf(group),
    patchOf({ op: 'add', path: 'members', value: valuesOf(...users) }),
  ];

  /** Runs `other` between two of the steps that the first instance takes for members. */
  function afterFirstMember(other) {
    const users = site.apps[0].app.get(ScimUsers);
    const withUser = users.withUser.bind(users);
    jest.spyOn(users, 'withUser').mockImplementationOnce(async (...given) => {
      await withUser(...given);
      await other();
    });
  }

  test('the same POST five times makes one', async () => {
    for (const request of [
      ['POST', 'Users', { userName: directory.address() }],
      ['POST', 'Groups', { displayName: 'Staff' }],
    ])
      expect((await race(...Array(5).fill(request))).sort()).toEqual([201, 409, 409, 409, 409]);
    expect([await countAccounts(), await count('memberships'), await count('scim_groups')]).toEqual([1, 2, 1]);
  });

  test('the last seats are given once', async () => {
    seats = 3;
    const posts = Array.from({ length: 6 }, () => ['POST', 'Users', { userName: directory.address() }]);
    expect((await race(...posts)).sort()).toEqual([201, 201, 403, 403, 403, 403]);
    expect(await countAccounts()).toBe(2);
  });

  test.each(['PATCH', 'DELETE'])(
    'a login does not outlast a %s that comes with it, even once the user is back',
    async (method) => {
      for (let round = 0; round < 3; round++) {
        const [employee, client] = [site.employee(company), site.client()];
        const user = await directory.user({ userName: employee.email });
        const { url } = (await client.post('/account/sso', { email: employee.email })).body;
        const back = new URL((await site.provider.authorize(url, employee.login)).url);
        const leave = () =>
          directory.sendElsewhere(method, directory.pathOf(user), patchOf({ op: 'replace', value: { active: false } }));
        // The deactivation comes before the login's step, against it, and after it.
        if (round === 0) await leave();
        const [login] = await Promise.all([client.get(back.pathname + back.search), round === 1 && leave()]);
        if (round === 2) await leave();
        expect(login.status).toBeLessThan(500);
        expect((await site.logInBySso(employee)).answer.body).toMatchObject({ reason: 'deactivated' });
        expect(await directory.rolesOf(user)).toBeUndefined();
        await (method === 'PATCH' ? directory.setActive(user, true) : directory.user({ userName: employee.email }));
        expect(await directory.rolesOf(user)).toEqual(['member']);
        expect(await site.whoIs(client)).toBeUndefined();
      }
    },
  );

  test('a leaver does not come in by a new address', async () => {
    const [user, employee] = [await directory.user({ active: false }), site.employee(company)];
    await directory.patch(user, { op: 'replace', path: 'userName', value: employee.email });
    expect((await site.logInBySso(employee)).answer.body).toMatchObject({ reason: 'deactivated' });
    await directory.setActive(user, true);
    expect(await site.whoIs((await site.logInBySso(employee)).client)).toBe(
      (await directory.member(employee.email)).username,
    );
  });

  test('a group that is deleted while it is changed leaves no role', async () => {
    await directory.rule('IT', 'admin');
    const users = await threeUsers();
    const renaming = (group) => [
      'PATCH',
      directory.pathOf(group),
      patchOf({ op: 'replace', value: { displayName: 'IT' } }),
    ];
    for (const [name, change] of [
      ['IT', (group) => adding(group, ...users)],
      ['Staff', renaming],
    ]) {
      for (const isMidway of [false, true]) {
        const group = await directory.group(name, users.slice(1));
        const deletion = ['DELETE', directory.pathOf(group)];
        // The first request has stalled for so long that it loses its turn.
        if (isMidway) afterFirstMember(() => (site.pass(11_000), directory.sendElsewhere(...deletion)));
        const [status] = await (isMidway ? race(change(group)) : race(change(group), deletion));
        expect([204, 404, 429]).toContain(status);
        expect(await count('scim_groups')).toBe(0);
        for (const user of users) expect(await directory.rolesOf(user)).toEqual(['member']);
      }
    }
  });

  test('two lists of members at once leave one of them', async () => {
    const [group, lists] = [await directory.group('IT'), [await threeUsers(), await threeUsers()]];
    const puts = lists.map((it) => ['PUT', directory.pathOf(group), { displayName: 'IT', members: valuesOf(...it) }]);
    expect(await race(...puts)).toEqual([200, 200]);
    expect(lists.map((it) => idsOf(...it))).toContainEqual(await directory.idsIn(group));
  });

  test('a removal comes after the addition that it has met, which holds up no deactivation', async () => {
    await directory.rule('IT', 'admin');
    const [group, users, leaver] = [await directory.group('IT'), await threeUsers(), await directory.user()];
    let removal;
    afterFirstMember(async () => {
      const body = patchOf({ op: 'remove', path: 'members', value: valuesOf(users[2]) });
      removal = directory.sendElsewhere('PATCH', directory.pathOf(group), body);
      expect((await directory.setActive(leaver, false)).status).toBe(200);
    });
    expect([...(await race(adding(group, ...users))), (await removal).status]).toEqual([204, 204]);
    expect([await directory.rolesOf(users[1]), await directory.rolesOf(users[2])]).toEqual([['admin'], ['member']]);
  });

  test('a POST of a group that broke off is finished by its repeat', async () => {
    const users = await threeUsers();
    const post = ['POST', 'Groups', { displayName: 'IT', members: valuesOf(...users) }];
    afterFirstMember(() => site.sso.revokeScimToken(company.id, directory.tokenId));
    expect(errorOf(await directory.send(...post))).toBe('401');
    directory = await openDirectory(site, { company });
    const { status, body } = await directory.sendElsewhere(...post);
    expect([status, await directory.idsIn(body)]).toEqual([201, idsOf(...users)]);
    expect(errorOf(await directory.send(...post))).toBe('409 uniqueness');
  });

  test('a POST for an address that a rename is giving up is made or refused as taken', async () => {
    for (let round = 0; round < 10; round++) {
      const user = await directory.user();
      const rename = patchOf({ op: 'replace', path: 'userName', value: directory.address() });
      const [, status] = await race(
        ['PATCH', directory.pathOf(user), rename],
        ['POST', 'Users', { userName: user.userName }],
      );
      expect([201, 409]).toContain(status);
    }
  });

  test('a user who is deleted while they are added to a group is in none', async () => {
    await directory.rule('IT', 'admin');
    const [group, users] = [await directory.group('IT'), await threeUsers()];
    for (const user of users)
      expect(await race(adding(group, user), ['DELETE', directory.pathOf(user)])).toEqual([204, 204]);
    expect([await directory.idsIn(group), await count('memberships')]).toEqual([[], 1]);
  });

  test('a token that is revoked midway changes no more, and a new one finishes the work', async () => {
    await directory.rule('IT', 'admin');
    const users = await threeUsers();
    const group = await directory.group('Staff');
    for (const [request, halfDone, done] of [
      [adding(group, ...users), [1, 0], [3, 0]],
      [
        ['PUT', directory.pathOf(group), { displayName: 'IT', members: valuesOf(...users) }],
        [3, 1],
        [3, 3],
      ],
    ]) {
      const state = async () => [
        await count('scim_members'),
        await count('memberships', `organization_id = '${company.id}' AND roles LIKE '%admin%'`),
      ];
      afterFirstMember(() => site.sso.revokeScimToken(company.id, directory.tokenId));
      expect(errorOf(await directory.send(...request))).toBe('401');
      expect(await state()).toEqual(halfDone);
      jest.restoreAllMocks();
      directory = await openDirectory(site, { company });
      await directory.sendElsewhere(...request);
      expect(await state()).toEqual(done);
    }
    expect(await directory.idsIn(group)).toEqual(idsOf(...users));
  });
});
