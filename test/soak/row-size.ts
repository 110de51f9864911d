// Measures what a session takes up in each store, for docs/guides/scaling.md:
// node --import @swc-node/register/esm-register test/soak/row-size.ts
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createClient } from 'redis';
import { DataSource } from 'typeorm';
import { randomToken, sha256 } from '../../src/session/ids.js';
import { Envelope } from '../../src/session/records/envelope.js';
import { RecordCodec } from '../../src/session/records/record-codec.js';
import { RedisStore } from '../../src/stores/redis/index.js';
import { TypeOrmStore } from '../../src/stores/sql/typeorm.store.js';
import findServers from '../support/find-servers.js';

const ROWS = 100_000;
const codec = new RecordCodec(new Envelope(), { idleTimeout: 1_440_000, absoluteTimeout: 86_400_000 });

/** Signed in from a browser, written by three instances, with 200 bytes of data. */
function typicalRecord(user) {
  const [now, version] = [Date.now(), 2 ** 39];
  const userAgent =
    'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36';
  const meta = { handle: randomToken(16), createdAt: now, touchedAt: now, address: '203.0.113.100', userAgent };
  return codec.encode({
    key: sha256(randomToken(43)),
    version,
    commits: [0, 1, 2].map((age) => [randomToken(8), 1_000_000, version - age]),
    meta: { ...meta, userId: String(10_000_000 + ((user * 7919) % ROWS)), roles: ['customer'] },
    data: JSON.stringify({ cart: randomToken(189) }),
  });
}

async function fill(store) {
  await store.init({ timeout: 60_000, schema: 'migrate' });
  for (let first = 0; first < ROWS; first += 500) {
    await Promise.all(Array.from({ length: 500 }, (_, at) => store.create('default', typicalRecord(first + at))));
  }
}

async function onSql(kind) {
  const database = await (await import('../support/databases.js')).createDatabase(kind);
  const dataSource = await new DataSource(database.options).initialize();
  try {
    await fill(new TypeOrmStore({ dataSource }));
    await database.query(`ANALYZE ${kind === 'mysql' ? 'TABLE ' : ''}latchkey_sessions`);
    const [sizes] = await database.query(
      kind === 'mysql'
        ? 'SELECT data_length AS data, index_length AS indexes FROM information_schema.tables ' +
            "WHERE table_schema = DATABASE() AND table_name = 'latchkey_sessions'"
        : "SELECT pg_table_size('latchkey_sessions') AS data, pg_indexes_size('latchkey_sessions') AS indexes",
    );
    return { data: Math.round(sizes.data / ROWS), indexes: Math.round(sizes.indexes / ROWS) };
  } finally {
    await dataSource.destroy();
    await database.drop();
  }
}

/** On a server of its own, as the figure is the growth of all its memory. */
async function onRedis() {
  const folder = await mkdtemp(join(tmpdir(), 'latchkey-'));
  const path = join(folder, 'redis.sock');
  const server = spawn('redis-server', ['--port', '0', '--unixsocket', path, '--save', ''], { stdio: 'ignore' });
  try {
    await once(server, 'spawn');
    const client = createClient({ socket: { path } }).on('error', () => undefined);
    await client.connect();
    const used = async () => Number(/used_memory:(\d+)/.exec(await client.info('memory'))[1]);
    const before = await used();
    await fill(new RedisStore({ client }));
    const data = Math.round(((await used()) - before) / ROWS);
    client.destroy();
    return { data };
  } finally {
    server.kill();
    await rm(folder, { recursive: true });
  }
}

await findServers();
console.log(`Bytes a session, for ${ROWS} sessions with a payload of ${typicalRecord(0).payload.length} bytes:`);
console.table({ mysql: await onSql('mysql'), postgres: await onSql('postgres'), redis: await onRedis() });
