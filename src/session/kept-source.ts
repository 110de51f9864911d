export interface KeptRow {
  readonly version: number;
  /** ASCII text in the format of a session's payload, or `null` before the first write. */
  readonly payload: string | null;
}

/** Session keys that live with the user and are shared by all of their sessions. Store failures must be 503s. */
export interface KeptSource {
  /** Names the row. Encrypted data is bound to it, so it never changes. */
  readonly name: string;
  /** The row as this request last saw it. */
  readonly row: KeptRow;
  owns(key: string): boolean;
  /** At login, for a key that both have. Without it the kept value wins. */
  merge?(key: string, keptValue: unknown, guestValue: unknown): unknown;
  load(): Promise<KeptRow | undefined>;
  /** Replaces the row if its stored version is `row.version - 1`. */
  save(row: KeptRow): Promise<boolean>;
}
