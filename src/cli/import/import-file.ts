import type { INestApplicationContext } from '@nestjs/common';
import {
  BulkImport,
  IMPORT_BATCH,
  type ImportReport,
  type ImportRow,
} from '../../accounts/features/import/bulk-import.js';
import { SETTINGS, type AccountSettings } from '../../accounts/core/settings.js';
import type { Flags } from '../command-line.js';
import { BadCell, readCell, type CellType } from './cells.js';
import { Columns } from './columns.js';
import { readRows, type FileRow } from './file-rows.js';

const CELL_TYPES: Record<string, CellType> = {
  id: 'text',
  username: 'text',
  email: 'text',
  passwordHash: 'hash',
  roles: 'roles',
  status: 'status',
  emailVerified: 'verified',
  createdAt: 'time',
};

type Output = NodeJS.WritableStream & { isTTY?: boolean };

/** Counts the rows, and writes the refused ones and the progress. */
class Report implements ImportReport {
  private readonly counts = { imported: 0, existing: 0, refused: 0 };
  private problems: { line: number; problem: string }[] = [];
  private shownAt = Date.now();

  constructor(
    private readonly output: Output,
    private readonly isDryRun: boolean,
  ) {}

  imported(count: number): void {
    this.counts.imported += count;
  }

  existing(): void {
    this.counts.existing++;
  }

  refused(line: number, problem: string): void {
    this.counts.refused++;
    this.problems.push({ line, problem });
  }

  get hasRefused(): boolean {
    return this.counts.refused > 0;
  }

  get summary(): string {
    const { imported, existing, refused } = this.counts;
    return `${this.isDryRun ? 'Would import' : 'Imported'}: ${imported}. Already there: ${existing}. Refused: ${refused}.`;
  }

  /** A terminal has one progress line, which is rewritten. A log gets a new one every five seconds. */
  async flush(upToLine = Infinity): Promise<void> {
    const { isTTY } = this.output;
    const isLast = upToLine === Infinity;
    const due = this.problems.filter(({ line }) => line <= upToLine);
    const lines = due.sort((a, b) => a.line - b.line).map(({ line, problem }) => `Line ${line}: ${problem}`);
    this.problems = this.problems.filter(({ line }) => line > upToLine);
    let text = lines.map((line) => `${printable(line)}\n`).join('');
    if (isTTY) text = `\r\x1b[K${text}${isLast ? '' : `${this.summary} …`}`;
    else if (!isLast && Date.now() - this.shownAt >= 5_000) {
      text += `${this.summary} …\n`;
      this.shownAt = Date.now();
    }
    if (text) await new Promise((resolve) => this.output.write(text, resolve));
  }
}

/** What a file holds must not steer the terminal, or forge a line of the report. */
const printable = (text: string): string => text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, ' ');

/** Turns a row of the file into the fields of `create()`. */
function toImportRow(row: FileRow, settings: AccountSettings): ImportRow | { line: number; problem: string } {
  if ('problem' in row) return row;
  const fields: Record<string, unknown> = {};
  const profile: Record<string, unknown> = {};
  const problems: string[] = [];
  for (const [name, cell] of Object.entries(row.values)) {
    const type = settings.profile?.[name]?.type;
    try {
      const cellType = type === 'url' || type === 'select' ? 'text' : (type ?? CELL_TYPES[name] ?? 'text');
      const value = readCell(cell, cellType, row.notation);
      if (!type) fields[name] = value;
      else if (value !== '') profile[name] = value;
    } catch (error) {
      if (!(error instanceof BadCell)) throw error;
      problems.push(`${name}: ${error.message}`);
    }
  }
  return problems.length > 0
    ? { line: row.line, problem: problems.join(' ') }
    : { line: row.line, fields: Object.assign(fields, { profile }) };
}

export async function importFile(path: string, flags: Flags, app: INestApplicationContext, output: Output) {
  const settings = app.get<AccountSettings>(SETTINGS);
  const { map = [], encoding, 'dry-run': isDryRun = false } = flags;
  const report = new Report(output, isDryRun);
  const columns = new Columns({
    map,
    profileFields: Object.keys(settings.profile ?? {}),
    needsUsername: settings.username,
    acceptsAnyHash: settings.password.verifyForeign !== undefined,
    warn: (text) => output.write(`${printable(text)}\n`),
  });
  const store = app.get(BulkImport).start(report, isDryRun);
  let [batch, count, storedLine] = [[] as ImportRow[], 0, 0];
  try {
    for await (const rows of readRows(path, encoding, columns)) {
      for (const row of rows.map((it) => toImportRow(it, settings))) {
        if ('problem' in row) report.refused(row.line, row.problem);
        else batch.push(row);
        if (++count % IMPORT_BATCH > 0) continue;
        await store.add(batch);
        await report.flush(storedLine);
        [batch, storedLine] = [[], row.line];
      }
    }
    await store.add(batch);
    await store.finish();
  } catch (error) {
    await store.finish().catch(() => undefined);
    await report.flush();
    if (count > 0) output.write(`${report.summary} The import has stopped, and can be run again.\n`);
    throw error;
  }
  await report.flush();
  const note = isDryRun ? ' This was a dry run, so no account was stored.' : '';
  return { summary: report.summary + note, hasRefused: report.hasRefused };
}
