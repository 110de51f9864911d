import { printTable, whole } from '../report.js';
import { interleave } from '../rounds.js';
import { RunningStack } from '../running-stack.js';
import { subjectWithGuests } from '../stacks.js';

export default async function size(options) {
  const rows = [];
  for (const kilobytes of [1, 10, 100, 1000]) {
    const stack = await RunningStack.start(subjectWithGuests, { ...options, sessions: 10, bytes: kilobytes * 1000 });
    const entries = ['read', 'write'].map((route) => ({ stack, route, label: `${kilobytes} kB` }));
    const [read, write] = await interleave(entries, { ...options, seconds: options.seconds / 2 }, { connections: 1 });
    await stack.checkCounters();
    await stack.stop();
    rows.push({
      'session kB': whole(kilobytes),
      'read p50 ms': read.p50.toFixed(2),
      'write p50 ms': write.p50.toFixed(2),
      'read µs/kB': whole((read.p50 * 1000) / kilobytes),
      'write µs/kB': whole((write.p50 * 1000) / kilobytes),
    });
  }
  printTable('Session size, on one connection', rows);
  return [];
}
