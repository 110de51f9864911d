import { once } from 'node:events';
import { Cluster } from 'ioredis';
import { Cluster as OldCluster } from 'ioredis-5.4';
import { SessionRegistry } from 'nest-latchkey';
import { RedisStore } from 'nest-latchkey/redis';
import { describeSessionStore } from 'nest-latchkey/testing';
import { createCluster } from 'redis';
import { startApp } from '../support/apps.js';
import { route, run, scriptedController } from '../support/scripted.js';
import { describeWith } from '../support/servers.js';
import { eventually } from './records.js';
import { startCluster } from './redis-servers.js';

describeWith('redis-server')('a Redis Cluster of three primaries with replicas', () => {
  let cluster, nodeRedis, ioRedis;

  beforeAll(async () => {
    cluster = await startCluster();
    // Both may read from replicas, which the store must not do.
    nodeRedis = await createCluster({
      rootNodes: cluster.primaries.map(({ url }) => ({ url })),
      useReplicas: true,
    }).connect();
    ioRedis = new Cluster(
      cluster.primaries.map(({ url }) => url),
      { scaleReads: 'slave' },
    );
    await once(ioRedis, 'ready');
  });
  afterAll(async () => {
    nodeRedis?.destroy();
    ioRedis?.disconnect();
    await cluster?.stop();
  });

  describe('with one instance on each library', () => {
    let calls = 0;
    describeSessionStore(() => new RedisStore({ client: calls++ % 2 ? nodeRedis : ioRedis }), { instances: 2 });

    test('no read has gone to a replica', async () => {
      for (const replica of cluster.replicas) {
        expect(await replica.send('INFO', 'commandstats')).not.toMatch(/cmdstat_(get|zrange|zcount):calls=[1-9]/);
      }
    });
  });

  test('ioredis 5.4 with enableAutoPipelining stores parallel writes', async () => {
    const options = { enableAutoPipelining: true, keyPrefix: 'shop:', lazyConnect: true };
    const client = new OldCluster(
      cluster.primaries.map(({ url }) => url),
      options,
    );
    const store = new RedisStore({ client });
    try {
      await store.init({ timeout: 30_000, schema: 'migrate' });
      const common = { version: 1, owner: 'reader', expiresAt: Date.now() + 1e6, marker: false, payload: 'text' };
      const records = Array.from({ length: 60 }, (_, at) => ({
        ...common,
        key: at.toString(16).padEnd(62, 'f') + (10 + at),
      }));
      expect(await Promise.all(records.map((it) => store.create('piped', it)))).not.toContain(false);
      expect(await Promise.all(records.map(({ key }) => store.load('piped', key)))).toEqual(records);
      expect(await store.count('piped', Date.now())).toBe(60);
    } finally {
      client.disconnect();
    }
  });

  describe('failing over', () => {
    let apps = [];

    beforeAll(async () => {
      const start = (client) =>
        startApp({
          session: { store: new RedisStore({ client }), storeTimeout: '500ms' },
          controllers: [scriptedController()],
        });
      apps = [await start(nodeRedis), await start(ioRedis)];
      await cluster.allowFailover();
    });
    afterAll(() => Promise.all(apps.map((app) => app.close())));

    test.each([
      ['is killed', 'SIGKILL', 0],
      ['hangs', 'SIGSTOP', 1],
    ])('when a primary %s, requests get 503 until its replica serves the same sessions', async (_, signal, at) => {
      const [primary, replica, user] = [cluster.primaries[at], cluster.replicas[at], `reader${at}`];
      // Enough of them that every primary holds some.
      const visitors = Array.from({ length: 60 }, (_, n) => apps[n % 2].client());
      for (const visitor of visitors) await eventually(() => run(visitor, (session) => session.login(user)));
      const listed = async ({ app }) => (await eventually(() => app.get(SessionRegistry).listForUser(user))).length;
      const before = await listed(apps[0]);
      expect(before).toBeGreaterThanOrEqual(visitors.length);
      // What has not reached the replica would be lost.
      const offsetOf = async (node) =>
        Number(/master_repl_offset:(\d+)/.exec(await node.send('INFO', 'replication'))[1]);
      const written = await offsetOf(primary);
      await eventually(async () => expect(await offsetOf(replica)).toBeGreaterThanOrEqual(written));

      primary.signal(signal);
      const visit = route((session) => (session.increment('visits'), session.userId));
      const [statuses, cookies] = [new Set(), []];
      const untilServed = (visitor) =>
        eventually(async () => {
          const { status, body, setCookies } = await visitor.post(visit);
          statuses.add(status);
          cookies.push(...setCookies);
          expect(status).toBe(200);
          return body.value;
        });
      expect(await Promise.all(visitors.map(untilServed))).toEqual(visitors.map(() => user));
      expect([statuses, cookies]).toEqual([new Set([200, 503]), []]);
      expect(await replica.send('INFO', 'replication')).toContain('role:master');

      expect(await Promise.all(apps.map(listed))).toEqual([before, before]);
      await eventually(() => apps[0].app.get(SessionRegistry).revokeAllForUser(user));
      for (const visitor of visitors)
        expect(await eventually(() => run(visitor, (session) => session.userId))).toBeUndefined();
    });
  });
});
