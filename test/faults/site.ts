import { Controller, Get } from '@nestjs/common';
import { setTimeout as sleep } from 'node:timers/promises';
import { startApp } from '../support/apps.js';
import { databaseKinds } from '../support/databases.js';
import { startRelay } from '../support/relay.js';
import { barrier, route, run, scriptedController } from '../support/scripted.js';
import { createStorage, redisKinds } from '../support/stores.js';

export const sqlServerKinds = databaseKinds.filter((kind) => kind !== 'sqlite');
export const serverKinds = [...sqlServerKinds, ...redisKinds];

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
    const store = await storage.open(url);
    const controllers = [scriptedController(), PlainController];
    return {
      store,
      ...(await startApp({ session: { store, storeTimeout: '30s', sweepInterval: 0, ...options }, controllers })),
    };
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

export const dataSourceOf = ({ store }) => store.options.dataSource;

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
