import { seededRandom } from '../../soak/random.js';
import { describeWith } from '../../support/servers.js';
import { oauthEndpointsOf } from '../input/oauth-client.js';
import { anomaliesIn } from './anomalies.js';
import { oauthSteps } from './oauth-steps.js';
import { allPairs, outcomeOf, race } from './race.js';
import { steps, withoutStep } from './steps.js';
import { createWorld, startRaceSite } from './world.js';

const AT = 'organizations/:organization';
const HARD_PAIRS = [
  ['admin/invitations/:id/withdraw', 'admin/invitations/:id/resend', 'invited'],
  ['admin/invitations/:id/resend', 'admin/invite', 'invited'],
  ['admin/invite', 'admin/invite', 'invited'],
  ['invitation', 'admin/invitations/:id/withdraw', 'invited'],
  ['admin/:id/delete', 'verify', 'unverified'],
  ['reset', 'verify (a new address)', 'active'],
  ['forgot', 'verify', 'unverified'],
  ['login', 'admin/:id/delete', 'active'],
  ['two-factor', 'totp/remove', 'active'],
  ['providers/:name/link', 'admin/:id/delete', 'active'],
  ['keys', 'sessions/not-me', 'active'],
  ['admin/:id/roles (the other admin)', 'admin/:id/roles (the other admin)', 'twoAdmins'],
  ['close (an admin)', 'close (an admin)', 'twoAdmins'],
  ['close (an owner)', `${AT}/invitations/:id/resend`, 'owner'],
  [`${AT}/delete`, 'organization-invitation (a stranger)', 'owner'],
  [`${AT}/domains/:id/verify`, `${AT}/domains/:id/verify (by a rival)`, 'owner'],
  ['sso/:id/callback', 'sso/:id/callback', 'owner'],
];

for (const [kind, isolation] of [['mysql'], ['postgres', 'repeatable read']]) {
  describeWith(kind)(`two steps on two instances, on ${kind}`, () => {
    const random = seededRandom(kind.length);
    let arena;
    beforeAll(async () => void (arena = await startRaceSite(kind, isolation)));
    afterAll(() => arena?.close());

    test('every route that posts has a step here, or a reason for having none', () => {
      const covered = [...Object.keys({ ...steps, ...oauthSteps }), ...Object.values(withoutStep).flat()].map(
        (name) => name.split(' ')[0],
      );
      const posts = [...arena.features.routes, ...oauthEndpointsOf(arena.features.on)]
        .filter(({ method }) => method === 'POST')
        .map(({ path }) => path);
      expect([...new Set(covered)].sort()).toEqual(posts.sort());
    });

    test('what outlives an account is noticed', async () => {
      const world = await createWorld(arena, 'active', ['key']);
      await arena.site.database.query("DELETE FROM latchkey_accounts WHERE id = 'reader'");
      const { faults } = await outcomeOf(arena, { ...world, clients: {} }, [], ['suspended']);
      expect(faults.join(' ')).toMatch(
        /keys has no owner.*session has no owner.*IP address.*rows differ.*not in the log/,
      );
    });

    test('what outlives an organization or a membership is noticed', async () => {
      const world = { ...(await createWorld(arena, 'owner', [])), clients: {} };
      const faultsWithout = async (table) => {
        await arena.site.database.query(`DELETE FROM latchkey_${table}`);
        return (await outcomeOf(arena, world, [], [])).faults.sort().join(' ');
      };
      expect(await faultsWithout('memberships')).toMatch(
        /by someone who is no member.*organization has no owner.*count of members/,
      );
      expect(await faultsWithout('organizations')).toMatch(/invitations has no org.*keys has no org.*plans differ/);
      expect(await faultsWithout('organization_invitations')).toMatch(/links has no owner/);
    });

    test('single sign-on that is required and cannot be used is noticed', async () => {
      const world = { ...(await createWorld(arena, 'owner', [])), clients: {} };
      await arena.site.database.query(`UPDATE latchkey_organizations SET policy = '{"requireSso":true}'`);
      expect((await outcomeOf(arena, world, [], [])).faults).toEqual([expect.stringContaining('nobody can use it')]);
    });

    test.each([...HARD_PAIRS, ...random.shuffled(allPairs).slice(0, 5)])(
      '%s and %s, for one who is %s',
      async (first, second, state) => {
        const pair = [first, second, state];
        const outcomes = await race(arena, pair, (places) => random.shuffled(places).slice(0, 4));
        expect(anomaliesIn(outcomes, pair)).toEqual([]);
      },
    );
  });
}
