import { chmod, lstat, mkdir, open, readdir } from 'node:fs/promises';
import { dirname } from 'node:path';

const PRIVATE_FOLDER = 0o700;
const PRIVATE_FILE = 0o600;
const FILES_AT_ONCE = 16;

/** For `catch()`: gives `undefined` in place of an error with one of these codes. */
export const ignoring =
  (...codes: string[]) =>
  (error: unknown): undefined => {
    if (!codes.includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
    return undefined;
  };

export const ifMissing = ignoring('ENOENT');

export const namesIn = async (folder: string): Promise<string[]> => (await readdir(folder).catch(ifMissing)) ?? [];

export const makeFolder = (path: string): Promise<unknown> => mkdir(path, { recursive: true, mode: PRIVATE_FOLDER });

/** Whoever can write to the folder can forge a login, so one that somebody else has prepared is refused. */
export async function makePrivateFolder(path: string): Promise<void> {
  await makeFolder(path);
  const found = await lstat(path);
  if (!found.isDirectory()) throw new Error(`${path} is a link`);
  if (!process.geteuid) return;
  if (found.uid !== process.geteuid()) throw new Error(`${path} belongs to another user`);
  if ((found.mode & 0o777) !== PRIVATE_FOLDER) await chmod(path, PRIVATE_FOLDER);
}

/** Writes a new file through to the disk, and makes its folder if need be. */
export async function writeNewFile(path: string, text: string): Promise<void> {
  const create = () => open(path, 'wx', PRIVATE_FILE);
  let file = await create().catch(ifMissing);
  // Another process may remove the folder again while it is empty.
  for (let attempt = 0; !file; attempt++) {
    const creating = makeFolder(dirname(path)).then(create);
    file = await (attempt < 10 ? creating.catch(ifMissing) : creating);
  }
  try {
    await file.writeFile(text);
    await file.datasync();
  } finally {
    await file.close();
  }
}

/** Makes a rename in the folder outlast a power cut. Not every system can. */
export async function syncFolder(path: string): Promise<void> {
  const unsupported = ignoring('EISDIR', 'EPERM', 'EINVAL', 'ENOTSUP');
  const folder = await open(path, 'r').catch(unsupported);
  try {
    await folder?.sync().catch(unsupported);
  } finally {
    await folder?.close();
  }
}

/** Keeps a scan from using up file descriptors, and from crowding out requests. */
export async function mapInChunks<Item, Result>(
  items: Item[],
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let at = 0; at < items.length; at += FILES_AT_ONCE) {
    results.push(...(await Promise.all(items.slice(at, at + FILES_AT_ONCE).map(work))));
  }
  return results;
}
