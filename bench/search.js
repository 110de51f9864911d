// Times the admin's page of accounts for the hardest searches. After `npm run build`:
//   node bench/search.js [accounts, default 1000000] [mysql or postgres] [--fill]
// The index of words is loaded by SQL. With --fill a sweep builds it, as on a real site.
import 'reflect-metadata';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { DataSource } from 'typeorm';
import { AccountsModule, AccountsService } from '../dist/esm/accounts/index.js';
import { SessionModule } from '../dist/esm/index.js';
import { createDatabase } from './servers.js';

const [count, type] = [Number(process.argv[2] ?? 1_000_000), process.argv[3] ?? 'mysql'];
const [START, RUNS] = [1_500_000_000_000, 5];
const deep = `${START + Math.floor(count * 0.9) * 1000}.0`;

const SEARCHES = [
  ...['', `after=${deep}`, `before=${deep}`, 'status=pending', 'role=editor'],
  ...['q=j', 'q=z', 'q=example.com', 'q=@example.com', 'q=@example.org', 'q=smith', 'q=abc', 'q=nobody'],
  ...['q=john.smith', `q=john.smith${count}@example.com`, 'q=john+smith', 'q=smith+j', 'q=john+smith+example.com'],
  ...[`q=john+smith&before=${deep}`, `q=example.com&after=${deep}`, `q=j&before=${deep}`, 'q=late'],
  ...['q=john&status=pending', 'q=john&status=suspended', 'q=john&role=editor', 'q=example&role=nobody'],
];

/** A third are called John and a third Smith, but only the last ten are both. Most have a role, and one domain. */
async function addAccounts(sql) {
  const digit = `(${Array.from({ length: 10 }, (_, d) => `SELECT ${d} AS d`).join(' UNION ALL ')})`;
  const places = Array.from({ length: String(count - 1).length }, (_, at) => at);
  const sum = places.map((at) => `p${at}.d * ${10 ** at}`).join(' + ');
  const numbers = `SELECT 1 + ${sum} AS n FROM ${places.map((at) => `${digit} p${at}`).join(', ')}`;
  const word = (seed) =>
    [...'0123456789'].reduce((text, d) => `REPLACE(${text}, '${d}', '${'ghiklmnopr'[d]}')`, `LEFT(MD5(${seed}), 7)`);
  await sql(`CREATE TABLE people ${type === 'mysql' ? 'CHARSET=ascii COLLATE=ascii_bin' : ''} AS SELECT n,
    CONCAT(LPAD(CONCAT(n), 12, '0'), LEFT(MD5(CONCAT(n)), 24)) AS id,
    CASE WHEN n % 3 = 0 OR n > ${count - 10} THEN 'john' WHEN n > ${count * 0.98} THEN 'late'
      ELSE ${word("CONCAT('a', n % 5000)")} END AS given,
    CASE WHEN n % 3 = 1 OR n > ${count - 10} THEN 'smith' ELSE ${word("CONCAT('b', n % 50000)")} END AS family,
    CASE WHEN n % 200 = 7 THEN 'org' ELSE 'com' END AS top,
    CASE WHEN n % 1000 = 3 THEN 'pending' WHEN n % 30 = 1 THEN 'suspended' ELSE 'active' END AS status,
    CASE WHEN n % 50000 = 0 THEN '["editor"]' ELSE '["member"]' END AS roles,
    ${START} + n * 1000 AS created_at FROM (${numbers}) numbers WHERE n <= ${count} ORDER BY n`);
  const [name, email] = ['CONCAT(given, n)', "CONCAT(given, '.', family, n, '@example.', top)"];
  await sql(`INSERT INTO latchkey_accounts (id, username, username_key, email, email_key, email_verified, status, roles,
    stamp, created_at, last_used_at, profile) SELECT id, ${name}, ${name}, ${email}, ${email}, 1, status, roles, '',
    created_at, created_at, CONCAT('{"fullName":"', given, ' ', family, '"}') FROM people`);
}

async function addWords(sql) {
  const domain = "CONCAT('example ', top)";
  const mailbox = `CONCAT(family, n, ' @ ', ${domain})`;
  const fields = ['CONCAT(given, n)', `CONCAT(given, ' ', ${mailbox})`, "CONCAT(given, ' ', family)"];
  await sql(`INSERT INTO latchkey_search_texts (created_at, id, lot, status, roles, words) SELECT created_at, id,
    FLOOR(${type === 'mysql' ? 'RAND' : 'RANDOM'}() * 65536), status, roles, CONCAT(' ', ${fields.join(", '| ', ")}) FROM people`);
  const keys = [...fields, mailbox, domain, 'top', 'family'].map(
    (key) =>
      `SELECT CAST(CONCAT(LEFT(${key}, 24), '|', id) AS ${type === 'mysql' ? 'CHAR(61)' : 'TEXT'}) AS id FROM people`,
  );
  const order = type === 'mysql' ? 'BINARY id' : 'id COLLATE "C"';
  await sql(
    `INSERT INTO latchkey_search_keys SELECT id FROM (${keys.join(' UNION ALL ')}) every_key ORDER BY ${order}`,
  );
}

async function timed(work) {
  const started = performance.now();
  const result = await work();
  return [performance.now() - started, result];
}

async function logIn(app) {
  const boss = { username: 'boss', email: 'boss@example.net', password: 'the password of the boss' };
  await app.get(AccountsService).create({ ...boss, roles: ['admin'] });
  const { headers } = await fetch(`${await app.getUrl()}/account/login`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', accept: 'application/json' },
    body: JSON.stringify({ login: boss.username, password: boss.password }),
  });
  return headers.getSetCookie().map((cookie) => cookie.split(';')[0]);
}

const { config, drop } = await createDatabase(type);
let app;
try {
  class AppModule {}
  const imports = [
    TypeOrmModule.forRoot({ type, url: config.sql }),
    SessionModule.forRoot({ sweepInterval: 0 }),
    AccountsModule.forRoot({
      baseUrl: 'http://localhost',
      mailer: { send: () => undefined },
      profile: { fullName: { type: 'text' } },
    }),
  ];
  Module({ imports })(AppModule);
  app = await NestFactory.create(AppModule, { logger: ['warn', 'error'] });
  await app.listen(0, '127.0.0.1');
  const sql = (statement) => app.get(DataSource).query(statement);
  const sweep = () => app.get(AccountsService).sweep();

  await sweep();
  await addAccounts(sql);
  if (!process.argv.includes('--fill')) await addWords(sql);
  for (const table of ['accounts', 'search_texts', 'search_keys'])
    await sql(`ANALYZE ${type === 'mysql' ? 'TABLE ' : ''}latchkey_${table}`);
  console.log(`A sweep: ${Math.round((await timed(sweep))[0])} ms`);

  const headers = { accept: 'text/html', cookie: (await logIn(app)).join('; ') };
  for (const search of SEARCHES) {
    const open = async () => (await fetch(`${await app.getUrl()}/account/admin?${search}`, { headers })).text();
    const runs = [];
    while (runs.length < RUNS) runs.push(await timed(open));
    runs.sort(([a], [b]) => a - b);
    const [[median, page], [slowest]] = [runs[RUNS >> 1], runs.at(-1)];
    if (!page.includes('role="search"') || /still being built|Search further/.test(page) !== (search === 'role=editor'))
      throw new Error(`The page for ${search} is not as expected: ${page}`);
    const total = [...page.matchAll(/Accounts: [^<]*/g)].at(-1)?.[0] ?? 'None';
    console.log(`${search.padEnd(48)} median ${Math.round(median)} ms, slowest ${Math.round(slowest)} ms. ${total}`);
  }
} finally {
  await app?.close();
  await drop();
}
