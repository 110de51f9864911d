import { damagedRecord } from '../record-text.js';
import type { SessionRecord } from '../session-store.js';

// The names of the keys and the text of a record. Both are part of the stored format.

/** On a Cluster, all keys of a shard share one slot. */
const inShard = (namespace: string, key: string, name: string): string =>
  `latchkey:{${namespace}:${key.slice(0, 2)}}:${name}`;

export const recordKey = (namespace: string, key: string): string => inShard(namespace, key, key);

/** A sorted set of the shard's sessions by expiry, and a counter of those that became markers. */
export const shardKeys = (namespace: string, shard: string): [expiries: string, moves: string] => [
  inShard(namespace, shard, 'expiries'),
  inShard(namespace, shard, 'moves'),
];

export const ownerKey = (namespace: string, owner: string): string => `latchkey:${namespace}:owner:${owner}`;

export interface Header extends Omit<SessionRecord, 'key' | 'payload'> {
  /** The owner's index holds the record at least until then, so it may not expire later. */
  readonly indexedUntil: number;
  /** Random, and tells the record from earlier and later ones with the same key. */
  readonly birth: string;
}

export const formatHeader = ({ version, expiresAt, marker, indexedUntil, birth, owner }: Header): string =>
  `1 ${version} ${expiresAt} ${+marker} ${indexedUntil} ${birth} ${JSON.stringify(owner)}`;

const HEADER = /^1 (\d+) (\S+) (\d) (\d+) (\S+) (.+)$/;

export function parseHeader(line: string): Header {
  const [, version, expiresAt, marker, indexedUntil, birth, owner] = HEADER.exec(line) ?? [];
  if (!birth || !owner) throw new Error('A session in Redis has a damaged header.');
  return {
    version: Number(version),
    owner: JSON.parse(owner) as string | null,
    expiresAt: Number(expiresAt),
    marker: marker === '1',
    indexedUntil: Number(indexedUntil),
    birth,
  };
}

export function parseRecord(key: string, text: string): SessionRecord {
  const split = text.indexOf('\n');
  const line = split < 0 ? text : text.slice(0, split);
  try {
    const { version, owner, expiresAt, marker } = parseHeader(line);
    return { key, version, owner, expiresAt, marker, payload: text.slice(line.length + 1) };
  } catch {
    // With the version that the scripts find, so that it can be deleted.
    const record = damagedRecord(key, text);
    return { ...record, version: Number(HEADER.exec(line)?.[1] ?? record.version) };
  }
}
