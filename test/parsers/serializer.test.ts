import fc from 'fast-check';
import { DataCodec } from '../../src/session/data/data-codec.js';
import { anyText, attempt, damage, property, textFrom } from './fuzz.js';

const codec = new DataCodec(2 ** 20);

const key = fc.oneof(
  fc.constantFrom('$', 'v', '__proto__', 'constructor', 'toJSON', 'length', '', '0', '{"$":'),
  anyText,
);
const objectOf = (member) => fc.array(fc.tuple(key, member), { maxLength: 4 }).map(Object.fromEntries);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4, depthSize: 'medium' },
    fc.oneof(anyText, fc.constantFrom(null, undefined, true, false, -0, NaN, Infinity, 'Date', '{"$":"Date","v":0}')),
    fc.oneof(fc.double(), fc.integer(), fc.bigInt(), fc.date()),
    fc.oneof(
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
      fc.uint8Array().map(({ buffer }) => buffer),
      fc.int32Array().map((numbers) => numbers.subarray(1)),
      fc.uint8Array(),
      fc.bigInt64Array(),
    ),
    fc.array(tie('value'), { maxLength: 4 }),
    fc.array(tie('value'), { maxLength: 3 }).map((items) => new Set(items)),
    fc.array(fc.tuple(tie('value'), tie('value')), { maxLength: 3 }).map((pairs) => new Map(pairs)),
    objectOf(tie('value')),
    objectOf(tie('value')),
  ),
}));
const data = objectOf(value);

/** Types, order and contents as plain arrays, since Jest's equality trips over keys such as `constructor`. */
function shapeOf(it) {
  if (typeof it !== 'object' || it === null) return [typeof it, typeof it === 'bigint' ? String(it) : it];
  const type = Buffer.isBuffer(it) ? 'Buffer' : Object.prototype.toString.call(it).slice(8, -1);
  if (type === 'Date') return [type, it.getTime()];
  if (type === 'ArrayBuffer') return [type, ...new Uint8Array(it)];
  return [type, ...[...(type === 'Object' ? Object.entries(it) : it)].map(shapeOf)];
}

property('data comes back as it went in, from ASCII text on one line', data, (written) => {
  const text = codec.encode(written);
  expect(text).toMatch(/^[ -\x7f]+$/);
  expect(shapeOf(codec.decode(text))).toEqual(shapeOf(written));
});

property('writing what was read gives the same text, so a read is never taken for a change', data, (written) => {
  const text = codec.encode(written);
  expect(codec.encode(codec.decode(text))).toBe(text);
});

property("a custom serializer's text comes back whatever it is", anyText, (text) => {
  const custom = new DataCodec(2 ** 20, { serialize: () => text, deserialize: (read) => ({ read }) });
  expect(custom.encode({})).toMatch(/^[ -\x7f]+$/);
  expect(custom.decode(custom.encode({}))).toEqual({ read: text });
});

property('the size limit is exact, in bytes of JSON', fc.dictionary(fc.stringMatching(/^\w+$/), anyText), (written) => {
  const bytes = Buffer.byteLength(JSON.stringify(written));
  expect(attempt(() => new DataCodec(bytes).encode(written)).error).toBeUndefined();
  expect(attempt(() => new DataCodec(bytes - 1).encode(written)).error.code).toBe('SESSION_TOO_LARGE');
});

function expectDataOrRefusal(text) {
  const { value: read, error } = attempt(() => codec.decode(text));
  if (error) expect(error.code).toBe('UNREADABLE_SESSION');
  else expect(Object.prototype.toString.call(read)).toBe('[object Object]');
  expect({}.polluted).toBeUndefined();
}

property('damaged text gives data or a clear error', data, damage, (written, harm) =>
  expectDataOrRefusal(harm(codec.encode(written))),
);

const tag = fc.constantFrom(
  'Date',
  'Map',
  'Set',
  'Object',
  'Buffer',
  'BigInt',
  'undefined',
  'Int32Array',
  'constructor',
);
const argument = fc.oneof(fc.jsonValue(), fc.constantFrom({ length: 3 }, ['__proto__', { polluted: 1 }]));
property('so do tags with the wrong contents', tag, argument, fc.boolean(), ($, v, atTop) =>
  expectDataOrRefusal(JSON.stringify(atTop ? { $, v } : { key: { $, v } })),
);

test.each(['Buffer', 'Map', 'Object', 'Int32Array'])('a %s whose contents only claim a length is refused', ($) => {
  const text = JSON.stringify({ key: { $, v: { length: 1000 } } });
  expect(attempt(() => codec.decode(text)).error?.code).toBe('UNREADABLE_SESSION');
});

property(
  'noise gives data or a clear error',
  textFrom('{', '}', '{"$":', '"v":', '"Map"', '[', ']', ',', '"__proto__":', '{"polluted":1}'),
  expectDataOrRefusal,
);
