import { setTimeout as sleep } from 'node:timers/promises';
import { Logger } from '@nestjs/common';
import { MemoryStore } from 'nest-latchkey';
import { AccountEntity, withAccounts } from 'nest-latchkey/accounts';
import { DataSource, IsNull, LessThan } from 'typeorm';
import { Clock } from '../../../src/session/clock.js';
import { createDatabase, databaseKinds } from '../../support/databases.js';
import { DAY, HOUR, startSite } from '../site.js';
import { loadFixture } from '../stored-fixtures.js';

describe.each(databaseKinds)('visits and suspensions beside an earlier release, on %s', (kind) => {
  let database, site;
  beforeEach(async () => void (database = await createDatabase(kind)));
  afterEach(async () => {
    await site?.close();
    await database.drop();
    site = undefined;
  });

  const now = () => Math.floor(site.apps[0].app.get(Clock).now());
  /** The earlier release names only the columns that it knows. */
  const setByOldRelease = ({ id }, set) => database.query(`UPDATE latchkey_accounts SET ${set} WHERE id = '${id}'`);
  const stored = async ({ id }) => (await site.settle(), site.service.findById(id));

  test.each(['accounts-1', 'accounts-2'])('%s is migrated, and its last use stands in for the visit', async (name) => {
    const { tables } = await loadFixture(name, database);
    const check = () => startSite({ database, session: { store: new MemoryStore(), schema: 'check' } });
    await expect(check()).rejects.toThrow(/accounts-2.*latchkey migrate/);
    await (await startSite({ database })).close();
    // As after a crash between the statements of the migration.
    await database.query("DELETE FROM latchkey_migrations WHERE name = 'accounts-2'");
    await (await startSite({ database })).close();
    site = await check();

    const seen = [];
    for (const { id, status, created_at: created, last_used_at: used } of tables.accounts) {
      const account = await stored({ id });
      const wasNeverIn = ['unverified', 'pending'].includes(status) || +used === +created;
      expect([account.status, account.lastSeenAt]).toEqual([status, wasNeverIn ? null : new Date(+used)]);
      expect(account.suspension).toEqual(status === 'suspended' ? { reason: null, until: null } : undefined);
      if (!wasNeverIn) seen.push(account);
    }

    const { id, lastSeenAt } = seen.find(({ status }) => status === 'active');
    await site.service.suspend(id, { reason: '迷惑 🙅' });
    expect((await stored({ id })).suspension.reason).toBe('迷惑 🙅');
    expect((await site.service.reinstate(id)).lastSeenAt).toEqual(lastSeenAt);
  });

  test('AccountEntity gives the same visits, also in conditions', async () => {
    await loadFixture('accounts-1', database);
    const source = await new DataSource(withAccounts({ ...database.options, synchronize: true })).initialize();
    try {
      const entities = source.getRepository(AccountEntity);
      expect(await entities.find()).not.toEqual([]);
      site = await startSite({ database });
      const [never, visitor] = [await site.account(), await site.account()];
      await site.login(visitor);
      const { accounts } = await site.service.search();
      const visits = (list) => Object.fromEntries(list.map(({ id, lastSeenAt }) => [id, lastSeenAt]));
      expect(visits(await entities.find())).toEqual(visits(accounts));
      expect(visits(await entities.findBy({ lastSeenAt: IsNull() }))).toHaveProperty([never.id], null);
      const seen = await entities.findBy({ lastSeenAt: LessThan(new Date(4e12)) });
      expect(visits(seen)).toEqual(visits(accounts.filter(({ lastSeenAt }) => lastSeenAt)));
    } finally {
      await source.destroy();
    }
  });

  test('a use that the earlier release notes is no visit, and the next request here is one', async () => {
    site = await startSite({ database });
    const person = await site.account();
    const client = await site.login(person, { remember: true });
    const { lastSeenAt } = await stored(person);
    site.pass(2 * HOUR);
    await setByOldRelease(person, `last_used_at = ${now()}`);
    expect((await stored(person)).lastSeenAt).toEqual(lastSeenAt);
    await client.get('/me');
    expect((await stored(person)).lastSeenAt - lastSeenAt).toBeGreaterThanOrEqual(2 * HOUR);
  });

  test('a login on the earlier release that races a suspension leaves its reason and its end', async () => {
    site = await startSite({ database });
    const [person, until] = [await site.account(), new Date(now() + DAY)];
    await site.service.suspend(person.id, { reason: 'Spam', until });
    await setByOldRelease(person, `last_used_at = ${now() + 5}`);
    expect((await stored(person)).suspension).toEqual({ reason: 'Spam', until });
  });

  (kind === 'sqlite' ? test.skip : test)('a migration that meets an open reader lets other queries by', async () => {
    await loadFixture('accounts-2', database);
    const reader = (await new DataSource(database.options).initialize()).createQueryRunner();
    await reader.startTransaction();
    await reader.query('SELECT id FROM latchkey_accounts');
    const warn = jest.spyOn(Logger.prototype, 'warn');
    const booting = startSite({ database });
    while (!warn.mock.calls.some(([line]) => /A migration waits/.test(line))) await sleep(20);
    warn.mockRestore();
    expect(await database.query('SELECT id FROM latchkey_accounts')).not.toEqual([]);
    await reader.commitTransaction();
    await reader.connection.destroy();
    site = await booting;
  });

  test('a new suspension by the earlier release has no reason and no end', async () => {
    site = await startSite({ database });
    const person = await site.account();
    await site.service.suspend(person.id, { reason: 'Spam', until: new Date(now() + DAY) });
    // Resetting the second factors replaces the stamp, and is no new suspension.
    await setByOldRelease(person, "stamp = 'reset'");
    expect((await stored(person)).suspension.reason).toBe('Spam');

    site.pass(HOUR);
    await setByOldRelease(person, `status = 'active', last_used_at = ${now()}`);
    expect(await stored(person)).not.toHaveProperty('suspension');
    await setByOldRelease(person, "status = 'suspended', stamp = 'again', spared = NULL");
    site.pass(2 * DAY);
    await site.service.sweep();
    expect(await stored(person)).toMatchObject({ status: 'suspended', suspension: { reason: null, until: null } });
    expect((await site.tryLogin(person)).text).not.toContain('Spam');
  });
});
