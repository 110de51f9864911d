import type { Dialect } from './driver.js';

// A `?` in a text, in a quoted name or in a comment is no placeholder, so those are matched too and then left alone.
const TOKENS: Record<Dialect, RegExp> = {
  mysql: /\?|`[^`]*`|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|(?:--\s|#)[^\n]*|\/\*.*?\*\//gs,
  postgres: /\?|"[^"]*"|\bE'(?:[^'\\]|\\.|'')*'|'[^']*'|(\$(?:[a-z_]\w*)?\$).*?\1|--[^\n]*|\/\*.*?\*\//gis,
  sqlite: /\?|"[^"]*"|`[^`]*`|'[^']*'|--[^\n]*|\/\*.*?\*\//gs,
};

/** `replacement` gets the position of each placeholder, from 0. */
export function replacePlaceholders(dialect: Dialect, sql: string, replacement: (at: number) => string): string {
  let position = 0;
  return sql.replace(TOKENS[dialect], (token) => (token === '?' ? replacement(position++) : token));
}

export const countPlaceholders = (dialect: Dialect, sql: string): number =>
  sql.match(TOKENS[dialect])?.filter((token) => token === '?').length ?? 0;

/** With no values, a `?` can only be one of PostgreSQL's operators. */
export const numberPlaceholders = (sql: string, values: unknown[]): string =>
  values.length === 0 ? sql : replacePlaceholders('postgres', sql, (at) => `$${at + 1}`);
