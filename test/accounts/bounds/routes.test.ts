import { FEATURES } from '../../../src/accounts/accounts.settings.js';
import { oauthEndpointsOf } from '../input/oauth-client.js';
import { CASES } from './cases.js';
import { checkCase, routeOf } from './check-routes.js';
import { startLargeSite } from './large-site.js';
import { COUNTING_KINDS } from './meter.js';
import { OAUTH_CASES } from './oauth-cases.js';

const SIZE = {
  accounts: 5_000,
  others: 5_000,
  sessions: 250,
  entries: 1_200,
  organizations: 3_000,
  members: 3_000,
  memberships: 120,
};

test('every route has a case', () => {
  const declared = [...FEATURES.flatMap(({ routes = [] }) => routes), ...oauthEndpointsOf(FEATURES)].map(
    ({ method, path }) => `${method} ${path}`,
  );
  expect([...new Set(Object.keys(CASES).map(routeOf))].sort()).toEqual([...new Set(declared)].sort());
});

// The test at full size takes every database, and the cases of OAuth.
describe.each(COUNTING_KINDS.slice(0, 1))('on %s', (kind) => {
  let world;
  beforeAll(async () => void (world = await startLargeSite(kind, SIZE)));
  afterAll(() => world?.close());

  test.each(Object.keys(CASES).filter((name) => !(name in OAUTH_CASES)))('%s keeps to its limits', (name) =>
    checkCase(world, name),
  );

  test('after all these, every organization has as many members as it has counted', async () => {
    const rows = 'SELECT COUNT(*) FROM latchkey_memberships m WHERE m.organization_id = o.id';
    expect(await world.query(`SELECT id FROM latchkey_organizations o WHERE member_count <> (${rows})`)).toEqual([]);
  });
});
