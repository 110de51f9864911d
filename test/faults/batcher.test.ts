import { setImmediate as nextTurn } from 'node:timers/promises';
import { Batcher } from '../../src/stores/batcher.js';

function startBatcher() {
  const batches = [];
  const batcher = new Batcher({ run: (items) => (batches.push(items), nextTurn(items)), timeout: 60_000 });
  /** Adds each item from a callback of its own, in one turn of the event loop, as sockets do. */
  const arrive = (...items) =>
    Promise.all(items.map((item) => new Promise((resolve) => setImmediate(() => resolve(batcher.add(item))))));
  return { batches, batcher, arrive };
}

test('at a quiet time, the first to arrive leaves at once', async () => {
  const { batches, arrive } = startBatcher();
  expect(await arrive(1, 2, 3)).toEqual([1, 2, 3]);
  expect(batches).toEqual([[1], [2, 3]]);
});

test('calls from one callback share a batch even then', async () => {
  const { batches, batcher } = startBatcher();
  await Promise.all([1, 2, 3].map((item) => batcher.add(item)));
  expect(batches).toEqual([[1, 2, 3]]);
});

test('after a shared batch the next waits for all of one turn, until one has had no company', async () => {
  const { batches, arrive } = startBatcher();
  for (const items of [[1, 2, 3], [4, 5, 6], [7], [8, 9]]) await arrive(...items);
  expect(batches.slice(2)).toEqual([[4, 5, 6], [7], [8], [9]]);
});

test('sixteen leave without waiting for the rest of the turn', async () => {
  const { batches, arrive } = startBatcher();
  await arrive(1, 2, 3);
  const items = Array.from({ length: 20 }, (_, at) => at);
  expect(await arrive(...items)).toEqual(items);
  expect(batches.slice(2)).toEqual([items.slice(0, 16), items.slice(16)]);
});

test('a second batch leaves while the first is out once four wait, and a third does not', async () => {
  // The batches must not count as stalled, however slow the machine is.
  const now = jest.spyOn(performance, 'now').mockReturnValue(performance.now());
  const [batches, answers] = [[], []];
  const run = (items) => (batches.push(items), new Promise((resolve) => answers.push(() => resolve(items))));
  const batcher = new Batcher({ run, timeout: 60_000 });
  const results = [];
  const arrive = async (...items) => {
    results.push(...items.map((item) => batcher.add(item)));
    await nextTurn();
  };
  await arrive(1);
  await arrive(2, 3, 4);
  expect(batches).toEqual([[1]]);
  await arrive(5);
  await arrive(6, 7, 8, 9);
  expect(batches).toEqual([[1], [2, 3, 4, 5]]);
  answers[1]();
  expect(await results[1]).toBe(2);
  while (batches.length < 3) await nextTurn();
  for (const answer of answers) answer();
  expect(await Promise.all(results)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9]);
  now.mockRestore();
});
