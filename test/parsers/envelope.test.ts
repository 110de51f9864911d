import fc from 'fast-check';
import { Envelope } from '../../src/session/records/envelope.js';
import { RecordCodec } from '../../src/session/records/record-codec.js';
import { anyText, attempt, damage, property, textFrom } from './fuzz.js';

const [OLD, NEW] = ['o'.repeat(32), 'n'.repeat(32)];
const [plain, encrypting, rotated] = [[], [OLD], [NEW, OLD]].map((keys) => new Envelope(keys));
const REFUSALS = ['UNREADABLE_SESSION', 'ENCRYPTION_KEY_MISSING'];

const header = fc.record({ userAgent: anyText, roles: fc.array(anyText), at: fc.maxSafeNat() });
const data = fc.string({ unit: 'binary-ascii' });

property('what is sealed is ASCII and opens, also after a key was added', header, data, (meta, text) => {
  for (const [writer, reader] of [
    [plain, plain],
    [plain, encrypting],
    [encrypting, encrypting],
    [encrypting, rotated],
  ]) {
    const payload = writer.seal('row', meta, text);
    expect(Buffer.byteLength(payload)).toBe(payload.length);
    expect(reader.open('row', payload)).toEqual({ header: meta, data: text });
  }
});

property('an encrypted payload opens in no other row, and with no other key', header, anyText, (meta, place) => {
  const payload = rotated.seal('row', meta);
  expect(attempt(() => rotated.open(`row${place}.`, payload)).error.code).toBe('UNREADABLE_SESSION');
  for (const reader of [plain, encrypting]) {
    expect(attempt(() => reader.open('row', payload)).error.code).toBe('ENCRYPTION_KEY_MISSING');
  }
});

property('damage to an encrypted payload never gives other contents', header, data, damage, (meta, text, harm) => {
  const { value, error } = attempt(() => encrypting.open('row', harm(encrypting.seal('row', meta, text))));
  // Base64 has more than one way to spell the same bytes.
  if (error) expect(REFUSALS).toContain(error.code);
  else expect(value).toEqual({ header: meta, data: text });
});

describe('a record', () => {
  const codec = new RecordCodec(plain, { idleTimeout: 1000, absoluteTimeout: 5000, touchInterval: 100 });
  const meta = { handle: 'handle', createdAt: 1, touchedAt: 2, userId: 'reader' };
  const session = { key: 'row', version: 7, commits: [['instance', 1, 7]], meta, data: '{"a":1}' };
  const record = codec.encode(session);

  function expectSessionOrRefusal(payload) {
    const { value, error } = attempt(() => codec.decode({ ...record, payload }).session);
    if (error) return expect(REFUSALS).toContain(error.code);
    const [time, text] = [expect.any(Number), expect.any(String)];
    expect(value).toMatchObject({
      meta: { handle: text, createdAt: time, touchedAt: time },
      commits: expect.any(Array),
    });
  }

  test('comes back as it went in', () => expect(codec.decode(record).session).toEqual(session));

  property('that is damaged gives a whole session or a clear error', damage, (harm) =>
    expectSessionOrRefusal(harm(record.payload)),
  );

  property(
    'of noise does too',
    textFrom('1.', '1e.', '2.', '.', '\n', '{}', 'null', '{"meta":', '{"handle":"h"}', ',"commits":[]}', 'AAAA'),
    expectSessionOrRefusal,
  );
});
