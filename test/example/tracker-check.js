// Runs `npm run tracker` as a newcomer does, which also checks its types. Signs up by the link that it prints.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from './free-port.js';

const folder = mkdtempSync(join(tmpdir(), 'latchkey-tracker-'));
const port = await freePort();
const env = { ...process.env, PORT: String(port), DATA_FOLDER: join(folder, 'data'), NO_COLOR: '1' };

// A group of its own, as npm does not pass a signal on to everything that it starts.
const options = { cwd: new URL('../..', import.meta.url), env, detached: true, stdio: ['ignore', 'pipe', 'inherit'] };
const npm = spawn('npm', ['run', 'tracker'], options);
let [isRunning, output] = [true, ''];
npm.stdout.on('data', (chunk) => (output += chunk));
const closed = once(npm, 'close').then(() => (isRunning = false));
const stop = () => isRunning && process.kill(-npm.pid, 'SIGTERM');
process.on('exit', () => {
  stop();
  rmSync(folder, { recursive: true, force: true });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
setTimeout(() => assert.fail(`The check did not end within ten minutes:\n${output}`), 600_000).unref();

async function printed(pattern) {
  while (isRunning && !pattern.test(output)) await sleep(100);
  assert.match(output, pattern);
  return pattern.exec(output)[1];
}

const url = await printed(/open at (\S+)\n/);
assert.equal(url, `http://localhost:${port}`);

const cookies = new Map();
async function call(path, body) {
  const headers = { 'content-type': 'application/json', cookie: [...cookies.values()].join('; ') };
  const answer = await fetch(url + path, { headers, ...(body && { method: 'POST', body: JSON.stringify(body) }) });
  for (const cookie of answer.headers.getSetCookie()) cookies.set(cookie.split('=')[0], cookie.split(';')[0]);
  const text = await answer.text();
  assert.ok(answer.ok, `${path} answered ${answer.status}: ${text}`);
  return text;
}

const password = 'plum orbit tandem 7';
await call('/account/register', { username: 'founder', email: 'founder@example.com', password });
await call('/account/verify', { token: await printed(/token=(\S+)\n/) });
await call('/account/login', { login: 'founder', password });
await call('/account/organizations', { name: 'Acme' });
assert.match(await call('/acme/tasks', { title: 'Plan the launch' }), /<strong>Plan the launch</);
assert.match(await call('/tracker.css'), /\.board/);

stop();
await closed;
console.log('npm run tracker serves the tracker, prints the links of mails and keeps a task.');
