import { queryLogOf } from '../support/query-log.js';

/** For counting statements. On a busy machine, the read that joins the account could be taken for stalled and repeated. */
export const stopTime = () => jest.spyOn(performance, 'now').mockReturnValue(performance.now());

/** For each statement that the first instance runs during `work`, the tables that it names. */
export async function tablesByStatement(site, work, { logger } = { logger: queryLogOf(site.apps[0].app) }) {
  await site.settle();
  const logged = jest.spyOn(logger, 'logQuery');
  await work();
  const tables = logged.mock.calls.map(([sql]) => sql.match(/latchkey_\w+/g));
  logged.mockRestore();
  return tables;
}

/** The tables that `work` reads, whether they are joined or not. */
export async function tablesReadBy(site, work) {
  const now = stopTime();
  return (await tablesByStatement(site, work).finally(() => now.mockRestore())).flat();
}
