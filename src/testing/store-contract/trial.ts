import assert from 'node:assert/strict';
import { randomBytes, randomInt } from 'node:crypto';
import type { SessionRecord, SessionStore } from '../../stores/session-store.js';

export const HOUR = 3_600_000;

/** Rules by their names. Each throws if the store breaks it. */
export type Rules = Record<string, (trial: Trial) => Promise<void>>;

/** The record as the next update writes it. */
export const next = (record: SessionRecord, changes: Partial<SessionRecord> = {}): SessionRecord => ({
  ...record,
  version: record.version + 1,
  payload: `${record.payload}+`,
  ...changes,
});

export const times = <T>(count: number, make: (at: number) => T): T[] =>
  Array.from({ length: count }, (_, at) => make(at));

/** A store may give instances of its own classes, with more fields. */
const plain = (record: SessionRecord | undefined): SessionRecord | undefined => {
  if (!record) return record;
  const { key, version, owner, expiresAt, marker, payload } = record;
  return { key, version, owner, expiresAt, marker, payload };
};

export function assertSameRecords(actual: SessionRecord[], expected: SessionRecord[]): void {
  const inOrder = (records: SessionRecord[]): unknown[] =>
    [...records].sort((a, b) => (a.key < b.key ? -1 : 1)).map(plain);
  assert.deepEqual(inOrder(actual), inOrder(expected));
}

/** One rule's view of the store: namespaces of its own, and a note of what to remove afterwards. */
export class Trial {
  readonly namespace = `contract_${randomBytes(6).toString('hex')}`;
  private readonly namespaces = [this.namespace];
  private readonly keys: string[] = [];

  constructor(
    readonly store: SessionStore,
    /** Another instance on the same storage, or else the same one. */
    readonly peer: SessionStore,
  ) {}

  /** Spreads parallel calls over the instances. */
  either(at: number): SessionStore {
    return at % 2 === 0 ? this.store : this.peer;
  }

  /** Namespaces that a careless comparison takes for this one. */
  lookalikes(): string[] {
    const { namespace } = this;
    const others = [namespace.toUpperCase(), namespace.replace('_', '-'), namespace.padEnd(64, 'x')];
    this.namespaces.push(...others);
    return others;
  }

  /** A record that is not stored yet. */
  record(fields: Partial<SessionRecord> = {}): SessionRecord {
    const key = randomBytes(32).toString('hex');
    this.keys.push(key);
    const [version, expiresAt] = [randomInt(2, 2 ** 40), Date.now() + HOUR];
    return { key, version, owner: null, expiresAt, marker: false, payload: `data of ${key}`, ...fields };
  }

  async stored(fields: Partial<SessionRecord> = {}, namespace = this.namespace): Promise<SessionRecord> {
    const record = this.record(fields);
    assert.equal(await this.store.create(namespace, record), true, 'create() must give true for a free key');
    return record;
  }

  /** Gives the record as it is after the update. */
  async updated(record: SessionRecord, changes: Partial<SessionRecord> = {}): Promise<SessionRecord> {
    const changed = next(record, changes);
    const answer = await this.store.update(this.namespace, changed);
    assert.equal(answer, true, 'update() must give true for the next version');
    return changed;
  }

  async assertHolds(record: SessionRecord, namespace = this.namespace): Promise<void> {
    assert.deepEqual(plain(await this.peer.load(namespace, record.key)), plain(record));
  }

  async assertGone({ key }: SessionRecord, namespace = this.namespace): Promise<void> {
    assert.equal(await this.peer.load(namespace, key), undefined);
  }

  async cleanUp(): Promise<void> {
    for (const namespace of this.namespaces) {
      await Promise.allSettled(this.keys.map(async (key) => this.store.delete(namespace, key)));
    }
  }
}
