import { DataSource } from 'typeorm';
import { databaseKinds } from '../../support/databases.js';

/** SQLite does not count the rows that it reads. */
export const COUNTING_KINDS = databaseKinds.filter((kind) => kind !== 'sqlite');

/** What the server has counted. MySQL counts by connection, so the app must have only one. */
async function mysqlCounts(dataSource) {
  const rows = await dataSource.query(
    "SHOW SESSION STATUS WHERE Variable_name RLIKE '^(Questions|Handler_read_.*|Handler_icp_(attempts|match))$'",
  );
  const {
    Questions,
    Handler_icp_attempts = 0,
    Handler_icp_match = 0,
    ...reads
  } = Object.fromEntries(rows.map(({ Variable_name, Value }) => [Variable_name, Number(Value)]));
  const passedOver = Handler_icp_attempts - Handler_icp_match;
  return { statements: Questions, rows: Object.values(reads).reduce((sum, count) => sum + count, passedOver) };
}

/** PostgreSQL counts the rows of a database, once its connection has reported them. It does not count statements. */
async function postgresCounts(dataSource, sent, onlyLive) {
  const byIndex = onlyLive
    ? 'SUM(idx_tup_fetch) FROM pg_stat_user_tables'
    : 'SUM(idx_tup_read) FROM pg_stat_user_indexes';
  await dataSource.query('SELECT pg_stat_force_next_flush()');
  const [{ rows }] = await dataSource.query(
    `SELECT (SELECT SUM(seq_tup_read) FROM pg_stat_user_tables) + (SELECT ${byIndex}) AS rows`,
  );
  return { statements: sent.length, rows: Number(rows) };
}

/**
 * Runs `work`, and gives its result with the statements that it sent and the rows that the server read for them. `onlyLive`
 * is for work that deletes in batches: while any other test has a transaction open, PostgreSQL reads their index entries again.
 */
export async function measure(site, work, { onlyLive = false } = {}) {
  const dataSource = site.apps[0].app.get(DataSource);
  const sent = [];
  const { logger } = dataSource;
  const counts = () => (site.database.kind === 'mysql' ? mysqlCounts : postgresCounts)(dataSource, sent, onlyLive);
  logger.logQuery = (sql) => sent.push(sql.slice(0, 200));
  try {
    const [first, before] = [await counts(), await counts()];
    const result = await work();
    const after = await counts();
    // Counting is work too.
    const spent = (name) => after[name] - before[name] - (before[name] - first[name]);
    return { result, statements: spent('statements'), rows: spent('rows'), sent };
  } finally {
    delete logger.logQuery;
  }
}
