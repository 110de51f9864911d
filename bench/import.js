// Times `latchkey import` on a generated file. After `npm run build`:
//   node bench/import.js [rows, default 1000000] [mysql or postgres]
import { spawnSync } from 'node:child_process';
import { randomBytes, randomUUID } from 'node:crypto';
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createDatabase, query } from './servers.js';

const [rows, type] = [Number(process.argv[2] ?? 1_000_000), process.argv[3] ?? 'mysql'];
const command = fileURLToPath(new URL('../dist/esm/cli/main.js', import.meta.url));
const reportUsage = `process.on('exit', () => console.log(JSON.stringify(process.resourceUsage())))`;

/** Names and email addresses are in no order, as in a real table, which is the hard case for the indexes. */
function row(id) {
  const name = `${randomUUID().slice(0, 8)}.${id}`;
  const hash = `$2b$10$${randomBytes(42).toString('base64').replaceAll('+', '.').slice(0, 53)}`;
  const created = new Date(1_500_000_000_000 + id * 60_000).toISOString();
  return `${id},${name},${name}@example.com,${hash},${id % 100 ? '' : '"editor,support"'},active,true,${created}\n`;
}

function writeUsers(file) {
  writeFileSync(file, 'id,username,email,passwordHash,roles,status,emailVerified,createdAt\n');
  for (let done = 0; done < rows; done += 10_000) {
    const length = Math.min(10_000, rows - done);
    appendFileSync(file, Array.from({ length }, (_, at) => row(done + at + 1)).join(''));
  }
}

function measure(title, args) {
  const started = performance.now();
  const node = ['--import', `data:text/javascript,${reportUsage}`, command, 'import', ...args];
  const { status, stdout } = spawnSync(process.execPath, node, {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  if (status !== 0) throw new Error(`The import ended with ${status}. ${stdout}`);
  const [summary, usage] = stdout.trim().split('\n');
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(usage);
  const [seconds, cpu] = [(performance.now() - started) / 1e3, (userCPUTime + systemCPUTime) / 1e6];
  console.log(
    `${title}: ${seconds.toFixed(1)} s, ${cpu.toFixed(1)} s of CPU, ${Math.round(maxRSS / 1024)} MB. ${summary}`,
  );
}

const folder = mkdtempSync(join(tmpdir(), 'latchkey-import-'));
const { config, drop } = await createDatabase(type);
try {
  const file = join(folder, 'users.csv');
  writeUsers(file);
  measure('First run', [file, '--url', config.sql]);
  measure('Second run', [file, '--url', config.sql]);
  const [{ count }] = await query(config.sql, 'SELECT COUNT(*) AS count FROM latchkey_accounts');
  if (Number(count) !== rows) throw new Error(`The table has ${count} accounts.`);
} finally {
  rmSync(folder, { recursive: true });
  await drop();
}
