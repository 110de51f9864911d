// The entry point of one instance's process. See processes.ts for the other end.
import { setTimeout as sleep } from 'node:timers/promises';
import { FileStore, TypeOrmStore } from 'nest-latchkey';
import { StoreSetup } from '../../src/module/store-setup.js';
import { wayOf, ways } from '../support/sql-ways.js';
import { startLedgerApp } from './app.js';

const { kind, url, database, keyPrefix, savePath, storeTimeout, accountsDatabase, deviceBinding } = JSON.parse(
  process.argv[2],
);

async function connectTo(options) {
  const { TypeOrmModule } = await import('@nestjs/typeorm');
  const where = options.type === 'better-sqlite3' ? { driver: (await import('libsql')).default } : { url };
  return [TypeOrmModule.forRoot({ ...options, ...where })];
}

async function onDatabase() {
  if (wayOf(kind) !== 'typeorm') return (await ways[wayOf(kind)]({ ...database, url })).session;
  return { imports: await connectTo(database), store: (dataSource) => new TypeOrmStore({ dataSource }) };
}

async function holdConnections(milliseconds) {
  const driver = await started.app.get(StoreSetup).findDriver();
  const hold = ({ release }) => sleep(milliseconds).then(release);
  for (let count = 0; count < driver.poolSize; count++) driver.lease(true, hold, () => undefined);
}

async function otherStore() {
  if (kind === 'file') return new FileStore({ savePath });
  if (kind === 'memcached') {
    return new (await import('nest-latchkey/memcached')).MemcachedStore({ servers: [new URL(url).host] });
  }
  const { RedisStore } = await import('nest-latchkey/redis');
  if (kind === 'ioredis') return new RedisStore({ client: new (await import('ioredis')).Redis(url, { keyPrefix }) });
  return new RedisStore({ client: await (await import('redis')).createClient({ url, keyPrefix }).connect() });
}

process.on('disconnect', () => process.exit(1));
const storage = database
  ? await onDatabase()
  : { store: otherStore, imports: accountsDatabase && (await connectTo(accountsDatabase)) };
const started = await startLedgerApp({ storeTimeout, deviceBinding, accounts: accountsDatabase && {}, ...storage });
started.app.enableShutdownHooks();
process.on('message', ({ exhaustPool }) => exhaustPool && void holdConnections(exhaustPool));
process.send({ url: started.url });
