import { Clock } from '../../src/session/clock.js';
import { startApp } from '../support/apps.js';
import { createDatabase } from '../support/databases.js';
import { scriptedController } from '../support/scripted.js';

export const MINUTE = 60_000;

/** Two instances on one new database, for the tests of the surrounding `describe`. */
export function useInstances(kind, { controllers = [], ...options } = {}) {
  const pair = {
    database: undefined,
    apps: [],
    /** A new visitor, as each instance sees it. */
    visitor(headers?) {
      const client = pair.apps[0].client(headers);
      return [client, client.at(pair.apps[1].url)];
    },
    advance(milliseconds) {
      for (const { app } of pair.apps) app.get(Clock).offset += milliseconds;
    },
    rows: () => pair.database.query('SELECT * FROM latchkey_sessions'),
  };
  beforeAll(async () => {
    const database = (pair.database = await createDatabase(kind));
    const start = () => startApp({ ...options, database, controllers: [scriptedController(), ...controllers] });
    pair.apps = await Promise.all([start(), start()]);
  });
  beforeEach(() => pair.database.query('DELETE FROM latchkey_sessions'));
  afterAll(async () => {
    await Promise.all(pair.apps.map((app) => app.close()));
    await pair.database.drop();
  });
  return pair;
}
