import { invalidArgument } from '../errors.js';
import * as is from '../options/checks.js';
import type { Duration } from '../options/duration.js';
import { runtimeOf, type TestApp } from './test-app.js';

/**
 * Moves forward the time by which this app's sessions, locks and tokens expire. `Date` and timers are left alone.
 *
 * @example
 * advanceClock(app, '25m');
 */
export function advanceClock(app: TestApp, duration: Duration): void {
  const milliseconds = is.duration(duration, 'duration');
  if (milliseconds === Infinity) throw invalidArgument("advanceClock() needs a finite duration, such as '400d'.");
  runtimeOf(app).engine.clock.offset += milliseconds;
}
