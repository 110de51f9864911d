import passport from 'passport';
import { hasOtherMiddleware } from '../../src/compat/middie-internals.js';
import { startApp } from '../support/apps.js';

test.each(['_serializers', '_deserializers', '_strategy'])('a passport without %s stops the boot', async (name) => {
  const member = passport[name];
  passport[name] = undefined;
  try {
    await expect(startApp({ session: { passport: true } })).rejects.toThrow('npm install passport@0.7');
  } finally {
    passport[name] = member;
  }
});

test("middie's list is found, and without one Fastify is taken to have middleware", async () => {
  const app = await startApp({ adapter: 'fastify' });
  const found = hasOtherMiddleware(app.app.getHttpAdapter().getInstance());
  await app.close();
  expect([found, hasOtherMiddleware({})]).toEqual([false, true]);
});
