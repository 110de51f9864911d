// Compares the names and declared types of every entry point with public-api.txt. `--update` rewrites that file.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const checkout = fileURLToPath(new URL('../..', import.meta.url));
const snapshot = join(checkout, 'test/package/public-api.txt');
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

function emitDeclarations(folder) {
  const { config } = ts.readConfigFile(join(checkout, 'tsconfig.json'), ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, checkout);
  const outDir = join(folder, 'dist/esm');
  ts.createProgram(fileNames, { ...options, outDir, emitDeclarationOnly: true, noCheck: true }).emit();
}

/** Without comments, private members and the keywords that only a `.d.ts` file needs. */
function print(declaration) {
  const node = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
  return printer
    .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
    .replace(/^(export )?(declare )?/, '')
    .replace(/^ +(private (?!constructor)|#private;).*\n/gm, '');
}

function describeApi(folder) {
  const { name, exports } = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));
  const entries = Object.entries(exports)
    .filter(([, target]) => target.import)
    .map(([path, target]) => ({ title: name + path.slice(1), file: join(folder, target.import.types) }));
  const options = { module: ts.ModuleKind.Preserve, types: [], noLib: true };
  const program = ts.createProgram(
    entries.map(({ file }) => file),
    options,
  );
  const checker = program.getTypeChecker();
  const resolve = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const isOwn = (node) =>
    ts.isSourceFile((ts.isVariableDeclaration(node) ? node.parent.parent : node).parent ?? node) &&
    !ts.isSourceFile(node) &&
    !relative(folder, node.getSourceFile().fileName).startsWith('..');
  const show = (symbol) => symbol.declarations.map(print).join('\n');
  const byName = (a, b) => (a.name < b.name ? -1 : Number(a.name > b.name));

  const exported = new Set();
  const sections = entries.map(({ title, file }) => {
    const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file))).sort(byName);
    const lines = symbols.map((symbol) => {
      const target = resolve(symbol);
      exported.add(target);
      const typeOnly = target.flags & ts.SymbolFlags.Value && symbol.declarations.some(ts.isTypeOnlyExportDeclaration);
      const renamed = symbol.name === target.name ? '' : `// exported as ${symbol.name}\n`;
      return renamed + (typeOnly ? '// exported as a type only\n' : '') + show(target);
    });
    return [`# ${title}`, ...lines].join('\n\n');
  });

  // A set also visits what is added on the way.
  const reached = new Set(exported);
  const visit = (node) => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol && resolve(symbol).declarations?.every(isOwn)) reached.add(resolve(symbol));
    ts.forEachChild(node, visit);
  };
  for (const symbol of reached) symbol.declarations.forEach(visit);
  const unnamed = [...reached].filter((symbol) => !exported.has(symbol)).sort(byName);
  return [...sections, '# Not exported, but part of the types above', ...unnamed.map(show)].join('\n\n') + '\n';
}

const folder = mkdtempSync(join(tmpdir(), 'latchkey-api-'));
try {
  emitDeclarations(folder);
  const current = describeApi(folder);
  if (process.argv.includes('--update')) writeFileSync(snapshot, current);
  if (current !== readFileSync(snapshot, 'utf8')) {
    writeFileSync(join(folder, 'current.txt'), current);
    spawnSync('git', ['--no-pager', 'diff', '--no-index', snapshot, join(folder, 'current.txt')], { stdio: 'inherit' });
    console.error(
      '\nThe public API has changed. If that is meant, run "npm run api -- --update" and commit the result.',
    );
    process.exitCode = 1;
  } else console.log('The public API matches test/package/public-api.txt.');
} finally {
  rmSync(folder, { recursive: true, force: true });
}
