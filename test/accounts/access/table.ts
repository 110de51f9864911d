/** Reads a table whose rows are credentials and whose columns are states. A cell is `[credential, state, result]`. */
export function readTable(table) {
  const [[, ...columns], ...rows] = table
    .trim()
    .split('\n')
    .map((line) => line.split('|').map((cell) => cell.trim()));
  const cells = rows.flatMap(([name, ...results]) => columns.map((state, at) => [name, state, results[at]]));
  return { columns, rows, cells };
}
