// Measures what installing the package adds to a Nest app, and how long its imports take. After `npm pack`:
//   node bench/install.js <tarball> [another to compare it with]
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';

const tarballs = process.argv.slice(2).map((path) => resolve(path));
if (tarballs.length === 0 || !tarballs.every(existsSync))
  throw new Error('Give the path of the tarball of "npm pack".');
const RUNS = 21;
const { devDependencies } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'));
const HOST = ['reflect-metadata', 'rxjs', '@nestjs/common', '@nestjs/core', '@nestjs/platform-express'];
const DATABASE = ['typeorm', '@nestjs/typeorm'];
const ENTRIES = { 'sessions only': ['nest-latchkey'], 'with accounts': ['nest-latchkey', 'nest-latchkey/accounts'] };

const apps = tarballs.map(() => mkdtempSync(join(tmpdir(), 'latchkey-install-')));
const run = (app, program, ...args) => execFileSync(program, args, { cwd: app, encoding: 'utf8' });
const megabytes = (bytes) => `${(bytes / 1e6).toFixed(2)} MB`;
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

/** The bytes of a package's files, without the packages inside it. */
function sizeOf(path) {
  const stats = statSync(path);
  if (!stats.isDirectory()) return stats.size;
  const names = readdirSync(path).filter((name) => name !== 'node_modules');
  return sum(names.map((name) => sizeOf(join(path, name))));
}

/** Gives the folders of all packages that are there afterwards. The lock also lists those for other platforms. */
function install(app, ...packages) {
  run(app, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages);
  const lock = JSON.parse(readFileSync(join(app, 'package-lock.json'), 'utf8'));
  return Object.keys(lock.packages).filter((folder) => folder && existsSync(join(app, folder)));
}

function reportSizes(app, tarball) {
  writeFileSync(join(app, 'package.json'), '{ "private": true }');
  console.log(basename(tarball));
  const before = install(app, ...[...HOST, ...DATABASE].map((name) => `${name}@${devDependencies[name]}`));
  const added = install(app, tarball)
    .filter((folder) => !before.includes(folder))
    .map((folder) => ({ name: folder.replace('node_modules/', ''), bytes: sizeOf(join(app, folder)) }))
    .sort((a, b) => b.bytes - a.bytes);
  console.log(`Before: ${before.length} packages, ${megabytes(sum(before.map((it) => sizeOf(join(app, it)))))}`);
  console.log(`Tarball: ${megabytes(statSync(tarball).size)}`);
  console.log(`Added, with Latchkey: ${added.length} packages, ${megabytes(sum(added.map((it) => it.bytes)))}`);
  for (const { name, bytes } of added) console.log(`  ${megabytes(bytes)}  ${name}`);
}

/** Each run is a new process, and the packages take turns. CPU time suffers less from other load on the machine than the clock does. */
function reportImport(format, label, entries) {
  const load = (names) => names.map((name) => `${format === 'mjs' ? 'await import' : 'require'}('${name}');`).join('');
  const probe = `${load([...HOST, ...DATABASE])}
    const [started, cpuBefore] = [performance.now(), process.cpuUsage()];
    ${load(entries)}
    const { user, system } = process.cpuUsage(cpuBefore);
    console.log(JSON.stringify({ clock: performance.now() - started, cpu: (user + system) / 1000 }));`;
  for (const app of apps) writeFileSync(join(app, `probe.${format}`), probe);
  const probeIn = (app) => JSON.parse(run(app, process.execPath, `probe.${format}`));
  const rounds = Array.from({ length: RUNS }, () => apps.map(probeIn));
  for (const [at, tarball] of tarballs.entries()) {
    const figure = (key) => {
      const times = rounds.map((it) => Math.round(it[at][key]));
      return `fastest ${Math.min(...times)} ms, median ${median(times)} ms`;
    };
    console.log(`${basename(tarball)}, ${format}, ${label}. CPU: ${figure('cpu')}. Clock: ${figure('clock')}`);
  }
}

try {
  console.log(`Node ${process.version} on ${process.platform} ${process.arch}, ${RUNS} runs`);
  for (const [at, tarball] of tarballs.entries()) reportSizes(apps[at], tarball);
  for (const format of ['mjs', 'cjs']) {
    for (const [label, entries] of Object.entries(ENTRIES)) reportImport(format, label, entries);
  }
} finally {
  for (const app of apps) rmSync(app, { recursive: true, force: true });
}
