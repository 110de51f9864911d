// The entry point of one instance's process. See processes.ts for the other end.
import { setTimeout as sleep } from 'node:timers/promises';
import { FileStore, TypeOrmStore } from 'nest-latchkey';
import { startLedgerApp } from './app.js';

const { kind, url, database, keyPrefix, savePath, storeTimeout, accountsDatabase } = JSON.parse(process.argv[2]);

async function connectTo(options) {
  const { TypeOrmModule } = await import('@nestjs/typeorm');
  const where = options.type === 'better-sqlite3' ? { driver: (await import('libsql')).default } : { url };
  return [TypeOrmModule.forRoot({ ...options, ...where })];
}

async function onDatabase() {
  return {
    imports: await connectTo(database),
    store(dataSource) {
      process.on('message', ({ exhaustPool }) => exhaustPool && void holdConnections(dataSource, exhaustPool));
      return new TypeOrmStore({ dataSource });
    },
  };
}

function holdConnections(dataSource, milliseconds) {
  const runners = Array.from({ length: database.poolSize }, () => dataSource.createQueryRunner());
  return Promise.allSettled(
    runners.map((runner) => runner.connect().then(() => sleep(milliseconds).then(() => runner.release()))),
  );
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
const started = await startLedgerApp({ storeTimeout, accounts: accountsDatabase && {}, ...storage });
started.app.enableShutdownHooks();
process.send({ url: started.url });
