import type { SessionRecord } from './session-store.js';

// A record as one text, for files and Memcached: `1 <version> <expiresAt> <marker> <owner as JSON>\n<payload>`.

export type RecordHeader = Omit<SessionRecord, 'payload'>;

/** The first line is never longer. */
export const MAX_HEADER_BYTES = 512;

export const formatRecord = ({ version, expiresAt, marker, owner, payload }: SessionRecord): string =>
  `1 ${version} ${expiresAt} ${+marker} ${JSON.stringify(owner)}\n${payload}`;

/** Gives `undefined` for a text of another format. */
export function tryParseRecord(key: string, text: string): SessionRecord | undefined {
  const [line, version, expiresAt, marker, owner] =
    /^1 (\d+) (-?[\d.]+) ([01]) (null|"(?:[ !#-[\]-\x7f]|\\["\\bfnrt]|\\u[\da-f]{4})*")\n/.exec(text) ?? [];
  if (!line || !owner) return undefined;
  return {
    key,
    version: Number(version),
    owner: JSON.parse(owner) as string | null,
    expiresAt: Number(expiresAt),
    marker: marker === '1',
    payload: text.slice(line.length),
  };
}

export const parseRecord = (key: string, text: string): SessionRecord =>
  tryParseRecord(key, text) ?? damagedRecord(key, text);

/** Stands in for a text that cannot be parsed. Its empty payload tells the caller of the damage. */
export function damagedRecord(key: string, text: string): SessionRecord {
  if (/^([2-9]|[1-9]\d) /.test(text)) {
    throw new Error(`The record ${key} has the format of a later release. Upgrade nest-latchkey.`);
  }
  return { key, version: -1, owner: null, expiresAt: Number.MAX_SAFE_INTEGER, marker: false, payload: '' };
}
