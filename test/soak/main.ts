// npm run soak -- [--seed 1] [--operations 100000] [--store mysql] [--driver typeorm] [--instances 3] [--binding]
import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import findServers from '../support/find-servers.js';
import { compile } from './compile.js';

function readFlags() {
  const defaults = { seed: randomInt(1e6), operations: 100_000, instances: 3 };
  const least = { seed: 0, operations: 1, instances: 2 };
  const options = Object.fromEntries(
    [...Object.keys(defaults), 'store', 'driver'].map((name) => [name, { type: 'string' }]),
  );
  const flags = { ...defaults, ...parseArgs({ options: { ...options, binding: { type: 'boolean' } } }).values };
  for (const name of Object.keys(defaults)) {
    flags[name] = Number(flags[name]);
    if (!Number.isSafeInteger(flags[name]) || flags[name] < least[name]) {
      throw new Error(`--${name} must be a whole number, ${least[name]} or more.`);
    }
  }
  return flags;
}

try {
  const flags = readFlags();
  await findServers();
  const { folder, remove } = await compile();
  const report = [join(folder, 'test/soak/report.js'), JSON.stringify(flags)];
  // Ctrl-C is for the child to handle.
  process.on('SIGINT', () => undefined);
  process.exitCode = spawnSync(process.execPath, report, { stdio: 'inherit' }).status ?? 1;
  await remove();
} catch (error) {
  console.error(error.message);
  process.exitCode = 2;
}
