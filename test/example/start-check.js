// Runs `npm start` as a newcomer does. Then points the TypeORM CLI and `latchkey` at the same ormconfig.
import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePort } from './free-port.js';

const folder = mkdtempSync(join(tmpdir(), 'latchkey-start-'));
const port = await freePort();
const options = {
  cwd: new URL('../..', import.meta.url),
  env: {
    ...process.env,
    PORT: String(port),
    DATABASE_URL: `sqlite:${join(folder, 'shop.sqlite')}`,
    KEY_FILE: join(folder, 'secret.key'),
  },
};

// A group of its own, as npm does not pass a signal on to everything that it starts.
const npm = spawn('npm', ['start'], { ...options, detached: true, stdio: ['ignore', 'pipe', 'inherit'] });
let isRunning = true;
const closed = once(npm, 'close').then(() => (isRunning = false));
const stop = () => isRunning && process.kill(-npm.pid, 'SIGTERM');
process.on('exit', () => {
  stop();
  rmSync(folder, { recursive: true, force: true });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
setTimeout(() => assert.fail('The check did not end within ten minutes.'), 600_000).unref();

let output = '';
const url = await new Promise((resolve, reject) => {
  npm.stdout.on('data', (chunk) => {
    output += chunk;
    const printed = /open at (\S+)\n/.exec(output);
    if (printed) resolve(printed[1]);
  });
  closed.then(() => reject(new Error(`npm start ended before it printed a URL:\n${output}`)), reject);
});
assert.equal(url, `http://localhost:${port}`);

const first = await fetch(url);
assert.match(await first.text(), /Sencha/);
const headers = { cookie: first.headers.get('set-cookie').split(';')[0] };
const body = new URLSearchParams({ formId: randomUUID() });
await fetch(`${url}/cart/1/add`, { method: 'POST', headers, body, redirect: 'manual' });
assert.match(await (await fetch(`${url}/cart`, { headers })).text(), /1 × Sencha/);
assert.equal((await fetch(`${url}/shop.css`)).status, 200);

const login = await fetch(`${url}/account/login`, {
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify({ login: 'admin', password: /password (\S+)/.exec(output)?.[1] }),
});
assert.deepEqual((await login.json()).roles, ['admin']);

const config = 'example/dist/ormconfig.js';
// A call that blocks would miss that the server closes an idle connection, which the next fetch() then uses.
const node = async (...args) =>
  (await promisify(execFile)(process.execPath, args, { ...options, encoding: 'utf8' })).stdout;
assert.match(await node('node_modules/typeorm/cli.js', 'migration:show', '-d', config), /\[X\].*CreateProducts/);
assert.match(await node('dist/esm/cli/main.js', 'sweep', '--config', config), /Expired account records removed/);

const users = join(folder, 'users.csv');
writeFileSync(users, 'id,username,email,fullName\nann,ann,ann@example.com,Ann Lee\n');
assert.match(await node('dist/esm/cli/main.js', 'import', users, '--config', config), /Imported: 1/);
const asAdmin = {
  cookie: login.headers
    .getSetCookie()
    .map((line) => line.split(';')[0])
    .join('; '),
};
assert.match(await (await fetch(`${url}/account/admin/ann`, { headers: asAdmin })).text(), /Ann Lee/);

stop();
await closed;
console.log('npm start serves the shop and keeps a session. Both CLIs read its ormconfig, and an import keeps names.');
