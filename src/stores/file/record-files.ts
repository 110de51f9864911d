import { open, readFile, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { invalidArgument } from '../../errors.js';
import { formatRecord, MAX_HEADER_BYTES, parseRecord, tryParseRecord, type RecordHeader } from '../record-text.js';
import type { SessionRecord } from '../session-store.js';
import { Claims, type Claim } from './claims.js';
import { ifMissing, makeFolder, mapInChunks, namesIn, syncFolder } from './disk.js';
import { OwnerIndex } from './owner-index.js';
import { performance } from '../../timers.js';

const KEY = /^[\da-f]{64}$/;
const SHARD = /^[\da-f]{2}$/;
const LONGEST_PATIENCE = 1_000;
const LONGEST_PAUSE = 50;

type Condition = (stored: RecordHeader | undefined) => boolean;
type Change = (claim: Claim, stored: RecordHeader | undefined) => Promise<boolean>;

/** The files of one namespace. A record's file is only ever replaced whole, so reading it takes no lock. */
export class RecordFiles {
  readonly owners: OwnerIndex;
  readonly claims: Claims;
  private readonly records: string;

  constructor(
    folder: string,
    private readonly timeout: number,
  ) {
    this.records = join(folder, 'records');
    this.owners = new OwnerIndex(join(folder, 'owners'));
    this.claims = new Claims(join(folder, 'claims'), Math.min(timeout / 4, LONGEST_PATIENCE));
  }

  async read(key: string): Promise<SessionRecord | undefined> {
    const text = await readFile(this.pathOf(key), 'utf8').catch(ifMissing);
    return text === undefined ? undefined : parseRecord(key, text);
  }

  async exists(key: string): Promise<boolean> {
    return (await stat(this.pathOf(key)).catch(ifMissing)) !== undefined;
  }

  /** Gives `undefined` also for a file of another format, which a scan must leave alone. */
  private async peek(key: string): Promise<RecordHeader | undefined> {
    const file = await open(this.pathOf(key)).catch(ifMissing);
    if (!file) return undefined;
    const start = Buffer.allocUnsafe(MAX_HEADER_BYTES);
    const { bytesRead } = await file.read(start, 0, start.length, 0).finally(() => file.close());
    return tryParseRecord(key, start.toString('utf8', 0, bytesRead));
  }

  async shards(): Promise<string[]> {
    return (await namesIn(this.records)).filter((name) => SHARD.test(name));
  }

  async headersIn(shard: string): Promise<RecordHeader[]> {
    const keys = (await namesIn(join(this.records, shard))).filter((name) => KEY.test(name));
    return (await mapInChunks(keys, (key) => this.peek(key))).filter((header) => header !== undefined);
  }

  writeIf(record: SessionRecord, condition: Condition): Promise<boolean> {
    const path = this.pathOf(record.key);
    return this.repeatWhile(record.key, condition, async (deadline) => {
      const draft = await this.claims.draft(formatRecord(record));
      let written = false;
      try {
        written = await this.underClaim(record.key, condition, async (claim, stored) => {
          if (!stored) await makeFolder(dirname(path));
          return performance.now() < deadline && claim.put(draft, path);
        });
        return written;
      } finally {
        if (!written) await rm(draft, { force: true });
      }
    });
  }

  removeIf(key: string, condition: (stored: RecordHeader) => boolean): Promise<boolean> {
    const holds: Condition = (stored) => stored !== undefined && condition(stored);
    return this.repeatWhile(key, holds, () =>
      this.underClaim(key, holds, async (claim, stored) => {
        const entry = typeof stored?.owner === 'string' ? await this.owners.entryOf(stored.owner, key) : undefined;
        if (!(await claim.take(this.pathOf(key)))) return false;
        if (entry) {
          // A power cut must not bring back a record without its entry.
          await syncFolder(dirname(this.pathOf(key)));
          await this.owners.remove(entry);
        }
        return true;
      }),
    );
  }

  /** Gives `true` once an attempt has succeeded, and `false` once the condition no longer holds. */
  private async repeatWhile(
    key: string,
    condition: Condition,
    attempt: (deadline: number) => Promise<boolean>,
  ): Promise<boolean> {
    const deadline = performance.now() + this.timeout;
    for (let pause = 2; performance.now() < deadline; pause = Math.min(pause * 2, LONGEST_PAUSE)) {
      if (!condition(await this.read(key))) return false;
      if (await attempt(deadline)) {
        await syncFolder(dirname(this.pathOf(key)));
        return true;
      }
      await sleep(Math.random() * pause);
    }
    throw new Error(`The session's file could not be written within ${this.timeout} ms.`);
  }

  private async underClaim(key: string, condition: Condition, change: Change): Promise<boolean> {
    const claim = await this.claims.tryClaim(key);
    if (!claim) return false;
    try {
      const stored = await this.read(key);
      return condition(stored) && (await change(claim, stored));
    } finally {
      await claim.release();
    }
  }

  private pathOf(key: string): string {
    if (!KEY.test(key)) throw invalidArgument("A record's key must be 64 hexadecimal digits.");
    return join(this.records, key.slice(0, 2), key);
  }
}
