import { databaseKinds } from '../../support/databases.js';
import { NEW_PASSWORD, PASSWORD, restarted, someone, startSite } from '../site.js';
import { queryLogOf } from '../../support/query-log.js';

/** `TEST_ACCOUNT_DIGITS=6` runs this with a million accounts. */
const DIGITS = Number(process.env.TEST_ACCOUNT_DIGITS ?? 4);

/** Fills each table with as many rows as there are numbers of so many digits. */
async function fill({ kind, query }) {
  const digit = `(${Array.from({ length: 10 }, (_, n) => `SELECT '${n}' AS d`).join(' UNION ALL ')})`;
  const join = (...parts) => (kind === 'sqlite' ? parts.join(' || ') : `CONCAT(${parts.join(', ')})`);
  function numbers(digits) {
    const places = Array.from({ length: digits }, (_, at) => `p${at}`);
    return `(SELECT ${join(...places.map((it) => `${it}.d`))} AS n FROM ${places.map((it) => `${digit} ${it}`).join(', ')}) numbers`;
  }
  const [name, email, far] = [join("'filler'", 'n'), join("'box'", 'n', "'@example.com'"), 4e12];
  const common = { id: 'n', account_id: 'n', stamp: "''", created_at: 0, expires_at: far };
  const { id, account_id, stamp, created_at, expires_at } = common;
  const tables = {
    accounts: {
      id,
      stamp,
      created_at,
      last_used_at: far,
      username: name,
      username_key: name,
      email,
      email_key: email,
      email_verified: 1,
      status: "'active'",
      roles: "'[]'",
    },
    links: { id, account_id, stamp, expires_at, purpose: "'reset'", email },
    remembered: { ...common, namespace: "'default'", token_hash: 'n', salt: 'n', client: "'{}'", rotated_at: 0 },
    identities: { id, account_id, created_at, provider: "'filler'", subject: 'n' },
    unlinked_identities: { id, account_id, created_at, provider: "'filler'", subject: 'n' },
    forms: { id, expires_at, fingerprint: 'n', sealed: 'n' },
    counters: { id, expires_at, hits: 1 },
    search_texts: { id, created_at, lot: 0, status: "'active'", roles: "'[]'", words: name },
    search_keys: { id: join(name, "'|'", 'n') },
  };
  for (const [table, row] of Object.entries(tables)) {
    const from = numbers(/accounts|search/.test(table) ? DIGITS : DIGITS > 4 ? 4 : 3);
    await query(
      `INSERT INTO latchkey_${table} (${Object.keys(row)}) SELECT ${Object.values(row)} FROM ${from} ORDER BY n`,
    );
    if (kind !== 'sqlite') await query(`ANALYZE ${kind === 'mysql' ? 'TABLE ' : ''}latchkey_${table}`);
  }
}

async function planOf({ kind, query }, sql, values) {
  const rows = await query(`EXPLAIN ${kind === 'sqlite' ? 'QUERY PLAN ' : ''}${sql}`, values);
  if (kind === 'mysql') return rows.map(({ type, key, rows }) => `type=${type} key=${key} rows=${rows}`).join('; ');
  return rows.map((row) => row.detail ?? row['QUERY PLAN']).join('; ');
}

const FULL_SCAN = /type=(ALL|index) |Seq Scan|SCAN /;

test.each(databaseKinds)(
  'on %s, login by name is one index look-up, and no flow scans a table',
  async (kind) => {
    const site = await startSite({ kind, accounts: { keep: ['cart'] }, session: { sweepInterval: 0 } });
    try {
      const logged = jest.spyOn(queryLogOf(site.apps[0].app), 'logQuery');
      // Its statements are explained on the full tables. Those would give it every account's words to write.
      await site.service.sweep();
      await fill(site.database);
      const [person, client] = [someone(), site.client()];
      await client.post('/account/register', person);
      await client.post('/account/resend', person);
      await client.post('/account/verify', { token: await site.tokenFor(person.email) });
      const again = restarted(await site.login(person, { remember: true }, client));
      await again.get('/account/sessions');
      await again.post('/account/email', { email: someone().email, currentPassword: PASSWORD });
      await again.post('/account/password', { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
      const { id } = await site.service.accountForIdentity({
        provider: 'p',
        subject: 's',
        email: person.email,
        emailVerified: true,
      });
      for (const query of [
        {},
        { status: 'pending' },
        { q: 'filler123' },
        { q: 'box99', status: 'active', after: '5' },
      ]) {
        await site.service.search(query);
      }
      await site.service.purgeIdle('365d');
      await site.service.close(id);
      const filler = `filler${'5'.repeat(DIGITS)}`;
      expect((await site.tryLogin({ username: filler, password: PASSWORD })).status).toBe(401);

      const statements = logged.mock.calls.filter(
        ([sql]) =>
          !/^(INSERT|SET|START|BEGIN|COMMIT|ROLLBACK)|latchkey_(sessions|migrations|search_progress)/.test(sql),
      );
      const plans = [];
      for (const [sql, values] of statements)
        plans.push({ sql, plan: await planOf(site.database, sql.replace(/^\/\*M!.*?\*\/ /, ''), values) });
      if (DIGITS > 4)
        console.log(kind, new Map(plans.map(({ sql, plan }) => [sql.replace(/^SELECT .* FROM/, '…'), plan])));
      expect(plans.length).toBeGreaterThan(60);
      // The first page of all accounts is the start of the primary key, however a planner names that.
      expect(
        plans.filter(({ sql, plan }) => FULL_SCAN.test(plan) && !/WHERE id > \S+ ORDER BY id LIMIT/.test(sql)),
      ).toEqual([]);
      expect(plans.findLast(({ sql }) => /WHERE username_key =/.test(sql)).plan).toContain(
        'latchkey_accounts_username_key',
      );
    } finally {
      await site.close();
    }
  },
  DIGITS > 4 ? 900_000 : undefined,
);
