import { types } from 'node:util';
import { invalidArgument } from '../errors.js';
import { describe } from '../options/checks.js';
import type { Dialect, SqlResult, TransactionControl } from './driver.js';
import { countPlaceholders, replacePlaceholders } from './placeholders.js';

/** Runs a statement within the hook's transaction. It takes `?` for each value, on every database. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any, @typescript-eslint/no-unnecessary-type-parameters -- Only the app knows its rows.
export type HookQuery = <Row = any>(
  sql: string,
  values?: readonly unknown[],
) => Promise<{ rows: Row[]; affected: number }>;

const LEADING_COMMENTS = /^(?:\s|\/\*.*?\*\/|(?:--|#)[^\n]*)*/s;
const ENDS_TRANSACTION = /^(BEGIN|START|COMMIT|END|ABORT|ROLLBACK(?!.*\bTO\b))\b/is;
/** MySQL commits before it runs one of these. */
const COMMITS_ON_MYSQL =
  /^((CREATE|DROP)(?!\s+TEMPORARY)|ALTER|RENAME|TRUNCATE|LOCK|GRANT|REVOKE|ANALYZE|OPTIMIZE|REPAIR|FLUSH)\b/i;

function refuseToEndTransaction(dialect: Dialect, sql: string): void {
  const statement = sql.replace(LEADING_COMMENTS, '');
  const [word] =
    ENDS_TRANSACTION.exec(statement) ?? (dialect === 'mysql' ? COMMITS_ON_MYSQL.exec(statement) : null) ?? [];
  if (word)
    throw invalidArgument(`query() cannot run ${word}, which would end the hook's transaction. Do that in an event.`);
}

/** Makes a statement of the app one that every driver takes in the same way. */
export function fromHook(
  dialect: Dialect,
  { client }: TransactionControl,
  sql: unknown,
  given: unknown,
): [sql: string, values: unknown[]] {
  if (typeof sql !== 'string' || !Array.isArray(given))
    throw invalidArgument("query() takes SQL and a list of values, as in query('DELETE FROM t WHERE id = ?', [id]).");
  refuseToEndTransaction(dialect, sql);
  const count = countPlaceholders(dialect, sql);
  if (dialect === 'postgres' && given.length === 0) return [sql, []];
  if (count !== given.length) {
    const advice = dialect === 'postgres' ? ' Write ? in place of $1, and jsonb_exists() for the operator ?.' : '';
    throw invalidArgument(`query() has ${count} of the placeholder ?, but ${given.length} values.${advice}`);
  }
  const values = Array.from(given, (value, at) => toValue(dialect, client, value, at));
  if (dialect !== 'sqlite') return [sql, values];
  // libsql takes a lone null or buffer for a set of named values.
  const inText = (value: unknown): string | undefined =>
    value === null ? 'NULL' : Buffer.isBuffer(value) ? `X'${value.toString('hex')}'` : undefined;
  return [replacePlaceholders(dialect, sql, (at) => inText(values[at]) ?? '?'), values.filter((it) => !inText(it))];
}

function toValue(dialect: Dialect, client: unknown, value: unknown, at: number): unknown {
  if (value === null || value === undefined) return null;
  // SQLite's drivers bind every number as a float, which a text column would store as '42.0'.
  if (dialect === 'sqlite' && Number.isSafeInteger(value)) return BigInt(value as number);
  if (typeof value === 'string' || typeof value === 'bigint' || Number.isFinite(value)) return value;
  if (typeof value === 'boolean') return dialect === 'postgres' ? value : BigInt(value);
  if (types.isUint8Array(value)) return Buffer.from(value);
  if (types.isDate(value) && !Number.isNaN(value.getTime())) {
    if (dialect !== 'mysql') return value.toISOString();
    // MySQL stores no time zone, and the driver knows in which one the app writes.
    return (client as { escape(date: Date): string }).escape(value).slice(1, -1);
  }
  throw invalidArgument(
    `Value ${at + 1} of query() is ${describe(value)}. Give a text, a number, a boolean, a valid Date, a Buffer or ` +
      'null. For JSON, give the text from JSON.stringify().',
  );
}

/** Drivers differ in whether they count the rows of a `SELECT`, and those of a write with `RETURNING`. */
export const toHook = <Row>(sql: string, { rows, affected }: SqlResult<unknown>): SqlResult<Row> => ({
  rows: rows as Row[],
  affected: rows.length === 0 ? affected : /\bRETURNING\b/i.test(sql) ? rows.length : 0,
});
