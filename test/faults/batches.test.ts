import { AsyncLocalStorage } from 'node:async_hooks';
import { randomBytes } from 'node:crypto';
import { SessionService } from 'nest-latchkey';
import { DataSource } from 'typeorm';
import { Clock } from '../../src/session/clock.js';
import { keyOf } from '../../src/session/ids.js';
import { route, run } from '../support/scripted.js';
import { describeEach, increment, lineUp, read, recordStatements, sqlServerKinds } from './site.js';
import { startSite, statusesOf, times } from './site.js';

const keyFor = (client) => keyOf(client.cookies.get('sid'));
const allFine = (count) => times(count, () => 200);
const add = (session) => session.increment('count');

describeEach(sqlServerKinds, 'batches on %s', (kind) => {
  let site, clients;

  beforeAll(async () => (site = await startSite(kind, { storeTimeout: '6s' })));
  afterAll(() => site.close());
  beforeEach(async () => (clients = await Promise.all(times(10, () => site.visitor()))));
  afterEach(() => site.relay.restore());

  const counts = async () => (await Promise.all(clients.map(site.stored))).map(({ count }) => count);
  const query = (sql) => site.storage.database.query(sql);

  async function statementsDuring(pattern, work) {
    const statements = [];
    const stop = site.relay.watch((text) => pattern.test(text) && statements.push(text));
    await work().finally(stop);
    return statements;
  }

  /** Runs `work` while a transaction of someone else's holds the client's row. */
  async function whileLocked(client, work) {
    const source = await new DataSource(site.storage.database.options).initialize();
    await source
      .transaction(async (manager) => {
        await manager.query(`SELECT id FROM latchkey_sessions WHERE id = '${keyFor(client)}' FOR UPDATE`);
        await work();
      })
      .finally(() => source.destroy());
  }

  test.each([
    ['writes', /UPDATE /, () => clients],
    ['new sessions', /INSERT /, () => (clients = times(10, () => site.far.client()))],
  ])('%s that come together share one statement', async (_, pattern, senders) => {
    const go = await lineUp(senders(), add);
    expect(await statementsDuring(pattern, () => Promise.all(go()))).toHaveLength(1);
    expect(await counts()).toEqual(times(10, () => 1));
  });

  test('a burst on one session shares commits, and an edit that throws fails alone', async () => {
    const go = await lineUp(
      times(50, () => clients[0]),
      (session, at) => (at === 7 ? session.increment('text') : add(session)),
    );
    await run(clients[0].at(site.near.url), (session) => session.set('text', 'no number'));
    const answers = go();
    const statements = await statementsDuring(/UPDATE /, () => Promise.all(answers));
    expect(await statusesOf(answers)).toEqual(times(50, (at) => (at === 7 ? 500 : 200)));
    expect(statements.length).toBeLessThan(5);
    expect(await site.stored(clients[0])).toEqual({ count: 49, text: 'no number' });
  });

  test('each write has its own result', async () => {
    const go = await lineUp(clients, add);
    await run(clients[1].copy(site.near.url), (session) => session.destroy());
    await clients[2].at(site.near.url).post(increment);
    expect(await statusesOf(go())).toEqual(times(10, (at) => (at === 1 ? 409 : 200)));
    expect(await counts()).toEqual([1, undefined, 2, 1, 1, 1, 1, 1, 1, 1]);
  });

  test('a key that is taken fails only its own insert', async () => {
    const record = (key) => ({ key, version: 1, owner: null, expiresAt: Date.now(), marker: false, payload: 'x' });
    const [first, second] = times(2, () => randomBytes(32).toString('hex'));
    const keys = [first, keyFor(clients[0]), second];
    expect(await Promise.all(keys.map((key) => site.far.store.create('default', record(key))))).toEqual([
      true,
      false,
      true,
    ]);
  });

  test('a row that the database refuses fails only its own request', async () => {
    await query("ALTER TABLE latchkey_sessions ADD CONSTRAINT picky CHECK (payload NOT LIKE '%poison%')");
    clients.push(...times(3, () => site.far.client()));
    const isBad = (at) => at === 3 || at === 11;
    const go = await lineUp(clients, (session, at) => session.set('word', isBad(at) ? 'poison' : 'bread'));
    expect(await statusesOf(go())).toEqual(times(13, (at) => (isBad(at) ? 503 : 200)));
    await query('ALTER TABLE latchkey_sessions DROP CONSTRAINT picky');
  });

  test('a row that cannot be read fails only its own request', async () => {
    await query(`UPDATE latchkey_sessions SET payload = '2.{' WHERE id = '${keyFor(clients[4])}'`);
    const answers = await Promise.all(clients.map((client) => client.get(read)));
    expect(answers.map(({ body }) => body.code)).toEqual(
      times(10, (at) => (at === 4 ? 'UNREADABLE_SESSION' : undefined)),
    );
  });

  test('a row that someone else has locked holds up only its own request', async () => {
    const go = await lineUp(clients, add);
    let answers;
    await whileLocked(clients[0], async () => {
      answers = go();
      expect(await statusesOf(answers.slice(1))).toEqual(allFine(9));
    });
    expect((await answers[0]).status).toBe(200);
    expect(await counts()).toEqual(times(10, () => 1));
  });

  test('touches of a locked row do not use up the pool', async () => {
    const clock = site.far.app.get(Clock);
    const go = await lineUp(
      times(20, () => clients[0]),
      (session) => session.get('count'),
    );
    clock.offset = 120_000;
    let answers;
    await whileLocked(clients[0], async () => {
      const touching = site.relay.trap(/UPDATE /, 'before');
      answers = go();
      (await touching).release();
      const statements = await statementsDuring(/UPDATE /, () => run(clients[1], add));
      expect(statements).toHaveLength(1);
    }).finally(() => (clock.offset = 0));
    expect(await statusesOf(answers)).toEqual(allFine(20));
  });

  test('a stalled connection holds up no later read, and its own is sent again', async () => {
    const caught = site.relay.trap(/SELECT .*payload/, 'before');
    const stalled = clients[0].get(read);
    const link = await caught;
    expect(await statusesOf([...clients.slice(1).map((client) => client.post(increment)), stalled])).toEqual(
      allFine(10),
    );
    link.drop();
  });

  test('the writes that share a stalled connection get through on another, once', async () => {
    const go = await lineUp(clients, add);
    const caught = site.relay.trap(/UPDATE /, 'before');
    expect(await statusesOf(go())).toEqual(allFine(10));
    await (await caught).deliver();
    expect(await counts()).toEqual(times(10, () => 1));
  });

  test('a read never joins a query that has left', async () => {
    const caught = site.relay.trap(/SELECT .*payload/, 'after');
    const early = clients[0].get(read);
    const link = await caught;
    await run(clients[0].copy(site.near.url), (session) => session.destroy());
    expect((await clients[0].get(read)).body).toEqual({});
    link.release();
    expect((await early).status).toBe(200);
  });

  test('two instances that write the same rows in opposite order do not deadlock', async () => {
    // A deadlock's loser is run again, so only the driver sees it.
    const { errors } = recordStatements(site.near, site.far);
    const both = [...clients, ...clients.map((client) => client.at(site.near.url)).reverse()];
    for (let round = 0; round < 10; round++) expect(await statusesOf((await lineUp(both, add))())).toEqual(allFine(20));
    expect(await counts()).toEqual(times(10, () => 20));
    expect(errors.join()).not.toMatch(/deadlock/i);
  });

  test('each request keeps its own async context, also when its change is replayed', async () => {
    const trace = new AsyncLocalStorage();
    const service = site.far.app.get(SessionService);
    const senders = [...clients, ...times(10, () => clients[0])];
    const go = await lineUp(senders, (session, at) =>
      trace.run(at, async () => {
        session.update('seenBy', (list = []) => [...list, `${at}:${trace.getStore()}`]);
        await session.save();
        return [trace.getStore(), service.id];
      }),
    );
    const values = (await Promise.all(go())).map(({ body }) => body.value);
    expect(values).toEqual(senders.map((client, at) => [at, client.cookies.get('sid')]));
    const { seenBy } = await site.stored(clients[0]);
    expect(seenBy.sort()).toEqual([0, ...times(10, (at) => at + 10)].map((at) => `${at}:${at}`));

    const ownId = route(() => service.id);
    const loaded = await Promise.all(clients.map((client) => client.get(ownId)));
    expect(loaded.map(({ body }) => body.value)).toEqual(clients.map((client) => client.cookies.get('sid')));
  });
});
