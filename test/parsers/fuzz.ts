import fc from 'fast-check';

// A longer run on other inputs: TEST_FUZZ_RUNS=50000 TEST_FUZZ_SEED=2 npm test -- test/parsers
const settings = { numRuns: Number(process.env.TEST_FUZZ_RUNS ?? 300), seed: Number(process.env.TEST_FUZZ_SEED ?? 1) };

/** A test of a property: arbitraries, and then a function that asserts. */
export function property(name, ...parts) {
  const assertion = parts.pop();
  const check = () =>
    fc.assert(
      fc.property(...parts, (...values) => void assertion(...values)),
      settings,
    );
  test(name, check, 60_000 + settings.numRuns * 20);
}

/** Any UTF-16, lone surrogates included. */
export const anyText = fc.oneof(
  fc.string(),
  fc.string({ unit: 'binary' }),
  fc.array(fc.nat(0xffff)).map((units) => String.fromCharCode(...units)),
);

/** Texts put together from a format's own pieces, which get further into a parser than noise does. */
export const textFrom = (...pieces) =>
  fc
    .array(fc.oneof({ weight: 8, arbitrary: fc.constantFrom(...pieces) }, anyText), { maxLength: 10 })
    .map((parts) => parts.join(''));

/** Gives a function that cuts, overwrites or inserts at up to three places. */
export const damage = fc
  .array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 1, 5, 1e9), fc.string({ maxLength: 2 })), {
    minLength: 1,
    maxLength: 3,
  })
  .map(
    (edits) => (text) =>
      edits.reduce((edited, [place, cut, added]) => {
        const at = place % (edited.length + 1);
        return edited.slice(0, at) + added + edited.slice(at + cut);
      }, text),
  );

/** Gives `{ value }` or `{ error }`. */
export function attempt(work) {
  try {
    return { value: work() };
  } catch (error) {
    return { error };
  }
}
