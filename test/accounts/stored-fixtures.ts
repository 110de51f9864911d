import { readFileSync } from 'node:fs';

const read = (path) => readFileSync(new URL(`../fixtures/${path}`, import.meta.url), 'utf8');

/** Puts a fixture into an empty database, and gives its `rows.json`. */
export async function loadFixture(name, database) {
  const { kind } = database;
  const fixture = JSON.parse(read(`${name}/rows.json`));
  const statements = read(`${name}/${kind}.sql`).split(/;\r?\n/);
  for (const statement of statements.filter(Boolean)) await database.query(statement);
  for (const [table, rows] of Object.entries(fixture.tables)) await insertRows(database, table, rows);
  return fixture;
}

export async function insertRows(database, table, rows) {
  for (const row of rows) {
    const places = Object.keys(row).map((_, at) => (database.kind === 'postgres' ? `$${at + 1}` : '?'));
    await database.query(`INSERT INTO latchkey_${table} (${Object.keys(row)}) VALUES (${places})`, Object.values(row));
  }
}
