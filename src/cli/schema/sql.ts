import type { Layout } from './layout.js';

export const toSql = ({ statements, tables, accounts }: Layout): string =>
  `-- Printed by "latchkey schema --format sql". It makes the tables of all of Latchkey's features in a database that has
-- none of them. To upgrade tables that exist, run "latchkey migrate".
--
-- A column of yours that refers to ${accounts.table} (id) needs the type ${accounts.idType}.
--
-- Your migration tool must leave these tables alone:
${tables.map((table) => `--   ${table}`).join('\n')}

${statements.map((sql) => `${sql};`).join('\n')}`;
