import fc from 'fast-check';
import { formatSeconds, parseDuration } from '../../src/options/duration.js';
import { NEVER } from '../../src/session/clock.js';
import { property, textFrom } from './fuzz.js';

const UNITS = { ms: 1n, s: 1000n, m: 60_000n, h: 3_600_000n, d: 86_400_000n, w: 604_800_000n };
const unit = fc.constantFrom(...Object.keys(UNITS));

property('a whole number with a unit is exact', fc.bigInt(0n, 10n ** 7n), unit, (amount, name) => {
  expect(parseDuration(`${amount}${name}`)).toBe(Number(amount * UNITS[name]));
});

property('so are thousandths', fc.bigInt(0n, 10n ** 9n), unit, (thousandths, name) => {
  fc.pre(name !== 'ms');
  const text = `${thousandths / 1000n}.${String(thousandths % 1000n).padStart(3, '0')}${name}`;
  expect(parseDuration(text)).toBe(Number((thousandths * UNITS[name]) / 1000n));
});

property(
  'what is formatted parses back',
  fc.oneof(fc.nat(10_000), fc.integer({ min: 0, max: NEVER })),
  (milliseconds) => {
    expect(parseDuration(formatSeconds(milliseconds))).toBe(milliseconds);
  },
);

property('a bare number is refused, but for 0 and Infinity', fc.oneof(fc.double(), fc.integer()), (number) => {
  expect(parseDuration(number)).toBe(number === 0 || number === Infinity ? Math.abs(number) : undefined);
  expect(parseDuration(String(number))).toBe(parseDuration(number));
});

property(
  'anything at all gives a whole number or nothing, and 0 only if it says so',
  fc.oneof(textFrom('0', '0.000', '1', '999999', '.', '-', 'e', ' ', ',', ...Object.keys(UNITS)), fc.anything()),
  (value) => {
    const parsed = parseDuration(value);
    if (parsed === undefined || parsed === Infinity) return;
    expect(Number.isInteger(parsed) && parsed >= 0).toBe(true);
    expect(parsed === 0).toBe(!/[1-9]/.test(value));
  },
);

test.each([
  [' 90 s ', 90_000],
  ['0', 0],
  ['Infinity', Infinity],
  ['1.5h', 5_400_000],
  // 0 has a meaning of its own, such as "never sweep".
  ['0.1ms', 1],
  ['1,5h', undefined],
  ['1h30m', undefined],
  ['1M', undefined],
  ['-5m', undefined],
  ['1e3s', undefined],
  ['５m', undefined],
  ['', undefined],
])('%j is %p', (text, milliseconds) => expect(parseDuration(text)).toBe(milliseconds));
