import { run } from '../support/scripted.js';
import { startSite } from './site.js';
import { queryLogOf } from '../support/query-log.js';

// Importing this starts the site for the test file.
export let site, person;

beforeAll(async () => {
  site = await startSite({
    instances: 2,
    session: {
      maxSessionsPerUser: 3,
      maxBytes: 2000,
      defaults: { theme: 'light' },
      transports: ['cookie', 'header'],
      encryption: { keys: ['k'.repeat(32)] },
    },
    accounts: {
      keep: (key) => key !== 'local',
      mergeGuestData: (key, ofAccount, ofGuest) => (key === 'cart' ? [...ofAccount, ...ofGuest] : undefined),
    },
  });
});
afterAll(() => site?.close());
beforeEach(async () => void (person = await site.account()));
afterEach(() => jest.restoreAllMocks());

export const remembered = (client?) => site.login(person, { remember: true }, client);
export const dataOf = (client) => run(site.elsewhere(client), (session) => session.all());

/** The statements on the account tables that the first instance runs during `work`. */
export async function statementsOf(work) {
  await site.settle();
  const logged = jest.spyOn(queryLogOf(site.apps[0].app), 'logQuery');
  await work();
  await site.settle();
  const statements = logged.mock.calls.map(([sql]) => sql).filter((sql) => !sql.includes('latchkey_sessions'));
  logged.mockRestore();
  return statements;
}
