import { DataSource } from 'typeorm';
import { FEATURES } from '../../../src/accounts/accounts.settings.js';
import { inBatches } from '../../../src/in-batches.js';
import { Engine } from '../../../src/session/engine.js';
import { sha256 } from '../../../src/session/ids.js';
import { createDatabase } from '../../support/databases.js';
import { startProvider } from '../../support/oidc-provider.js';
import { fillAccounts } from '../admin/large-table.js';
import { OAUTH } from '../input/oauth-client.js';
import { ApiController } from '../oauth/site.js';
import { CHEAP, startSite } from '../site.js';
import { KEY } from '../two-factor/support.js';
import { addOAuthRows } from './oauth-rows.js';
import { addMemberships, addOrganizations, addSsoRows, LARGE, removeMemberships } from './organization-rows.js';

const FAR = 4e12;
const USER_AGENT =
  'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36';
/** The ids of the rows that stand for the heavy account's many logins begin with this. */
const COPY = 'c0c0c0c0';
const copyId = (n, kind) => COPY + sha256(`${kind} ${n}`).slice(COPY.length);

/** Every feature that has routes is on. */
export const OPTIONS = {
  session: { idleTimeout: '1d', sweepInterval: 0, storeTimeout: '60s' },
  accounts: {
    ...{ baseUrl: 'https://shop.example', password: CHEAP, secrets: [KEY], registration: 'approval', keep: ['cart'] },
    ...{ audit: true, dataExport: true, apiKeys: true, twoFactor: true, passkeys: true, emailLogin: true },
    ...{ mailQueue: true, sso: true, scim: true, allowPrivateAddresses: true, ...OAUTH },
    organizations: { canCreate: true, roles: { member: ['projects:read'] } },
    ...{ impersonation: true, newDeviceMail: true, profile: { team: { type: 'text', required: true } } },
  },
};

async function insert({ query }, table, rows) {
  const literal = (value) => (value === null ? 'NULL' : `'${String(value).replaceAll("'", "''")}'`);
  for (const batch of inBatches(rows, 1000)) {
    const tuples = batch.map((row) => `(${Object.values(row).map(literal)})`);
    await query(`INSERT INTO latchkey_${table} (${Object.keys(batch[0])}) VALUES ${tuples}`);
  }
}

/** One row for each of the first `count` accounts. `row` is SQL over their columns. */
const addForAccounts = ({ query }, table, count, row) =>
  query(
    `INSERT INTO latchkey_${table} (${Object.keys(row)}) SELECT ${Object.values(row)} FROM latchkey_accounts ` +
      `WHERE created_at <= ${count} ORDER BY created_at`,
  );

async function tidy({ kind, query }, tables) {
  // PostgreSQL would count the index entries of deleted rows as read.
  const statement = kind === 'mysql' ? 'ANALYZE TABLE' : 'VACUUM (ANALYZE, INDEX_CLEANUP ON)';
  await query(`${statement} ${tables.map((name) => `latchkey_${name}`)}`);
}

/** Other members have rows too, so that a statement which goes through a table is noticed. */
async function addOthers(database, { accounts, others }) {
  await fillAccounts(database, accounts, {});
  const [id, account_id, expires_at, namespace, stamp] = ['id', 'id', FAR, "'default'", 'stamp'];
  const hash = "LPAD(id, 64, '0')";
  const tables = {
    sessions: { id: hash, namespace, version: 1, owner: id, expires_at, marker: 0, payload: "''" },
    remembered: {
      ...{ id, namespace, account_id, stamp, token_hash: id, salt: id, client: "'{}'" },
      ...{ created_at: 0, rotated_at: 0, expires_at },
    },
    provider_logins: { id, account_id, provider: "'company'", subject_hash: id, issued_at: 0, ended: 0, expires_at },
    identities: { id, account_id, provider: "'company'", subject: id, created_at: 0 },
    unlinked_identities: { id, account_id, provider: "'company'", subject: id, created_at: 0 },
    links: { id, account_id, stamp, purpose: "'reset'", email: 'email', expires_at },
    audit: {
      id: "LPAD(id, 28, '0')",
      type: "'login'",
      account_id,
      actor_id: id,
      source: "'request'",
      created_at: 0,
      organization_id: `CASE WHEN created_at % 2 = 0 THEN '${LARGE.id}' ELSE id END`,
    },
  };
  for (const [table, row] of Object.entries(tables)) await addForAccounts(database, table, others, row);
  return Object.keys(tables);
}

function addEntries(database, accountId, count) {
  const time = Date.now() - 60_000;
  const number = `CAST(created_at AS ${database.kind === 'mysql' ? 'CHAR' : 'TEXT'})`;
  return addForAccounts(database, 'audit', count, {
    id: `CONCAT('${time.toString(16).padStart(12, '0')}', LPAD(${number}, 16, '0'))`,
    ...{ type: "'login'", account_id: `'${accountId}'`, actor_id: `'${accountId}'`, source: "'request'" },
    ...{ created_at: time, address: "'203.0.113.7'", details: `'{"method":"password"}'` },
    personal: `'{"userAgent":"${USER_AGENT}"}'`,
  });
}

/**
 * A site with `size.accounts` accounts. One of them, `heavy`, has `size.sessions` remembered sessions and `size.entries` audit entries.
 * It is an owner of `size.memberships` organizations, the large one among them.
 */
export async function startLargeSite(kind, size) {
  const created = await createDatabase(kind);
  created.options.poolSize = 1;
  const state = { maxSessions: Infinity };
  const people = {};
  const provider = await startProvider({ accounts: people });
  const company = { ...provider.options, trustEmail: true };
  const providers = { company, posting: { ...company, params: { response_mode: 'form_post' } } };
  const site = await startSite({
    database: created,
    controllers: [ApiController],
    session: { ...OPTIONS.session, maxSessionsPerUser: () => state.maxSessions },
    accounts: { ...OPTIONS.accounts, providers },
  });
  // PostgreSQL would report what another connection has read at some later time, within a measurement.
  const query = (sql) => site.apps[0].app.get(DataSource).query(sql);
  const database = { kind, query };
  const { records } = site.apps[0].app.get(Engine);

  const tables = await addOthers(database, size);
  const profile = { team: 'Tea' };
  const [heavy, boss] = [await site.account({ profile }), await site.account({ profile, roles: ['admin'] })];
  await addEntries(database, heavy.id, size.entries);
  tables.push(...(await addOrganizations(database, size, heavy)), ...(await addSsoRows(database, size)));
  tables.push(...(await addOAuthRows(database, size)));
  await tidy(database, tables);
  const accountRows = await query(`SELECT * FROM latchkey_accounts WHERE id IN ('${heavy.id}', '${boss.id}')`);
  const [isCopy, isOwn] = [`id LIKE '${COPY}%'`, (column) => `${column} IN ('${heavy.id}', '${boss.id}')`];
  const loginTables = { sessions: 'owner', remembered: 'account_id', provider_logins: 'account_id' };
  let copiedStamp;

  const stampNow = async () => (await query(`SELECT stamp FROM latchkey_accounts WHERE id = '${heavy.id}'`))[0].stamp;
  async function areCopiesWhole() {
    for (const table of ['sessions', 'remembered']) {
      const [{ copies }] = await query(`SELECT COUNT(*) AS copies FROM latchkey_${table} WHERE ${isCopy}`);
      if (Number(copies) !== size.sessions) return false;
    }
    return copiedStamp === (await stampNow());
  }

  /** Replaces the heavy account's many logins with copies of the one that this client has. */
  async function copyLogin(client) {
    const { live } = await records.find(sha256(client.cookies.get('sid')));
    const numbers = Array.from({ length: size.sessions }, (_, n) => n);
    for (const table of Object.keys(loginTables)) await query(`DELETE FROM latchkey_${table} WHERE ${isCopy}`);
    const tied = Object.entries({ remember: 'remembered', providerLogin: 'provider_logins' }).filter(
      ([note]) => live.meta.notes[note],
    );
    for (const [note, table] of tied) {
      const [row] = await query(`SELECT * FROM latchkey_${table} WHERE id = '${live.meta.notes[note]}'`);
      await insert(
        database,
        table,
        numbers.map((n) => ({ ...row, id: copyId(n, note) })),
      );
    }
    const sessions = numbers.map((n) => {
      const notes = { ...live.meta.notes, ...Object.fromEntries(tied.map(([note]) => [note, copyId(n, note)])) };
      // Several share each time of last use.
      const touchedAt = live.meta.touchedAt - (n % 7);
      const meta = { ...live.meta, handle: `copy-${n}`, userAgent: USER_AGENT, touchedAt, notes };
      const { key, version, owner, expiresAt, payload } = records.codec.encode({
        ...live,
        key: copyId(n, 'key'),
        meta,
      });
      return { id: key, namespace: 'default', version, owner, expires_at: expiresAt, marker: 0, payload };
    });
    await insert(database, 'sessions', sessions);
    await tidy(database, Object.keys(loginTables));
    copiedStamp = await stampNow();
  }

  /** Puts `heavy` and `boss` back as they were made, and gives the first all of its sessions. */
  async function reset() {
    state.maxSessions = Infinity;
    await site.mailsTo(heavy.email);
    const owned = FEATURES.flatMap(({ tables = [] }) => tables).filter(({ owner }) => owner);
    await query('START TRANSACTION');
    await removeMemberships(database, `${isOwn('account_id')} AND NOT ${isCopy}`);
    for (const { name, owner } of [...owned, { name: 'sessions', owner: 'owner' }])
      await query(`DELETE FROM latchkey_${name} WHERE ${isOwn(owner)} AND NOT ${isCopy}`);
    await query('DELETE FROM latchkey_counters');
    await query(`DELETE FROM latchkey_accounts WHERE ${isOwn('id')}`);
    await insert(database, 'accounts', accountRows);
    await query('COMMIT');
    const [{ held }] = await query(
      `SELECT COUNT(*) AS held FROM latchkey_memberships WHERE account_id = '${heavy.id}'`,
    );
    if (Number(held) !== size.memberships) {
      await removeMemberships(database, `account_id = '${heavy.id}'`);
      await addMemberships(database, size, heavy, COPY);
      await tidy(database, ['memberships', 'organizations']);
    }
    if (!(await areCopiesWhole())) await copyLogin(await site.login(heavy, { remember: true }));
  }

  /** Also waits for an erasure and for the rows of a deleted organization, which can take longer than `site.settle()` waits. */
  async function settle() {
    do await site.settle();
    while (
      (
        await created.query(
          'SELECT id FROM latchkey_audit_erasures UNION ALL SELECT id FROM latchkey_organization_remains',
        )
      ).length > 0
    );
  }

  async function countEntries() {
    const [{ entries }] = await query(
      `SELECT COUNT(*) AS entries FROM latchkey_audit WHERE account_id = '${heavy.id}'`,
    );
    return Number(entries);
  }

  async function close() {
    await Promise.all([site.close(), provider.close()]);
    await created.drop();
  }

  return {
    mark: COPY,
    site,
    query,
    state,
    size,
    heavy,
    boss,
    provider,
    people,
    copyLogin,
    reset,
    settle,
    countEntries,
    close,
  };
}
