// The temporary folder in which the package is built and the apps are installed.
import { spawn } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const checkout = fileURLToPath(new URL('../..', import.meta.url));
export const workspace = mkdtempSync(join(tmpdir(), 'latchkey-package-'));

// `npm run` describes this package to its scripts, and points them at its programs. The apps must use their own.
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle)_/.test(name)));
env.PATH = env.PATH.split(delimiter)
  .filter((folder) => !folder.startsWith(checkout))
  .join(delimiter);

/** Gives the program's output, and throws with it if the program fails. */
export function run(cwd, [program, ...args], extraEnv = {}) {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { cwd, env: { ...env, ...extraEnv }, stdio: ['ignore', 'pipe', 'pipe'] });
    let output = '';
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding('utf8').on('data', (text) => (output += text));
    child.on('error', reject).on('close', (status) => {
      if (status === 0) resolve(output);
      else reject(new Error(`"${[program, ...args].join(' ')}" failed in ${cwd}:\n${output}`));
    });
  });
}

export const install = (app, ...packages) =>
  run(app, ['npm', 'install', '--include=dev', '--prefer-offline', '--no-audit', '--no-fund', ...packages]);

/** Builds in a copy, which leaves the checkout's `dist/` to whatever is using it. */
export async function pack() {
  const copy = join(workspace, 'package');
  const skipped = ['.git', 'node_modules', 'dist', 'bench', 'example', 'examples'];
  for (const name of readdirSync(checkout).filter((name) => !skipped.includes(name))) {
    cpSync(join(checkout, name), join(copy, name), { recursive: true });
  }
  symlinkSync(join(checkout, 'node_modules'), join(copy, 'node_modules'), 'junction');
  await run(copy, ['npm', 'pack', '--ignore-scripts=false', '--pack-destination', workspace]);
  const tarball = readdirSync(workspace).find((name) => name.endsWith('.tgz'));
  return join(workspace, tarball);
}

/** Lays folders of `test/fixtures/apps` over each other. */
export function createApp(name, ...fixtures) {
  const app = join(workspace, name);
  mkdirSync(app);
  for (const fixture of fixtures) cpSync(join(checkout, 'test/fixtures/apps', fixture), app, { recursive: true });
  return app;
}

/** A file of the package that `app` has installed. */
export const readPacked = (app, path) => readFileSync(join(app, 'node_modules/nest-latchkey', path), 'utf8');

/** `type` is `'module'` or `'commonjs'`. Both builds have the same types, so only the first checks them. */
export async function compileAs(app, type, ...flags) {
  await run(app, ['npm', 'pkg', 'set', `type=${type}`]);
  await run(app, ['node', 'node_modules/typescript/bin/tsc', ...(type === 'module' ? flags : ['--noCheck'])]);
}

/** Runs a compiled app. V8 lists the URL of every script that it has `loaded`, whichever loader brought it. */
export async function runMain(app, extraEnv) {
  const coverage = mkdtempSync(join(app, 'coverage-'));
  const output = await run(app, ['node', 'dist/main.js'], { ...extraEnv, NODE_V8_COVERAGE: coverage });
  const scripts = readdirSync(coverage).flatMap(
    (file) => JSON.parse(readFileSync(join(coverage, file), 'utf8')).result,
  );
  return { output, loaded: scripts.map(({ url }) => url) };
}
