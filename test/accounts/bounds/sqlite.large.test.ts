import libsql from 'libsql';
import { DataSource } from 'typeorm';
import { fillAccounts } from '../admin/large-table.js';
import { PASSWORD, startSite } from '../site.js';
import { findAll, lookUps } from './check-memberships.js';
import { addMemberships, addOrganizations, LARGE, lateId } from './organization-rows.js';

const SIZE = { organizations: 100_000, members: 50_000, memberships: 1_000 };
const IN_LARGE = `organizations/${LARGE.slug}`;

let site, heavy, member, admin, twin;

beforeAll(async () => {
  const accounts = { organizations: true, apiKeys: true, audit: true };
  site = await startSite({ kind: 'sqlite', session: { sweepInterval: 0, storeTimeout: '60s' }, accounts });
  await fillAccounts(site.database, SIZE.organizations, {});
  heavy = await site.account();
  await addOrganizations(site.database, SIZE, heavy);
  await addMemberships(site.database, SIZE, heavy, 'c0c0c0c0');
  [member, admin] = [await site.login(heavy), await site.login(await site.account({ roles: ['admin'] }))];
  twin = new libsql(site.database.options.database);
}, 120_000);
afterAll(() => (twin?.close(), site?.close()));

/** SQLite counts no rows, but the steps of a statement that is still open. So each read is repeated. A row takes 3 to 30. */
async function stepsOf(work) {
  const [{ logger }, reads] = [site.apps[0].app.get(DataSource), []];
  await site.settle();
  logger.logQuery = (sql, values) => sql.startsWith('SELECT') && reads.push([sql, values]);
  await work().finally(() => delete logger.logQuery);
  expect(reads.join()).toMatch(/latchkey_(organizations|memberships)/);
  let total = 0;
  for (const [sql, values] of reads) {
    const marked = `${sql} /* ${crypto.randomUUID()} */`;
    const statement = twin.prepare(marked);
    statement.all(values);
    total += twin.prepare('SELECT nstep FROM sqlite_stmt WHERE sql = ?').get([marked]).nstep;
    // This keeps it from being collected before it is counted.
    statement.columns();
  }
  if (process.env.TEST_SHOW_BOUNDS) console.log(expect.getState().currentTestName, total);
  return total;
}

const opening = (client, path) => async () => expect((await client.get(`/account/${path}`)).status).toBe(200);

test.each([1, 8, 200])('%i checks of membership at once take a few steps each', async (count) => {
  expect(await stepsOf(() => findAll(site, lookUps(heavy, count)))).toBeLessThan(100 * count);
});

test.each([
  ...['', '/members', '/invitations', '/keys', '/audit'].map((route) => IN_LARGE + route),
  `${IN_LARGE}/members?after=${lateId(SIZE.members)}`,
  `${IN_LARGE}/members?search=box1999@example.com`,
  `${IN_LARGE}/invitations?after=${lateId(SIZE.members / 5)}`,
  ...['', '?search=team', '?search=team-1999', `?after=${LARGE.id}team%25209`, `/${LARGE.id}`].map(
    (rest) => `admin/organizations${rest}`,
  ),
])('%s reads one page', async (path) => {
  expect(await stepsOf(opening(path.startsWith('admin') ? admin : member, path))).toBeLessThan(5_000);
});

test("the lists of an account's organizations read only those", async () => {
  expect(await stepsOf(opening(member, 'organizations'))).toBeLessThan(25 * SIZE.memberships);
  expect(await stepsOf(opening(admin, `admin/${heavy.id}/organizations`))).toBeLessThan(25 * SIZE.memberships);
});

test('the large organization and the account in many can be deleted', async () => {
  const count = async (table, where) =>
    (await site.database.query(`SELECT COUNT(*) AS total FROM latchkey_${table} WHERE ${where}`))[0].total;
  expect((await member.post(`/account/${IN_LARGE}/delete`)).status).toBe(200);
  expect((await member.post('/account/close', { currentPassword: PASSWORD })).status).toBe(200);
  do await site.settle();
  while ((await count('organization_remains', 'TRUE')) > 0);
  expect(await count('organization_invitations', `organization_id = '${LARGE.id}'`)).toBe(0);
  // Each of the others keeps its first owner.
  expect(await count('memberships', 'TRUE')).toBe(SIZE.organizations - 1);
});
