import { randomBytes } from 'node:crypto';
import { rename, rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { ifMissing, ignoring, makeFolder, namesIn, writeNewFile } from './disk.js';

// Node has no file locks, and a lock file is unsafe to take from a holder that may only be slow. So a claim is a folder,
// and its holder changes the record only by a rename out of or into that folder. Once a rival has removed the folder,
// that rename fails: taking a claim away is always safe, whether its holder is dead or not.

const ABANDONED_AFTER = 3_600_000;

const uniqueName = (prefix: string): string => `${prefix}.${Date.now()}.${randomBytes(8).toString('hex')}`;
const ageOf = (name: string): number => Math.abs(Date.now() - Number(name.split('.')[1]));

/** Gives `false` if the file or its destination is not there. */
const moved = async (from: string, to: string): Promise<boolean> =>
  (await rename(from, to).then(() => true, ifMissing)) ?? false;

const removeAll = (path: string): Promise<void> =>
  rm(path, { recursive: true, force: true }).catch(ignoring('ENOTEMPTY'));

/** The right to change one record. `put` and `take` give `false` if it was taken away. */
export class Claim {
  constructor(private readonly folder: string) {}

  async put(draft: string, path: string): Promise<boolean> {
    const staged = join(this.folder, 'record');
    return (await moved(draft, staged)) && moved(staged, path);
  }

  take(path: string): Promise<boolean> {
    return moved(path, join(this.folder, 'record'));
  }

  release(): Promise<void> {
    return rmdir(this.folder).catch(() => removeAll(this.folder));
  }
}

/** The writes in progress in one namespace, of all processes. */
export class Claims {
  constructor(
    private readonly folder: string,
    /** Milliseconds after which a rival's claim is taken away. */
    private readonly patience: number,
  ) {}

  /** Written before the claim is made, so that rivals do not wait for the disk. Gives its path. */
  async draft(text: string): Promise<string> {
    const path = join(this.folder, uniqueName('draft'));
    await writeNewFile(path, text).catch(async (error: unknown) => {
      await removeAll(path);
      throw error;
    });
    return path;
  }

  /** Each rival claims first and looks then, so of two at least one sees the other and steps back. */
  async tryClaim(key: string): Promise<Claim | undefined> {
    const own = uniqueName(key);
    await makeFolder(join(this.folder, own));
    const claim = new Claim(join(this.folder, own));
    const rivals = (await namesIn(this.folder)).filter((name) => name.startsWith(key) && name !== own);
    if (rivals.length === 0) return claim;
    await claim.release();
    await this.removeOlder(rivals, this.patience);
    return undefined;
  }

  /** Removes what killed processes have left. */
  async tidy(): Promise<void> {
    await this.removeOlder(await namesIn(this.folder), ABANDONED_AFTER);
  }

  private async removeOlder(names: string[], age: number): Promise<void> {
    for (const name of names) if (ageOf(name) > age) await removeAll(join(this.folder, name));
  }
}
