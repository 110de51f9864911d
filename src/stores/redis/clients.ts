import { expecting, invalidOption, isRecord } from '../../options/checks.js';
import { TooEarly } from '../../too-early.js';
import { findLimitations, keyPrefixOf, rediscoverFrom } from './node-redis-internals.js';

/** A client of `redis` or `ioredis`. Described by shape, so that neither package has to be installed for the types. */
export interface RedisClient {
  sendCommand(...args: never[]): unknown;
}

interface Emitter {
  listenerCount?(event: string): number;
  on?(event: string, listener: () => void): unknown;
}

interface IoRedis extends Emitter {
  readonly isCluster: boolean;
  readonly options: { enableAutoPipelining?: boolean };
  call(command: string, args: string[]): Promise<unknown>;
  pipeline(): { call(command: string, args: string[]): { exec(): Promise<[Error | null, unknown][]> } };
  refreshSlotsCache?(): void;
}

interface NodeRedis extends Emitter {
  readonly isOpen: boolean;
  readonly options?: { legacyMode?: boolean };
  sendCommand(...args: unknown[]): Promise<unknown>;
}

interface NodeRedisCluster extends NodeRedis {
  readonly masters: unknown[];
  nodeClient(node: unknown): NodeRedis | Promise<NodeRedis>;
}

/** What the two libraries have in common, whether they talk to one server, to Sentinel or to a Cluster. */
export interface Driver {
  /** Whether the client may send a plain `GET` to a replica. */
  readonly mayReadReplicas: boolean;
  /** Sends `command ...before ...keys ...after`, with the client's own key prefix. */
  send(command: string, before: string[], keys: string[], after: string[]): Promise<unknown>;
  /** A primary that hangs closes no connection, so nothing else would tell a Cluster's client of its successor. */
  refreshTopology(): void;
  /** What does not work with this version of the library. */
  findLimitations?(): Promise<string[]>;
}

const isIoRedis = (client: object): client is IoRedis => 'defineCommand' in client && 'call' in client;

export const checkClient = expecting<RedisClient>(
  'a client made by the package "redis" or "ioredis", and not its legacy() wrapper',
  (value) => isRecord(value) && typeof value.sendCommand === 'function' && (isIoRedis(value) || 'isOpen' in value),
);

export function driverFor(client: RedisClient, timeout: number): Driver {
  const emitter = client as Emitter;
  // Node ends the process at an "error" event that nobody hears. The commands that fail report the outage.
  if (emitter.listenerCount?.('error') === 0) emitter.on?.('error', () => undefined);
  return isIoRedis(client) ? ioRedisDriver(client) : nodeRedisDriver(client as NodeRedis, timeout);
}

function ioRedisDriver(client: IoRedis): Driver {
  // Automatic pipelines may group a Cluster's commands by their first argument, which for a script is not its key.
  const call = client.isCluster && client.options.enableAutoPipelining ? callInOwnPipeline : callDirectly;
  return {
    mayReadReplicas: client.isCluster,
    send: (command, before, keys, after) => call(client, command, [...before, ...keys, ...after]),
    refreshTopology: () => client.refreshSlotsCache?.(),
  };
}

const callDirectly = (client: IoRedis, command: string, args: string[]): Promise<unknown> => client.call(command, args);

async function callInOwnPipeline(client: IoRedis, command: string, args: string[]): Promise<unknown> {
  const [[error, answer] = []] = await client.pipeline().call(command, args).exec();
  if (error) throw error;
  return answer;
}

function nodeRedisDriver(client: NodeRedis, timeout: number): Driver {
  if (!client.isOpen) {
    const { code, message } = invalidOption('RedisStore.client', 'is not connected. Call client.connect() first.');
    throw new TooEarly(code, message);
  }
  if (client.options?.legacyMode) {
    throw invalidOption('RedisStore.client', 'has "legacyMode", which gives no promises. Pass a client without it.');
  }
  const prefix = keyPrefixOf(client);
  // The timeout takes a command out of the offline queue.
  const options = { timeout: Math.ceil(timeout), typeMapping: {} };
  const [isCluster, isSentinel] = ['masters' in client, 'getMasterNode' in client];
  return {
    mayReadReplicas: isCluster,
    send(command, before, keys, after) {
      const prefixed = prefix ? keys.map((key) => prefix + key) : keys;
      const args = [command, ...before, ...prefixed, ...after];
      if (isCluster) return client.sendCommand(prefixed[0], false, args, options);
      return isSentinel ? client.sendCommand(false, args, options) : client.sendCommand(args, options);
    },
    findLimitations: () => findLimitations(client),
    refreshTopology() {
      if (isCluster) rediscover(client as NodeRedisCluster, options).catch(() => undefined);
    },
  };
}

/** The library has no public call for it. Left to choose a node itself, it could wait for the hung one for ever. */
async function rediscover(cluster: NodeRedisCluster, options: object): Promise<void> {
  const answering = await Promise.any(
    cluster.masters.map(async (master) => {
      const node = await cluster.nodeClient(master);
      await node.sendCommand(['PING'], options);
      return node;
    }),
  );
  await rediscoverFrom(cluster, answering);
}
