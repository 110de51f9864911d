// Compares the names and resolved types of every entry point with public-api.txt. `--update` rewrites that file.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { describeApi } from './describe-api.js';

const checkout = fileURLToPath(new URL('../..', import.meta.url));
const snapshot = join(checkout, 'test/package/public-api.txt');

function emitDeclarations(folder) {
  const { config } = ts.readConfigFile(join(checkout, 'tsconfig.json'), ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, checkout);
  const outDir = join(folder, 'dist/esm');
  ts.createProgram(fileNames, {
    ...options,
    outDir,
    emitDeclarationOnly: true,
    noCheck: true,
    removeComments: true,
  }).emit();
}

function entryPoints(folder) {
  const { name, exports } = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));
  return Object.entries(exports)
    .filter(([, target]) => target.import)
    .map(([path, target]) => ({ title: name + path.slice(1), file: join(folder, target.import.types) }));
}

const folder = mkdtempSync(join(tmpdir(), 'latchkey-api-'));
try {
  emitDeclarations(folder);
  const current = await describeApi(entryPoints(folder), folder);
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
