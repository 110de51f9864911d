import type { RecordHeader } from '../record-text.js';
import { SHARDS } from '../shards.js';
import { mapInChunks } from './disk.js';
import type { RecordFiles } from './record-files.js';
import { performance } from '../../timers.js';

type Test = (header: RecordHeader) => boolean;

const isSession: Test = ({ marker }) => !marker;

/** What has to look at every file of a namespace. */
export class Scans {
  /** Where the next sweep goes on. */
  private position = 0;

  constructor(
    private readonly files: RecordFiles,
    private readonly timeout: number,
  ) {}

  async count(now: number): Promise<number> {
    let count = 0;
    for (const shard of await this.files.shards()) {
      count += (await this.files.headersIn(shard)).filter((it) => isSession(it) && it.expiresAt > now).length;
    }
    return count;
  }

  async clear(limit: number): Promise<number> {
    const pauseAt = this.halfTime();
    const markers = new Set<string>();
    // A session can slip through one pass by moving to a shard that has been seen, but not without leaving a marker.
    for (let settled = false; !settled;) {
      settled = true;
      let removed = 0;
      for (const shard of await this.files.shards()) {
        const headers = await this.files.headersIn(shard);
        for (const { key, marker } of headers) {
          settled &&= markers.has(key);
          if (marker) markers.add(key);
        }
        removed += await this.remove(headers, isSession, limit - removed);
        if (removed >= limit || (removed > 0 && performance.now() > pauseAt)) break;
      }
      if (removed > 0) return removed;
    }
    return 0;
  }

  /** Stops before its caller would give up, and the next call goes on from there. */
  async sweep(now: number, limit: number): Promise<number> {
    const pauseAt = this.halfTime();
    const { claims, owners } = this.files;
    const filled = new Set(await this.files.shards());
    const owned = new Set(await owners.shards());
    const { position: start } = this;
    let removed = 0;
    await claims.tidy();
    for (const shard of [...SHARDS.slice(start), ...SHARDS.slice(0, start)]) {
      this.position = parseInt(shard, 16);
      if (performance.now() > pauseAt) break;
      const headers = filled.has(shard) ? await this.files.headersIn(shard) : [];
      removed += await this.remove(headers, ({ expiresAt }) => expiresAt <= now, limit - removed);
      if (removed >= limit) break;
      if (owned.has(shard)) await owners.tidy(shard, (key) => this.files.exists(key));
    }
    return removed;
  }

  /** The test runs again under the claim, as the record may have changed since it was seen. */
  private async remove(headers: RecordHeader[], test: Test, limit: number): Promise<number> {
    const found = headers.filter(test);
    let removed = 0;
    while (found.length > 0 && removed < limit) {
      const results = await mapInChunks(found.splice(0, limit - removed), ({ key }) => this.files.removeIf(key, test));
      removed += results.filter(Boolean).length;
    }
    return removed;
  }

  private halfTime(): number {
    return performance.now() + this.timeout / 2;
  }
}
