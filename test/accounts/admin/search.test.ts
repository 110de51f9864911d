import { DataSource } from 'typeorm';
import { AccountSearch } from '../../../src/accounts/features/admin/account-search.js';
import { databaseKinds } from '../../support/databases.js';
import { startSite } from '../site.js';
import { fillAccounts, rowsReadBy } from './large-table.js';

const COUNT = 10_000;
/** A hundredth of the real limits, for a hundredth of a million accounts. */
const LIMITS = { count: 10, candidates: 50, walk: 100 };
const MOST_ROWS = 400;
const AS_PAGE = { accept: 'text/html' };

const numbers = (from, to) => Array.from({ length: to - from + 1 }, (_, at) => String(from + at));

describe.each(databaseKinds)('the search of a large table, on %s', (kind) => {
  let site, admin;

  async function start(options = {}) {
    const started = await startSite({ kind, ...options });
    Object.assign(started.apps[0].app.get(AccountSearch).limits, LIMITS);
    return started;
  }

  beforeAll(async () => {
    site = await start();
    await fillAccounts(site.database, COUNT, {
      // What is rare comes last, where a walk would find it late.
      name: "CASE WHEN n > 9900 THEN 'late' ELSE 'user' END",
      status: "CASE WHEN n > 9995 THEN 'pending' WHEN n > 7000 THEN 'suspended' ELSE 'active' END",
      roles: `CASE n WHEN 9001 THEN '["a","editor"]' WHEN 9002 THEN '["Editor","editors"]' WHEN 50 THEN '["editor"]' ELSE '[]' END`,
    });
    admin = await site.login(await site.account({ username: 'boss', email: 'chief@example.com', roles: ['admin'] }));
  });
  afterAll(() => site?.close());

  /** Opens a page, and checks how many accounts the database has read for it. */
  async function open(query, on = site) {
    const logged = jest.spyOn(on.apps[0].app.get(DataSource).logger, 'logQuery');
    const { status, text } = await admin.at(on.apps[0].url).get(`/account/admin?${query}`, AS_PAGE);
    const reads = logged.mock.calls.filter(([sql]) => /^SELECT .* FROM \S*latchkey_accounts/.test(sql));
    logged.mockRestore();
    let rows = 0;
    for (const [sql, values] of reads) rows += await rowsReadBy(site.database, sql, values);
    expect({ query, status, isBounded: rows > LIMITS.count && rows <= MOST_ROWS, rows }).toMatchObject({
      query,
      status: 200,
      isBounded: true,
    });
    const list = text.slice(text.indexOf('role="search"'));
    const [, href, label] = /href="[^"?]*\?([^"]*)" rel="next">([^<]*)/.exec(list) ?? [];
    const ids = [...list.matchAll(/href="\/account\/admin\/(\d+)"/g)].map(([, id]) => id);
    return { ids, next: href?.replaceAll('&amp;', '&'), label, text };
  }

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

  test('a page that stops early says so and goes on from there, while a script gets a full page as before', async () => {
    const stopped = await open('q=late');
    expect(stopped).toMatchObject({ ids: [], label: 'Search further', next: 'q=late&after=100.100' });
    expect(stopped.text).not.toContain('No account matches.');
    expect(await open('q=late&after=9810.9810')).toMatchObject({ ids: numbers(9901, 9910), label: 'Search further' });
    const { body } = await admin.get('/account/admin?q=late&status=suspended');
    expect([Object.keys(body), body.accounts.map(({ id }) => id)]).toEqual([['accounts', 'next'], numbers(9901, 9925)]);
    expect((await admin.get('/account/admin?counts=true')).body.counts).toMatchObject({
      active: { count: 10, more: true },
      pending: { count: 5, more: false },
    });
  });

  test('where many accounts have a role, following the cursor finds every match once', async () => {
    await site.database.query(`UPDATE latchkey_accounts SET roles = '["member"]' WHERE created_at BETWEEN 300 AND 400`);
    expect(await open('role=editor')).toMatchObject({ ids: ['50'], label: 'Search further' });
    const found = [];
    for (let after; after !== null;) {
      const page = await site.service.search({ role: 'member', status: 'active', after: after ?? '250.250' });
      found.push(...page.accounts.map(({ id }) => id));
      after = parseInt(page.next) < 600 ? page.next : null;
    }
    expect(found).toEqual(numbers(300, 400));
  });

  test('a database without the optional indexes needs no migration, and is walked by id', async () => {
    const { database } = site;
    await database.query("DELETE FROM latchkey_migrations WHERE name IN ('admin-1', 'admin-2')");
    for (const index of ['created', 'status_created', 'roles']) {
      await site.apps[0].app
        .get(DataSource)
        .query(`DROP INDEX latchkey_accounts_${index}${kind === 'mysql' ? ' ON latchkey_accounts' : ''}`);
    }
    const checked = await start({ database, session: { schema: 'check' } });
    try {
      const first = await open('limit=3&q=user', checked);
      expect([first.ids, (await open(first.next, checked)).ids]).toEqual([
        ['1', '10', '100'],
        ['1000', '1001', '1002'],
      ]);
      expect((await open('status=pending', checked)).ids).toEqual(['10000', ...numbers(9996, 9999)]);
      expect(await open('role=editor', checked)).toMatchObject({ ids: [], label: 'Search further' });
      expect((await checked.service.search({ q: 'late', limit: 2 })).accounts).toMatchObject([
        { id: '10000' },
        { id: '9901' },
      ]);
    } finally {
      await checked.close();
    }
  });
});
