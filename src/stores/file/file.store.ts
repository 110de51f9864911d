import { join, resolve } from 'node:path';
import { invalidArgument, LatchkeyError, messageOf } from '../../errors.js';
import { invalidOption, shape, text } from '../../options/checks.js';
import { listIndexed } from '../list-indexed.js';
import type { SessionRecord, SessionStore, StoreSettings } from '../session-store.js';
import type { RecordFiles } from './record-files.js';
import type { Scans } from './scans.js';
import { lazily } from '../../lazily.js';

const loadDisk = lazily(() => import('./disk.js'));
const loadRecordFiles = lazily(() => import('./record-files.js'));
const loadScans = lazily(() => import('./scans.js'));

export interface FileStoreOptions {
  /** A folder on a local disk. The store makes it if need be, and keeps to a private folder `latchkey` inside it. */
  savePath: string;
}

interface Folder {
  readonly files: RecordFiles;
  readonly scans: Scans;
}

const checkOptions = shape(
  { savePath: text },
  { path: 'Call it "savePath".', ttl: 'Set "idleTimeout" in SessionModule.' },
);

/** Some file systems ignore case, and Windows reserves names such as `con`. */
function folderNameOf(namespace: string): string {
  if (!/^[\w-]{1,64}$/.test(namespace)) throw invalidArgument('A namespace is 1 to 64 letters, digits, "_" or "-".');
  return `ns-${namespace.replace(/[A-Z]/g, (letter) => `+${letter.toLowerCase()}`)}`;
}

/**
 * One file a session, for any number of processes that run as one user on one machine.
 *
 * @example
 * SessionModule.forRoot({ store: new FileStore({ savePath: '/var/lib/shop/sessions' }) })
 */
export class FileStore implements SessionStore {
  private readonly root: string;
  private readonly namespaces = new Map<string, Folder>();
  private openFolder?: (path: string) => Folder;

  constructor(options: FileStoreOptions) {
    this.root = resolve(checkOptions(options, 'FileStore').savePath, 'latchkey');
  }

  async init({ timeout }: StoreSettings): Promise<void> {
    const { makePrivateFolder } = await loadDisk();
    const { RecordFiles } = await loadRecordFiles();
    const { Scans } = await loadScans();
    await makePrivateFolder(this.root).catch((error: unknown) => {
      const advice = 'Name a folder that this user can write to and others cannot.';
      throw invalidOption('FileStore.savePath', `cannot be used: ${messageOf(error)}. ${advice}`);
    });
    this.openFolder = (path) => {
      const files = new RecordFiles(path, timeout);
      return { files, scans: new Scans(files, timeout) };
    };
  }

  async load(namespace: string, key: string): Promise<SessionRecord | undefined> {
    return this.open(namespace).files.read(key);
  }

  async create(namespace: string, record: SessionRecord): Promise<boolean> {
    const { files } = this.open(namespace);
    if (await files.exists(record.key)) return false;
    const entry = record.owner === null ? undefined : await files.owners.add(record.owner, record.key);
    const created = await files.writeIf(record, (stored) => !stored);
    if (entry && !created) await files.owners.remove(entry);
    return created;
  }

  async update(namespace: string, record: SessionRecord): Promise<boolean> {
    return this.open(namespace).files.writeIf(record, (stored) => stored?.version === record.version - 1);
  }

  async delete(namespace: string, key: string, version?: number): Promise<boolean> {
    return this.open(namespace).files.removeIf(key, (stored) => version === undefined || stored.version === version);
  }

  async list(namespace: string, owner: string): Promise<SessionRecord[]> {
    const { files } = this.open(namespace);
    return listIndexed(
      owner,
      () => files.owners.keysOf(owner),
      (key) => files.read(key),
    );
  }

  async count(namespace: string, now: number): Promise<number> {
    return this.open(namespace).scans.count(now);
  }

  async clear(namespace: string, limit: number): Promise<number> {
    return this.open(namespace).scans.clear(limit);
  }

  async sweep(namespace: string, now: number, limit: number): Promise<number> {
    return this.open(namespace).scans.sweep(now, limit);
  }

  private open(namespace: string): Folder {
    if (!this.openFolder) throw new LatchkeyError('NOT_READY', 'Call init() on the FileStore before using it.');
    const opened = this.namespaces.get(namespace) ?? this.openFolder(join(this.root, folderNameOf(namespace)));
    this.namespaces.set(namespace, opened);
    return opened;
  }
}
