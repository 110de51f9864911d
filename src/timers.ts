import * as hooks from 'node:perf_hooks';
import * as timers from 'node:timers';

// An app's test may fake the global timers. A batch that waited for a faked one would never leave, and would hold up
// every later request. So these are taken once, when the package loads.

export const { setTimeout, clearTimeout, setInterval, clearInterval, setImmediate, clearImmediate } = timers;
export const { performance } = hooks;
export const nextTick = process.nextTick.bind(process);
