import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'node:crypto';
import { LatchkeyError } from '../../errors.js';
import { toAscii } from '../data/data-codec.js';
import type { Data } from '../data/values.js';
import { assertWholeData, Damaged } from './damage.js';

// Format 1 is `1.<header JSON>\n<data>`, or with encryption `1e.<key id>.<base64 of IV, tag and that text>`.
const PLAIN = '1.';
const ENCRYPTED = '1e.';
const LATER_FORMAT = /^([2-9]|[1-9]\d|1[a-z])[a-z]*\./;
const CIPHER = 'aes-256-gcm';
const IV_BYTES = 12;
const TAG_BYTES = 16;

export interface Contents<Header> {
  header: Header;
  data: string;
  /** The data, if checking it has decoded it. */
  values?: Data;
}

const derive = (secret: string | Uint8Array, purpose: string, bytes: number): Buffer =>
  Buffer.from(hkdfSync('sha256', secret, '', `latchkey ${purpose}`, bytes));

/** Random IVs are safe for 2^32 messages a key, which a large site writes in days. So each row has its own key. */
const keyAt = (place: string, key: Buffer): Buffer => createHmac('sha256', key).update(place).digest();

/** Wraps what is stored in a format version, and encrypts it when there are keys. */
export class Envelope {
  private readonly keys: { id: string; key: Buffer }[];

  constructor(secrets: readonly (string | Uint8Array)[] = []) {
    this.keys = secrets.map((secret) => ({
      id: derive(secret, 'key id', 4).toString('hex'),
      key: derive(secret, 'key', 32),
    }));
  }

  /** The key depends on `place`, so an encrypted payload cannot be copied to another row. */
  seal(place: string, header: object, data = ''): string {
    const text = `${toAscii(JSON.stringify(header))}\n${data}`;
    const [writing] = this.keys;
    if (!writing) return PLAIN + text;
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv(CIPHER, keyAt(place, writing.key), iv);
    const body = [cipher.update(text, 'latin1'), cipher.final()];
    return `${ENCRYPTED}${writing.id}.${Buffer.concat([iv, cipher.getAuthTag(), ...body]).toString('base64')}`;
  }

  open<Header>(place: string, payload: string): Contents<Header> {
    if (!payload.startsWith(PLAIN) && !payload.startsWith(ENCRYPTED)) {
      if (!LATER_FORMAT.test(payload)) throw new Damaged();
      const problem = 'The stored session has a format that this release does not know. Upgrade nest-latchkey.';
      throw new LatchkeyError('UNREADABLE_SESSION', problem);
    }
    try {
      const text = payload.startsWith(PLAIN) ? payload.slice(PLAIN.length) : this.decrypt(place, payload);
      const split = text.indexOf('\n');
      if (split < 0 || !text.startsWith('{')) throw new Damaged();
      return { header: JSON.parse(text.slice(0, split)) as Header, data: text.slice(split + 1) };
    } catch (error) {
      throw error instanceof LatchkeyError ? error : new Damaged(error);
    }
  }

  /** For a payload that has data. The cipher's tag already vouches for encrypted data. */
  openWhole<Header>(place: string, payload: string): Contents<Header> {
    const contents = this.open<Header>(place, payload);
    if (payload.startsWith(PLAIN)) contents.values = assertWholeData(contents.data);
    return contents;
  }

  private decrypt(place: string, payload: string): string {
    const [, id = '', encoded] = payload.split('.');
    if (!encoded || !/^[\da-f]{8}$/.test(id)) throw new Damaged();
    const key = this.keys.find((candidate) => candidate.id === id)?.key;
    if (!key) {
      const problem = 'The session was encrypted with a key that is not in "encryption.keys". Put that key back.';
      throw new LatchkeyError('ENCRYPTION_KEY_MISSING', problem);
    }
    const bytes = Buffer.from(encoded, 'base64');
    const iv = bytes.subarray(0, IV_BYTES);
    const decipher = createDecipheriv(CIPHER, keyAt(place, key), iv, { authTagLength: TAG_BYTES });
    decipher.setAuthTag(bytes.subarray(IV_BYTES, IV_BYTES + TAG_BYTES));
    return decipher.update(bytes.subarray(IV_BYTES + TAG_BYTES), undefined, 'latin1') + decipher.final('latin1');
  }
}
