import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FileStore, MemoryStore, TypeOrmStore } from 'nest-latchkey';
import { checkDatabase } from '../../src/sql/database-choice.js';
import { openDriver } from '../../src/sql/drivers/open-driver.js';
import { SqlStore } from '../../src/stores/sql/sql.store.js';
import { driverName } from './apps.js';
import { createDatabase, databaseKinds } from './databases.js';
import { available } from './servers.js';
import { dialectOf, wayOf, ways } from './sql-ways.js';

export { dialectOf, wayOf, ways };

export const redisKinds = available('redis') ? ['node-redis', 'ioredis'] : [];
export const memcachedKinds = available('memcached') ? ['memcached'] : [];

const urlKinds = databaseKinds.map((kind) => `${kind}/url`);
const poolKinds = databaseKinds.filter((kind) => kind !== 'sqlite').map((kind) => `${kind}/pool`);
const usualKinds = ['memory', 'file', ...databaseKinds, ...redisKinds, ...memcachedKinds];

export const directKinds = [...urlKinds, ...poolKinds];

/** Every kind of store that can run here. */
export const allStoreKinds = [...usualKinds, ...directKinds];

/** Those of this pass. `TEST_DRIVER=direct` repeats only what it changes. */
export const storeKinds = driverName === 'direct' ? urlKinds : usualKinds;

/** The databases of this pass, for tests to which it matters whose pool it is. */
export const sqlKinds = driverName === 'direct' ? directKinds : databaseKinds;

/**
 * Empty storage of one of `allStoreKinds`. Each `await open()` gives a store with connections of its own, as another
 * instance of the app has. A server's `url` can be put behind a relay: `open(relay.url)`. `drop()` closes and removes
 * everything.
 */
export async function createStorage(kind) {
  const closers = [];
  const create = backends[kind] ?? backends.sql;
  const storage = await create(kind, (close) => closers.unshift(close));
  return {
    kind,
    ...storage,
    async drop() {
      for (const close of closers) await close();
    },
  };
}

const backends = {
  memory() {
    const store = new MemoryStore();
    return { open: async () => store };
  },

  async file(_, onDrop) {
    const savePath = await mkdtemp(join(tmpdir(), 'latchkey-'));
    onDrop(() => rm(savePath, { recursive: true, force: true }));
    return { savePath, open: async () => new FileStore({ savePath }) };
  },

  async sql(kind, onDrop) {
    const database = await createDatabase(dialectOf(kind));
    onDrop(() => database.drop());
    /** Gives `session`, the options for SessionModule. If the pool is the app's, `query()` uses it as the app would. */
    async function connect(options = {}) {
      const { close, ...connected } = await ways[wayOf(kind)]({ ...database.options, ...options });
      if (close) onDrop(close);
      return connected;
    }
    async function open(url = database.options.url) {
      const { session } = await connect({ url });
      if (session.dataSource) return new TypeOrmStore(session);
      const settings = { storeTimeout: 30_000, preparedStatements: true };
      const driver = await openDriver(checkDatabase(session.database, 'database'), settings);
      onDrop(() => driver.close());
      return new SqlStore(() => driver, 'latchkey_');
    }
    return { database, url: database.options.url, connect, open };
  },

  'node-redis': redis,
  ioredis: redis,

  async memcached(_, onDrop) {
    const { MemcachedStore } = await import('nest-latchkey/memcached');
    const server = await startMemcached();
    onDrop(server.stop);
    async function open(url = server.url) {
      const store = new MemcachedStore({ servers: [new URL(url).host] });
      onDrop(() => store.close());
      return store;
    }
    return { url: server.url, open };
  },
};

/** The server is shared, so the clients get a key prefix of their own. */
async function redis(kind, onDrop) {
  const { RedisStore } = await import('nest-latchkey/redis');
  const keyPrefix = `latchkey_test_${randomBytes(6).toString('hex')}:`;
  const admin = await connectRedis(kind, available('redis'));
  async function keys() {
    const found = new Set();
    let cursor = '0';
    do {
      const [next, batch] = await admin.send('SCAN', cursor, 'MATCH', `${keyPrefix}*`, 'COUNT', '5000');
      for (const key of batch) found.add(key);
      cursor = next;
    } while (cursor !== '0');
    return [...found];
  }
  onDrop(async () => {
    const left = await keys();
    if (left.length > 0) await admin.send('UNLINK', ...left);
    admin.close();
  });
  async function open(url = available('redis'), options = {}) {
    const { client, close } = await connectRedis(kind, url, { keyPrefix, ...options });
    onDrop(close);
    return new RedisStore({ client });
  }
  return { url: available('redis'), keyPrefix, keys, send: admin.send, open };
}

/** A client as an app would make it, with the library's default settings. */
export async function connectRedis(kind, url, options = {}) {
  if (kind === 'ioredis') {
    const client = new (await import('ioredis')).Redis(url, options);
    await once(client, 'ready');
    return { client, send: (...args) => client.call(...args), close: () => client.disconnect() };
  }
  const client = await (await import('redis')).createClient({ url, ...options }).connect();
  return { client, send: (...args) => client.sendCommand(args), close: () => client.destroy() };
}

export async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/**
 * Runs a server until `stop()`. It counts as started when it has printed `ready`, so that a port which something else
 * has taken meanwhile is never mistaken for it. Gives `undefined` if it exits first.
 */
export async function startProgram(name, args, ready: RegExp) {
  const child = spawn(available(name), args.map(String), { stdio: ['ignore', 'pipe', 'pipe'] });
  const exited = once(child, 'exit');
  const started = new Promise((resolve) => {
    let output = '';
    const read = (text) => {
      if (output === undefined || !ready.test((output += text))) return;
      output = undefined;
      resolve(true);
    };
    for (const stream of [child.stdout, child.stderr]) stream.on('data', read);
  });
  if (!(await Promise.race([started, exited.then(() => false)]))) return undefined;
  return { signal: (signal) => child.kill(signal), stop: async () => void (child.kill('SIGKILL'), await exited) };
}

export async function startMemcached(args = [], wantedPort = undefined) {
  const asRoot = process.getuid?.() === 0 ? ['-u', 'root'] : [];
  for (let attempt = 0; attempt < 5; attempt++) {
    const port = wantedPort ?? (await freePort());
    const options = ['-l', '127.0.0.1', '-p', port, '-t', 2, '-vv', ...asRoot, ...args];
    const server = await startProgram('memcached', options, /server listening/);
    if (server) return { ...server, port, address: `127.0.0.1:${port}`, url: `memcached://127.0.0.1:${port}` };
  }
  throw new Error('Memcached did not start.');
}
