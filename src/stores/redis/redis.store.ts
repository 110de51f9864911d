import { randomBytes } from 'node:crypto';
import { Logger } from '@nestjs/common';
import { LatchkeyError } from '../../errors.js';
import { shape } from '../../options/checks.js';
import { listIndexed } from '../list-indexed.js';
import { KEPT_AFTER_EXPIRY, timeToLive } from '../native-expiry.js';
import type { SessionRecord, SessionStore, StoreSettings } from '../session-store.js';
import { SHARDS } from '../shards.js';
import { checkClient, driverFor, type Driver, type RedisClient } from './clients.js';
import { Connection } from './connection.js';
import { formatHeader, ownerKey, parseHeader, parseRecord, recordKey, shardKeys } from './layout.js';
import * as scripts from './scripts.js';

export interface RedisStoreOptions {
  /** From `redis` (connected) or `ioredis`: one server, Sentinel or a Cluster. The app closes it. */
  client: RedisClient;
}

/** An owner's index is promised this far past a session's expiry, so that few updates have to extend it. */
const INDEX_LEAD = 3_600_000;

const checkOptions = shape(
  { client: checkClient },
  {
    prefix: 'Set "namespace" in SessionModule, or "keyPrefix" on the client.',
    ttl: 'Set "idleTimeout" in SessionModule.',
    url: 'Make a client with the package "redis" or "ioredis", and pass it as "client".',
  },
);

const keysFor = (namespace: string, key: string): string[] => [recordKey(namespace, key), ...shardKeys(namespace, key)];
const droppedBy = (): number => Date.now() - KEPT_AFTER_EXPIRY;
const sum = (numbers: unknown[]): number => numbers.reduce<number>((total, it) => total + Number(it), 0);

async function warnOfLimitations(driver: Driver): Promise<void> {
  for (const limitation of (await driver.findLimitations?.()) ?? []) {
    new Logger('Latchkey').warn(`Latchkey does not know this version of the Redis client. ${limitation}`);
  }
}

/**
 * Sessions in Redis, which drops expired ones by itself.
 *
 * @example
 * const client = await createClient({ url: process.env.REDIS_URL }).connect();
 * SessionModule.forRoot({ store: new RedisStore({ client }) })
 */
export class RedisStore implements SessionStore {
  private readonly client: RedisClient;
  private connection?: Connection;

  constructor(options: RedisStoreOptions) {
    this.client = checkOptions(options, 'RedisStore').client;
  }

  // eslint-disable-next-line @typescript-eslint/require-await -- a client that is not connected must reject, not throw
  async init({ timeout }: StoreSettings): Promise<void> {
    const driver = driverFor(this.client, timeout);
    this.connection = new Connection(driver, timeout);
    // Only advice, so the boot does not wait for it, and a server may forbid the question.
    this.warnOfEviction().catch(() => undefined);
    warnOfLimitations(driver).catch(() => undefined);
  }

  async load(namespace: string, key: string): Promise<SessionRecord | undefined> {
    const text = await this.redis.get(recordKey(namespace, key));
    return text ? parseRecord(key, text) : undefined;
  }

  async create(namespace: string, record: SessionRecord): Promise<boolean> {
    const { key, owner, expiresAt, marker, payload } = record;
    const deadline = this.redis.deadline();
    const birth = randomBytes(6).toString('base64url');
    // On a Cluster the index is on another server. It goes first: it may name too much, but never too little.
    const indexedUntil = marker ? 0 : await this.index(namespace, record, owner, birth);
    const header = formatHeader({ ...record, indexedUntil, birth });
    const values = [key, `${header}\n${payload}`, timeToLive(expiresAt), expiresAt, +marker, birth, droppedBy()];
    const { outcome } = await this.redis.write(scripts.CREATE, keysFor(namespace, key), values, deadline);
    if (outcome !== 'done') this.unindex(namespace, key, header);
    return outcome === 'done';
  }

  async update(namespace: string, record: SessionRecord): Promise<boolean> {
    const { key, version, expiresAt, marker, payload } = record;
    const [keys, deadline] = [keysFor(namespace, key), this.redis.deadline()];
    const values = [key, version - 1, version, expiresAt, +marker, timeToLive(expiresAt), payload];
    let { outcome, header } = await this.redis.write(scripts.UPDATE, keys, values, deadline);
    while (outcome === 'unindexed') {
      const { owner, birth } = parseHeader(header);
      const extended = [...values, birth, await this.index(namespace, record, owner, birth)];
      ({ outcome, header } = await this.redis.write(scripts.UPDATE, keys, extended, deadline));
    }
    if (outcome === 'done' && marker) this.unindex(namespace, key, header);
    return outcome === 'done';
  }

  delete(namespace: string, key: string, version?: number): Promise<boolean> {
    return this.deleteIf(namespace, key, version ?? 'any');
  }

  list(namespace: string, owner: string): Promise<SessionRecord[]> {
    const readIndex = async (): Promise<string[]> => {
      const entries = await this.redis.run<string[]>(scripts.RANGE, [ownerKey(namespace, owner)], [-1]);
      return entries.map((entry) => entry.slice(0, entry.indexOf(':')));
    };
    return listIndexed(owner, readIndex, (key) => this.load(namespace, key));
  }

  async count(namespace: string, now: number): Promise<number> {
    return sum(await this.onEveryShard(scripts.COUNT, namespace, [now]));
  }

  async clear(namespace: string, limit: number): Promise<number> {
    let movesBefore: string | undefined;
    let removed = 0;
    for (;;) {
      const shards = await this.onEveryShard<[size: unknown, moves: string]>(scripts.SURVEY, namespace);
      const wanted = limit - removed;
      const filled = SHARDS.filter((_, at) => Number(shards[at]?.[0]) > 0).slice(0, wanted);
      const each = Math.ceil(wanted / filled.length);
      removed += sum(await Promise.all(filled.map((shard) => this.clearShard(namespace, shard, each))));
      // The caller takes a short batch to mean that the end is near.
      if (removed >= limit || (removed > 0 && sum(shards.map(([size]) => size)) <= wanted)) return removed;
      // A session can slip through one survey by moving to a shard that has been seen, but not without being counted.
      const moves = filled.length === 0 ? shards.map(([, count]) => count).join() : undefined;
      if (moves !== undefined && moves === movesBefore) return 0;
      movesBefore = moves;
    }
  }

  private async clearShard(namespace: string, shard: string, limit: number): Promise<number> {
    const keys = await this.redis.run<string[]>(scripts.RANGE, shardKeys(namespace, shard), [limit - 1]);
    return sum(await Promise.all(keys.map((key) => this.deleteIf(namespace, key, 'session'))));
  }

  private onEveryShard<T>(script: scripts.Script, namespace: string, values: number[] = []): Promise<T[]> {
    return Promise.all(SHARDS.map((shard) => this.redis.run<T>(script, shardKeys(namespace, shard), values)));
  }

  private async deleteIf(namespace: string, key: string, condition: number | 'any' | 'session'): Promise<boolean> {
    const [keys, deadline] = [keysFor(namespace, key), this.redis.deadline()];
    const { outcome, header } = await this.redis.write(scripts.DELETE, keys, [key, condition], deadline);
    if (outcome === 'done') this.unindex(namespace, key, header);
    return outcome === 'done';
  }

  /** Gives the time until which the index holds the record. */
  private async index(namespace: string, record: SessionRecord, owner: string | null, birth: string): Promise<number> {
    if (owner === null) return 0;
    const until = Math.ceil(Math.max(record.expiresAt, Date.now())) + INDEX_LEAD;
    const values = [`${record.key}:${birth}`, until, timeToLive(until), droppedBy()];
    await this.redis.run(scripts.ADD_TO_INDEX, [ownerKey(namespace, owner)], values);
    return until;
  }

  /** Nobody waits for it: an entry that stays is passed over, and expires. */
  private unindex(namespace: string, key: string, header: string): void {
    const remove = async (): Promise<void> => {
      const { owner, birth } = parseHeader(header);
      if (owner === null) return;
      await this.redis.run(scripts.REMOVE_FROM_INDEX, [ownerKey(namespace, owner)], [`${key}:${birth}`]);
    };
    remove().catch(() => undefined);
  }

  private async warnOfEviction(): Promise<void> {
    const info = await this.redis.run<string>(scripts.MEMORY_INFO, ['latchkey']);
    if (/^maxmemory:0\s|^maxmemory_policy:noeviction/m.test(info)) return;
    new Logger('Latchkey').warn(
      'Redis evicts keys when it is full. That ends sessions, and can hide others from revocation. ' +
        'Set its "maxmemory-policy" to "noeviction".',
    );
  }

  private get redis(): Connection {
    if (!this.connection) throw new LatchkeyError('NOT_READY', 'Call init() on the RedisStore before using it.');
    return this.connection;
  }
}
