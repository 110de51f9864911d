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

export const verdict = (what, ratio, target) => ({
  Latchkey: what,
  ratio: ratio.toFixed(2),
  target: target.toFixed(2),
  result: ratio >= target ? 'met' : 'MISSED',
});
