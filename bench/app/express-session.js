import session from 'express-session';
import { DataSource, EntitySchema } from 'typeorm';
import { plainSessionRoutes } from './plain-session-routes.js';
import { mysqlDriver, redisClient, typeOrmOptions } from './store-calls.js';

// The entity that connect-typeorm's README gives.
const SessionEntity = new EntitySchema({
  name: 'Session',
  columns: {
    id: { type: 'varchar', length: 255, primary: true },
    expiredAt: { type: 'bigint' },
    json: { type: 'text' },
    destroyedAt: { type: 'datetime', deleteDate: true, nullable: true },
  },
  indices: [{ columns: ['expiredAt'] }],
});

const stores = {
  async 'connect-typeorm'({ sql }) {
    const { TypeormStore } = await import('connect-typeorm');
    const source = new DataSource({ ...typeOrmOptions(sql), entities: [SessionEntity], synchronize: true });
    return new TypeormStore().connect((await source.initialize()).getRepository(SessionEntity));
  },
  async 'express-mysql-session'({ sql }) {
    const MySqlStore = (await import('express-mysql-session')).default(session);
    const store = new MySqlStore({}, mysqlDriver().createPool(sql).promise());
    await store.onReady();
    return store;
  },
  async 'connect-redis'({ redis, namespace }) {
    const { RedisStore } = await import('connect-redis');
    return new RedisStore({ client: await redisClient(redis), prefix: `${namespace}:` });
  },
};

export default async function expressSession(config) {
  const store = await stores[config.store](config);
  return {
    setUp: (app) => void app.use(session({ store, secret: 'bench', resave: false, saveUninitialized: false })),
    ...plainSessionRoutes,
  };
}
