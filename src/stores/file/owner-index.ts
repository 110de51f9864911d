import { createHash, randomBytes } from 'node:crypto';
import { rm, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { ignoring, namesIn, syncFolder, writeNewFile } from './disk.js';

/** No write takes this long, so an entry of this age without a record will never get one. */
const ORPHANED_AFTER = 3_600_000;

const ENTRY = /^[\da-f]{64}\.\d+\.[\da-f]+$/;

const entriesIn = async (folder: string): Promise<string[]> => (await namesIn(folder)).filter((it) => ENTRY.test(it));
const keyIn = (entry: string): string => entry.slice(0, 64);
const isOld = (entry: string): boolean => Date.now() - Number(entry.split('.')[1]) > ORPHANED_AFTER;

/**
 * A folder for each owner, with an empty file for each record. It may name too much, but never too little: an entry is
 * made before its record and removed after it, and its name is unique, as a key can be used again.
 */
export class OwnerIndex {
  constructor(private readonly folder: string) {}

  /** Gives the entry's path. */
  async add(owner: string, key: string): Promise<string> {
    const entry = join(this.folderOf(owner), `${key}.${Date.now()}.${randomBytes(4).toString('hex')}`);
    await writeNewFile(entry, '');
    await syncFolder(dirname(entry));
    return entry;
  }

  async keysOf(owner: string): Promise<string[]> {
    return (await entriesIn(this.folderOf(owner))).map(keyIn);
  }

  /** The entry of a stored record. Where there are several, none can be told from a newer one, so they wait for `tidy`. */
  async entryOf(owner: string, key: string): Promise<string | undefined> {
    const folder = this.folderOf(owner);
    const [entry, another] = (await entriesIn(folder)).filter((name) => keyIn(name) === key);
    return entry && !another ? join(folder, entry) : undefined;
  }

  async remove(entry: string): Promise<void> {
    await rm(entry, { force: true });
    await rmdir(dirname(entry)).catch(ignoring('ENOTEMPTY', 'EEXIST', 'ENOENT'));
  }

  /** Removes old entries that have no record, for the owners whose hash starts with `shard`. */
  async tidy(shard: string, exists: (key: string) => Promise<boolean>): Promise<void> {
    for (const owner of (await namesIn(join(this.folder, shard))).filter((name) => name.startsWith(shard))) {
      const folder = join(this.folder, shard, owner);
      for (const entry of (await entriesIn(folder)).filter(isOld)) {
        if (!(await exists(keyIn(entry)))) await this.remove(join(folder, entry));
      }
    }
  }

  shards(): Promise<string[]> {
    return namesIn(this.folder);
  }

  private folderOf(owner: string): string {
    const hash = createHash('sha256').update(owner).digest('hex');
    return join(this.folder, hash.slice(0, 2), hash);
  }
}
