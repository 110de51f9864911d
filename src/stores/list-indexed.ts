import type { SessionRecord } from './session-store.js';

/**
 * Lists an owner's sessions from an index that is written before the record and cannot be read in one step with it.
 *
 * A session that moves to a new key meanwhile could be missed under both. Its new record exists before the old one
 * stops being a session, so it is enough to look again whenever a key turns out to hold none.
 */
export async function listIndexed(
  owner: string,
  readIndex: () => Promise<string[]>,
  load: (key: string) => Promise<SessionRecord | undefined>,
): Promise<SessionRecord[]> {
  const sessions = new Map<string, SessionRecord>();
  const markers = new Set<string>();
  const missing = new Set<string>();
  for (let known = -1; known < markers.size + missing.size;) {
    known = markers.size + missing.size;
    const keys = [...new Set(await readIndex())].filter((key) => !sessions.has(key) && !markers.has(key));
    await Promise.all(
      keys.map(async (key) => {
        const record = await load(key);
        if (record?.owner !== owner) missing.add(key);
        else if (record.marker) markers.add(key);
        else sessions.set(key, record);
      }),
    );
  }
  return [...sessions.values()];
}
