// Picks the versions of Nest and TypeORM, by TEST_NEST and TEST_TYPEORM.
import { readFileSync } from 'node:fs';

const NEST_11 = new URL('../nest-11/package.json', import.meta.url);
const { typeorm: _version, ...nestPackages } = JSON.parse(readFileSync(NEST_11, 'utf8')).dependencies;
const replaced = process.env.TEST_NEST === '11' ? Object.keys(nestPackages) : [];

/** The URL from which a package is to be looked up, if not from the file that imports it. */
export function homeOf(name) {
  const isIn = (owner) => name === owner || name.startsWith(`${owner}/`);
  // Nest 11's TypeOrmModule has TypeORM 0.3 beside it, but must share one copy with the tests.
  if (isIn('typeorm')) return process.env.TEST_TYPEORM === '0.3' ? NEST_11.href : import.meta.url;
  return replaced.some(isIn) ? NEST_11.href : undefined;
}
