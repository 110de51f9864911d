import { Controller, Get } from '@nestjs/common';
import { setTimeout as sleep } from 'node:timers/promises';
import { StoreSetup } from '../../src/module/store-setup.js';
import { driverName, startApp } from '../support/apps.js';
import { startRelay } from '../support/relay.js';
import { barrier, route, run, scriptedController } from '../support/scripted.js';
import { createStorage, dialectOf, redisKinds, sqlKinds } from '../support/stores.js';

export const sqlServerKinds = sqlKinds.filter((kind) => dialectOf(kind) !== 'sqlite');
export const serverKinds = [...sqlServerKinds, ...(driverName === 'direct' ? [] : redisKinds)];

/** As `describe.each`, which refuses an empty list. */
export function describeEach(kinds, title, define) {
  if (kinds.length > 0) describe.each(kinds)(title, define);
  else test.todo(title.replace('%s', 'a server that is not here'));
}

export const WRITE = /UPDATE |INSERT |DELETE |evalsha/i;

@Controller()
class PlainController {
  @Get('plain')
  plain() {
    return 'fine';
  }
}

/** Two instances on one store: `near` reaches it directly, and `far` through `relay`. */
export async function startSite(kind, farOptions = {}) {
  const storage = await createStorage(kind);
  const relay = await startRelay(storage.url);
  const start = async (url, options) => {
    const { session, query } = (await storage.connect?.({ url })) ?? { session: { store: await storage.open(url) } };
    const controllers = [scriptedController(), PlainController];
    const started = await startApp({
      session: { ...session, storeTimeout: '30s', sweepInterval: 0, ...options },
      controllers,
    });
    return { ...started, query, store: await storeOf(started) };
  };
  const near = await start(storage.url, {});
  const far = await start(relay.url, farOptions);
  return {
    storage,
    relay,
    near,
    far,
    /** A client of `far` with a new session. */
    async visitor(data = { count: 0 }) {
      const client = near.client();
      await run(client, (session) => session.set(data));
      return client.at(far.url);
    },
    stored: (client) => run(client.at(near.url), (session) => session.all()),
    async close() {
      relay.restore();
      await Promise.all([near.close(), far.close()]);
      await storage.drop();
      await relay.close();
    },
  };
}

export const storeOf = ({ app }) => app.get(StoreSetup).ready();
export const driverOf = ({ store }) => store.database.driver;

/** Takes a connection out of the driver's pool, with none of Latchkey's deadlines and settings. */
export async function borrow(driver) {
  const { client, execute, release } = await new Promise((...callbacks) => driver.lease(true, ...callbacks));
  return { client, release, query: (sql) => new Promise((...callbacks) => execute({ sql, values: [] }, ...callbacks)) };
}

export const borrowAll = (driver) => Promise.all(times(driver.poolSize, () => borrow(driver)));

/** Notes the statements that these instances send outside transactions, and their errors, until mocks are restored. */
export function recordStatements(...instances) {
  const seen = { statements: [], errors: [] };
  const noting = (connection) => ({
    ...connection,
    execute(statement, done, fail) {
      seen.statements.push(statement);
      connection.execute(statement, done, (error) => (seen.errors.push(String(error)), fail(error)));
    },
  });
  for (const driver of instances.map(driverOf)) {
    const { lease } = Object.getPrototypeOf(driver);
    jest
      .spyOn(driver, 'lease')
      .mockImplementation((forTransaction, done, fail) =>
        lease.call(driver, forTransaction, (connection) => done(noting(connection)), fail),
      );
  }
  return seen;
}

export const increment = route((session) => session.increment('count'));
export const read = route((session) => session.get('count'));

/** Tries until the assertions in `attempt` hold. */
export async function eventually(attempt, patience = 30_000) {
  for (const deadline = Date.now() + patience; ; await sleep(20)) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** Sends one request for each client, and waits until all have loaded. The result lets them go on in the same tick. */
export async function lineUp(clients, handler) {
  const meeting = barrier(clients.length);
  const answers = clients.map((client, at) =>
    client.post(route((session, req) => meeting.wait().then(() => handler(session, at, req)))),
  );
  await meeting.reached;
  return () => (meeting.open(), answers);
}

export const statusesOf = async (answers) => (await Promise.all(answers)).map(({ status }) => status);

export const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
