import { randomBytes } from 'node:crypto';
import { Redis } from 'ioredis';
import { SessionRegistry } from 'nest-latchkey';
import { RedisStore } from 'nest-latchkey/redis';
import { createClient, RESP_TYPES } from 'redis';
import { startApp } from '../support/apps.js';
import { run, scriptedController } from '../support/scripted.js';
import { available, describeWith } from '../support/servers.js';
import { createStorage } from '../support/stores.js';

describeWith('redis')("the options of the app's Redis client", () => {
  const url = available('redis');
  const ioRedis = (options) => (keyPrefix) => new Redis(url, { keyPrefix, ...options });
  const nodeRedis = (options) => (keyPrefix) => createClient({ url, keyPrefix, ...options }).connect();

  test.each([
    ['lazyConnect and stringNumbers', ioRedis({ lazyConnect: true, stringNumbers: true })],
    ['enableAutoPipelining', ioRedis({ enableAutoPipelining: true })],
    ['RESP 2', nodeRedis({ RESP: 2 })],
    [
      'RESP 3 with buffers',
      nodeRedis({ RESP: 3, commandOptions: { typeMapping: { [RESP_TYPES.BLOB_STRING]: Buffer } } }),
    ],
  ])('%s: sessions are stored under its prefix, listed and revoked', async (_, connect) => {
    const storage = await createStorage('ioredis');
    const client = await connect(storage.keyPrefix);
    const session = { store: new RedisStore({ client }), namespace: randomBytes(4).toString('hex') };
    const site = await startApp({ session, controllers: [scriptedController()] });
    try {
      const [visitor, registry] = [site.client(), site.app.get(SessionRegistry)];
      await run(visitor, (it) => it.login('reader'));
      await Promise.all([1, 2, 3].map(() => run(visitor, (it) => it.increment('n'))));
      expect(await run(visitor, (it) => it.get('n'))).toBe(3);
      expect(await storage.keys()).not.toEqual([]);
      expect([await registry.count(), await registry.revokeAllForUser('reader'), site.logs]).toEqual([1, 1, []]);
    } finally {
      await site.close();
      await client.quit();
      await storage.drop();
    }
  });

  test('a legacy wrapper is refused', () => {
    expect(() => new RedisStore({ client: createClient({ url }).legacy() })).toThrow('legacy()');
  });
});
