// The example's database. The TypeORM CLI and `latchkey` take the compiled copy, example/dist/ormconfig.js.
import { fileURLToPath } from 'node:url';
import libsql from 'libsql';
import { DataSource, type DataSourceOptions } from 'typeorm';

const TYPES = { 'mysql:': 'mysql', 'mariadb:': 'mariadb', 'postgres:': 'postgres', 'postgresql:': 'postgres' } as const;

function connection(url = 'sqlite:example/shop.sqlite'): DataSourceOptions {
  // libsql stands in for better-sqlite3, which would need a compiler.
  if (url.startsWith('sqlite:')) {
    return { type: 'better-sqlite3', driver: libsql, database: url.slice('sqlite:'.length), enableWAL: true };
  }
  const scheme = url.slice(0, url.indexOf(':') + 1);
  if (Object.hasOwn(TYPES, scheme)) return { type: TYPES[scheme as keyof typeof TYPES], url };
  throw new Error('DATABASE_URL must start with mysql://, mariadb://, postgres:// or sqlite:');
}

export default new DataSource({
  ...connection(process.env.DATABASE_URL || undefined),
  entities: [fileURLToPath(new URL('example/**/*.entity.js', import.meta.url))],
});
