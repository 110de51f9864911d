import { HiddenValue } from './hidden-value.js';
import { replacePlaceholders } from './placeholders.js';

/** Characters that mean the same in every SQL mode and character set, and that no `queryFormat` takes for a placeholder. */
const PLAIN = /^[\w-]+$/;
const UPDATE = /^(\/\*M![^*]*\*\/)?\s*UPDATE\s/i;

/** Puts the values into the statement. The driver's escaping is only right if it knows the connection's SQL mode. */
export function withValues(sql: string, values: unknown[]): string {
  return values.length === 0 ? sql : replacePlaceholders('mysql', sql, (at) => literal(values[at]));
}

function literal(value: unknown): string {
  if (typeof value === 'string') {
    return PLAIN.test(value) ? `'${value}'` : `_utf8mb4 X'${Buffer.from(value).toString('hex')}'`;
  }
  if (value === null || value === undefined) return 'NULL';
  if (typeof value === 'number' && Number.isFinite(value)) return String(value);
  if (typeof value === 'bigint') return String(value);
  if (Buffer.isBuffer(value)) return `X'${value.toString('hex')}'`;
  if (value instanceof HiddenValue) return literal(value.reveal());
  if (Array.isArray(value)) return value.map(literal).join();
  throw new Error('A value for MySQL must be a string, a finite number or null.');
}

/** Among the flags of `serverStatus`. */
export const IN_TRANSACTION = 1;

/** What the driver gives for a statement that has no rows. */
export interface WriteAnswer {
  affectedRows: number;
  serverStatus: number;
  info?: string;
}

export function toResult(
  sql: string,
  answer: unknown[] | WriteAnswer,
): { rows: unknown[]; affected: number; serverStatus?: number } {
  if (Array.isArray(answer)) return { rows: answer, affected: 0 };
  // Without the flag FOUND_ROWS, rows that already held the values are only counted in the message, in any language first.
  const matched = UPDATE.test(sql) ? /\d+/.exec(answer.info ?? '')?.[0] : undefined;
  return { rows: [], affected: Number(matched ?? answer.affectedRows), serverStatus: answer.serverStatus };
}
