import type { BatchObserver } from './batcher.js';

/** One stored session. A store keeps it as given and never looks inside the payload. */
export interface SessionRecord {
  /** 64 hexadecimal digits, the SHA-256 of the session id. Unique within a namespace. */
  readonly key: string;
  /** A whole number below 2^53. It starts anywhere, and each update adds 1. */
  readonly version: number;
  /** Stands for the signed-in user: at most 64 ASCII characters, compared exactly. Fixed at `create`. */
  readonly owner: string | null;
  /** Milliseconds since 1970, up to the year 9999. From then on the store may drop the record. */
  readonly expiresAt: number;
  /** Bookkeeping rather than a session, such as the note left under a replaced id. Never listed, counted or cleared. */
  readonly marker: boolean;
  /** ASCII text, up to a few times `maxBytes` long. */
  readonly payload: string;
  /** @internal */
  readonly ownerRow?: OwnerRow;
}

/** The user's row in a table of users, as it was when the session was read. Without such a row, every column is null. */
export type OwnerRow = Readonly<Record<string, unknown>>;

export interface StoreSettings {
  /** Milliseconds after which nobody waits for a call any more, so the store should let go of what the call holds. */
  readonly timeout: number;
  /** Whether a store that has tables may create and upgrade them. */
  readonly schema: 'migrate' | 'check';
  /** @internal */
  readonly observeBatches?: (operation: string) => BatchObserver;
}

/**
 * Where sessions are kept. Each method is atomic across all instances of the app, and rejects when the store cannot be
 * reached. Check yours with `describeSessionStore` from `nest-latchkey/testing`.
 *
 * A `namespace` is 1 to 64 of the characters `a-z A-Z 0-9 _ -`. No call sees the records of another namespace.
 */
export interface SessionStore {
  /** Called at boot, before any other method. Several apps or instances may call it at once. */
  init?(settings: StoreSettings): Promise<void>;

  /** Sees every write that was answered before this call: no cache, no replica. May return an expired record. */
  load(namespace: string, key: string): Promise<SessionRecord | undefined>;

  /** Inserts, unless the key is taken. Of parallel calls for one key, exactly one gives `true`. */
  create(namespace: string, record: SessionRecord): Promise<boolean>;

  /**
   * Replaces the record if its stored version is `record.version - 1`, and never inserts. Of parallel calls for one
   * version, exactly one gives `true`. A store that cannot tell whether it applied the write gives `undefined`.
   */
  update(namespace: string, record: SessionRecord): Promise<boolean | undefined>;

  /** Removes the record; with a `version`, only if that is the stored one. Gives `true` if this call removed it. */
  delete(namespace: string, key: string, version?: number): Promise<boolean>;

  /** As `delete` for each of up to a few thousand keys, in fewer round trips. Gives those that this call removed. */
  deleteMany?(namespace: string, keys: readonly string[]): Promise<string[]>;

  /** The owner's sessions, expired ones allowed. Without it, a user's sessions cannot be listed, revoked or capped. */
  list?(namespace: string, owner: string): Promise<SessionRecord[]>;

  /** How many sessions expire after `now`. */
  count?(namespace: string, now: number): Promise<number>;

  /** Removes about `limit` sessions and says how many. It is called again until it gives 0. */
  clear?(namespace: string, limit: number): Promise<number>;

  /** As `clear`, for the sessions and markers that expire by `now`. A store that drops them itself needs none. */
  sweep?(namespace: string, now: number, limit: number): Promise<number>;

  /** Called at shutdown. Closes only what the store itself opened. */
  close?(): Promise<void>;
}
