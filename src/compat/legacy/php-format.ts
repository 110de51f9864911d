import { isUtf8 } from 'node:buffer';
import { MAX_DEPTH } from '../../session/data/limits.js';
import { put, type Data } from '../../session/data/values.js';
import { unreadable } from './legacy-source.js';

const INTEGER = /([+-]?\d{1,19});/y;
const FLOAT = /([+-]?(?:\d{1,400}(?:\.\d{0,400})?(?:E[+-]?\d{1,4})?|INF)|NAN);/iy;
const BOOLEAN = /([01]);/y;
const LENGTH = /(\d{1,10}):/y;
const TYPE = /(N;|[bidsaOCErR]:)/y;
const KEY_TYPE = /([is]):/y;
const NAME = /([^|]*)\|/y;

const damaged = (): Error => unreadable("is damaged, or is not in PHP's format php or php_serialize.");

/** Reads a session file into plain data. No class is looked up and no code runs. */
export function parsePhpSession(bytes: Buffer): Data {
  const reader = new Reader(bytes);
  return /^a:\d+:\{/.test(bytes.toString('latin1', 0, 16)) ? reader.wholeArray() : reader.variables();
}

/** Names must be text. Bytes that are no UTF-8 are taken as Latin-1, which loses none. */
const toName = (bytes: Buffer): string => bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');

function toObject(entries: Iterable<[string, unknown]>): Data {
  const data: Data = {};
  for (const [key, value] of entries) put(data, key, value);
  return data;
}

/** PHP writes a protected property as `\0*\0name` and a private one as `\0Class\0name`. */
const propertyName = (key: string): string => (key.startsWith('\0') ? key.slice(key.lastIndexOf('\0') + 1) : key);

class Reader {
  /** One character for each byte, as PHP's lengths count bytes. */
  private readonly text: string;
  private at = 0;
  /** Every value so far, by the number that references use. One that is not complete yet is `null`. */
  private readonly values: unknown[] = [];
  /** How many of those numbers are sure. An object that serializes itself may take up any amount. */
  private sure = Infinity;

  constructor(private readonly bytes: Buffer) {
    this.text = bytes.toString('latin1');
  }

  /** The format `php`: `name|value`, again and again. */
  variables(): Data {
    const data: Data = {};
    while (this.at < this.text.length) put(data, toName(Buffer.from(this.match(NAME), 'latin1')), this.value(1));
    return data;
  }

  /** The format `php_serialize`: one array. */
  wholeArray(): Data {
    this.skip('a:');
    this.values.push(null);
    const data = toObject(this.entries(0));
    if (this.at < this.text.length) throw damaged();
    return data;
  }

  private value(depth: number): unknown {
    const type = this.match(TYPE).charAt(0);
    // This is the only kind of value that PHP does not count for references.
    if (type === 'R') return this.referenced();
    const number = this.values.push(null) - 1;
    return (this.values[number] = this.contents(type, depth));
  }

  private contents(type: string, depth: number): unknown {
    switch (type) {
      case 'N':
        return null;
      case 'b':
        return this.match(BOOLEAN) === '1';
      case 'i':
        return this.integer();
      case 'd':
        return Number(this.match(FLOAT).replace(/INF/i, 'Infinity'));
      case 's':
        return this.textOrBytes(this.counted('"', '";'));
      case 'a': {
        const entries = this.entries(depth);
        return entries.every(([key], at) => key === String(at)) ? entries.map(([, it]) => it) : toObject(entries);
      }
      case 'O':
        this.counted('"', '":');
        return toObject(this.entries(depth).map(([key, it]) => [propertyName(key), it]));
      case 'C':
        this.counted('"', '":');
        this.sure = Math.min(this.sure, this.values.length);
        return this.textOrBytes(this.counted('{', '}'));
      case 'E':
        return toName(this.counted('"', '";')).replace(/^[^:]*:/, '');
      default:
        return this.referenced();
    }
  }

  private entries(depth: number): [string, unknown][] {
    if (depth > MAX_DEPTH) throw unreadable(`is nested more than ${MAX_DEPTH} levels deep.`);
    const count = Number(this.match(LENGTH));
    const entries: [string, unknown][] = [];
    this.skip('{');
    while (entries.length < count) {
      const key = this.match(KEY_TYPE) === 'i' ? String(this.integer()) : toName(this.counted('"', '";'));
      entries.push([key, this.value(depth + 1)]);
    }
    this.skip('}');
    return entries;
  }

  private referenced(): unknown {
    const number = Number(this.match(INTEGER));
    if (number > this.sure)
      throw unreadable('holds a reference behind a Serializable object, which only PHP can follow.');
    if (number < 1 || number > this.values.length) throw damaged();
    return this.values[number - 1];
  }

  private integer(): number | bigint {
    const digits = this.match(INTEGER);
    return Number.isSafeInteger(Number(digits)) ? Number(digits) : BigInt(digits);
  }

  private textOrBytes(bytes: Buffer): string | Buffer {
    return isUtf8(bytes) ? bytes.toString() : Buffer.from(bytes);
  }

  /** `<length>:`, then that many bytes between the two marks. */
  private counted(opening: string, closing: string): Buffer {
    const length = Number(this.match(LENGTH));
    this.skip(opening);
    const bytes = this.bytes.subarray(this.at, (this.at += length));
    this.skip(closing);
    return bytes;
  }

  private skip(expected: string): void {
    if (!this.text.startsWith(expected, this.at)) throw damaged();
    this.at += expected.length;
  }

  private match(pattern: RegExp): string {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text)?.[1];
    if (found === undefined) throw damaged();
    this.at = pattern.lastIndex;
    return found;
  }
}
