const sessionRoutes = ['read', 'write'];
const latchkey = (name, database, redis = false) => [
  { name: `Latchkey, ${name}`, app: { kind: 'latchkey' }, database, redis, routes: sessionRoutes },
  { name: `Latchkey, ${name}`, app: { kind: 'latchkey', withAccounts: true }, database, redis, routes: ['user'] },
];
const expressSession = (store, servers) => ({
  name: store,
  app: { kind: 'express-session', store },
  routes: sessionRoutes,
  // These save whole snapshots, so two requests that meet on one session lose a count.
  mayLoseWrites: true,
  ...servers,
});

/** With the speed-up of Express that Latchkey brings along, to show how much of its lead comes from that. */
const tuned = (stack) => ({ ...stack, name: `${stack.name}, tuned`, app: { ...stack.app, tuned: true } });
const none = { name: 'no session', app: { kind: 'none' }, routes: sessionRoutes };
const connectRedis = expressSession('connect-redis', { redis: true });

export const SUBJECT = 'Latchkey, MariaDB';

export const stacks = [
  none,
  tuned(none),
  ...latchkey('MariaDB', 'mysql'),
  ...latchkey('PostgreSQL', 'postgres'),
  ...latchkey('Redis', 'mysql', true),
  connectRedis,
  tuned(connectRedis),
  expressSession('express-mysql-session', { database: 'mysql' }),
  expressSession('connect-typeorm', { database: 'mysql' }),
  { name: 'better-auth', app: { kind: 'better-auth' }, database: 'mysql', routes: ['user'] },
];

export const stackNamed = (name) => stacks.find((stack) => stack.name === name);
