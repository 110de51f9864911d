import { MemcacheClient } from 'memcache-client';
import { LatchkeyError, messageOf } from '../../errors.js';

/** Memcached takes a greater number of seconds for a date. */
const LONGEST_RELATIVE = 30 * 24 * 3600;
const LAST_DATE = 2 ** 31 - 1;
const NO_EXPIRY = 0;
const EXPIRED = -1;
const REFUSALS = new Set(['NOT_STORED', 'EXISTS', 'NOT_FOUND']);

export interface Item {
  readonly value: string;
  readonly casUniq: string;
}

function lifetimeOf(timeToLive: number): number {
  const seconds = Math.ceil(timeToLive / 1000);
  if (seconds <= LONGEST_RELATIVE) return seconds;
  const date = Math.ceil(Date.now() / 1000) + seconds;
  return date <= LAST_DATE ? date : NO_EXPIRY;
}

/** The client rejects a refusal as it does a failure. */
async function accepted(command: Promise<unknown>): Promise<boolean> {
  try {
    await command;
    return true;
  } catch (error) {
    if (REFUSALS.has(messageOf(error))) return false;
    if (!messageOf(error).includes('too large')) throw error;
    const advice = `Store less in it, or raise Memcached's item size with "-I".`;
    throw new LatchkeyError('SESSION_TOO_LARGE', `The session is too large for Memcached. ${advice}`, 413);
  }
}

/** One server. The client drops a connection that fails or goes silent, and opens another for the next command. */
export class Connection {
  private readonly client: MemcacheClient;

  constructor(
    readonly address: string,
    timeout: number,
  ) {
    this.client = new MemcacheClient({ server: address, cmdTimeout: timeout, connectTimeout: timeout, noDelay: true });
  }

  async get(key: string): Promise<Item | undefined> {
    const item = (await this.client.gets(key)) as Item | undefined;
    if (item?.casUniq === '0') throw new Error('Memcached runs without compare-and-swap. Start it without "-C".');
    return item;
  }

  add(key: string, value: string, timeToLive: number): Promise<boolean> {
    return accepted(this.client.add(key, value, { lifetime: lifetimeOf(timeToLive) }));
  }

  swap(key: string, { casUniq }: Item, value: string, timeToLive: number): Promise<boolean> {
    return accepted(this.client.cas(key, value, { casUniq, lifetime: lifetimeOf(timeToLive) }));
  }

  /** The protocol's `delete` takes no condition, so the item is swapped for one that has expired. */
  deleteUnchanged(key: string, { casUniq }: Item): Promise<boolean> {
    return accepted(this.client.cas(key, '', { casUniq, lifetime: EXPIRED }));
  }

  delete(key: string): Promise<boolean> {
    return accepted(this.client.delete(key));
  }

  close(): void {
    this.client.shutdown();
  }
}
