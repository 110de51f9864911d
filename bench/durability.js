// A database that flushes each commit is fairly compared only with a Redis that does so too, on the same disk.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { createDatabase, createFolder, queryMysql, SQL_SERVER } from './servers.js';

const COMMITS = 20;

/** A server of its own, as the setting holds for all of a server's keys. */
export async function startDurableRedis() {
  const [folder, port] = [createFolder(), await freePort()];
  const settings = { bind: '127.0.0.1', port, dir: folder.path, save: '', appendonly: 'yes', appendfsync: 'always' };
  const flags = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
  const server = spawn('redis-server', flags, { stdio: ['ignore', 'pipe', 'inherit'] });
  const closed = new Promise((resolve) => server.once('close', resolve));
  const drop = () => (server.kill(), closed.then(folder.drop));
  let log = '';
  const isReady = await new Promise((resolve) => {
    server.on('error', (error) => (log += error.message));
    server.stdout.on('data', (text) => (log += text).includes('Ready to accept connections') && resolve(true));
    void closed.then(() => resolve(false));
  });
  if (isReady) return { config: { redis: `redis://127.0.0.1:${port}`, namespace: 'bench' }, drop };
  await drop();
  throw new Error(`The durable Redis needs redis-server on the PATH, and it did not start: ${log}`);
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Throws if the database does not flush each commit, and warns if Redis would write to another disk. */
export async function checkEqualDurability() {
  const [{ mode, folder }] = await queryMysql('SELECT @@innodb_flush_log_at_trx_commit AS mode, @@datadir AS folder');
  const flushes = await countFlushes();
  const found = `${SQL_SERVER} flushed ${flushes} times for ${COMMITS} commits, with innodb_flush_log_at_trx_commit = ${mode}.`;
  if (Number(mode) !== 1 || flushes < COMMITS) throw new Error(`${found} A fair comparison needs a flush for each.`);
  console.log(found);
  if (statSync(folder, { throwIfNoEntry: false })?.dev !== statSync(tmpdir()).dev)
    console.log(
      `Its data may be on another disk than the durable Redis's in ${tmpdir()}. Set TMPDIR to compare fairly.`,
    );
}

async function countFlushes() {
  const flushes = async () => Number((await queryMysql("SHOW GLOBAL STATUS LIKE 'Innodb_data_fsyncs'"))[0].Value);
  const { config, drop } = await createDatabase('mysql');
  const table = `${new URL(config.sql).pathname.slice(1)}.commits`;
  try {
    await queryMysql(`CREATE TABLE ${table} (id INT PRIMARY KEY) ENGINE=InnoDB`);
    const before = await flushes();
    for (let id = 0; id < COMMITS; id++) await queryMysql(`INSERT INTO ${table} VALUES (${id})`);
    return (await flushes()) - before;
  } finally {
    await drop();
  }
}
