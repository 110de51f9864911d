// Measures what installing the package adds to a Nest app, and how long its imports take. After `npm pack`:
//   node bench/install.js <tarball> [runs, default 15]
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

if (!process.argv[2] || !existsSync(process.argv[2])) throw new Error('Give the path of the tarball of "npm pack".');
const [tarball, runs] = [resolve(process.argv[2]), Number(process.argv[3] ?? 15)];
const { devDependencies } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'));
const HOST = ['reflect-metadata', 'rxjs', '@nestjs/common', '@nestjs/core', '@nestjs/platform-express'];
const DATABASE = ['typeorm', '@nestjs/typeorm'];
const ENTRIES = { 'sessions only': ['nest-latchkey'], 'with accounts': ['nest-latchkey', 'nest-latchkey/accounts'] };

const app = mkdtempSync(join(tmpdir(), 'latchkey-install-'));
const run = (program, ...args) => execFileSync(program, args, { cwd: app, encoding: 'utf8' });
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
function install(...packages) {
  run('npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages);
  const lock = JSON.parse(readFileSync(join(app, 'package-lock.json'), 'utf8'));
  return Object.keys(lock.packages).filter((folder) => folder && existsSync(join(app, folder)));
}

function reportSizes() {
  const before = install(...[...HOST, ...DATABASE].map((name) => `${name}@${devDependencies[name]}`));
  const added = install(tarball)
    .filter((folder) => !before.includes(folder))
    .map((folder) => ({ name: folder.replace('node_modules/', ''), bytes: sizeOf(join(app, folder)) }))
    .sort((a, b) => b.bytes - a.bytes);
  console.log(`Before: ${before.length} packages, ${megabytes(sum(before.map((it) => sizeOf(join(app, it)))))}`);
  console.log(`Tarball: ${megabytes(statSync(tarball).size)}`);
  console.log(`Added, with Latchkey: ${added.length} packages, ${megabytes(sum(added.map((it) => it.bytes)))}`);
  for (const { name, bytes } of added) console.log(`  ${megabytes(bytes)}  ${name}`);
}

/** Each run is a new process. CPU time suffers less from other load on the machine than the clock does. */
function reportImport(format, label, entries) {
  const load = (names) => names.map((name) => `${format === 'mjs' ? 'await import' : 'require'}('${name}');`).join('');
  const probe = `${load([...HOST, ...DATABASE])}
    const [started, cpuBefore] = [performance.now(), process.cpuUsage()];
    ${load(entries)}
    const { user, system } = process.cpuUsage(cpuBefore);
    console.log(JSON.stringify({ host: started, clock: performance.now() - started, cpu: (user + system) / 1000 }));`;
  writeFileSync(join(app, `probe.${format}`), probe);
  const results = Array.from({ length: runs }, () => JSON.parse(run(process.execPath, `probe.${format}`)));
  const [clock, cpu, host] = ['clock', 'cpu', 'host'].map((key) => Math.round(median(results.map((it) => it[key]))));
  console.log(`${format}, ${label}: ${clock} ms, ${cpu} ms of CPU (Node, Nest and TypeORM before it: ${host} ms)`);
}

try {
  writeFileSync(join(app, 'package.json'), '{ "private": true }');
  console.log(`Node ${process.version} on ${process.platform} ${process.arch}, medians of ${runs} runs`);
  reportSizes();
  for (const format of ['mjs', 'cjs']) {
    for (const [label, entries] of Object.entries(ENTRIES)) reportImport(format, label, entries);
  }
} finally {
  rmSync(app, { recursive: true, force: true });
}
