import { OrganizationsService } from 'nest-latchkey/accounts';
import { DataSource } from 'typeorm';
import { onTypeOrm } from '../../support/apps.js';
import { databaseKinds } from '../../support/databases.js';
import { PASSWORD, refusal, someone } from '../site.js';
import { startOrganizationSite } from './site.js';

const ANSWER = '/account/organization-invitation';
const HOOKS = ['beforeJoin', 'onOrganizationCreate', 'onOrganizationDelete', 'onCreate'];

describe.each(databaseKinds)('the steps of organizations on two instances, on %s', (kind) => {
  let site, hooks;
  beforeAll(async () => {
    const accounts = { hooks: Object.fromEntries(HOOKS.map((name) => [name, (step) => hooks[name]?.(step)])) };
    site = await startOrganizationSite({ kind, instances: 2, accounts });
    await site.database.query('CREATE TABLE plans (id VARCHAR(64) PRIMARY KEY, name VARCHAR(100) NOT NULL)');
  });
  beforeEach(() => void (hooks = {}));
  afterAll(() => site?.close());

  const count = async (table, where) =>
    Number((await site.database.query(`SELECT COUNT(*) AS n FROM ${table} WHERE ${where}`))[0].n);
  const on = (instance, client) => (instance ? site.elsewhere(client) : client);
  async function invite({ id }, { email }) {
    const invitation = await site.organizations.invite(id, { email });
    return { id: invitation.id, token: await site.tokenFor(email) };
  }

  /** Each prepares, and gives the call that joins on that instance. */
  const WAYS = {
    async addMember(team, instance) {
      const { id } = await site.account();
      const organizations = site.apps[instance].app.get(OrganizationsService);
      return () => organizations.addMember(team.id, id).catch(({ code }) => ({ code }));
    },
    ...Object.fromEntries(
      ['token', 'id'].map((field) => [
        field,
        async (team, instance) => {
          const person = await site.person();
          const fields = { [field]: (await invite(team, person))[field] };
          return async () => (await on(instance, person.client).post(ANSWER, fields)).body;
        },
      ]),
    ),
    async signUp(team, instance) {
      const person = someone();
      const { token } = await invite(team, person);
      return async () => (await on(instance, site.client()).post(ANSWER, { ...person, token })).body;
    },
  };

  test('memberCount is exact when many join at once, in every way', async () => {
    const [team, seats, counts, joins] = [await site.organization(), 6, new Map(), []];
    for (const instance of [0, 1, 0]) for (const way of Object.values(WAYS)) joins.push(await way(team, instance));
    hooks.beforeJoin = ({ account, memberCount }) => {
      // A step can run again after a deadlock, so its last answer counts.
      counts.set(account.email, memberCount);
      return memberCount < seats ? undefined : { refuse: 'No seat is free.' };
    };
    const answers = await Promise.all(joins.map((join) => join()));
    expect(answers.flatMap(({ code }) => code ?? [])).toEqual(Array(7).fill('JOIN_REFUSED'));
    expect([...counts.values()].sort()).toEqual([1, 2, 3, 4, 5, ...Array(7).fill(seats)]);
    expect(await site.organizations.countMembers(team.id)).toBe(seats);
  });

  test.each([
    ['remove each other', ({ path }, other) => [`${path}/members/${other.id}/remove`]],
    ['demote each other', ({ path }, other) => [`${path}/members/${other.id}/roles`, { roles: ['admin'] }]],
    ['leave', ({ path }) => [`${path}/leave`]],
    ['close their accounts', () => ['/account/close', { currentPassword: PASSWORD }]],
  ])('of two owners who %s at once, one remains', async (_, request) => {
    for (let round = 0; round < 2; round++) {
      const team = await site.organization();
      const owners = [team.owner, await site.person(team, ['owner'])];
      const answers = await Promise.all(
        owners.map(({ client }, at) => on(at, client).post(...request(team, owners[1 - at]))),
      );
      expect(answers.map(({ status }) => Math.floor(status / 100)).sort()).toEqual([2, 4]);
      const { members } = await site.organizations.members(team.id);
      expect(members.filter(({ roles }) => roles.includes('owner'))).toHaveLength(1);
    }
  });

  test('a refused stranger gets the message, no account, and can use the link once a seat is free', async () => {
    const [team, person, client, asked] = [await site.organization(), someone(), site.client(), []];
    const fields = { ...person, token: (await invite(team, person)).token };
    const events = site.record('registered', 'memberAdded');
    hooks.beforeJoin = (step) => (asked.push(step), { refuse: 'No seat is free.' });
    const refused = await client.post(ANSWER, fields);
    expect([...refusal(refused), refused.body.message]).toEqual([403, 'JOIN_REFUSED', 'No seat is free.']);
    expect(asked).toMatchObject([
      { organization: { id: team.id }, account: { email: person.email }, roles: ['member'] },
    ]);
    expect([await site.service.findByLogin(person.email), await site.whoIs(client), events]).toEqual([
      undefined,
      undefined,
      [],
    ]);
    await site.organization();
    expect(asked).toHaveLength(1);
    hooks = {};
    expect((await client.post(ANSWER, fields)).body.id).toBe(team.id);
  });

  test("the app's rows come and go with the organization, and a throw undoes both", async () => {
    const [owner, error] = [await site.account(), new Error('The plan cannot be changed.')];
    const events = site.record('organizationCreated', 'organizationDeleted');
    let isFailing;
    const writing = (write) => async (step) => {
      await write(step);
      if (isFailing) throw error;
    };
    hooks.onOrganizationCreate = writing(({ organization, account, query }) =>
      query('INSERT INTO plans VALUES (?, ?)', [organization.id, account.id]),
    );
    hooks.onOrganizationDelete = writing(({ organization, query }) =>
      query('DELETE FROM plans WHERE id IN (SELECT id FROM latchkey_organizations WHERE id = ?)', [organization.id]),
    );
    const state = async () => [
      await count('plans', `name = '${owner.id}'`),
      await count('latchkey_organizations', "slug = 'planned'"),
      await count('latchkey_memberships', `account_id = '${owner.id}'`),
      events.length,
    ];
    async function failOnce(step, unchanged) {
      isFailing = true;
      await expect(step()).rejects.toBe(error);
      expect(await state()).toEqual(unchanged);
      isFailing = false;
      return step();
    }
    const { id } = await failOnce(
      () => site.organizations.create({ name: 'Planned', ownerId: owner.id }),
      [0, 0, 0, 0],
    );
    await failOnce(() => site.organizations.delete(id), [1, 1, 1, 1]);
    expect(await state()).toEqual([0, 0, 0, 2]);
  });

  describe('create() with a manager', () => {
    const ownFor = ({ account, manager }) =>
      site.organizations.create({ name: account.username, ownerId: account.id }, { manager });
    const namesOf = async ({ username }) =>
      (await site.organizations.listFor((await site.service.findByLogin(username)).id)).map(
        ({ name, roles }) => `${name} ${roles}`,
      );

    onTypeOrm('in hooks.onCreate gives each new account its own organization, however it comes', async () => {
      const [team, registered, invited] = [await site.organization({ name: 'Zoo' }), someone(), someone()];
      hooks.onCreate = ownFor;
      const made = await site.account();
      await site.client().post('/account/register', registered);
      await site.client().post('/account/verify', { token: await site.tokenFor(registered.email), password: PASSWORD });
      await site.client().post(ANSWER, { ...invited, token: (await invite(team, invited)).token });
      expect(await Promise.all([made, registered, invited].map(namesOf))).toEqual([
        [`${made.username} owner`],
        [`${registered.username} owner`],
        [`${invited.username} owner`, 'Zoo member'],
      ]);
    });

    onTypeOrm("is undone and not announced if the hook or the app's transaction fails afterwards", async () => {
      const [account, person, error] = [await site.account(), someone(), new Error('Out of stock.')];
      const events = site.record('organizationCreated', 'memberAdded');
      hooks.onCreate = (step) => ownFor(step).then(() => Promise.reject(error));
      await expect(site.account(person)).rejects.toBe(error);
      const source = site.apps[0].app.get(DataSource);
      await expect(source.transaction((manager) => hooks.onCreate({ account, manager }))).rejects.toBe(error);
      await site.settle();
      const left = await count('latchkey_organizations', `name IN ('${account.username}', '${person.username}')`);
      expect([left, events]).toEqual([0, []]);
    });
  });
});
