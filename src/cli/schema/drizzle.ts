import type { Dialect } from '../../sql/driver.js';
import type { Column, Layout, ShownTable } from './layout.js';
import { literal } from './literal.js';

const PACKAGES: Record<Dialect, string> = { mysql: 'mysql', postgres: 'pg', sqlite: 'sqlite' };

const ID_NOTE = 'The type of a column of yours that refers to an account.';
/** drizzle-kit compares types as texts, and reads no character set from the database. */
const ID_NOTE_FOR_MYSQL = `
   * ${ID_NOTE} Use "drizzle-kit generate" and "migrate" with it:
   * "push" takes the character set for a change of type each time, and offers to empty your table.
  `;

export function toDrizzle({ dialect, prefix, schema = 'public', tables, shown, idType: exactType }: Layout): string {
  const kind = PACKAGES[dialect];
  // Drizzle refuses pgSchema('public').
  const [maker, call] = schema === 'public' ? [`${kind}Table`, ''] : ['pgSchema', `(${literal(schema)}).table`];
  const toTable = ({ table, columns }: ShownTable): string =>
    `${maker}${call}('${table}', {\n${columns.map((column) => toField(dialect, column)).join('\n')}\n  })`;
  const builders = Object.values(shown).flatMap(({ columns }) => columns.map((it) => builderOf(dialect, it).builder));
  const imports = [...new Set([maker, 'customType', ...builders])].sort();
  // A pattern also covers the tables of later releases.
  const filters = prefix ? [`${prefix}*`] : tables;
  // As drizzle-kit reads them back, so that a push finds no change. Only MySQL needs the collations to match.
  const idType = { mysql: exactType, postgres: 'varchar(64)', sqlite: 'text' }[dialect];
  return `// Printed by "latchkey schema --format drizzle".
import { ${imports.join(', ')} } from 'drizzle-orm/${kind}-core';

// Keep these in one object: drizzle-kit makes and changes every table that a schema file exports by itself.
export const latchkey = {
  /** For drizzle.config.ts. Without it, "drizzle-kit push" drops Latchkey's tables. */
  tablesFilter: [${filters.map((filter) => `'!${filter}'`).join(', ')}],
  /**${dialect === 'mysql' ? ID_NOTE_FOR_MYSQL : ` ${ID_NOTE}`} */
  accountId: customType<{ data: string }>({ dataType: () => '${idType}' }),
  /** For foreign keys and joins. Only read from it. */
  accounts: ${toTable(shown.accounts)},
  /** As accountId, for a column that refers to an organization. */
  organizationId: customType<{ data: string }>({ dataType: () => '${idType}' }),
  /** With the option "organizations". Only read from it. */
  organizations: ${toTable(shown.organizations)},
  /** As accountId. Give its foreign key onDelete: 'cascade' or 'set null', or it keeps a member from being removed. */
  membershipId: customType<{ data: string }>({ dataType: () => '${idType}' }),
  /** With the option "organizations". Only read from it. */
  memberships: ${toTable(shown.memberships)},
};`;
}

function toField(dialect: Dialect, column: Column): string {
  const { property, name } = column;
  const { builder, options } = builderOf(dialect, column);
  return `    ${property}: ${builder}('${name}'${options ? `, { ${options} }` : ''}).${name === 'id' ? 'primaryKey' : 'notNull'}(),`;
}

function builderOf(dialect: Dialect, { type, length }: Column): { builder: string; options?: string } {
  if (dialect === 'sqlite') return { builder: type.endsWith('INT') ? 'integer' : 'text' };
  const options = type === 'BIGINT' ? "mode: 'number'" : length && `length: ${length}`;
  return { builder: type.toLowerCase(), options };
}
