import { readFileSync } from 'node:fs';
import { MemoryStore } from 'nest-latchkey';
import { createDatabase, databaseKinds } from '../../support/databases.js';
import { run } from '../../support/scripted.js';
import { NEW_PASSWORD, restarted, startSite } from '../site.js';

const read = (name) => readFileSync(new URL(`../fixtures/accounts-1/${name}`, import.meta.url), 'utf8');
const { writtenAt, secrets, session, tables } = JSON.parse(read('rows.json'));
const { password, links } = secrets;

async function load({ kind, query }) {
  for (const statement of read(`${kind}.sql`)
    .split(/;\r?\n/)
    .filter(Boolean))
    await query(statement);
  for (const [table, rows] of Object.entries(tables)) {
    for (const row of rows) {
      const places = Object.keys(row).map((_, at) => (kind === 'postgres' ? `$${at + 1}` : '?'));
      await query(`INSERT INTO latchkey_${table} (${Object.keys(row)}) VALUES (${places})`, Object.values(row));
    }
  }
}

test.each(databaseKinds)('accounts that were stored in format 1 open on %s', async (kind) => {
  const [database, store] = [await createDatabase(kind), new MemoryStore()];
  let site;
  try {
    await load(database);
    await store.create('default', session);
    const encryption = { keys: [secrets.encryptionKey] };
    site = await startSite({ database, session: { store, encryption }, accounts: { keep: ['cart'] } });
    site.pass(writtenAt - Date.now());

    const client = Object.assign(site.client(), { cookies: new Map(Object.entries(secrets.cookies)) });
    const member = (await client.get('/me')).body;
    expect(member).toMatchObject({ username: 'Zoë Straße', email: 'Zoë@Bücher.example', roles: ['editor', '編集者'] });
    expect(client.cookies.get('sid')).toBe(secrets.cookies.sid);
    const cart = await run(restarted(client), (it) =>
      [...it.get('cart')].map(([sku, { count, added }]) => [sku, typeof count, +added]),
    );
    expect(cart).toEqual([['tea', 'bigint', 5]]);
    expect((await site.service.accountForIdentity({ provider: 'company', subject: 'subject-1' })).id).toBe(member.id);

    const logIn = async (username, from?) => (await site.tryLogin({ username, password }, {}, from)).body;
    for (const name of ['ZOË STRASSE', 'zoë@xn--bcher-kva.example']) expect((await logIn(name)).id).toBe(member.id);
    expect((await logIn('imported', site.client({ 'x-forwarded-for': '192.0.2.1' }))).code).toBe('THROTTLED');
    expect((await logIn('imported')).id).toBe('42');
    const refusals = [await logIn('suspended'), await logIn('pending'), await logIn('applicant')];
    expect(refusals.map(({ code }) => code)).toEqual(['ACCOUNT_SUSPENDED', 'APPROVAL_PENDING', 'EMAIL_UNVERIFIED']);

    expect((await site.service.verify({ token: links.verify, password })).status).toBe('active');
    expect((await site.service.inspectLink('verify', links.email)).email).toBe('new@example.com');
    await site.service.resetPassword({ token: links.reset, password: NEW_PASSWORD });
    await site.login({ username: member.email, password: NEW_PASSWORD });
  } finally {
    await site?.close();
    await database.drop();
  }
});
