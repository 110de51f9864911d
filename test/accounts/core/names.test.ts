import fc from 'fast-check';
import { Invalid } from '../../../src/accounts/core/input/fields.js';
import { email, emailKey, MAX_KEY_LENGTH, username, usernameKey } from '../../../src/accounts/core/input/names.js';

const seeded = { seed: 20_261_221, numRuns: 2000 };

function accepted(read, text) {
  try {
    return read(text);
  } catch (error) {
    if (error instanceof Invalid) return undefined;
    throw error;
  }
}

test('every letter that has a case gives one key in either case, composed or not', () => {
  const letters = Array.from({ length: 0x1e950 }, (_, point) => String.fromCodePoint(point)).filter((it) =>
    /\p{LC}/u.test(it),
  );
  const keysOf = (name) =>
    new Set([name, name.toUpperCase(), name.toLowerCase(), name.normalize('NFD')].map(usernameKey));
  expect(letters.length).toBeGreaterThan(3000);
  expect(letters.filter((letter) => keysOf(`a${letter}`).size > 1)).toEqual([]);
});

test('any text is refused as a field, or gives an ASCII key that fits its column and is found again', () => {
  const unit = fc.oneof(fc.constantFrom(...'aZ9._- éßİ語\u0301\u200d'), fc.string({ unit: 'binary', maxLength: 1 }));
  const text = fc.string({ unit, maxLength: 8 });
  let seen = 0;
  fc.assert(
    fc.property(text, text, (first, second) => {
      for (const [read, keyOf, typed] of [
        [username, usernameKey, first],
        [email, emailKey, `${first}@${second}.example`],
      ]) {
        const stored = accepted(read, typed);
        if (stored === undefined) continue;
        seen++;
        expect(keyOf(stored)).toMatch(new RegExp(`^[!-}]{1,${MAX_KEY_LENGTH}}$`));
        expect([read(stored), keyOf(stored.normalize('NFD'))]).toEqual([stored, keyOf(stored)]);
      }
    }),
    seeded,
  );
  expect(seen).toBeGreaterThan(300);
});

test('addresses that only look alike stay apart', () => {
  const alike = ['mike@example.com', 'mıke@example.com', 'mike@exampłe.com', 'm%69ke@example.com'];
  expect(new Set(alike.map((address) => emailKey(email(address)))).size).toBe(alike.length);
});
