/**
 * Adds accounts `1` to `count` in one statement, in the order of their numbers. `columns` are SQL over the number `n`,
 * in which `||` joins texts.
 */
export async function fillAccounts({ kind, query }, count, columns) {
  const text = (sql) => (kind === 'mysql' ? `CONCAT(${sql.replaceAll(' || ', ', ')})` : sql);
  const { name = "'user'", status = "'active'", roles = "'[]'", fullName } = columns;
  const [username, email] = [text(`${name} || n`), text("'box' || n || '@example.com'")];
  const row = {
    ...{ id: text("'' || n"), username, username_key: username, email, email_key: email, email_verified: 1 },
    ...{ status, roles, stamp: "''", created_at: 'n', last_used_at: 4e12 },
    ...(fullName && { profile: text(`'{"fullName":"' || ${fullName} || '"}'`) }),
  };
  const digit = `(${Array.from({ length: 10 }, (_, d) => `SELECT ${d} AS d`).join(' UNION ALL ')})`;
  const places = Array.from({ length: String(count - 1).length }, (_, at) => at);
  const sum = places.map((at) => `p${at}.d * ${10 ** at}`).join(' + ');
  const numbers = `SELECT 1 + ${sum} AS n FROM ${places.map((at) => `${digit} p${at}`).join(', ')}`;
  await query(
    `INSERT INTO latchkey_accounts (${Object.keys(row)}) SELECT ${Object.values(row)} FROM (${numbers}) numbers WHERE n <= ${count}`,
  );
  if (kind !== 'sqlite') await query(`ANALYZE ${kind === 'mysql' ? 'TABLE ' : ''}latchkey_accounts`);
}

/** The rows that the database reads for a statement. SQLite does not count, so there a scan or a sort counts as all. */
export async function rowsReadBy({ kind, query }, sql, values) {
  if (kind === 'postgres') {
    const [{ 'QUERY PLAN': plans }] = await query(`EXPLAIN (ANALYZE, FORMAT JSON) ${sql}`, values);
    const read = (node) =>
      node.Plans?.reduce((sum, child) => sum + read(child), 0) ??
      (node['Actual Rows'] + (node['Rows Removed by Filter'] ?? 0)) * node['Actual Loops'];
    return read(plans[0].Plan);
  }
  if (kind === 'sqlite') {
    const plan = (await query(`EXPLAIN QUERY PLAN ${sql}`, values)).map(({ detail }) => detail).join();
    const walksInOrder = /SCAN \w+ USING (COVERING )?INDEX/.test(plan) && !/WHERE (?!roles <> '\[]' ORDER)/.test(sql);
    if (/TEMP B-TREE/.test(plan) || (/SCAN /.test(plan) && !walksInOrder)) return Infinity;
    return (await query(sql, values)).length;
  }
  const [{ version }] = await query('SELECT VERSION() AS version');
  // Both plans name the rows of each step, and the most are those read from the table.
  const [explain, counts] = version.includes('MariaDB')
    ? ['ANALYZE FORMAT=JSON', /"r_rows": ([\d.e+]+)/g]
    : ['EXPLAIN ANALYZE', /actual time=\S+ rows=([\d.e+]+)/g];
  const [plan] = Object.values((await query(`${explain} ${sql}`, values))[0]);
  return Math.max(0, ...[...plan.matchAll(counts)].map(([, rows]) => +rows));
}
