import { withValues } from '../../mysql-text.js';
import { removeValues } from '../../sql-error.js';

// A query runner shows the app's logger and subscribers each statement and each error as the driver has them. So values go
// into MySQL's text, and are taken out of errors, between the runner and the driver. The app's own statements pass as they are.

type Answer = (error: unknown, ...results: unknown[]) => void;
type Send = (statement: string | { sql: string }, values?: unknown[], answer?: Answer) => unknown;

const ownValues = new WeakSet<unknown[]>();
const guarded = new WeakSet<object>();

/** Marks the values of a statement of ours, for a client that `guardClient()` has seen. */
export function asOwn(values: unknown[]): unknown[] {
  ownValues.add(values);
  return values;
}

const sendToMysql = (send: Send, ...[statement, values = [], answer]: Parameters<Send>): unknown =>
  send(
    typeof statement === 'string'
      ? withValues(statement, values)
      : { ...statement, sql: withValues(statement.sql, values) },
    [],
    (error, ...results) => answer?.(error && removeValues(error, values), ...results),
  );

const sendToPostgres = (send: Send, ...[statement, values = []]: Parameters<Send>): unknown =>
  (send(statement, values) as Promise<unknown>).catch((error: unknown) => {
    throw removeValues(error, values);
  });

export function guardClient(connection: unknown, dialect: 'mysql' | 'postgres'): void {
  const client = connection as { query: Send };
  if (guarded.has(client)) return;
  guarded.add(client);
  const send = client.query.bind(client);
  const sendOwn = dialect === 'mysql' ? sendToMysql : sendToPostgres;
  client.query = (...args) => (args[1] && ownValues.has(args[1]) ? sendOwn(send, ...args) : send(...args));
}
