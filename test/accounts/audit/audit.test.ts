import { Controller, Param, Post } from '@nestjs/common';
import { AuditLog } from 'nest-latchkey/accounts';
import { DataSource } from 'typeorm';
import { databaseKinds } from '../../support/databases.js';
import { startProvider } from '../../support/oidc-provider.js';
import { run } from '../../support/scripted.js';
import { Authenticator } from '../passkeys/authenticator.js';
import { logInAt, newPerson } from '../providers/visits.js';
import { DAY, HOUR, NEW_PASSWORD, PASSWORD, refusal, restarted, startSite } from '../site.js';
import { tablesReadBy } from '../statements.js';
import { onTypeOrm } from '../../support/apps.js';
import { queryLogOf } from '../../support/query-log.js';

let site, log, boss, admin;

@Controller()
class NoteController {
  constructor(private readonly audit: AuditLog) {}

  @Post('note/:id') note(@Param('id') accountId) {
    return this.audit.record({ type: 'noted', accountId, actorId: null });
  }
}

function useSite(options) {
  beforeAll(async () => {
    site = await startSite({ accounts: { audit: true }, session: { idleTimeout: '1d' }, ...options });
    log = site.apps[0].app.get(AuditLog);
    admin = await site.login((boss = await site.account({ roles: ['admin'] })));
  });
  afterAll(() => site?.close());
  afterEach(() => jest.restoreAllMocks());
}

/** Oldest first. */
async function entriesOf(query) {
  await site.settle();
  return (await log.list(query)).entries.reverse();
}
const rows = (where) => site.database.query(`SELECT * FROM latchkey_audit WHERE ${where}`);

/** 10,000 old entries. Those of the account and the type `busy` are the oldest, which tempts a planner to scan. */
async function fill({ kind, query }) {
  const digit = `(${Array.from({ length: 10 }, (_, n) => `SELECT '${n}' AS d`).join(' UNION ALL ')})`;
  const join = (...parts) => (kind === 'sqlite' ? parts.join(' || ') : `CONCAT(${parts.join(', ')})`);
  const group = `CASE WHEN a.d < '3' THEN 'busy' ELSE ${join("'x'", 'c.d', 'd.d')} END`;
  await query(
    'INSERT INTO latchkey_audit (id, type, account_id, actor_id, source, created_at, address) ' +
      `SELECT ${join(`'${'0'.repeat(24)}'`, 'a.d', 'b.d', 'c.d', 'd.d')}, ${group}, ${group}, ${group}, 'request', 0, '192.0.2.1' ` +
      `FROM ${digit} a, ${digit} b, ${digit} c, ${digit} d`,
  );
  if (kind !== 'sqlite') await query(`ANALYZE ${kind === 'mysql' ? 'TABLE ' : ''}latchkey_audit`);
}

describe.each(databaseKinds)('the audit log on %s', (kind) => {
  useSite({ kind });

  test('a step and its entry are written together or not at all', async () => {
    const person = await site.account();
    const member = await site.login(person);
    await site.database.query('ALTER TABLE latchkey_audit RENAME COLUMN source TO gone');
    const change = await member.post('/account/password', { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
    const guest = site.client();
    const answers = [
      change,
      await admin.post(`/account/admin/${person.id}/suspend`),
      await site.tryLogin(person, {}, guest),
    ];
    const logout = await member.post('/account/logout');
    await site.database.query('ALTER TABLE latchkey_audit RENAME COLUMN gone TO source');
    expect([...answers, logout].map(({ status }) => status)).toEqual([503, 503, 503, 200]);
    expect([await site.whoIs(guest), await site.whoIs(member)]).toEqual([undefined, undefined]);
    await site.login(person);
    expect((await entriesOf({ accountId: person.id })).map(({ type }) => type)).toEqual(['created', 'login', 'login']);
  });

  onTypeOrm("an entry is undone with the app's transaction", async () => {
    const undone = site.apps[0].app.get(DataSource).transaction(async (manager) => {
      await site.service.create({ id: 'undone', username: 'undone', email: 'undone@example.com' }, { manager });
      await log.record({ type: 'order.paid', accountId: 'undone' }, { manager });
      throw new Error('No.');
    });
    await expect(undone).rejects.toThrow('No.');
    expect(await entriesOf({ accountId: 'undone' })).toEqual([]);
  });

  test('closing removes personal details, also where the account was the actor, and keeps what happened', async () => {
    const [person, other] = [await site.account({ roles: ['admin'] }), await site.account()];
    const member = await site.login(
      person,
      {},
      site.client({ 'user-agent': 'Telltale/1', 'x-forwarded-for': '203.0.113.9' }),
    );
    await member.post(`/account/admin/${other.id}/suspend`);
    await member.post('/account/email', { email: `new-${person.email}`, currentPassword: PASSWORD });
    await member.post('/account/verify', { token: await site.tokenFor(`new-${person.email}`) });
    await log.record({ type: 'order.paid', accountId: person.id, details: { name: 'Zoë Telltale 🎈' } });
    const traces = async () =>
      JSON.stringify(await rows('1 = 1')).match(new RegExp(`Telltale|203.0.113.9|${person.email}`, 'g'));
    expect(new Set(await traces()).size).toBe(3);
    expect((await entriesOf({ type: 'order.paid' }))[0].details).toEqual({ name: 'Zoë Telltale 🎈' });

    expect((await member.post('/account/close', { currentPassword: PASSWORD })).status).toBe(200);
    expect((await entriesOf({ accountId: person.id })).map(({ type }) => type)).toEqual(
      expect.arrayContaining(['created', 'login', 'emailChanged', 'order.paid', 'closed']),
    );
    expect(await traces()).toBeNull();
    expect(await entriesOf({ accountId: other.id, type: 'suspended' })).toMatchObject([{ actorId: person.id }]);
  });

  test("says who invited whom, and forgets the address with the invited person's account", async () => {
    const [accepted, bypassed] = ['taken@invited.example', 'other@invited.example'];
    for (const email of [accepted, bypassed]) await admin.post('/account/admin/invite', { email });
    const { text } = await admin.get(`/account/admin/audit?account=${accepted}`, { accept: 'text/html' });
    expect(text).toMatch(new RegExp(`<bdi>${accepted}<.*<bdi>${boss.username}<`, 's'));
    const fields = { token: await site.tokenFor(accepted), username: 'invited', password: PASSWORD };
    const { id } = (await site.client().post('/account/invitation', fields)).body;
    expect(await entriesOf({ type: 'invited' })).toMatchObject([
      { accountId: id, actorId: boss.id, details: { email: accepted } },
      { accountId: null, actorId: boss.id, details: { email: bypassed } },
    ]);
    await site.service.close(id);
    await site.service.close((await site.account({ email: bypassed })).id);
    expect(JSON.stringify(await rows('1 = 1'))).not.toContain('invited.example');
  });

  test('pages, erasure and the sweep go along indexes', async () => {
    await fill(site.database);
    await site.account({ id: 'busy' });
    const logged = jest.spyOn(queryLogOf(site.apps[0].app), 'logQuery');
    const filters = { '': 'PRIMARY|pkey|autoindex', 'type=busy': 'audit_type', 'accountId=busy': 'audit_account\\b' };
    for (const [query, index] of Object.entries({ ...filters, 'accountId=busy&type=busy': 'audit_account_type' })) {
      logged.mockClear();
      const first = (await admin.get(`/account/admin/audit?${query}`)).body;
      const second = (await admin.get(`/account/admin/audit?${query}&after=${first.next}`)).body;
      const ids = [...first.entries, ...second.entries].map(({ id }) => id);
      expect(ids).toEqual([...new Set(ids)].sort().reverse());
      expect(ids).toHaveLength(100);
      const statements = logged.mock.calls.filter(([sql]) => sql.includes('latchkey_audit'));
      expect(statements).toHaveLength(2);
      for (const [sql, values] of statements) {
        const plan = JSON.stringify(
          await site.database.query(`EXPLAIN ${kind === 'sqlite' ? 'QUERY PLAN ' : ''}${sql}`, values),
        );
        expect(plan).toMatch(new RegExp(index));
        expect(plan).not.toMatch(/"type":"(ALL|index)"|filesort|Seq Scan|Sort|Filter|SCAN |TEMP B-TREE/);
      }
    }

    for (const query of ['', 'accountId=busy', 'actor=busy', 'actorId=busy&type=busy']) {
      const open = async (path) => (await admin.get(path.replaceAll('&amp;', '&'), { accept: 'text/html' })).text;
      const link = (text, rel) => new RegExp(`href="([^"]+)" rel="${rel}"`).exec(text)?.[1];
      const first = await open(`/account/admin/audit?${query}`);
      const second = await open(link(first, 'next'));
      const third = await open(link(second, 'next'));
      expect([first, second, third].map((text) => link(text, 'prev'))).toEqual([
        undefined,
        expect.not.stringContaining('after='),
        link(first, 'next'),
      ]);
    }
    const rare = await log.list({ actorId: 'busy', type: 'login' });
    expect(rare).toEqual({ entries: [], next: expect.any(String) });

    await site.service.close('busy');
    await site.settle();
    const busy = await rows("account_id = 'busy'");
    expect([busy.length, busy.filter(({ address }) => address !== null).length]).toEqual([3002, 0]);
    expect(await site.database.query('SELECT * FROM latchkey_audit_erasures')).toEqual([]);

    expect(await site.service.sweep()).toBe(10_000);
    site.pass(364 * DAY);
    await site.service.sweep();
    expect(await entriesOf({ accountId: 'busy' })).toHaveLength(2);
    site.pass(2 * DAY);
    await site.service.sweep();
    expect(await entriesOf({})).toEqual([]);
  });
});

describe('the audit log', () => {
  const [people, providers] = [{}, {}];
  let provider;
  beforeAll(async () => {
    provider = await startProvider({ accounts: people });
    providers.company = { ...provider.options, trustEmail: true };
  });
  afterAll(() => provider?.close());
  useSite({
    controllers: [NoteController],
    accounts: { audit: true, twoFactor: true, secrets: ['k'.repeat(32)], throttle: false, passkeys: true, providers },
  });

  test('has every attempt and change with its actor, and shows members only their own', async () => {
    const person = await site.account();
    const { id } = person;
    await site.tryLogin({ ...person, password: 'wrong' });
    const first = await site.login(person, { remember: true }, site.client({ 'x-forwarded-for': '198.51.100.7' }));
    const second = restarted(first);
    await second.post('/account/logout');
    await run(site.client(), (session) => session.login(id));
    await admin.post(`/account/admin/${id}/suspend`);
    await site.tryLogin(person);
    await site.service.reinstate(id);
    await admin.post(`/account/admin/${id}/roles`, { roles: 'editor' });
    const member = await site.login(person);

    const entries = (await entriesOf({ accountId: id })).filter(({ type }) => type !== 'sessionRevoked');
    expect(entries.map((it) => [it.type, it.actorId, it.source, it.method, it.details])).toEqual([
      ['created', null, 'app', null, { roles: [] }],
      ['loginFailed', null, 'request', 'password', { reason: 'INVALID_CREDENTIALS' }],
      ['login', id, 'request', 'password', {}],
      ['login', id, 'request', 'remember', {}],
      ['logout', id, 'request', null, {}],
      ['login', id, 'request', 'app', {}],
      ['suspended', boss.id, 'request', null, {}],
      ['loginFailed', null, 'request', 'password', { reason: 'ACCOUNT_SUSPENDED' }],
      ['reinstated', null, 'app', null, {}],
      ['rolesChanged', boss.id, 'request', null, { roles: ['editor'] }],
      ['login', id, 'request', 'password', {}],
    ]);
    expect(entries[2].address).toBe('198.51.100.7');
    expect((await entriesOf({ accountId: id, type: 'sessionRevoked' })).at(-1).actorId).toBe(boss.id);

    const own = (await member.get(`/account/activity?accountId=${boss.id}&type=suspended`)).body;
    expect(own).toMatchObject({ entries: [{ accountId: id, actorId: boss.id, address: null }], next: null });
    expect((await member.get('/account/admin/audit')).status).toBe(403);
    expect(refusal(await admin.get('/account/admin/audit?accountId=%27&type=%00&after=x'))).toEqual([
      400,
      'INVALID_INPUT',
      'accountId',
      'type',
      'after',
    ]);
  });

  test('has a second factor that was asked for, wrong, and right', async () => {
    const person = await site.account();
    const member = await site.login(person);
    const { TOTP } = await import('otpauth');
    const { secret } = (await member.post('/account/totp/setup')).body;
    const { recoveryCodes } = (await member.post('/account/totp/confirm', { code: new TOTP({ secret }).generate() }))
      .body;
    const guest = site.client();
    await site.tryLogin(person, {}, guest);
    await guest.post('/account/two-factor', { code: 'not-a-recovery-code' });
    await guest.post('/account/two-factor', { code: recoveryCodes[0] });
    expect((await entriesOf({ accountId: person.id })).slice(2).map(({ type, details }) => [type, details])).toEqual([
      ['totpAdded', {}],
      ['secondFactorAsked', {}],
      ['loginFailed', { reason: 'INVALID_CODE' }],
      ['recoveryCodeUsed', {}],
      ['login', { secondFactor: 'recoveryCode' }],
    ]);
  });

  test('has the logins by provider and by passkey, and those that they refuse', async () => {
    const [person, member, guest, key] = [await site.account(), site.client(), site.client(), new Authenticator()];
    await logInAt(provider, member, newPerson(people, { email: person.email }));
    const creation = (await member.post('/account/passkeys/options')).body;
    await member.post('/account/passkeys', { credential: key.create(creation, {}) });
    const credential = key.get((await guest.post('/account/passkeys/login/options')).body);
    for (const client of [guest, site.client()]) await client.post('/account/passkeys/login', { credential });
    await logInAt(provider, site.client(), newPerson(people, { email_verified: false }));
    await expect(site.service.accountForIdentity({ provider: 'own', subject: 1 })).rejects.toThrow();

    const facts = ({ actorId, method, details }) => [actorId, method, details];
    expect((await entriesOf({ accountId: person.id, type: 'login' })).map(facts)).toEqual([
      [person.id, 'provider', { provider: 'company' }],
      [person.id, 'passkey', { secondFactor: 'passkey' }],
    ]);
    expect((await entriesOf({ type: 'loginFailed' })).slice(-3).map(facts)).toEqual([
      [null, 'passkey', { reason: 'INVALID_CREDENTIALS' }],
      [null, 'provider', { provider: 'company', reason: 'IDENTITY_NOT_LINKED' }],
      [null, 'provider', { provider: 'own', reason: 'IDENTITY_NOT_LINKED' }],
    ]);
  });

  test('does not pass another member off as an admin, or show the IP address of an unnamed actor', async () => {
    const [person, other] = [await site.account(), await site.account()];
    const owner = await site.login(person);
    const stranger = await site.login(other, {}, site.client({ 'x-forwarded-for': '198.51.100.8' }));
    await site.tryLogin({ ...person, password: 'wrong' }, {}, stranger);
    await site.settle();
    await stranger.post('/account/forgot', { email: person.email });
    await site.settle();
    await admin.post(`/note/${person.id}`);
    expect((await owner.get('/account/activity')).body.entries.slice(0, 3)).toMatchObject([
      { type: 'noted', actorId: null, address: null },
      { type: 'resetRequested', actorId: null, address: null },
      { type: 'loginFailed', actorId: null, address: '198.51.100.8' },
    ]);
    expect(await entriesOf({ accountId: person.id, type: 'loginFailed' })).toMatchObject([{ actorId: other.id }]);
  });

  test('a remembered login that cannot be recorded is refused, and works afterwards', async () => {
    const person = await site.account();
    const browser = restarted(await site.login(person, { remember: true }));
    await site.database.query('ALTER TABLE latchkey_audit RENAME COLUMN source TO gone');
    const { status } = await browser.get('/me');
    await site.database.query('ALTER TABLE latchkey_audit RENAME COLUMN gone TO source');
    expect([status, await site.whoIs(browser)]).toEqual([503, person.username]);
    const logins = await entriesOf({ accountId: person.id, type: 'login' });
    expect(logins.map(({ method }) => method)).toEqual(['password', 'remember']);
  });

  test('a flood of failed logins is bounded, says so, and does not crowd out real accounts', async () => {
    const [target, bystander] = [await site.account(), await site.account()];
    site.pass(HOUR);
    const flood = (count, name) =>
      Promise.all(Array.from({ length: count }, (_, n) => site.tryLogin({ username: name(n), password: 'wrong' })));
    await flood(130, (n) => `nobody${n}`);
    await flood(70, () => target.username);
    await flood(1, () => bystander.username);
    await site.settle();
    const failed = async (where) =>
      (await rows(`type = 'loginFailed' AND details LIKE '%password%' AND account_id ${where}`)).length;
    expect([await failed('IS NULL'), await failed(`= '${target.id}'`), await failed(`= '${bystander.id}'`)]).toEqual([
      100, 50, 1,
    ]);
    expect(
      (await entriesOf({ type: 'entriesOmitted' })).map(({ accountId, details }) => [accountId, details.limit]),
    ).toEqual([
      [null, 'unknownNames'],
      [target.id, 'account'],
    ]);
    expect(JSON.stringify(await rows('1 = 1'))).not.toContain('nobody');
  });

  test('parallel steps each name their own actor, and a signed-in request costs no further query', async () => {
    const people = await Promise.all(Array.from({ length: 12 }, () => site.account({ roles: ['admin'] })));
    const clients = await Promise.all(people.map((person) => site.login(person)));
    const targets = await Promise.all(people.map(() => site.account()));
    await Promise.all(clients.map((client, at) => client.post(`/account/admin/${targets[at].id}/suspend`)));
    const actors = targets.map(async ({ id }) => (await entriesOf({ accountId: id, type: 'suspended' }))[0].actorId);
    expect(await Promise.all(actors)).toEqual(people.map(({ id }) => id));

    const tables = await tablesReadBy(site, () => clients[0].get('/me'));
    expect(tables).toEqual(['latchkey_sessions', 'latchkey_accounts']);
  });

  test('the page puts every entry so far into words', async () => {
    const person = await site.account();
    const member = await site.login(person);
    await member.post('/account/email', { email: `new-${person.email}`, currentPassword: PASSWORD });
    await member.post('/account/verify', { token: await site.tokenFor(`new-${person.email}`) });
    await site.service.signOutEveryone();
    admin = await site.login(boss);
    const notes = new Set();
    for (let path = '/account/admin/audit'; path;) {
      const { text } = await admin.get(path, { accept: 'text/html' });
      for (const [, note] of text.matchAll(/<\/strong> <small><bdi>(.*?)<\/bdi>/g)) notes.add(note);
      path = /href="([^"]+)" rel="next"/.exec(text)?.[1];
    }
    expect([...notes]).toEqual(
      expect.arrayContaining([
        `${person.email} → new-${person.email}`,
        'Everyone was logged out',
        'Login failed · Too many for unknown names',
      ]),
    );
    expect([...notes].filter((note) => /[a-z][A-Z]|[A-Z]_|(^|· )[a-z]+($|:)/.test(note))).toEqual([]);
  });

  test("the app's own entries are checked, and stay text on the pages", async () => {
    await expect(log.record({ type: 'two words' })).rejects.toThrow('needs a "type"');
    await expect(log.record({ type: 'a', details: { it: 1n } })).rejects.toThrow('must be JSON');
    await expect(log.record({ type: 'a', details: { it: 'x'.repeat(20_000) } })).rejects.toThrow('16384 bytes');
    await log.record({ type: 'order.noted', accountId: boss.id, details: { note: '<script>' } });
    const pageOf = async (path) => (await admin.get(`/account/${path}`, { accept: 'text/html' })).text;
    expect(await pageOf('admin/audit?type=order.noted')).toContain('note: &lt;script&gt;');
    expect(await pageOf(`admin/audit?account=${boss.email}`)).toContain('note: &lt;script&gt;');
    expect(await pageOf('admin/audit?account=no@example.com')).toContain('No entries.');
    expect(await pageOf(`admin/${boss.id}`)).toContain('note: &lt;script&gt;');
    expect(await pageOf('activity')).toContain('<strong>order.noted</strong>');
  });
});
