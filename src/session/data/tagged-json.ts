import { MAX_DEPTH, tooDeep, tooLarge, unstorable } from './limits.js';
import { isPlainObject, put, type Data } from './values.js';

// The built-in serializer: JSON in which `{"$":tag,"v":value}` stands for what JSON lacks.
const TAG_START = '{"$":';
const tagged = (tag: string, json: string): string => `${TAG_START}"${tag}","v":${json}}`;

const VIEWS = {
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
} as Record<string, new (buffer: ArrayBuffer) => unknown>;

class Writer {
  private readonly path: (string | number)[] = [];
  private readonly ancestors: object[] = [];
  private spent = 0;

  constructor(private readonly maxBytes: number) {}

  write(value: unknown): string {
    // A lower bound of the size, so that a huge value is refused before all of it is written.
    this.spend(typeof value === 'string' ? value.length + 1 : 1);
    switch (typeof value) {
      case 'string':
      case 'boolean':
        return JSON.stringify(value);
      case 'number':
        if (Object.is(value, -0)) return '-0';
        return Number.isFinite(value) ? String(value) : tagged('Number', `"${value}"`);
      case 'bigint':
        return tagged('BigInt', `"${value.toString()}"`);
      case 'undefined':
        return tagged('undefined', 'null');
      case 'object':
        return value === null ? 'null' : this.nested(value);
      default:
        throw unstorable(this.path, `a ${typeof value}`);
    }
  }

  private spend(bytes: number): void {
    if ((this.spent += bytes) > this.maxBytes) throw tooLarge(this.maxBytes);
  }

  private nested(value: object): string {
    if (this.ancestors.includes(value)) throw unstorable(this.path, 'a cycle');
    if (this.ancestors.push(value) > MAX_DEPTH + 1) throw tooDeep(this.path[0]);
    const json = this.object(value);
    this.ancestors.pop();
    return json;
  }

  private object(value: object): string {
    if (Array.isArray(value)) return this.list(value);
    if (isPlainObject(value)) return this.properties(value);
    if (Buffer.isBuffer(value)) return this.binary('Buffer', value);
    const type = Object.prototype.toString.call(value).slice(8, -1);
    if (type === 'Date') return tagged(type, this.write((value as Date).getTime()));
    if (type === 'Set') return tagged(type, this.list(value as Set<unknown>));
    if (type === 'Map') return tagged(type, this.list([...(value as Map<unknown, unknown>)].flat()));
    if (type === 'ArrayBuffer') return this.binary(type, new Uint8Array(value as ArrayBuffer));
    if (ArrayBuffer.isView(value) && Object.hasOwn(VIEWS, type)) return this.binary(type, value);
    // As in JSON, an instance of a class comes back as plain data.
    const { toJSON } = value as { toJSON?: unknown };
    if (typeof toJSON === 'function') return this.write(toJSON.call(value));
    if (type === 'Object') return this.properties(value as Data);
    throw unstorable(this.path, `an object of type ${type}`);
  }

  private binary(type: string, { buffer, byteOffset, byteLength }: ArrayBufferView): string {
    this.spend(byteLength);
    return tagged(type, `"${Buffer.from(buffer, byteOffset, byteLength).toString('base64')}"`);
  }

  private list(items: Iterable<unknown>): string {
    const parts: string[] = [];
    for (const item of items) parts.push(this.member(parts.length, item));
    return `[${parts.join(',')}]`;
  }

  private properties(data: Data): string {
    const looksTagged = Object.hasOwn(data, '$');
    const parts = Object.keys(data).map(
      (key) => this.write(key) + (looksTagged ? ',' : ':') + this.member(key, data[key]),
    );
    return looksTagged ? tagged('Object', `[${parts.join(',')}]`) : `{${parts.join(',')}}`;
  }

  private member(key: string | number, value: unknown): string {
    this.path.push(key);
    const json = this.write(value);
    this.path.pop();
    return json;
  }
}

export const writeTaggedJson = (data: Data, maxBytes: number): string => new Writer(maxBytes).write(data);

export function readTaggedJson(json: string): Data {
  const parsed: unknown = JSON.parse(json);
  const data = json.includes(TAG_START) ? revive(parsed) : parsed;
  if (!isPlainObject(data)) throw new Error('The data is no object.');
  return data;
}

function revive(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(revive);
  if (!isPlainObject(value)) return value;
  if (Object.hasOwn(value, '$')) return untag(String(value.$), revive(value.v));
  for (const key of Object.keys(value)) put(value, key, revive(value[key]));
  return value;
}

function untag(tag: string, value: unknown): unknown {
  // An object with a huge `length` would be taken for a list.
  if (isPlainObject(value)) throw new Error('The data holds a damaged value.');
  switch (tag) {
    case 'undefined':
      return undefined;
    case 'Number':
      return Number(value);
    case 'BigInt':
      return BigInt(value as string);
    case 'Date':
      return new Date(value as number);
    case 'Set':
      return new Set(value as unknown[]);
    case 'Map':
      return new Map(pairs(value as unknown[]));
    case 'Object':
      return Object.fromEntries(pairs(value as unknown[]));
    case 'Buffer':
      return Buffer.from(value as string, 'base64');
  }
  const View = Object.hasOwn(VIEWS, tag) ? VIEWS[tag] : undefined;
  if (!View && tag !== 'ArrayBuffer') throw new Error('The data holds a value of an unknown type.');
  const { buffer } = Uint8Array.from(Buffer.from(value as string, 'base64'));
  return View ? new View(buffer) : buffer;
}

function* pairs(flat: unknown[]): Generator<[unknown, unknown]> {
  for (let at = 0; at < flat.length; at += 2) yield [flat[at], flat[at + 1]];
}
