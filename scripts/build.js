// Builds the ESM and CommonJS copies of the package into dist/.
import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const lastOutput = 'dist/cjs/package.json';
const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const isStale = () =>
  readdirSync('src', { recursive: true }).some((file) => modified(`src/${file}`) > modified(lastOutput));

if (!process.argv.includes('--if-stale') || isStale()) {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  rmSync('dist', { recursive: true, force: true });
  for (const project of ['tsconfig.json', 'tsconfig.cjs.json']) {
    execFileSync(process.execPath, [tsc, '-p', project], { stdio: 'inherit' });
  }
  writeFileSync(lastOutput, '{ "type": "commonjs" }\n');
}
