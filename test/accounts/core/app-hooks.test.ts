import { setTimeout as sleep } from 'node:timers/promises';
import { DataSource, EntitySchema } from 'typeorm';
import { createDatabase, databaseKinds } from '../../support/databases.js';
import { barrier } from '../../support/scripted.js';
import { DAY, NEW_PASSWORD, PASSWORD, refusal, someone, startSite } from '../site.js';

const Wallet = new EntitySchema({
  name: 'wallets',
  columns: { owner: { type: 'varchar', length: 64, primary: true } },
});
const ID_TYPES = {
  mysql: 'VARCHAR(64) CHARACTER SET ascii COLLATE ascii_bin',
  postgres: 'VARCHAR(64)',
  sqlite: 'TEXT',
};

describe.each(databaseKinds)("the app's hooks on %s, with a pool of one connection", (kind) => {
  const [failing, during] = [new Set(), new Map()];
  const failFor = ({ email }) => {
    if (failing.has(email)) throw new Error('The ledger is closed.');
  };
  const hooks = {
    async onCreate({ account, manager }) {
      await manager.save(Wallet, { owner: account.id });
      failFor(account);
      await during.get(account.email)?.(manager);
    },
    async onDelete({ account, manager }) {
      await manager.delete(Wallet, { owner: account.id });
      failFor(account);
    },
  };
  let database, site, dataSource;

  beforeAll(async () => {
    database = await createDatabase(kind);
    const options = { ...database.options, poolSize: 1, entities: [Wallet] };
    site = await startSite({
      database: { ...database, options },
      session: { storeTimeout: '3s' },
      accounts: { hooks },
    });
    dataSource = site.apps[0].app.get(DataSource);
    for (const table of ['wallets', 'orders']) {
      const key = 'FOREIGN KEY (owner) REFERENCES latchkey_accounts (id)';
      await database.query(`CREATE TABLE ${table} (owner ${ID_TYPES[kind]} PRIMARY KEY, ${key})`);
    }
  });
  afterAll(async () => {
    await site?.close();
    await database.drop();
  });

  const find = ({ email }) => site.service.findByLogin(email);
  const hasWallet = async ({ id }) => (await database.query(`SELECT 1 FROM wallets WHERE owner = '${id}'`)).length > 0;

  async function signUp(person) {
    const client = site.client();
    await client.post('/account/register', person);
    expect(await hasWallet(await site.service.findByLogin(person.username))).toBe(false);
    return client;
  }
  const posting = (client, path, fields) => async () => {
    const { status } = await client.post(path, fields);
    if (status >= 400) throw new Error(`Answered ${status}`);
  };

  /** Each prepares, and gives the step that makes the account. */
  const paths = {
    'create()': async (person) => () => site.service.create(person),
    'a verified sign-up': async (person) =>
      posting(await signUp(person), '/account/verify', { token: await site.tokenFor(person.email) }),
    async 'a sign-up that a reset completes'(person) {
      await (await signUp(person)).post('/account/forgot', person);
      return posting(site.client(), '/account/reset', {
        token: await site.tokenFor(person.email),
        password: NEW_PASSWORD,
      });
    },
    'a provider':
      async ({ email }) =>
      () =>
        site.service.accountForIdentity({ provider: 'company', subject: email, email, emailVerified: true }),
    async 'an invitation'(person) {
      await site.service.invite(person);
      return posting(site.client(), '/account/invitation', { ...person, token: await site.tokenFor(person.email) });
    },
  };

  test.each(Object.keys(paths))('onCreate runs for %s, and its failure undoes the step', async (path) => {
    const person = someone();
    const step = await paths[path](person);
    const events = site.record('created', 'verified', 'registered');
    failing.add(person.email);
    await expect(step()).rejects.toThrow(/ledger is closed|Answered 500/);
    expect([await find(person), events]).toEqual([undefined, []]);
    failing.clear();
    await step();
    expect([await hasWallet(await find(person)), events.length]).toEqual([true, 1]);
  });

  test("create() joins the app's transaction, and is announced only when that commits", async () => {
    const [kept, undone] = [someone(), someone()];
    const events = site.record('created');
    const rollingBack = dataSource.transaction(async (manager) => {
      await site.service.create(undone, { manager });
      throw new Error('Out of stock');
    });
    await expect(rollingBack).rejects.toThrow('Out of stock');
    await dataSource.transaction(async (manager) => {
      const { id } = await site.service.create(kept, { manager });
      const again = site.service.create({ ...someone(), email: kept.email }, { manager });
      await expect(again).rejects.toMatchObject({ code: 'EMAIL_TAKEN' });
      await manager.query(`INSERT INTO orders VALUES ('${id}')`);
      expect(events).toEqual([]);
    });
    expect([await find(undone), await hasWallet(await find(kept))]).toEqual([undefined, true]);
    expect(events.map(({ account }) => account.email)).toEqual([kept.email]);
  });

  test('parallel calls, and one from a hook, can join one transaction', async () => {
    const [people, helper] = [[someone(), someone(), someone()], someone()];
    const events = site.record('created');
    during.set(people[0].email, (manager) => site.service.create(helper, { manager }));
    await dataSource.transaction((manager) => Promise.all(people.map((it) => site.service.create(it, { manager }))));
    for (const person of [...people, helper]) expect(await hasWallet(await find(person))).toBe(true);
    expect(events).toHaveLength(4);
  });

  test("a rollback of ours leaves the app's parallel write, and one of the app's leaves our account", async () => {
    const [failed, made, meeting] = [someone(), someone(), barrier()];
    await database.query('CREATE TABLE visits (id INT)');
    during.set(failed.email, () => meeting.wait().then(() => Promise.reject(new Error('Too late'))));
    const failing = site.service.create(failed).catch(({ message }) => message);
    await meeting.reached;
    const writing = dataSource.query('INSERT INTO visits VALUES (1)');
    await sleep(1);
    const undoing = dataSource.transaction(async (manager) => {
      await manager.query('INSERT INTO visits VALUES (2)');
      await sleep(20);
      throw new Error('Out of stock');
    });
    const all = Promise.allSettled([writing, undoing, site.service.create(made)]);
    await sleep(20);
    meeting.open();
    expect([await failing, (await all).map(({ status }) => status)]).toEqual([
      'Too late',
      ['fulfilled', 'rejected', 'fulfilled'],
    ]);
    expect([await database.query('SELECT id FROM visits'), await find(failed)]).toEqual([[{ id: 1 }], undefined]);
    expect(await hasWallet(await find(made))).toBe(true);
  });

  test('an error that a hook catches never gives a success without an account', async () => {
    const person = someone();
    during.set(person.email, (manager) => manager.query('SELECT * FROM nowhere').catch(() => undefined));
    const isMade = await site.service.create(person).then(Boolean, () => false);
    expect([isMade, Boolean(await find(person))]).toEqual(Array(2).fill(kind !== 'postgres'));
  });

  test('a hook that outlasts the time limit can write no more', async () => {
    const [person, meeting] = [someone(), barrier()];
    let late;
    during.set(person.email, (manager) => (late = meeting.wait().then(() => manager.query('SELECT 1'))));
    await expect(site.service.create(person)).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' });
    meeting.open();
    await expect(late).rejects.toThrow('run out of time');
    expect([await find(person), await hasWallet(await site.account())]).toEqual([undefined, true]);
    expect(site.apps[0].logs.splice(0).join()).toContain('"hooks.onCreate" was still running');
  });

  test('onDelete clears the way for a deletion, and its failure keeps the account', async () => {
    const person = await site.account();
    failing.add(person.email);
    await expect(site.service.close(person.id)).rejects.toThrow('ledger is closed');
    expect(await hasWallet(person)).toBe(true);
    failing.clear();
    await site.service.close(person.id);
    expect([await find(person), await hasWallet(person)]).toEqual([undefined, false]);
  });

  test('a foreign key makes closing a 409, and a purge skips that account and goes on', async () => {
    const [buyer, held, idle] = [await site.account(), await site.account(), await site.account()];
    await database.query(`INSERT INTO orders VALUES ('${buyer.id}')`);
    const client = await site.login(buyer);
    expect(refusal(await client.post('/account/close', { currentPassword: PASSWORD }))).toEqual([
      409,
      'ACCOUNT_IN_USE',
    ]);
    expect([await site.whoIs(client), await hasWallet(buyer)]).toEqual([buyer.username, true]);
    failing.add(held.email);
    site.pass(30 * DAY);
    await site.service.purgeIdle('7d');
    expect([(await find(buyer)).id, (await find(held)).id, await find(idle)]).toEqual([buyer.id, held.id, undefined]);
    expect(site.apps[0].logs.join()).toContain(`${buyer.id} was not deleted`);
    expect(site.apps[0].logs.join()).not.toContain('is failing');
  });
});
