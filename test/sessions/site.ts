import { Clock } from '../../src/session/clock.js';
import { startApp } from '../support/apps.js';
import { createDatabase } from '../support/databases.js';
import { barrier, route, scriptedController } from '../support/scripted.js';

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;

/**
 * One database for a test file. `start()` boots an app on it with the scripted controller; an app that a test starts
 * ends with that test, and one from `beforeAll` with the file.
 */
export function useSite() {
  const apps = [];
  let database, lasting;

  beforeAll(async () => {
    database = await createDatabase();
  });
  beforeEach(async () => {
    lasting = apps.length;
    if (lasting > 0) await database.query('DELETE FROM latchkey_sessions');
  });
  afterEach(async () => {
    await Promise.all(apps.splice(lasting).map((app) => app.close()));
    for (const { app } of apps) app.get(Clock).offset = 0;
  });
  afterAll(async () => {
    await Promise.all(apps.map((app) => app.close()));
    await database.drop();
  });

  return {
    async start(session = {}, { controllers = [], ...rest } = {}) {
      const app = await startApp({ database, session, controllers: [scriptedController(), ...controllers], ...rest });
      apps.push(app);
      return app;
    },
    /** Moves the time forward for every app. */
    pass(milliseconds) {
      const offset = Math.max(...apps.map(({ app }) => app.get(Clock).offset)) + milliseconds;
      for (const { app } of apps) app.get(Clock).offset = offset;
    },
    rows: () => database.query('SELECT * FROM latchkey_sessions'),
    query: (sql) => database.query(sql),
  };
}

/**
 * Starts a request that runs `before` and then waits. The result lets it go on to `after`, and gives its answer. The
 * request has a copy of the jar, so its cookies are only seen in that answer.
 */
export async function inFlight(client, { before = undefined, after = undefined, base = undefined }) {
  const meeting = barrier();
  const handler = async (...args) => {
    await before?.(...args);
    await meeting.wait();
    return after?.(...args);
  };
  const answer = client.copy().post(route(handler, base));
  const early = await Promise.race([meeting.reached, answer]);
  if (early) throw new Error(`Answered ${early.status} before it waited: ${early.text}`);
  return () => (meeting.open(), answer);
}

/** Runs a handler that is meant to fail, and gives the error's body. */
export async function failure(client, handler, base?) {
  const { status, body } = await client.post(route(handler, base));
  if (status < 400) throw new Error(`Answered ${status}, with no error.`);
  return body;
}

export const all = (session) => session.all();
