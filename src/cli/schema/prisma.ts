import type { Column, Layout } from './layout.js';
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
"prisma migrate dev --create-only", and in the migration give each column that refers to an account the type`;

/** The settings are code, so that an upgrade can replace them. The model is the app's to keep, as it lists its relations. */
export function toPrisma(layout: Layout): string {
  const { dialect, schema = 'public', tables, accounts } = layout;
  const external = tables.map((table) => (dialect === 'postgres' ? `${schema}.${table}` : table));
  const shadow = accounts.statements.map((sql) => `${sql.replace(/\s+/g, ' ')};`).join(' ');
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

${toModel(layout)}
${dialect === 'mysql' ? `${FOR_MYSQL}\n${accounts.idType}.\n` : ''}*/`;
}

function toModel({ dialect, accounts }: Layout): string {
  const width = Math.max(...accounts.columns.map(({ property }) => property.length));
  const fields = accounts.columns.map(({ property, name, type, length }) => {
    const [scalar, native] = TYPES[type];
    const attributes = [
      name === 'id' && '@id',
      name !== property && `@map("${name}")`,
      dialect !== 'sqlite' && native + (length ? `(${length})` : ''),
    ];
    return `  ${property.padEnd(width)} ${scalar.padEnd(6)} ${attributes.filter(Boolean).join(' ')}`.trimEnd();
  });
  return `model Account {\n${fields.join('\n')}\n\n  @@map("${accounts.table}")\n}`;
}
