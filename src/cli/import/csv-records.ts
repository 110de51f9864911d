import { MAX_ROW_LENGTH } from './text-lines.js';

/** The text of one row of a CSV file, which may span lines. */
export interface CsvRecord {
  readonly line: number;
  readonly lastLine: number;
  readonly text: string;
  /** A quoted cell in it does not end where a cell can end. */
  readonly isBroken: boolean;
}

type LineEnd = 'closed' | 'open' | 'broken';

/** Whether a line ends outside quotes or inside them. A quote in the middle of a cell is only a character. */
function endOf(line: string, delimiter: string, startsInQuotes: boolean): LineEnd {
  let inQuotes = startsInQuotes;
  for (let at = line.indexOf('"'); at >= 0; at = line.indexOf('"', at + 1)) {
    if (inQuotes && line[at + 1] === '"') {
      at++;
      continue;
    }
    const step = inQuotes ? 1 : -1;
    let beside = at + step;
    while (line[beside] === ' ') beside += step;
    const isAtEdge = (line[beside] ?? delimiter) === delimiter;
    if (inQuotes && !isAtEdge) return 'broken';
    if (isAtEdge) inQuotes = !inQuotes;
  }
  return inQuotes ? 'open' : 'closed';
}

/** Finds where rows end. A CSV parser alone would let one stray quote swallow all the rows after it. */
export class CsvRecords {
  private waiting: string[] = [];
  /** How many of the waiting lines belong to a row that is still open, and their length. */
  private open = { lines: 0, length: 0 };

  constructor(
    private readonly delimiter: string,
    private line: number,
  ) {}

  /** Gives the rows that these lines complete. Call it without lines at the end of the file. */
  take(lines?: readonly string[]): CsvRecord[] {
    const { waiting } = this;
    for (const line of lines ?? []) waiting.push(line);
    const records: CsvRecord[] = [];
    let start = 0;
    while (start < waiting.length) {
      const next = waiting[start + this.open.lines];
      if (next === undefined && lines) break;
      const isHopeless = next === undefined || this.open.length > MAX_ROW_LENGTH;
      const end = isHopeless ? 'broken' : endOf(next, this.delimiter, this.open.lines > 0);
      this.open.lines++;
      this.open.length += (next?.length ?? 0) + 1;
      if (end === 'open') continue;
      const count = end === 'broken' ? 1 : this.open.lines;
      const text = waiting.slice(start, (start += count)).join('\n');
      records.push({ line: this.line, lastLine: this.line + count - 1, text, isBroken: end === 'broken' });
      this.line += count;
      this.open = { lines: 0, length: 0 };
    }
    if (start > 0) this.waiting = waiting.slice(start);
    return records;
  }
}
