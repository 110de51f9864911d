import { types } from 'node:util';

type Batches = AsyncIterable<readonly unknown[]>;

/** Kept data may hold these, and JSON would lose or refuse them. */
function toJsonValue(_key: string, value: unknown): unknown {
  if (types.isMap(value) || types.isSet(value)) return [...value];
  return typeof value === 'bigint' ? String(value) : value;
}

/** The JSON between the brackets of an object or a list. */
const insideOf = (value: object): string => JSON.stringify(value, toJsonValue).slice(1, -1);

const isBatches = (value: unknown): value is Batches => Symbol.asyncIterator in Object(value);

async function* listOf(name: string, batches: Batches): AsyncGenerator<string> {
  yield `${JSON.stringify(name)}:[`;
  let comma = '';
  for await (const batch of batches) {
    if (batch.length === 0) continue;
    yield comma + insideOf(batch);
    comma = ',';
  }
  yield ']';
}

async function* objectOf(members: (string | AsyncIterable<string>)[]): AsyncGenerator<string> {
  yield '{';
  // Each is let go of once it is sent.
  for (let member; (member = members.shift());) {
    if (typeof member === 'string') yield member;
    else yield* member;
    if (members.length > 0) yield ',';
  }
  yield '}';
}

/**
 * An object as JSON, piece by piece. A value that is an `AsyncIterable` of batches becomes one list, and is read as the
 * pieces are. All others are written now, so one that JSON refuses throws before anything is sent.
 */
export function jsonPieces(object: Record<string, unknown>): AsyncIterable<string> {
  const members = Object.entries(object).map(([name, value]) =>
    isBatches(value) ? listOf(name, value) : insideOf({ [name]: value }),
  );
  return objectOf(members.filter((member) => member !== ''));
}
