import { invalidArgument, LatchkeyError } from '../../errors.js';
import { shape } from '../../options/checks.js';
import { timeToLive } from '../native-expiry.js';
import { formatRecord, parseRecord } from '../record-text.js';
import type { SessionRecord, SessionStore, StoreSettings } from '../session-store.js';
import { Connection } from './connection.js';
import { checkServers, serverFor } from './servers.js';

export interface MemcachedStoreOptions {
  /** Each is `host:port`; a string is split at its commas. Every instance of the app needs the same ones. */
  servers: readonly string[] | string;
}

const checkOptions = shape(
  { servers: checkServers },
  {
    hosts: 'Call it "servers".',
    prefix: 'Set "namespace" in SessionModule.',
    ttl: 'Set "idleTimeout" in SessionModule.',
  },
);

/**
 * Sessions in Memcached, through the package `memcache-client`. Memcached may evict any item, so no list of a user's
 * sessions can be trusted: this store cannot list, count, cap or revoke sessions.
 *
 * @example
 * SessionModule.forRoot({ store: new MemcachedStore({ servers: ['cache:11211'] }) })
 */
export class MemcachedStore implements SessionStore {
  private readonly addresses: string[];
  private servers?: Connection[];
  /** Several apps of one process may share the store. */
  private users = 0;

  constructor(options: MemcachedStoreOptions) {
    this.addresses = checkOptions(options, 'MemcachedStore').servers;
  }

  init({ timeout }: StoreSettings): Promise<void> {
    this.servers ??= this.addresses.map((address) => new Connection(address, timeout));
    this.users++;
    return Promise.resolve();
  }

  async load(namespace: string, key: string): Promise<SessionRecord | undefined> {
    const [server, name] = this.locate(namespace, key);
    const item = await server.get(name);
    return item && parseRecord(key, item.value);
  }

  async create(namespace: string, record: SessionRecord): Promise<boolean> {
    const [server, name] = this.locate(namespace, record.key);
    return server.add(name, formatRecord(record), timeToLive(record.expiresAt));
  }

  async update(namespace: string, record: SessionRecord): Promise<boolean> {
    const [server, name] = this.locate(namespace, record.key);
    const item = await server.get(name);
    if (!item || parseRecord(record.key, item.value).version !== record.version - 1) return false;
    return server.swap(name, item, formatRecord(record), timeToLive(record.expiresAt));
  }

  async delete(namespace: string, key: string, version?: number): Promise<boolean> {
    const [server, name] = this.locate(namespace, key);
    if (version === undefined) return server.delete(name);
    const item = await server.get(name);
    if (!item || parseRecord(key, item.value).version !== version) return false;
    return server.deleteUnchanged(name, item);
  }

  close(): Promise<void> {
    if (this.servers && --this.users === 0) {
      for (const server of this.servers) server.close();
      this.servers = undefined;
    }
    return Promise.resolve();
  }

  private locate(namespace: string, key: string): [server: Connection, name: string] {
    if (!this.servers) throw new LatchkeyError('NOT_READY', 'Call init() on the MemcachedStore before using it.');
    const name = `latchkey:${namespace}:${key}`;
    // The name goes into a command as it is.
    if (!/^[\w:-]{1,250}$/.test(name)) throw invalidArgument('A namespace or key has a character that is not allowed.');
    return [serverFor(this.servers, key), name];
  }
}
