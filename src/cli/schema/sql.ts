import type { Layout } from './layout.js';

export const toSql = ({ statements, tables, shown, idType }: Layout): string =>
  `-- Printed by "latchkey schema --format sql". It makes the tables of all of Latchkey's features in a database that has
-- none of them. To upgrade tables that exist, run "latchkey migrate".
--
-- A column of yours that refers to ${shown.accounts.table} (id) needs the type ${idType}.
-- So does one that refers to ${shown.organizations.table} (id) or ${shown.memberships.table} (id).
--
-- Your migration tool must leave these tables alone:
${tables.map((table) => `--   ${table}`).join('\n')}

${statements.map((sql) => `${sql};`).join('\n')}`;
