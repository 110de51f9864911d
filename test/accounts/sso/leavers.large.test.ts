import { PASSWORD, refusal } from '../site.js';
import { addApp, finish, nextCode, pending } from '../two-factor/support.js';
import { startSsoSite } from './site.js';

let site, company, scim;
beforeAll(async () => {
  site = await startSsoSite({ accounts: { twoFactor: true } });
  company = await site.company();
  scim = await site.directory(company);
});
afterAll(() => site?.close());

const enters = async (client) => (await client.get(`/o/${company.id}/projects`)).status === 200;
const set = ({ id }, value) => scim('PATCH', `Users/${id}`, { Operations: [{ op: 'replace', value }] });
const provision = async ({ email }) => (await scim('POST', 'Users', { userName: email })).body;
const accountOf = async ({ email }) => (await site.organizations.members(company.id, { search: email })).members[0];

describe('a new address from the directory', () => {
  test.each([
    ['a role of the site', ({ id }) => site.service.setRoles(id, ['admin'])],
    ['another organization', ({ id }) => site.organizations.create({ name: 'Other', ownerId: id })],
    ['the role of owner', ({ id }) => site.organizations.setRoles(company.id, id, ['owner'])],
    [
      'a password',
      async ({ email }) => {
        await site.client().post('/account/forgot', { email });
        await site.client().post('/account/reset', { token: await site.tokenFor(email), password: PASSWORD });
      },
    ],
  ])('does not move an account that has gained %s', async (_, gain) => {
    const employee = site.employee(company);
    const user = await provision(employee);
    const account = await accountOf(employee);
    await gain(account);
    expect((await set(user, { userName: site.employee(company).email })).status).toBe(200);
    expect((await site.service.findById(account.id)).email).toBe(employee.email);
  });

  test('moves one that has nothing else, and ends its sessions', async () => {
    const [employee, { email }] = [site.employee(company), site.employee(company)];
    const user = await provision(employee);
    const { client } = await site.logInBySso(employee);
    await set(user, { userName: email });
    expect([(await accountOf({ email }))?.email, await enters(client)]).toEqual([email, false]);
  });
});

describe('a leaver', () => {
  test('loses a second account that a login has made with their new address', async () => {
    const [user, renamed] = [await provision(await site.colleague(company)), site.employee(company)];
    const { client } = await site.logInBySso(renamed);
    await set(user, { userName: renamed.email });
    expect(await enters(client)).toBe(true);
    await set(user, { active: false });
    expect(await enters(client)).toBe(false);
  });

  test('who was let in again is removed by a second deactivation', async () => {
    const person = await site.colleague(company);
    const user = await provision(person);
    await set(user, { active: false });
    await site.organizations.addMember(company.id, person.id);
    await set(user, { active: false });
    expect(await accountOf(person)).toBeUndefined();
  });

  test.each([
    ['was removed', async (employee) => site.organizations.removeMember(company.id, (await accountOf(employee)).id)],
    ['is in the directory', provision],
  ])('who %s does not become a newcomer by closing the account', async (_, step) => {
    const employee = site.employee(company);
    await site.logInBySso(employee);
    const { id } = await accountOf(employee);
    await step(employee);
    await site.service.close(id);
    expect((await site.logInBySso(employee)).answer.body.reason).toBe('removed');
    await site.organizations.invite(company.id, { email: employee.email });
    expect(await enters((await site.logInBySso(employee)).client)).toBe(true);
  });
});

test("a provider's wrong codes do not lock out the account's owner", async () => {
  const person = await site.linked(company);
  const withApp = { ...person, ...(await addApp(site, await site.login(person))) };
  const { client } = await site.logInBySso(person);
  for (let count = 0; count < 10; count++) await finish(client, '000000');
  expect(refusal(await finish(client, '000000'))).toEqual([429, 'THROTTLED']);
  expect((await finish(await pending(site, person), nextCode(site, withApp))).status).toBe(200);
});

test("a link to an organization's login does not replace the visitor's own", async () => {
  const { id, client } = await site.person();
  const { headers } = await client.get(`/account/sso/${company.id}/start`);
  expect((await site.visit(client, headers.location, site.employee(company).login)).body.reason).toBe('otherAccount');
  expect((await client.get('/account')).body.id).toBe(id);
});

test('operations without a path count by their attributes', async () => {
  const value = Object.fromEntries(Array.from({ length: 3_000 }, (_, at) => [`a${at}`, 1]));
  const { id } = await provision(site.employee(company));
  const { body } = await scim('PATCH', `Users/${id}`, { Operations: Array(2).fill({ op: 'add', value }) });
  expect(body).toMatchObject({ status: '400', scimType: 'invalidSyntax' });
});
