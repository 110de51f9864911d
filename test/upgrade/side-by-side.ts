import { readFile } from 'node:fs/promises';
// Deploys this checkout beside the real release 0.2, in the order of docs/upgrading.md. The tests of one database are the
// steps of one deploy, so each needs those before it.
import { setTimeout as sleep } from 'node:timers/promises';
import { CHEAP, MINUTE, NEW_PASSWORD, refusal, restarted, someone } from '../accounts/site.js';
import { codeAt, finish, STEP } from '../accounts/two-factor/support.js';
import { createDatabase, databaseKinds } from '../support/databases.js';
import { Device } from '../support/device.js';
import { createDeployment } from './deployment.js';
import { build, isInHistory, RELEASE_0_2 } from './releases.js';

const OPTIONS_OF_0_2 = {
  baseUrl: 'https://shop.example',
  password: CHEAP,
  secrets: ['a fixture secret, known to everyone'],
  keep: ['cart'],
  twoFactor: { trustDeviceFor: '30d' },
  emailLogin: true,
  apiKeys: true,
  audit: true,
  profile: { city: { type: 'text' } },
};
const NEW_OPTIONS = {
  ...OPTIONS_OF_0_2,
  mailQueue: true,
  organizations: { canCreate: true },
  sso: true,
  scim: true,
  oauth: { scopes: { orders: 'See your orders' } },
  serviceTokens: true,
};
const WITHOUT_NEW_OPTIONS = ['accounts-2', 'api-keys-2', 'search-1', 'two-factor-2'];

const hasRelease = isInHistory(RELEASE_0_2);
let previous, present;

/**
 * `load` fills an empty database, and gives the stored member with the cookies of their browser. With `beginsWithCommand`,
 * `latchkey migrate` runs the first migrations and a boot those of the new options. Otherwise it is the other way round.
 */
export function testDeploys({ load, beginsWithCommand }) {
  if (!hasRelease) {
    console.log(`The test of the upgrade is skipped, as Git's history here lacks release 0.2 (${RELEASE_0_2}).`);
    return test.skip('the upgrade from 0.2', () => {});
  }
  beforeAll(async () => void ([previous, present] = await Promise.all([build(RELEASE_0_2), build()])));
  afterAll(() => Promise.all([previous?.remove(), present?.remove()]));
  describe.each(databaseKinds)('on %s', (kind) => testDeploy(kind, { load, beginsWithCommand }));
}

function testDeploy(kind, { load, beginsWithCommand }) {
  const instances = { '0.2': undefined, '0.3': undefined };
  let database, deployment, stored, member, admin;

  beforeAll(async () => {
    database = await createDatabase(kind);
    stored = await load(database);
    deployment = createDeployment(database, stored.writtenAt);
  });
  afterAll(async () => {
    await deployment?.close();
    await database.drop();
  });

  const start = (release, session = {}, accounts = OPTIONS_OF_0_2) =>
    deployment.start(release, {
      session: { sweepInterval: 0, storeTimeout: '30s', ...stored.options, ...session },
      accounts,
    });
  const stop = async (name) => expect(await instances[name].stop()).toEqual([]);
  const migrations = async () => (await database.query('SELECT name FROM latchkey_migrations')).map(({ name }) => name);
  const whoIs = async (client, { url }) => (await client.at(url).get('/me')).body.username;
  const onBoth = async (client) => [await whoIs(client, instances['0.2']), await whoIs(client, instances['0.3'])];
  const read = async (client, { url }, key) => (await client.at(url).get(`/data/${key}`)).body.value;
  const tryLogin = (client, { username, password }, more = {}) =>
    client.post('/account/login', { login: username, password, ...more });

  /** Posts to an account route of that instance, which must agree. */
  async function post(client, { url }, route, fields = {}) {
    const { status, text, body } = await client.at(url).post(`/account/${route}`, fields);
    if (status >= 300) throw new Error(`${route} was answered ${status}: ${text}`);
    return body;
  }
  async function account(instance, fields = {}) {
    const person = { ...someone(), ...fields };
    return { ...person, id: (await instance.call('createAccount', person)).id };
  }
  async function logIn(instance, { username, password }, more = {}, client = instance.client()) {
    await post(client, instance, 'login', { login: username, password, ...more });
    return client;
  }
  async function nextCode({ secret }) {
    await deployment.pass(STEP);
    return codeAt(secret, deployment.now());
  }
  async function askAdmin({ url }, route) {
    await deployment.settle();
    return (await admin.at(url).get(`/account/${route}`)).body;
  }
  const search = async (instance, q) =>
    (await askAdmin(instance, `admin?${new URLSearchParams({ q })}`)).accounts.map(({ username }) => username);

  test('0.2 serves what is stored', async () => {
    const old = (instances['0.2'] = await start(previous));
    member = Object.assign(old.client(), { cookies: new Map(Object.entries(stored.cookies)) });
    expect(await whoIs(member, old)).toBe(stored.username);
    admin = await logIn(old, await account(old, { roles: ['admin'] }));
  });

  test('the migrations run while 0.2 goes on writing', async () => {
    const [before, guest, written] = [await migrations(), instances['0.2'].client(), []];
    let isMigrating = true;
    async function write() {
      while (isMigrating) {
        expect((await guest.post(`/data/list/${written.length}`)).status).toBe(201);
        expect(await whoIs(member, instances['0.2'])).toBe(stored.username);
        written.push(String(written.length));
        await sleep(50);
      }
    }
    async function migrate() {
      if (beginsWithCommand) {
        await expect(start(present, { schema: 'check' })).rejects.toThrow(/accounts-2, .*api-keys-2.*--config/);
        await deployment.migrate(present, OPTIONS_OF_0_2);
      }
      instances['0.3'] = await start(present, { schema: beginsWithCommand ? 'check' : 'migrate' });
    }
    await Promise.all([write(), migrate().finally(() => (isMigrating = false))]);
    expect((await migrations()).filter((name) => !before.includes(name)).sort()).toEqual(WITHOUT_NEW_OPTIONS);
    expect(await read(guest, instances['0.3'], 'list')).toEqual(written);
  });

  test('both serve what was stored', async () => {
    const { secrets, username, guest } = stored;
    const { '0.2': old, '0.3': fresh } = instances;
    expect(await onBoth(member)).toEqual([username, username]);
    if (guest) {
      for (const instance of [fresh, old])
        expect(await read(old.client({ cookie: guest }), instance, 'text')).toBe('żółć 😀 "quoted"\n');
      await post(fresh.client(), fresh, 'verify', { token: secrets.links.verify, password: secrets.password });
      await logIn(old, { username: 'applicant', password: secrets.password });
    } else {
      expect(await onBoth(old.client({ authorization: `Bearer ${secrets.apiKey}` }))).toEqual([username, username]);
      const pending = Object.assign(fresh.client(), { cookies: new Map(Object.entries(secrets.cookies.pending)) });
      await finish(pending, await nextCode(secrets.totp));
      expect(await onBoth(pending)).toEqual([username, username]);
    }
    await fresh.call('sweep');
    expect(await search(fresh, 'zoë')).toEqual([username]);
  });

  test("0.2 restarts on the migrated tables, with schema: 'check'", async () => {
    await stop('0.2');
    instances['0.2'] = await start(previous, { schema: 'check' });
    await instances['0.2'].call('sweep');
    expect(await onBoth(restarted(member))).toEqual([stored.username, stored.username]);
  });

  describe.each([
    ['0.2', '0.3'],
    ['0.3', '0.2'],
  ])('from %s to %s', (first, second) => {
    let here, there, person, twice;
    beforeEach(async () => {
      [here, there] = [instances[first], instances[second]];
      person = await account(here);
      twice = [person.username, person.username];
    });
    const NOBODY = [undefined, undefined];

    test('parallel writes to a session are all kept', async () => {
      const client = here.client();
      await client.post('/data/list/a');
      const arrived = here.call('awaitHeldRequest');
      // Messages are taken in order, so the instance listens once this one is answered.
      await deployment.settle();
      const held = client.post('/held/list/c');
      await arrived;
      await client.at(there.url).post('/data/list/b');
      await here.call('releaseHeldRequest');
      await held;
      expect(await read(client, there, 'list')).toEqual(['a', 'b', 'c']);

      const items = [...'0123456789'];
      await Promise.all(items.map((item, at) => client.at([here, there][at % 2].url).post(`/data/many/${item}`)));
      expect((await read(client, here, 'many')).sort()).toEqual(items);
    });

    test('a login keeps the data, a logout ends it, and kept data comes back', async () => {
      const client = there.client();
      await client.post('/data/cart/tea');
      await logIn(here, person, {}, client);
      expect([await onBoth(client), await read(client, there, 'cart')]).toEqual([twice, ['tea']]);
      await client.post('/data/cart/milk');
      const copy = client.copy();
      await post(client, there, 'logout');
      expect(await onBoth(copy)).toEqual(NOBODY);
      expect(await read(await logIn(here, person), here, 'cart')).toEqual(['tea', 'milk']);
    });

    test('a remembered login passes back and forth until its logout', async () => {
      let client = await logIn(here, person, { remember: true });
      for (const instance of [there, here, there, there, here]) {
        await deployment.pass(MINUTE);
        client = restarted(client);
        expect(await whoIs(client, instance)).toBe(person.username);
      }
      expect(await onBoth(client)).toEqual(twice);
      const copy = restarted(client);
      await post(client, there, 'logout');
      expect(await onBoth(copy)).toEqual(NOBODY);
    });

    test('a second factor is asked for, and each code works once', async () => {
      const owner = await logIn(here, person);
      const setup = await post(owner, here, 'totp/setup');
      const { recoveryCodes } = await post(owner, there, 'totp/confirm', { code: await nextCode(setup) });
      for (const code of [await nextCode(setup), recoveryCodes[0]]) {
        const [client, late] = [here.client(), there.client()];
        for (const it of [client, late]) expect((await tryLogin(it, person)).status).toBe(401);
        expect(await onBoth(client)).toEqual(NOBODY);
        await post(client, there, 'two-factor', { code });
        await finish(late.at(here.url), code);
        expect([await onBoth(client), await onBoth(late)]).toEqual([twice, NOBODY]);
      }

      const trusted = here.client();
      await tryLogin(trusted, person);
      await post(trusted, here, 'two-factor', { code: await nextCode(setup), trustDevice: true });
      expect(await onBoth(await logIn(there, person, {}, restarted(trusted)))).toEqual(twice);
    });

    test('an API key works until it is revoked', async () => {
      const owner = await logIn(here, person);
      const { id, key } = await post(owner, here, 'keys', { name: 'Backup' });
      const script = here.client({ authorization: `Bearer ${key}` });
      expect(await onBoth(script)).toEqual(twice);
      await post(owner, there, `keys/${id}/revoke`);
      expect(await onBoth(script)).toEqual(NOBODY);
    });

    test.each([
      ['forgot', 'reset'],
      ['email-login', 'email-login/finish'],
    ])('the link of %s works once', async (asking, using) => {
      await post(here.client(), here, asking, { email: person.email });
      const fields = { token: await deployment.tokenFor(person.email), password: NEW_PASSWORD };
      const client = there.client();
      await post(client, there, using, fields);
      if (using === 'reset') await logIn(here, { ...person, password: NEW_PASSWORD }, {}, client);
      expect(await onBoth(client)).toEqual(twice);
      expect((await here.client().post(`/account/${using}`, fields)).body.code).toBe('INVALID_LINK');
    });

    test('a sign-up and an invitation are finished once', async () => {
      const [applicant, invited, client, guest] = [someone(), someone(), here.client(), here.client()];
      await post(client, here, 'register', applicant);
      const token = await deployment.tokenFor(applicant.email);
      await post(client, there, 'verify', { token });
      expect(await whoIs(await logIn(here, applicant), there)).toBe(applicant.username);
      for (const instance of [here, there]) {
        const again = await instance.client().post('/account/verify', { token, password: applicant.password });
        expect(again.body.code).toBe('INVALID_LINK');
      }

      await post(admin, here, 'admin/invite', { email: invited.email, roles: ['editor'] });
      const fields = { ...invited, token: await deployment.tokenFor(invited.email) };
      expect((await post(guest, there, 'invitation', fields)).roles).toEqual(['editor']);
      expect(await whoIs(guest, here)).toBe(invited.username);
    });

    test('a suspension ends every way in, until it is lifted', async () => {
      const client = await logIn(there, person, { remember: true });
      const { key } = await post(client, there, 'keys', { name: 'Backup' });
      const ways = [client, restarted(client), here.client({ authorization: `Bearer ${key}` })];
      await post(admin, here, `admin/${person.id}/suspend`, { reason: 'Spam' });
      for (const way of ways) expect(await whoIs(way, there)).toBeUndefined();
      expect(refusal(await tryLogin(there.client(), person))).toEqual([403, 'ACCOUNT_SUSPENDED']);
      await post(admin, there, `admin/${person.id}/reinstate`);
      expect(await onBoth(await logIn(here, person))).toEqual(twice);
    });

    test('a new password ends the other logins', async () => {
      const [client, other] = [await logIn(there, person), await logIn(there, person, { remember: true })];
      await post(client, here, 'password', { currentPassword: person.password, newPassword: NEW_PASSWORD });
      expect([await whoIs(restarted(other), there), await whoIs(other, there)]).toEqual(NOBODY);
      expect(await onBoth(client)).toEqual(twice);
      expect(refusal(await tryLogin(there.client(), person))).toEqual([401, 'INVALID_CREDENTIALS']);
      await logIn(there, { ...person, password: NEW_PASSWORD });
    });

    test('the admin finds an account, and both write one audit log', async () => {
      expect(await search(there, person.email)).toEqual([person.username]);
      const client = await logIn(there, person);
      await deployment.settle();
      await post(client, here, 'logout');
      for (const instance of [here, there]) {
        const { entries } = await askAdmin(instance, `admin/audit?accountId=${person.id}`);
        expect(entries.map(({ type }) => type)).toEqual(['logout', 'login', 'created']);
      }
      await post(admin, there, `admin/${person.id}/delete`);
      expect(await search(here, person.email)).toEqual([]);
    });
  });

  test('a sweep brings the words that 0.2 has changed into the search', async () => {
    const { '0.2': old, '0.3': fresh } = instances;
    const person = await account(fresh, { profile: { city: 'Bergen' } });
    await post(await logIn(old, person), old, 'profile', { city: 'Tromsø' });
    expect(await search(fresh, 'bergen')).toEqual([]);
    await fresh.call('sweep');
    expect(await search(fresh, 'tromsø')).toEqual([person.username]);
  });

  test('0.2 refuses an account whose suspension is over, until 0.3 has lifted it', async () => {
    const { '0.2': old, '0.3': fresh } = instances;
    const person = await account(old);
    await post(admin, fresh, `admin/${person.id}/suspend`, { until: new Date(deployment.now() + MINUTE) });
    await deployment.pass(2 * MINUTE);
    expect(refusal(await tryLogin(old.client(), person))).toEqual([403, 'ACCOUNT_SUSPENDED']);
    await fresh.call('sweep');
    await logIn(old, person);
  });

  test('the new options are turned on once 0.2 is gone, and logins last', async () => {
    await stop('0.2');
    if (!beginsWithCommand) await deployment.migrate(present, NEW_OPTIONS);
    const schema = beginsWithCommand ? 'migrate' : 'check';
    const next = await start(present, { schema, deviceBinding: true }, NEW_OPTIONS);
    await stop('0.3');
    instances['0.3'] = next;

    await post(admin, next, 'organizations', { name: 'Acme' });
    const { entries } = await askAdmin(next, 'organizations/acme/audit');
    expect(entries.map(({ type }) => type)).toEqual(['memberAdded', 'organizationCreated']);
    await post(admin, next, 'admin/invite', { email: 'queued@example.com' });
    const fields = { ...someone(), token: await deployment.tokenFor('queued@example.com') };
    expect((await post(next.client(), next, 'invitation', fields)).email).toBe('queued@example.com');
  });

  test('0.2 still boots on all the tables, but keeps none of the new rules', async () => {
    const [old, fresh] = [await start(previous, { schema: 'check' }), instances['0.3']];
    const person = await account(fresh);
    const device = new Device(fresh.url, fresh.client().headers, { now: deployment.now });
    await logIn(fresh, person, {}, device);
    await post(device, fresh, 'organizations', { name: 'Solo' });
    const copy = device.copy();
    await deployment.pass(11 * MINUTE);
    expect([await whoIs(copy.copy(), fresh), await whoIs(copy, old)]).toEqual([undefined, person.username]);

    const deletion = `admin/${person.id}/delete`;
    expect((await admin.at(fresh.url).post(`/account/${deletion}`)).body.code).toBe('LAST_OWNER');
    await post(admin, old, deletion);
    expect(await search(fresh, person.email)).toEqual([]);
    expect(await old.stop()).toEqual([]);
    await stop('0.3');
  });

  test("the guide's statements remove the memberships of accounts that 0.2 has deleted, and no others", async () => {
    async function counts() {
      const rows = await database.query('SELECT slug, member_count FROM latchkey_organizations');
      return Object.fromEntries(rows.map((row) => [row.slug, row.member_count]));
    }
    const before = await counts();
    const [, statements] = /```sql\n(.*?);\n```/s.exec(await readFile('docs/upgrading.md', 'utf8'));
    for (const statement of statements.split(';')) await database.query(statement);
    expect([before.solo, Object.keys(before).length > 1]).toEqual([1, true]);
    expect(await counts()).toEqual({ ...before, solo: 0 });
  });
}
