import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connectRedis, freePort, startProgram } from '../support/stores.js';
import { eventually } from './records.js';

/** A Redis on loopback that a test may break. `args` may be a function, for settings that need another free port. */
export async function startRedis(args = [], configuration = 'save ""\n') {
  const folder = await mkdtemp(join(tmpdir(), 'latchkey-'));
  for (let attempt = 0; attempt < 5; attempt++) {
    const port = await freePort();
    const own = typeof args === 'function' ? await args() : args;
    await writeFile(join(folder, 'redis.conf'), configuration);
    const options = [join(folder, 'redis.conf'), '--bind', '127.0.0.1', '--port', port, '--dir', folder, ...own];
    const server = await startProgram('redis-server', options, /Ready to accept connections|\+monitor/);
    if (!server) continue;
    const stop = () => server.stop().then(() => rm(folder, { recursive: true, force: true }));
    return { ...server, stop, port, url: `redis://127.0.0.1:${port}` };
  }
  throw new Error('Redis did not start.');
}

async function startNode() {
  let busPort;
  const server = await startRedis(async () => [
    ...['--cluster-enabled', 'yes', '--cluster-port', (busPort = await freePort()), '--cluster-node-timeout', 1500],
    ...['--cluster-replica-no-failover', 'yes'],
    ...['--cluster-replica-validity-factor', 0, '--repl-diskless-sync-delay', 0, '--hz', 50],
  ]);
  const { client, send, close } = await connectRedis('ioredis', server.url);
  client.on('error', () => undefined);
  return { ...server, busPort, send, id: await send('CLUSTER', 'MYID'), stop: () => (close(), server.stop()) };
}

/** Three primaries, each with a replica. Needs Redis 7. */
export async function startCluster() {
  const nodes = await Promise.all(Array.from({ length: 6 }, startNode));
  const stop = () => Promise.all(nodes.map((node) => node.stop()));
  const setNodeTimeout = (it) =>
    Promise.all(nodes.map((node) => node.send('CONFIG', 'SET', 'cluster-node-timeout', it)));
  const [primaries, replicas] = [nodes.slice(0, 3), nodes.slice(3)];
  const bounds = [0, 5461, 10_923, 16_384];
  try {
    for (const [at, node] of nodes.entries()) {
      if (at < 3) await node.send('CLUSTER', 'ADDSLOTSRANGE', bounds[at], bounds[at + 1] - 1);
      await node.send('CLUSTER', 'SET-CONFIG-EPOCH', at + 1);
    }
    for (const [at, node] of nodes.entries()) {
      for (const other of nodes.slice(0, at))
        await node.send('CLUSTER', 'MEET', '127.0.0.1', other.port, other.busPort);
    }
    await Promise.all(
      replicas.map((node, at) => eventually(() => node.send('CLUSTER', 'REPLICATE', primaries[at].id))),
    );
    await eventually(async () => {
      for (const node of replicas) expect(await node.send('INFO', 'replication')).toContain('master_link_status:up');
      for (const node of nodes) {
        expect(await node.send('CLUSTER', 'INFO')).toContain('cluster_state:ok');
        expect((await node.send('CLUSTER', 'NODES')).match(/[ ,]slave[ ,]/g)).toHaveLength(3);
      }
    });
  } catch (error) {
    await stop();
    throw error;
  }
  // Until a test asks for it, a node that is merely slow is not taken for dead.
  await setNodeTimeout(60_000);
  async function allowFailover() {
    await setNodeTimeout(1500);
    for (const node of replicas) await node.send('CONFIG', 'SET', 'cluster-replica-no-failover', 'no');
  }
  return { primaries, replicas, allowFailover, stop };
}
