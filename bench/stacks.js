import { SQL_SERVER } from './servers.js';

const sessionRoutes = ['read', 'write'];
const latchkey = (name, database, redis = false) => ({
  name: `Latchkey, ${name}`,
  app: { kind: 'latchkey', withAccounts: true },
  database,
  redis,
  routes: [...sessionRoutes, 'user'],
});
const peer = (name, app, servers) => ({
  name,
  app,
  routes: sessionRoutes,
  // These save whole snapshots, so two requests that meet on one session lose a count.
  mayLoseWrites: true,
  ...servers,
});
const expressSession = (store, servers) => peer(store, { kind: 'express-session', store }, servers);

/** The same stack with other settings for its app. */
export const variant = (stack, app, name = stack.name) => ({ ...stack, name, app: { ...stack.app, ...app } });

/** With the speed-up of Express that Latchkey brings along. */
const tuned = (stack) => variant(stack, { tuned: true }, `${stack.name}, tuned`);
const none = { name: 'no session', app: { kind: 'none' }, routes: sessionRoutes };
const connectRedis = expressSession('connect-redis', { redis: true });

export const subject = latchkey(SQL_SERVER, 'mysql');
/** For the scenarios that have no use for members, and so need not wait for them to sign in. */
export const subjectWithGuests = { ...subject, routes: sessionRoutes };
export const expressMysqlSession = expressSession('express-mysql-session', { database: 'mysql' });

/** Redis then stores each write on the disk before it answers. That is no matter for reads, so they are left out. */
const durable = (stack) => ({ ...stack, name: `${stack.name}, durable`, redis: 'durable', routes: ['write'] });
const withPeers = (latchkey, redis) => ({ latchkey, redis, durableRedis: durable(redis) });

/** For each framework, Latchkey and the Redis stacks that have the same advantages. */
export const equalStacks = {
  Express: withPeers(variant(subject, {}, `Express: ${subject.name}`), {
    ...tuned(connectRedis),
    name: 'Express: connect-redis',
  }),
  Fastify: withPeers(
    variant(subject, { fastify: true }, `Fastify: ${subject.name}`),
    peer('Fastify: @fastify/session', { kind: 'fastify-session', fastify: true }, { redis: true }),
  ),
};

/** For each database, Latchkey with the option `database` and with TypeORM. Fastify hides less of a difference. */
export const driverPairs = Object.entries({ [SQL_SERVER]: 'mysql', PostgreSQL: 'postgres', SQLite: 'sqlite' }).map(
  ([name, database]) => [
    variant(latchkey(`${name} by URL`, database), { fastify: true, byUrl: true }),
    variant(latchkey(`${name} by TypeORM`, database), { fastify: true }),
  ],
);

export const stacks = [
  none,
  tuned(none),
  subject,
  latchkey('PostgreSQL', 'postgres'),
  latchkey('Redis', 'mysql', true),
  connectRedis,
  expressMysqlSession,
  expressSession('connect-typeorm', { database: 'mysql' }),
  { name: 'better-auth', app: { kind: 'better-auth' }, database: 'mysql', routes: ['user'] },
];
