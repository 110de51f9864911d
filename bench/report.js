import { median } from './rounds.js';

export const whole = (number) => Math.round(number).toLocaleString('en');
export const megabytes = (bytes) => (bytes / 2 ** 20).toFixed(1);

/** As Markdown, with a column for each key of the rows. */
export function printTable(title, rows) {
  const columns = Object.keys(rows[0]);
  const cells = [columns, ...rows.map((row) => columns.map((column) => String(row[column])))];
  const widths = columns.map((_, at) => Math.max(...cells.map((row) => row[at].length)));
  cells.splice(
    1,
    0,
    widths.map((width) => '-'.repeat(width)),
  );
  const lines = cells.map((row) => `| ${row.map((cell, at) => cell.padEnd(widths[at])).join(' | ')} |`);
  console.log(`\n### ${title}\n\n${lines.join('\n')}`);
}

const range = (sorted) => `${sorted[0].toFixed(2)} to ${sorted.at(-1).toFixed(2)}`;

/** `ratios` has one for each round of each run. Without a `target` it only shows them. */
export function verdict(what, ratios, target, { runs }) {
  const quarter = ratios.length >> 2;
  const middleHalf = ratios.toSorted((a, b) => a - b).slice(quarter, ratios.length - quarter);
  const rounds = ratios.length / runs;
  const ofRuns = Array.from({ length: runs }, (_, run) => median(ratios.slice(run * rounds, (run + 1) * rounds)));
  const isClose = new Set([...middleHalf, ...ofRuns].map((ratio) => ratio >= target)).size > 1;
  const result = `${median(ratios) >= target ? 'met' : 'MISSED'}${isClose ? ', within the noise' : ''}`;
  return {
    Latchkey: what,
    ratio: median(ratios).toFixed(2),
    'middle half of rounds': range(middleHalf),
    'each run': ofRuns.map((ratio) => ratio.toFixed(2)).join(', '),
    target: target?.toFixed(2) ?? '',
    result: target ? result : '',
  };
}
