// Builds the ESM and CommonJS copies of the package into dist/.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const lastOutput = 'dist/cjs/package.json';
const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const isStale = () =>
  readdirSync('src', { recursive: true }).some((file) => modified(`src/${file}`) > modified(lastOutput));

/** An app that lacks an optional peer must still compile, also without "skipLibCheck". */
function excuseMissingPeers() {
  const optional = Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).peerDependenciesMeta);
  const peerImport = new RegExp(`^import .* from '(${optional.join('|')})(/.*)?';$`, 'gm');
  for (const file of readdirSync('dist', { recursive: true }).filter((name) => name.endsWith('.d.ts'))) {
    const types = readFileSync(`dist/${file}`, 'utf8');
    writeFileSync(`dist/${file}`, types.replace(peerImport, '// @ts-ignore: an optional peer\n$&'));
  }
}

if (!process.argv.includes('--if-stale') || isStale()) {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  rmSync('dist', { recursive: true, force: true });
  const compile = async (...args) => {
    const [status] = await once(spawn(process.execPath, [tsc, '-p', ...args], { stdio: 'inherit' }), 'exit');
    if (status !== 0) throw new Error(`tsc failed on ${args[0]}.`);
  };
  // Both copies have the same source, so one check of its types is enough.
  await Promise.all([compile('tsconfig.json'), compile('tsconfig.cjs.json', '--noCheck')]);
  excuseMissingPeers();
  chmodSync('dist/esm/cli/main.js', 0o755);
  writeFileSync(lastOutput, '{ "type": "commonjs" }\n');
}
