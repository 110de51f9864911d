import { createReadStream, existsSync } from 'node:fs';
import { LatchkeyError, messageOf } from '../../errors.js';
import { usageError } from '../command-line.js';

/** In characters, for one line or one row. */
export const MAX_ROW_LENGTH = 16 * 2 ** 20;

export const unreadable = (problem: string): LatchkeyError => new LatchkeyError('INVALID_INPUT', problem, 400);

const OTHER_FORMATS = {
  '504b0304': 'a workbook or a ZIP archive. Save it as CSV',
  d0cf11e0: 'an Excel workbook. Save it as CSV',
  '1f8b': 'compressed. Unpack it first',
  fffe0000: 'UTF-32. Save it as UTF-8',
};

/** A byte-order mark beats `given`. Without one, UTF-16 shows by the zero bytes of ASCII letters. */
function encodingOf(start: Buffer, given = 'utf-8'): string {
  const hex = start.toString('hex', 0, 4);
  for (const [mark, format] of Object.entries(OTHER_FORMATS)) {
    if (hex.startsWith(mark)) throw unreadable(`The file is ${format}.`);
  }
  if (/^(fffe|..00..00)/.test(hex)) return 'utf-16le';
  if (/^(feff|00..00..)/.test(hex)) return 'utf-16be';
  return hex.startsWith('efbbbf') ? 'utf-8' : given;
}

/** For mistakes on the command line, which are named before the database is opened. */
export function assertReadable(path: string, name: string | undefined): void {
  if (!existsSync(path)) throw usageError(`There is no file ${JSON.stringify(path)}.`);
  try {
    new TextDecoder(name);
  } catch {
    throw usageError(`There is no encoding ${JSON.stringify(name)}. Try one such as windows-1252 or shift_jis.`);
  }
}

async function* chunksOf(path: string): AsyncGenerator<Buffer> {
  try {
    yield* createReadStream(path);
  } catch (error) {
    throw unreadable(`${path} cannot be read: ${messageOf(error)}`);
  }
}

/** The lines of a file, many at a time. Bytes that are not of its encoding become U+FFFD. */
export async function* readLines(path: string, encoding?: string): AsyncGenerator<string[]> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let [rest, count, endedInReturn] = ['', 0, false];
  for await (const chunk of chunksOf(path)) {
    decoder ??= new TextDecoder(encodingOf(chunk, encoding));
    const text = decoder.decode(chunk, { stream: true });
    const lines = (endedInReturn ? text.replace(/^\n/, '') : text).split(/\r\n?|\n/);
    endedInReturn = text.endsWith('\r');
    lines[0] = rest + (lines[0] ?? '');
    rest = lines.pop() ?? '';
    count += lines.length;
    if (lines.length > 0) yield lines;
    if (rest.length > MAX_ROW_LENGTH)
      throw unreadable(`Line ${count + 1} is longer than 16 MB. The import ends there.`);
  }
  rest += decoder?.decode() ?? '';
  // Old Windows programs end a file with Ctrl-Z.
  if (rest && rest !== '\x1a') yield [rest];
}
