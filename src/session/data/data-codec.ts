import { hasCode, LatchkeyError } from '../../errors.js';
import { allowsJsonConversion, convertAsJson } from './json-conversion.js';
import { MAX_DEPTH, tooDeep, tooLarge, unstorable } from './limits.js';
import { readTaggedJson, writeTaggedJson } from './tagged-json.js';
import { isPlainObject, own, type Data } from './values.js';

/**
 * Turns session data into text and back. It is also given single keys, as `{ [key]: value }`.
 *
 * @example
 * serializer: { serialize: superjson.stringify, deserialize: superjson.parse }
 */
export interface Serializer {
  serialize(data: Record<string, unknown>): string;
  deserialize(text: string): Record<string, unknown>;
}

export const NO_DATA = '{}';

const [BACKSLASH, LETTER_U, HEX_DIGITS] = [0x5c, 0x75, '0123456789abcdef'];

/** Keeps JSON intact whatever character set a database or its connection has. */
export function toAscii(json: string): string {
  if (!/[\u0080-\uffff]/.test(json)) return json;
  // A call of replace() for each character would take most of a request's time in a large session in Cyrillic.
  const bytes = Buffer.allocUnsafe(json.length * 6);
  let end = 0;
  for (let at = 0; at < json.length; at++) {
    const code = json.charCodeAt(at);
    if (code < 0x80) {
      bytes[end++] = code;
      continue;
    }
    bytes[end++] = BACKSLASH;
    bytes[end++] = LETTER_U;
    for (let shift = 12; shift >= 0; shift -= 4) bytes[end++] = HEX_DIGITS.charCodeAt((code >> shift) & 15);
  }
  return bytes.toString('latin1', 0, end);
}

/** The built-in serializer writes a JSON object, and a custom one's text goes into a JSON string, so both can be read. */
export class DataCodec {
  constructor(
    private readonly maxBytes: number,
    private readonly custom?: Serializer,
    private readonly converts: (value: unknown) => boolean = allowsJsonConversion,
  ) {}

  /** The codec for the parts of `value`, which are converted if the whole would be. */
  within(value: unknown): DataCodec {
    return allowsJsonConversion(value) ? new DataCodec(this.maxBytes, this.custom, () => true) : this;
  }

  encode(data: Data): string {
    try {
      return this.write(data);
    } catch (error) {
      if (!hasCode(error, 'UNSTORABLE_VALUE') || !Object.values(data).some(this.converts)) throw error;
      const entries = Object.entries(data).map(([key, value]) => [
        key,
        this.converts(value) ? convertAsJson(key, value) : value,
      ]);
      return this.write(Object.fromEntries(entries) as Data);
    }
  }

  private write(data: Data): string {
    const json = this.custom ? writeCustom(this.custom, data) : writeTaggedJson(data, this.maxBytes);
    const bytes = Buffer.byteLength(json);
    if (bytes > this.maxBytes) throw tooLarge(this.maxBytes);
    return bytes === json.length ? json : toAscii(json);
  }

  decode(text: string): Data {
    try {
      if (text.startsWith('{')) return readTaggedJson(text);
      if (!this.custom) throw new Error('No serializer is set.');
      return this.custom.deserialize(JSON.parse(text) as string);
    } catch (cause) {
      const advice = 'Set the option "serializer" to the one that wrote it.';
      throw new LatchkeyError('UNREADABLE_SESSION', `The session's data cannot be read. ${advice}`, 500, { cause });
    }
  }

  /** Texts that are stored together share the limit. */
  assertFits(texts: string[]): void {
    if (texts.reduce((sum, text) => sum + text.length, 0) <= this.maxBytes) return;
    const unescaped = (text: string): number => Buffer.byteLength(JSON.stringify(JSON.parse(text)));
    if (texts.reduce((sum, text) => sum + unescaped(text), 0) > this.maxBytes) throw tooLarge(this.maxBytes);
  }

  /** Checks that the value can be stored, and gives a source of copies of it as it is now. */
  freeze(name: string, value: unknown): () => unknown {
    if (value === null || typeof value === 'number' || typeof value === 'boolean') return () => value;
    const text = this.encode({ [name]: value });
    return () => own(this.decode(text), name);
  }
}

function writeCustom(serializer: Serializer, data: Data): string {
  for (const [key, value] of Object.entries(data)) assertShallow(key, value, []);
  let text: unknown;
  try {
    text = serializer.serialize(data);
  } catch (cause) {
    const culprit = Object.keys(data).find((key) => refuses(serializer, { [key]: data[key] }));
    throw unstorable([culprit], 'a value that the serializer refuses', cause);
  }
  if (typeof text !== 'string')
    throw new LatchkeyError('INVALID_OPTION', '"serializer.serialize" must return a string.');
  return JSON.stringify(text);
}

function refuses(serializer: Serializer, data: Data): boolean {
  try {
    serializer.serialize(data);
    return false;
  } catch {
    return true;
  }
}

function assertShallow(key: string, value: unknown, ancestors: unknown[]): void {
  // JSON-based serializers would drop it without a word.
  if (typeof value === 'function') throw unstorable([key], 'a function');
  if (!Array.isArray(value) && !isPlainObject(value)) return;
  if (ancestors.includes(value)) throw unstorable([key], 'a cycle');
  if (ancestors.push(value) > MAX_DEPTH) throw tooDeep(key);
  for (const member of Object.values(value)) assertShallow(key, member, ancestors);
  ancestors.pop();
}
