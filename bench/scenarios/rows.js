import { printTable, verdict, whole } from '../report.js';
import { interleave } from '../rounds.js';
import { RunningStack } from '../running-stack.js';
import { addSessions } from '../servers.js';
import { stackNamed, SUBJECT } from '../stacks.js';

export default async function rows(options) {
  const entries = [];
  for (const count of [10_000, 1_000_000]) {
    console.error(`storing ${whole(count)} sessions`);
    entries.push({ stack: await RunningStack.start(stackNamed(SUBJECT), options), route: 'read', label: whole(count) });
    const { config, cookies } = entries.at(-1).stack;
    await addSessions(config.sql, count - cookies.length, Date.now() + 3_600_000);
  }
  const [few, many] = await interleave(entries, options);
  printTable(
    'Reading from a large table',
    [few, many].map(({ label, rate }) => ({ 'stored sessions': label, 'requests/s': whole(rate) })),
  );
  return [verdict('read with 1,000,000 sessions, against 10,000', many.rate / few.rate, 0.9)];
}
