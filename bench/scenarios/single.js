import { printTable, verdict } from '../report.js';
import { interleave, mediansOf } from '../rounds.js';
import { RunningStack } from '../running-stack.js';
import { expressMysqlSession, subjectWithGuests } from '../stacks.js';

const COMPARED = [subjectWithGuests, expressMysqlSession];
const NAMES = COMPARED.map(({ name }) => name);
const [SUBJECT, PEER] = NAMES;
// The two stacks are close, and two processes of one stack can differ by a tenth. So it takes many samples.
const PROCESSES = 3;
const TURNS_A_ROUND = 4;

export default async function single(options) {
  const stacks = [];
  while (stacks.length < PROCESSES * NAMES.length) {
    stacks.push(await RunningStack.start(COMPARED[stacks.length % COMPARED.length], options));
  }
  const turns = { rounds: options.rounds * TURNS_A_ROUND, seconds: options.seconds / TURNS_A_ROUND };
  const rows = [];
  const verdicts = [];
  for (const route of ['read', 'write']) {
    const entries = stacks.map((stack) => ({ stack, route }));
    const results = await interleave(entries, turns, { connections: 1 });
    const [ours, theirs] = NAMES.map((name) => pool(results.filter(({ stack }) => stack.name === name)));
    rows.push(toRow(route, SUBJECT, ours), toRow(route, PEER, theirs));
    const ratios = ours.runs.map(({ p50 }, turn) => theirs.runs[turn].p50 / p50);
    verdicts.push(verdict(`${route} on one connection (p50), against ${PEER}`, ratios, 1, { runs: PROCESSES }));
  }
  for (const stack of stacks) await stack.checkCounters();
  printTable('One connection', rows);
  return verdicts;
}

function pool(processes) {
  const runs = processes.flatMap((it) => it.runs);
  return { processes, runs, ...mediansOf(runs) };
}

const toRow = (route, stack, { p50, p99, processes }) => ({
  route,
  stack,
  'p50 ms': p50.toFixed(2),
  'p99 ms': p99.toFixed(2),
  'p50 of each process': processes.map((it) => it.p50.toFixed(2)).join(', '),
});
