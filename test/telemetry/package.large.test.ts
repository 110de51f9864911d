import { execFile } from 'node:child_process';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

const boot = async (...args) =>
  (await promisify(execFile)(process.execPath, ['test/telemetry/lone-app.js', ...args])).stdout;

let home;
beforeEach(async () => void (home = await mkdtemp(join(tmpdir(), 'latchkey-'))));
afterEach(() => rm(home, { recursive: true }));

test('OpenTelemetry is loaded only with the option', async () => {
  expect(await boot()).toBe('false\ntrue\n');
});

test('a missing package stops the boot with the install command', async () => {
  expect(await boot(home)).toMatch(/"telemetry" needs the package .* Run: npm install @opentelemetry\/api\n/);
});

test('so does a version from before metrics', async () => {
  const folder = join(home, 'node_modules/@opentelemetry/api');
  await mkdir(folder, { recursive: true });
  await writeFile(join(folder, 'index.js'), 'module.exports = { trace: {}, context: {}, propagation: {}, diag: {} };');
  expect(await boot(home)).toMatch(/"telemetry" needs @opentelemetry\/api 1\.3 or later\. Run: npm install/);
});
