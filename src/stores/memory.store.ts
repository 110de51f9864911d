import type { SessionRecord, SessionStore } from './session-store.js';

/**
 * Keeps sessions in this process, so a restart ends them. For tests and development.
 *
 * @example
 * SessionModule.forRoot({ store: new MemoryStore() })
 */
export class MemoryStore implements SessionStore {
  private readonly namespaces = new Map<string, Map<string, SessionRecord>>();

  load(namespace: string, key: string): Promise<SessionRecord | undefined> {
    return Promise.resolve(this.records(namespace).get(key));
  }

  create(namespace: string, record: SessionRecord): Promise<boolean> {
    return this.putIfVersion(namespace, record, undefined);
  }

  update(namespace: string, record: SessionRecord): Promise<boolean> {
    return this.putIfVersion(namespace, record, record.version - 1);
  }

  delete(namespace: string, key: string, version?: number): Promise<boolean> {
    const records = this.records(namespace);
    return Promise.resolve((version === undefined || records.get(key)?.version === version) && records.delete(key));
  }

  list(namespace: string, owner: string): Promise<SessionRecord[]> {
    return Promise.resolve(this.where(namespace, (record) => !record.marker && record.owner === owner));
  }

  count(namespace: string, now: number): Promise<number> {
    return Promise.resolve(this.where(namespace, (record) => !record.marker && record.expiresAt > now).length);
  }

  clear(namespace: string, limit: number): Promise<number> {
    return this.removeWhere(namespace, (record) => !record.marker, limit);
  }

  sweep(namespace: string, now: number, limit: number): Promise<number> {
    return this.removeWhere(namespace, (record) => record.expiresAt <= now, limit);
  }

  private records(namespace: string): Map<string, SessionRecord> {
    let records = this.namespaces.get(namespace);
    if (!records) this.namespaces.set(namespace, (records = new Map<string, SessionRecord>()));
    return records;
  }

  private putIfVersion(namespace: string, record: SessionRecord, version: number | undefined): Promise<boolean> {
    const records = this.records(namespace);
    const matches = records.get(record.key)?.version === version;
    if (matches) records.set(record.key, { ...record });
    return Promise.resolve(matches);
  }

  private where(namespace: string, test: (record: SessionRecord) => boolean, limit = Infinity): SessionRecord[] {
    const found = [];
    for (const record of this.records(namespace).values()) {
      if (test(record) && found.push(record) >= limit) break;
    }
    return found;
  }

  private removeWhere(namespace: string, test: (record: SessionRecord) => boolean, limit: number): Promise<number> {
    const found = this.where(namespace, test, limit);
    for (const { key } of found) this.records(namespace).delete(key);
    return Promise.resolve(found.length);
  }
}
