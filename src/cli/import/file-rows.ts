import { parse } from 'csv-parse/sync';
import { messageOf } from '../../errors.js';
import { isRecord } from '../../options/checks.js';
import type { Notation } from './cells.js';
import type { Columns } from './columns.js';
import { CsvRecords, type CsvRecord } from './csv-records.js';
import { readLines, unreadable } from './text-lines.js';

/** A row's values by our field names, or why it cannot be read. */
export type FileRow =
  { line: number; values: Record<string, unknown>; notation: Notation } | { line: number; problem: string };

/** Takes lines as they come, and none at the end of the file. */
type RowReader = (lines?: readonly string[]) => FileRow[];

const DELIMITERS = [',', ';', '\t', '|'];
const MAX_TITLE_LINES = 50;

/** The rows of a CSV or JSON Lines file, many at a time. The content tells which it is. */
export async function* readRows(path: string, encoding: string | undefined, columns: Columns) {
  let start: string[] = [];
  let read: RowReader | undefined;
  for await (const lines of readLines(path, encoding)) {
    if (read) yield read(lines);
    else start = start.concat(lines);
    if (!read && start.length >= MAX_TITLE_LINES) yield (read = readerFor(start, columns))(start);
  }
  if (!read) yield (read = readerFor(start, columns))(start);
  yield read();
}

function readerFor(start: readonly string[], columns: Columns): RowReader {
  const [first, second = ''] = start.map((line) => line.trim()).filter(Boolean);
  if (first === undefined) throw unreadable('The file is empty.');
  if (/^\[\s*(\{|\]?$)/.test(first)) {
    throw unreadable("The file is a JSON array. Put one object on each line, such as with: jq -c '.[]'");
  }
  if (first === '{')
    throw unreadable('The objects in the file span lines. Put each on one line, such as with: jq -c .');
  return first.startsWith('{') || second.startsWith('{"') ? jsonReader(columns) : csvReader(start, columns);
}

function jsonReader(columns: Columns): RowReader {
  let line = 0;
  let last = { names: '', fields: [] as (string | undefined)[] };
  const readLine = (text: string): FileRow[] => {
    line++;
    if (!text.trim()) return [];
    const object = parseJson(text.trim());
    if (!isRecord(object) || Array.isArray(object)) return [{ line, problem: 'This is not a whole JSON object.' }];
    const { profile, ...rest } = object;
    const entries = isRecord(profile) ? [...Object.entries(rest), ...Object.entries(profile)] : Object.entries(object);
    const names = entries.map(([name]) => name);
    try {
      if (last.names !== JSON.stringify(names)) last = { names: JSON.stringify(names), fields: columns.assign(names) };
    } catch (error) {
      return [{ line, problem: messageOf(error) }];
    }
    const values = entries.map(([, value]) => value);
    return [{ line, values: byField(last.fields, values), notation: 'json' }];
  };
  return (lines = []) => lines.flatMap(readLine);
}

/** The parser's message is dropped, as it quotes the line, which may hold a hash. */
function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function csvReader(start: readonly string[], columns: Columns): RowReader {
  const { names, delimiter, line: headerLine } = findHeader(start, columns);
  const fields = columns.assignHeader(names);
  const width = names.findLastIndex(Boolean) + 1;
  const unnamed = names.flatMap((name, at) => (name ? [] : at));
  const records = new CsvRecords(delimiter, headerLine + 1);
  const notation = [';', '\t'].includes(delimiter) ? 'regional' : 'csv';
  let toSkip = headerLine;

  const toRow = ({ line, lastLine }: CsvRecord, cells: string[] | undefined): FileRow[] => {
    if (!cells) return [{ line, problem: 'A quoted cell is not closed. Write a quote inside a cell as "".' }];
    // Files that were joined repeat their header.
    if (cells.every((cell) => !cell) || names.every((name, at) => name === cells[at])) return [];
    if (cells.length >= width && !cells.slice(names.length).some(Boolean)) {
      for (const at of unnamed) if (cells[at]) columns.warnOfUnnamed(at);
      return [{ line, values: byField(fields, cells), notation }];
    }
    const row = lastLine > line ? `The row, which ends on line ${lastLine},` : 'The row';
    return [{ line, problem: `${row} has ${cells.length} cells, but the header has ${names.length}.` }];
  };
  return (lines) => {
    const taken = records.take(lines?.slice(toSkip)).filter(({ text }) => text.trim());
    toSkip = 0;
    const quoted = taken.filter(({ text, isBroken }) => !isBroken && text.includes('"')).map(({ text }) => text);
    const together = parseCsv(quoted.join('\n'), delimiter);
    const parsed = together.length === quoted.length ? together : quoted.map((text) => parseCsv(text, delimiter)[0]);
    let at = 0;
    // Most rows have no quotes, and splitting those is much quicker than parsing them.
    const cellsOf = (text: string) =>
      text.includes('"') ? parsed[at++] : text.split(delimiter).map((cell) => cell.trim());
    return taken.flatMap((record) => toRow(record, record.isBroken ? undefined : cellsOf(record.text)));
  };
}

/** The header is the line that names the most of our columns, `email` among them. Lines above it are a title. */
function findHeader(start: readonly string[], columns: Columns) {
  const candidates = start.slice(0, MAX_TITLE_LINES).flatMap((text, at) =>
    DELIMITERS.map((delimiter) => {
      const [names = []] = parseCsv(text.slice(0, 65_536), delimiter);
      const fields = new Set(names.map((name) => columns.fieldOf(name)).filter(Boolean));
      return { names, delimiter, line: at + 1, known: fields.has('email') ? fields.size : 0 };
    }),
  );
  const best = candidates.reduce((a, b) => (b.known > a.known ? b : a));
  if (best.known > 0) return best;
  throw unreadable(
    `None of the first ${MAX_TITLE_LINES} lines is a header with the column "email". ` +
      'Add a header, or name that column with --map theirs=email.',
  );
}

/** Gives no rows if the text is not CSV. */
function parseCsv(text: string, delimiter: string): string[][] {
  try {
    const lenient = { relax_quotes: true, relax_column_count: true, trim: true };
    return parse(text, { delimiter, record_delimiter: '\n', ...lenient });
  } catch {
    return [];
  }
}

function byField(fields: readonly (string | undefined)[], cells: readonly unknown[]): Record<string, unknown> {
  const values: Record<string, unknown> = {};
  for (const [at, field] of fields.entries()) if (field) values[field] = cells[at];
  return values;
}
