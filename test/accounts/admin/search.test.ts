import { AccountFinder } from '../../../src/accounts/features/admin/account-finder.js';
import { AccountSearch } from '../../../src/accounts/features/admin/account-search.js';
import { databaseKinds } from '../../support/databases.js';
import { startSite } from '../site.js';
import { fillAccounts, rowsReadBy } from './large-table.js';
import { AccountsDatabase } from '../../../src/accounts/core/database/accounts-database.js';
import { queryLogOf } from '../../support/query-log.js';

const COUNT = 10_000;
/** A hundredth of the real limits, for a hundredth of a million accounts. */
const LIMITS = { newest: 10, candidates: 50, walk: 100, scan: 5_000 };
const MOST_ROWS = 800;
const AS_PAGE = { accept: 'text/html' };

const numbers = (from, to) => Array.from({ length: to - from + 1 }, (_, at) => String(from + at));

describe.each(databaseKinds)('the search of a large table, on %s', (kind) => {
  let site, admin;

  async function start(options = {}) {
    const started = await startSite({
      kind,
      accounts: { profile: { fullName: { type: 'text' } } },
      ...options,
      session: { sweepInterval: 0, ...options.session },
    });
    Object.assign(started.apps[0].app.get(AccountFinder).limits, LIMITS);
    started.apps[0].app.get(AccountSearch).limits.count = 10;
    return started;
  }

  beforeAll(async () => {
    site = await start();
    await fillAccounts(site.database, COUNT, {
      // What is rare comes last, where a walk would find it late.
      name: "CASE WHEN n > 9900 THEN 'late' ELSE 'user' END",
      status: "CASE WHEN n > 9995 THEN 'pending' WHEN n > 7000 THEN 'suspended' ELSE 'active' END",
      roles: `CASE n WHEN 9001 THEN '["a","editor"]' WHEN 9002 THEN '["Editor","editors"]' WHEN 50 THEN '["editor"]' ELSE '[]' END`,
      fullName: "CASE WHEN n = 9950 THEN 'John Smith' WHEN n % 2 = 0 THEN 'John Doe' ELSE 'Jane Smith' END",
    });
    admin = await site.login(await site.account({ username: 'boss', email: 'chief@example.com', roles: ['admin'] }));
  });
  afterAll(() => site?.close());

  /** On SQLite, the connection that explains statements keeps its snapshot. */
  const write = async (sql) => (await site.apps[0].app.get(AccountsDatabase).ready()).query(sql);

  /** Opens a page, and checks how many accounts the database has read for it. */
  async function open(query, on = site) {
    const logged = jest.spyOn(queryLogOf(on.apps[0].app), 'logQuery');
    const { status, text } = await admin.at(on.apps[0].url).get(`/account/admin?${query}`, AS_PAGE);
    const reads = logged.mock.calls.filter(([sql]) => /^SELECT .* FROM \S*latchkey_(accounts|search_keys)/.test(sql));
    logged.mockRestore();
    let rows = 0;
    // For a hundred ids, PostgreSQL rightly reads a table as small as this one.
    for (const [sql, values] of reads)
      rows += /WHERE id IN/.test(sql) ? values.length : await rowsReadBy(site.database, sql, values);
    expect({ query, status, isBounded: rows > 10 && rows <= MOST_ROWS, rows }).toMatchObject({
      query,
      status: 200,
      isBounded: true,
    });
    const list = text.slice(text.lastIndexOf('lk-admin-heading'));
    const [, href, label] = /href="[^"?]*\?([^"]*)" rel="next">([^<]*)/.exec(list) ?? [];
    const ids = [...list.matchAll(/href="\/account\/admin\/(\d+)"/g)].map(([, id]) => id);
    return { ids, next: href?.replaceAll('&amp;', '&'), label, text };
  }

  test('before the index is filled, a page says so and finds the starts of names, and a script gets a full page', async () => {
    const stopped = await open('q=late');
    expect(stopped).toMatchObject({ ids: [], label: 'Search further', next: 'q=late&after=100.100' });
    expect(stopped.text).toContain('still being built');
    expect(stopped.text).not.toContain('No account matches.');
    expect(await open('q=late&after=9810.9810')).toMatchObject({ ids: numbers(9901, 9910), label: 'Search further' });
    expect((await open('q=box999')).ids).toEqual(['999', ...numbers(9990, 9999)]);
    const { body } = await admin.get('/account/admin?q=late&status=suspended');
    expect([body.incomplete, body.accounts.map(({ id }) => id)]).toEqual([true, numbers(9901, 9925)]);
    await site.service.sweep();
    if (kind === 'postgres') await site.database.query('ANALYZE');
    expect((await open('q=late')).text).not.toContain('still being built');
  }, 60_000);

  test('every page reads a bounded number of rows, and finds what is rare at once', async () => {
    const front = await open('');
    expect(front.ids).toEqual(numbers(1, 25));
    expect(front.text).toMatch(/Active <strong>10\+<.*Pending <strong>5<.*Unverified <strong>0</s);
    expect((await open('status=suspended&after=9000.9000')).ids).toEqual(numbers(9001, 9025));
    expect((await open('q=user')).ids).toEqual(numbers(1, 25));
    expect((await open('q=box999')).ids).toEqual(['999', ...numbers(9990, 9999)]);
    expect((await open('q=late&status=pending')).ids).toEqual(numbers(9996, 10_000));
    expect((await open('q=777')).ids).toEqual(['777']);
    expect(await open('role=editor')).toMatchObject({ ids: ['50', '9001'], next: undefined });
    expect((await open('role=editor&q=user&status=suspended')).ids).toEqual(['9001']);
    expect((await open('role=nobody')).text).toContain('No account matches.');
  });

  test('common words are found wherever they are, in both directions and with a count', async () => {
    expect((await open('q=late')).ids).toEqual(numbers(9901, 9925));
    expect((await open('q=@example.com&after=9000.9000')).ids).toEqual(numbers(9001, 9025));
    expect((await open('q=e&before=9000.9000')).ids).toEqual(numbers(8975, 8999));
    expect((await open('q=j&status=suspended')).ids).toEqual(numbers(7001, 7025));
    expect((await open('q=j')).text).toContain('Accounts: 10 or more');
    const both = await open('q=smith+john');
    expect(both).toMatchObject({ ids: ['9950'], next: undefined, text: expect.stringContaining('Accounts: 1<') });
    expect((await admin.get('/account/admin?counts=true')).body.counts).toMatchObject({
      active: { count: 10, more: true },
      pending: { count: 5, more: false },
    });
  });

  test('a scan of the texts stops after its stretch, and goes on from there', async () => {
    const { limits } = site.apps[0].app.get(AccountFinder);
    limits.scan = 1_000;
    try {
      const stopped = await open('q=smith+john');
      expect(stopped).toMatchObject({ ids: [], label: 'Search further' });
      expect(Number(/after=(\d+)/.exec(stopped.next)[1])).toBeGreaterThan(2_000);
      expect((await site.service.search({ q: 'smith john' })).accounts).toMatchObject([{ id: '9950' }]);
    } finally {
      limits.scan = LIMITS.scan;
    }
  });

  test('where many accounts have a role, following the cursor finds every match once', async () => {
    await write(`UPDATE latchkey_accounts SET roles = '["member"]' WHERE created_at BETWEEN 300 AND 400`);
    expect(await open('role=editor')).toMatchObject({ ids: ['50'], label: 'Search further' });
    const found = [];
    for (let after; after !== null;) {
      const page = await site.service.search({ role: 'member', status: 'active', after: after ?? '250.250' });
      found.push(...page.accounts.map(({ id }) => id));
      after = parseInt(page.next) < 600 ? page.next : null;
    }
    expect(found).toEqual(numbers(300, 400));
  });

  test('a database without the optional index of roles needs no migration, and is walked', async () => {
    const { database } = site;
    await write("DELETE FROM latchkey_migrations WHERE name = 'admin-2'");
    await write(`DROP INDEX latchkey_accounts_roles${kind === 'mysql' ? ' ON latchkey_accounts' : ''}`);
    const checked = await start({ database, session: { schema: 'check' } });
    try {
      expect(await open('role=editor', checked)).toMatchObject({ ids: ['50'], label: 'Search further' });
      expect((await open('role=editor&q=example', checked)).ids).toEqual(['50', '9001']);
    } finally {
      await checked.close();
    }
  });
});
