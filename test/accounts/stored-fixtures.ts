import { readFileSync } from 'node:fs';

const read = (path) => readFileSync(new URL(`../fixtures/${path}`, import.meta.url), 'utf8');

/** Puts a fixture into an empty database, and gives its `rows.json`. */
export async function loadFixture(name, database) {
  const { kind } = database;
  const fixture = JSON.parse(read(`${name}/rows.json`));
  const statements = read(`${name}/${kind}.sql`).split(/;\r?\n/);
  for (const statement of statements.filter(Boolean)) await database.query(statement);
  for (const [table, rows] of Object.entries(fixture.tables)) {
    for (const row of rows) {
      const places = Object.keys(row).map((_, at) => (kind === 'postgres' ? `$${at + 1}` : '?'));
      const insert = `INSERT INTO latchkey_${table} (${Object.keys(row)}) VALUES (${places})`;
      await database.query(insert, Object.values(row));
    }
  }
  return fixture;
}
