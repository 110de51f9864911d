// The drivers, made to count the commands that they send. Every stack uses these same ones.
import { createRequire } from 'node:module';

const requireFromRoot = createRequire(new URL('../../package.json', import.meta.url));
let calls = 0;

export const storeCalls = () => calls;

function count(target, method) {
  const original = target[method];
  target[method] = function (...args) {
    calls++;
    return original.apply(this, args);
  };
}

export function mysqlDriver() {
  const mysql = requireFromRoot('mysql2');
  for (const method of ['query', 'execute']) count(Object.getPrototypeOf(mysql.Connection.prototype), method);
  return mysql;
}

function pgDriver() {
  const pg = requireFromRoot('pg');
  count(pg.Client.prototype, 'query');
  return pg;
}

function sqliteDriver() {
  const Database = requireFromRoot('libsql');
  const statement = new Database(':memory:').prepare('SELECT 1');
  for (const method of ['all', 'run']) count(Object.getPrototypeOf(statement), method);
  return Database;
}

export function typeOrmOptions(url) {
  if (url.startsWith('mysql')) return { type: 'mariadb', url, driver: mysqlDriver() };
  if (url.startsWith('postgres')) return { type: 'postgres', url, driver: pgDriver() };
  // Latchkey gives a file that it makes a write-ahead log too.
  return { type: 'better-sqlite3', database: url.slice('sqlite:'.length), enableWAL: true, driver: sqliteDriver() };
}

export async function redisClient(url) {
  const client = await requireFromRoot('redis').createClient({ url }).connect();
  count(requireFromRoot('@redis/client/dist/lib/client/commands-queue.js').default.prototype, 'addCommand');
  return client;
}
