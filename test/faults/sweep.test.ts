import { MemoryStore, SessionRegistry } from 'nest-latchkey';
import { numberPlaceholders } from '../../src/sql/placeholders.js';
import { startApp } from '../support/apps.js';
import { dialectOf } from '../support/stores.js';
import { describeEach, eventually, increment, recordStatements, sqlServerKinds, startSite, times } from './site.js';

/** `TEST_EXPIRED_ROWS=1000000` runs it at full size. */
const ROWS = Number(process.env.TEST_EXPIRED_ROWS ?? 10_000);
const CHUNK = 10_000;

async function insertExpired({ query }, rows = ROWS) {
  const digits = `(${times(10, (digit) => `SELECT ${digit} AS n`).join(' UNION ')})`;
  for (let first = 0; first < rows; first += CHUNK) {
    const number = `(${first} + a.n + b.n * 10 + c.n * 100 + d.n * 1000)`;
    // Inserted by id, which is quick. They expire in another order, as real ones do.
    const id = `RPAD(LPAD(CONCAT(${number}, ''), ${String(rows - 1).length}, '0'), 64, 'a')`;
    const expiresAt = `${number} * 733 % 2003 * 1000 + ${number} % 997`;
    await query(
      'INSERT INTO latchkey_sessions (id, namespace, version, owner, expires_at, marker, payload) ' +
        `SELECT ${id}, 'default', 1, NULL, ${expiresAt}, 0, REPEAT('x', 200) ` +
        `FROM ${digits} a, ${digits} b, ${digits} c, ${digits} d WHERE ${number} < ${rows} ORDER BY 1`,
    );
  }
}

describeEach(sqlServerKinds, `${ROWS} expired rows on %s`, (kind) => {
  let site;
  beforeAll(async () => (site = await startSite(kind)));
  afterAll(() => site.close());

  const test = (name, body) => it(name, body, 60_000 + ROWS * 2);

  if (dialectOf(kind) === 'postgres') {
    test('with no statistics, no statement goes through all rows', async () => {
      const { query } = site.storage.database;
      await query('ALTER TABLE latchkey_sessions SET (autovacuum_enabled = false)');
      await insertExpired(site.storage.database, 20_000);
      const { statements } = recordStatements(site.near);
      const { store } = site.near;
      await Promise.all(times(3, (at) => store.load('default', `key${at}`)));
      await store.sweep('default', Date.now(), 10);
      await store.clear('default', 10);
      expect(statements).toHaveLength(5);
      for (const { sql, values } of statements) {
        const plan = JSON.stringify(await query(`EXPLAIN ${numberPlaceholders(sql, values)}`, values));
        expect(plan).toMatch(
          sql.includes('id IN') ? /latchkey_sessions_pkey/ : /Index Scan using latchkey_sessions_exp/,
        );
      }
      await query('TRUNCATE latchkey_sessions');
    });
  }

  test('six sweeps at once remove each row once', async () => {
    await insertExpired(site.storage.database, 5_000);
    const sweeps = times(6, (at) => (at % 2 ? site.near : site.far).app.get(SessionRegistry).sweep());
    expect((await Promise.all(sweeps)).reduce((sum, removed) => sum + removed)).toBe(5_000);
  });

  test('two instances sweep them all under traffic, with no deadlock and no failed request', async () => {
    await insertExpired(site.storage.database);
    const instances = [site.near, site.far];
    const { errors } = recordStatements(...instances);
    const regulars = await Promise.all(times(4, () => site.visitor()));
    const statuses = new Set();
    const began = performance.now();
    let [sweeping, rounds, slowest] = [true, 0, 0];

    const sweeps = Promise.all(instances.map(({ app }) => app.get(SessionRegistry).sweep()));
    sweeps.catch(() => undefined).then(() => (sweeping = false));
    for (; sweeping; rounds++) {
      const sent = performance.now();
      const clients = instances.flatMap((it) => [it.client(), ...regulars.map((client) => client.at(it.url))]);
      for (const { status } of await Promise.all(clients.map((client) => client.post(increment)))) statuses.add(status);
      slowest = Math.max(slowest, performance.now() - sent);
    }

    const removed = await sweeps;
    if (process.env.TEST_EXPIRED_ROWS) console.log({ kind, removed, ms: performance.now() - began, rounds, slowest });
    expect(removed[0] + removed[1]).toBe(ROWS);
    expect([...statuses]).toEqual([200]);
    expect(errors.join()).not.toMatch(/deadlock/i);
    for (const client of regulars) expect(await site.stored(client)).toEqual({ count: rounds * 2 });
    const [{ total }] = await site.storage.database.query('SELECT COUNT(*) AS total FROM latchkey_sessions');
    expect(Number(total)).toBe(regulars.length + rounds * 2);
  });
});

describe('removing in batches', () => {
  let site;
  afterEach(() => site.close());

  test('the background sweep goes on after a failure', async () => {
    const store = new MemoryStore();
    await store.create('default', { key: 'old', version: 1, owner: null, expiresAt: 1, marker: false, payload: '' });
    jest.spyOn(store, 'sweep').mockRejectedValueOnce(new Error('Gone away.'));
    site = await startApp({ session: { store, sweepInterval: '10ms' } });
    await eventually(async () => expect(await store.load('default', 'old')).toBeUndefined());
    expect(site.logs).toEqual([expect.stringContaining('Gone away.')]);
  });

  test('revokeAll() finishes on a store that fills its batches by half', async () => {
    let left = 400_000;
    const clear = async (_, limit) => left - (left = Math.max(left - limit / 2, 0));
    site = await startApp({ session: { store: Object.assign(new MemoryStore(), { clear }) } });
    expect(await site.app.get(SessionRegistry).revokeAll()).toBe(400_000);
  });

  test('revokeAll() ends although new sessions keep coming', async () => {
    site = await startApp({ session: { store: Object.assign(new MemoryStore(), { clear: async () => 1 }) } });
    expect(await site.app.get(SessionRegistry).revokeAll()).toBe(1_000);
  });
});
