import { expecting, invalidOption, isRecord } from '../../options/checks.js';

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
  call(command: string, args: string[]): Promise<unknown>;
  refreshSlotsCache?(): void;
}

interface NodeRedis extends Emitter {
  readonly isOpen: boolean;
  readonly _keyPrefix?: string | Buffer;
  sendCommand(...args: unknown[]): Promise<unknown>;
}

interface NodeRedisCluster extends NodeRedis {
  readonly masters: unknown[];
  readonly _slots?: { rediscover?(from: NodeRedis): Promise<void> };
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
}

const isIoRedis = (client: object): client is IoRedis => 'defineCommand' in client && 'call' in client;

export const checkClient = expecting<RedisClient>(
  'a client made by the package "redis" or "ioredis"',
  (value) => isRecord(value) && typeof value.sendCommand === 'function' && (isIoRedis(value) || 'isOpen' in value),
);

export function driverFor(client: RedisClient, timeout: number): Driver {
  const emitter = client as Emitter;
  // Node ends the process at an "error" event that nobody hears. The commands that fail report the outage.
  if (emitter.listenerCount?.('error') === 0) emitter.on?.('error', () => undefined);
  return isIoRedis(client) ? ioRedisDriver(client) : nodeRedisDriver(client as NodeRedis, timeout);
}

function ioRedisDriver(client: IoRedis): Driver {
  return {
    mayReadReplicas: client.isCluster,
    send: (command, before, keys, after) => client.call(command, [...before, ...keys, ...after]),
    refreshTopology: () => client.refreshSlotsCache?.(),
  };
}

function nodeRedisDriver(client: NodeRedis, timeout: number): Driver {
  if (!client.isOpen) throw invalidOption('RedisStore.client', 'is not connected. Call client.connect() first.');
  const prefix = String(client._keyPrefix ?? '');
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
  await cluster._slots?.rediscover?.(answering);
}
