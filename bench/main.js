import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { printTable } from './report.js';
import { stopAll } from './running-stack.js';

const SCENARIOS = ['peers', 'single', 'rows', 'size', 'memory'];
const HELP = `Usage: npm run bench -- [scenario…] [options]

Scenarios (default: peers single)
  peers    every stack, with 32 connections over 500 sessions
  single   latency on one connection
  rows     reading with 10,000 and with 1,000,000 stored sessions
  size     sessions of 1 kB to 1 MB
  memory   a million requests, and a sweep of a million rows
  all      each of these

Options
  --rounds N      measured rounds, after one to warm up (default 10)
  --seconds N     the length of one measurement (default 1)
  --only REGEXP   peers: only the stacks whose name matches
  --chart FILE    peers: draw the result as SVG
  --profile DIR   write a CPU profile of each app there

It needs MariaDB, PostgreSQL and Redis, found as the tests find them, and removes what it stores there.`;

function readOptions() {
  const text = (fallback) => ({ type: 'string', default: fallback });
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      rounds: text('10'),
      seconds: text('1'),
      only: text(''),
      chart: text(),
      profile: text(),
      help: { type: 'boolean' },
    },
  });
  const scenarios = positionals.includes('all')
    ? SCENARIOS
    : positionals.length > 0
      ? positionals
      : ['peers', 'single'];
  const unknown = scenarios.find((name) => !SCENARIOS.includes(name));
  if (unknown) throw new Error(`There is no scenario "${unknown}". See --help.`);
  const [rounds, seconds] = [Number(values.rounds), Number(values.seconds)];
  if (!(Number.isInteger(rounds) && rounds > 0 && seconds > 0))
    throw new Error('--rounds and --seconds take a positive number.');
  const nodeFlags = values.profile ? ['--cpu-prof', `--cpu-prof-dir=${values.profile}`] : [];
  return { ...values, scenarios, rounds, seconds, nodeFlags };
}

async function run(options) {
  if (!existsSync(new URL('node_modules', import.meta.url))) {
    execSync('npm ci --ignore-scripts --loglevel=error', { cwd: new URL('.', import.meta.url), stdio: 'inherit' });
  }
  console.log(`Node ${process.version} on ${cpus().length} × ${cpus()[0].model}`);
  const verdicts = [];
  for (const name of options.scenarios) {
    const { default: scenario } = await import(`./scenarios/${name}.js`);
    verdicts.push(...(await scenario(options).finally(stopAll)));
  }
  if (verdicts.length > 0) printTable('Ratios', verdicts);
}

process.once('SIGINT', () => void stopAll().finally(() => process.exit(130)));
try {
  const options = readOptions();
  if (options.help) console.log(HELP);
  else await run(options);
} catch (error) {
  console.error(error.message || error);
  process.exitCode = 1;
}
