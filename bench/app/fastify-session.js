import fastifyCookie from '@fastify/cookie';
import fastifySession from '@fastify/session';
import { RedisStore } from 'connect-redis';
import { plainSessionRoutes } from './plain-session-routes.js';
import { redisClient } from './store-calls.js';

export default async function fastifySessionStack({ redis, namespace }) {
  const store = new RedisStore({ client: await redisClient(redis), prefix: `${namespace}:` });
  return {
    async setUp(app) {
      await app.register(fastifyCookie);
      // Not rolling, so that a read writes nothing.
      const options = { rolling: false, saveUninitialized: false, cookie: { secure: false } };
      await app.register(fastifySession, { store, secret: 'bench'.repeat(8), ...options });
    },
    ...plainSessionRoutes,
  };
}
