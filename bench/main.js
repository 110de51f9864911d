import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { printTable } from './report.js';

const SCENARIOS = [
  'equal',
  'delay',
  'peers',
  'drivers',
  'telemetry',
  'organizations',
  'tokens',
  'single',
  'rows',
  'sweep',
  'flood',
  'size',
  'memory',
];
const HELP = `Usage: npm run bench -- [scenario…] [options]

Scenarios (default: equal)
  equal      against the Redis stacks on equal terms, on Express and on Fastify
  delay      the same, with 1 ms of delay to both stores
  peers      the other stores and the stock stacks, on Express
  drivers    the option "database" against TypeORM, on each database
  telemetry  the option "telemetry" with no provider, against none
  organizations
             a route with @OrgPermissions() against one with @Roles(), on Express and on Fastify
  tokens     a request with an access token against one with an API key, on Express and on Fastify
  single     latency on one connection
  rows       reading across all of 10,000 and of 1,000,000 stored sessions
  sweep      a sweep of 1,000,000 rows, idle and under traffic
  flood      other routes during a flood of logins
  size       sessions of 1 kB to 1 MB
  memory     the heap over a million requests
  all        each of these
  beside     this checkout beside another, such as the last release's

Options
  --rounds N      measured rounds, after one to warm up (default 20)
  --seconds N     the length of one measurement (default 0.5)
  --runs N        comparisons: repeat all rounds with new processes (default 1)
  --only REGEXP   comparisons: only the stacks whose name matches
  --chart FILE    equal: draw the result as SVG
  --checkout DIR  beside: the other checkout, which is installed and built
  --profile DIR   write a CPU profile of each app there

It needs MariaDB or MySQL and Redis, and for peers and drivers PostgreSQL. It finds them as the tests do, and removes what
it stores. For a durable Redis it starts redis-server, with its data in TMPDIR.`;

function readOptions() {
  const text = (fallback) => ({ type: 'string', default: fallback });
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      rounds: text('20'),
      seconds: text('0.5'),
      runs: text('1'),
      only: text(''),
      chart: text(),
      checkout: text(),
      profile: text(),
      help: { type: 'boolean' },
    },
  });
  const scenarios = positionals.includes('all') ? SCENARIOS : positionals.length > 0 ? positionals : ['equal'];
  const unknown = scenarios.find((name) => ![...SCENARIOS, 'beside'].includes(name));
  if (unknown) throw new Error(`There is no scenario "${unknown}". See --help.`);
  const [rounds, runs, seconds] = [values.rounds, values.runs, values.seconds].map(Number);
  if (!([rounds, runs].every((count) => Number.isInteger(count) && count > 0) && seconds > 0))
    throw new Error('--rounds, --runs and --seconds take a positive number.');
  const nodeFlags = values.profile ? ['--cpu-prof', `--cpu-prof-dir=${values.profile}`] : [];
  return { ...values, scenarios, rounds, runs, seconds, nodeFlags };
}

async function run(options) {
  if (!existsSync(new URL('node_modules', import.meta.url))) {
    execSync('npm ci --ignore-scripts --loglevel=error', { cwd: new URL('.', import.meta.url), stdio: 'inherit' });
  }
  // These reach the database as they load, which --help must not need.
  const { SQL_VERSION } = await import('./servers.js');
  const { stopAll } = await import('./running-stack.js');
  process.once('SIGINT', () => void stopAll().finally(() => process.exit(130)));
  console.log(`Node ${process.version} and ${SQL_VERSION} on ${cpus().length} × ${cpus()[0].model}`);
  const verdicts = [];
  for (const name of options.scenarios) {
    const { default: scenario } = await import(`./scenarios/${name}.js`);
    verdicts.push(...(await scenario(options).finally(stopAll)));
  }
  if (verdicts.length > 0) printTable('Ratios', verdicts);
}

try {
  const options = readOptions();
  if (options.help) console.log(HELP);
  else await run(options);
} catch (error) {
  console.error(error.message || error);
  process.exitCode = 1;
}
