import { MembershipReads } from '../../../src/accounts/features/organizations/membership-reads.js';
import { measure } from './meter.js';
import { idOf, LARGE } from './organization-rows.js';

/** Look-ups as `[id or slug, account, roles]`: in the large organization, by the heavy account, and by a stranger. */
export const lookUps = (heavy, count) =>
  Array.from(
    { length: count },
    (_, at) =>
      [
        [LARGE.slug, heavy.id, ['owner']],
        [LARGE.id, `${at + 2}`, ['member']],
        [idOf(at), heavy.id, ['owner']],
        [LARGE.slug, `${at + 2}`, ['member']],
        [`team-${at}`, '1', undefined],
      ][at % 5],
  );

/** Sends them together, as the requests of one moment do, and checks what they find. */
export async function findAll(site, asked) {
  const reads = site.apps[0].app.get(MembershipReads);
  const found = await Promise.all(asked.map(([name, accountId]) => reads.find(name, accountId)));
  expect(found.map((it) => it?.roles)).toEqual(asked.map(([, , roles]) => roles));
}

export async function checkMemberships(world, count) {
  await world.reset();
  await world.settle();
  const { statements, rows } = await measure(world.site, () => findAll(world.site, lookUps(world.heavy, count)));
  if (process.env.TEST_SHOW_BOUNDS) console.log(world.site.database.kind, count, { statements, rows });
  expect(statements).toBeLessThanOrEqual(1 + Math.ceil(count / 50));
  expect(rows).toBeLessThanOrEqual(10 + 6 * count);
}
