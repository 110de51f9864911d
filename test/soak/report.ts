// Runs in the folder that main.ts has compiled.
import { fileURLToPath } from 'node:url';
import { allStoreKinds, wayOf } from '../support/stores.js';
import { PROMISES } from './checker.js';
import { soak } from './soak.js';

const kinds = allStoreKinds.filter((kind) => kind !== 'memory' && wayOf(kind) === 'typeorm');
const settings = JSON.parse(process.argv[2]);
settings.store ??= kinds.includes('mysql') ? 'mysql' : 'sqlite';
if (!kinds.includes(settings.store)) {
  console.error(`There is no store "${settings.store}" here. Use one of: ${kinds.join(', ')}.`);
  process.exit(2);
}

settings.driver ??= 'typeorm';
const kind = settings.driver === 'typeorm' ? settings.store : `${settings.store}/${settings.driver}`;
if (!allStoreKinds.includes(kind)) {
  console.error('--driver must be typeorm, or url for a SQL store, or pool for mysql and postgres.');
  process.exit(2);
}

const listed = (counts) =>
  Object.entries(counts)
    .map(([name, count]) => `${name} ${count}`)
    .join(', ');

// Ctrl-C ends the run early, with its counts and with its database dropped.
const interrupt = new AbortController();
process.once('SIGINT', () => interrupt.abort());
const folder = fileURLToPath(new URL('../..', import.meta.url));

console.log(`Soak: ${listed(settings)}`);
const { checker, traffic, logins, devices, injected } = await soak(
  folder,
  { ...settings, store: kind },
  interrupt.signal,
);
console.log(`Requests: ${traffic.sent} in ${Math.round(process.uptime())} s (${listed(traffic.totals)})`);
console.log(`Answers: ${listed(traffic.answers)}`);
console.log(`Logins: ${listed(logins.totals)} (answers: ${listed(logins.answers)})`);
if (settings.binding) console.log(`Devices: ${listed(devices.totals)} (answers: ${listed(devices.answers)})`);
console.log(`Faults: ${listed(injected)}`);
console.table(Object.fromEntries(Object.entries(PROMISES).map(([name, title]) => [title, checker.counts[name]])));
for (const example of checker.examples) console.error(example);
process.exitCode = checker.violations > 0 ? 1 : 0;
