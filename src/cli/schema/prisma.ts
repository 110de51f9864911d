import type { Column, Layout, ShownTable } from './layout.js';
import { literal } from './literal.js';

/** Each is Prisma's type, and the database's. */
const TYPES: Record<Column['type'], [string, string]> = {
  VARCHAR: ['String', '@db.VarChar'],
  TEXT: ['String', '@db.Text'],
  SMALLINT: ['Int', '@db.SmallInt'],
  BIGINT: ['BigInt', ''],
};

const FOR_MYSQL = `
Prisma's schema cannot name a column's character set, and MySQL refuses a foreign key from another one. So run
"prisma migrate dev --create-only", and in the migration give each column that refers to one of these the type`;

/** The settings are code, so that an upgrade can replace them. The models are the app's to keep, as they list its relations. */
export function toPrisma(layout: Layout): string {
  const { dialect, schema = 'public', tables, shown, shownStatements, idType } = layout;
  const external = tables.map((table) => (dialect === 'postgres' ? `${schema}.${table}` : table));
  const shadow = shownStatements.map((sql) => `${sql.replace(/\s+/g, ' ')};`).join(' ');
  return `// Printed by "latchkey schema --format prisma". Print it again after each upgrade of Latchkey, which may add tables.
//
// Use it in Prisma's config file:
//   experimental: { externalTables: true },
//   tables: { external: latchkey.tables },
//   migrations: { initShadowDb: latchkey.initShadowDb },
export const latchkey = {
  tables: [
${external.map((table) => `    ${literal(table)},`).join('\n')}
  ],
  initShadowDb:
    ${literal(shadow)},
};

/*
To relate your models to accounts, copy this into schema.prisma. Only read from it. Without the settings above, Prisma
would drop the columns that it lacks, with the password hashes.

${toModel(layout, 'Account', shown.accounts)}

With the option "organizations", the same holds for these. Give a relation to Membership "onDelete: Cascade" or
"SetNull", or its rows keep a member from being removed.

${toModel(layout, 'Organization', shown.organizations)}

${toModel(layout, 'Membership', shown.memberships)}
${dialect === 'mysql' ? `${FOR_MYSQL}\n${idType}.\n` : ''}*/`;
}

function toModel({ dialect }: Layout, model: string, { table, columns }: ShownTable): string {
  const width = Math.max(...columns.map(({ property }) => property.length));
  const fields = columns.map(({ property, name, type, length }) => {
    const [scalar, native] = TYPES[type];
    const attributes = [
      name === 'id' && '@id',
      name !== property && `@map("${name}")`,
      dialect !== 'sqlite' && native + (length ? `(${length})` : ''),
    ];
    return `  ${property.padEnd(width)} ${scalar.padEnd(6)} ${attributes.filter(Boolean).join(' ')}`.trimEnd();
  });
  return `model ${model} {\n${fields.join('\n')}\n\n  @@map("${table}")\n}`;
}
