import { clearDeadline, setDeadline } from '../../src/deadline.js';
import { seededRandom } from '../soak/random.js';

const NEVER_IN_THIS_TEST = 3_600_000;

test('deadlines expire by their time, whatever order they were set in, and cleared ones do not', async () => {
  const expired = [];
  const distant = setDeadline(NEVER_IN_THIS_TEST, () => expired.push('distant'));
  const cleared = setDeadline(1, () => expired.push('cleared'));
  setDeadline(2, () => expired.push('soon'));
  clearDeadline(cleared);
  await new Promise((resolve) => setDeadline(30, resolve));
  clearDeadline(distant);
  expect(expired).toEqual(['soon']);
});

test('one that is set after the event loop was blocked does not put off those that are overdue', async () => {
  const overdue = new Promise((resolve) => setDeadline(1, () => resolve('expired')));
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1_100);
  const distant = setDeadline(NEVER_IN_THIS_TEST, () => undefined);
  expect(await overdue).toBe('expired');
  clearDeadline(distant);
}, 10_000);

test('of many that are set and cleared in any order, and some twice, exactly the others expire', async () => {
  const random = seededRandom(7);
  const [deadlines, expired, cleared] = [[], [], new Set()];
  for (let at = 0; at < 500; at++) {
    deadlines.push(setDeadline(1, () => expired.push(at)));
    const victim = random.between(0, at);
    cleared.add(victim);
    clearDeadline(deadlines[victim]);
  }
  await new Promise((resolve) => setDeadline(2, resolve));
  expect(expired).toEqual([...deadlines.keys()].filter((at) => !cleared.has(at)));
});
