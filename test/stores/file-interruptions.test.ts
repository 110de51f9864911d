import { AsyncLocalStorage } from 'node:async_hooks';
import fs from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FileStore } from '../../src/stores/file/file.store.js';
import { newRecord, next, ready } from './records.js';

// A process that stops before one of its calls to the file system: for good, as if killed, or until a rival is done.
const beforeEachCall = new AsyncLocalStorage();
const interruptible = ([name, call]) => [name, async (...args) => (await beforeEachCall.getStore()?.(), call(...args))];
const realCalls = Object.entries(fs).filter(([, call]) => typeof call === 'function');

function useCalls(calls) {
  Object.assign(fs, Object.fromEntries(calls));
  syncBuiltinESMExports();
}
beforeAll(() => useCalls(realCalls.map(interruptible)));
afterAll(() => useCalls(realCalls));

let savePath, slow, rival, clock;
const realNow = Date.now;

beforeAll(async () => {
  savePath = await fs.mkdtemp(join(tmpdir(), 'latchkey-'));
  [slow, rival] = [await ready(new FileStore({ savePath })), await ready(new FileStore({ savePath }))];
  clock = { offset: 0 };
  jest.spyOn(Date, 'now').mockImplementation(() => realNow() + clock.offset);
});
afterAll(async () => {
  jest.restoreAllMocks();
  await fs.rm(savePath, { recursive: true });
});

/** Runs `scenario` once for each step of the call that it hands to `interrupt()`, which gives a way to resume that. */
async function atEveryStep(scenario) {
  let steps = 0;
  for (let finished = false; !finished; steps++) {
    await scenario(async (call) => {
      let stopped, resume;
      let left = steps;
      const stopping = new Promise((resolve) => (stopped = resolve));
      const stop = () => left-- === 0 && new Promise((resolve) => ((resume = resolve), stopped(false)));
      const answer = beforeEachCall.run(stop, call);
      finished = await Promise.race([stopping, answer.then(() => true)]);
      clock.offset += 2000;
      return () => (resume?.(), answer);
    });
  }
  expect(steps).toBeGreaterThan(6);
}

async function stored(namespace = 'shop', fields = {}) {
  const record = newRecord({ owner: 'reader', ...fields });
  await rival.create(namespace, record);
  return record;
}

test('of a stalled update and a rival one, exactly one wins', () =>
  atEveryStep(async (interrupt) => {
    const record = await stored();
    const resume = await interrupt(() => slow.update('shop', next(record, { payload: 'slow' })));
    const rivalWon = await rival.update('shop', next(record, { payload: 'rival' }));
    expect(await resume()).toBe(!rivalWon);
    expect(await rival.load('shop', record.key)).toEqual(next(record, { payload: rivalWon ? 'rival' : 'slow' }));
  }));

test('a stalled update does not bring back a deleted record', () =>
  atEveryStep(async (interrupt) => {
    const record = await stored();
    const resume = await interrupt(() => slow.update('shop', next(record)));
    expect(await rival.delete('shop', record.key)).toBe(true);
    await resume();
    expect(await rival.load('shop', record.key)).toBeUndefined();
  }));

test('a stalled delete takes neither a later record with the same key nor its place in the list', () =>
  atEveryStep(async (interrupt) => {
    const record = await stored();
    const resume = await interrupt(() => slow.delete('shop', record.key, record.version));
    const rivalWon = await rival.delete('shop', record.key);
    const later = await stored('shop', { key: record.key, version: 77 });
    expect(await resume()).toBe(!rivalWon);
    expect(await rival.list('shop', 'reader')).toContainEqual(later);
  }));

test('of a stalled create and a rival one, exactly one wins and is listed', () =>
  atEveryStep(async (interrupt) => {
    const record = newRecord({ owner: 'writer' });
    const resume = await interrupt(() => slow.create('shop', { ...record, payload: 'slow' }));
    const rivalWon = await rival.create('shop', { ...record, payload: 'rival' });
    expect(await resume()).toBe(!rivalWon);
    expect(await rival.list('shop', 'writer')).toContainEqual({ ...record, payload: rivalWon ? 'rival' : 'slow' });
  }));

test('a sweep removes all that killed writers leave', async () => {
  const calls = [
    async () => () => slow.create('killed', newRecord({ owner: 'reader' })),
    async (record = stored('killed')) => slow.update.bind(slow, 'killed', next(await record)),
    async (record = stored('killed')) => slow.delete.bind(slow, 'killed', (await record).key),
  ];
  for (const prepare of calls) await atEveryStep(async (interrupt) => interrupt(await prepare()));
  clock.offset += 2 * 3_600_000;
  while (await rival.sweep('killed', Date.now(), 500));
  const left = await fs.readdir(join(savePath, 'latchkey/ns-killed'), { recursive: true });
  expect(left.filter((path) => !/^(claims|records|owners)(.[\da-f]{2})?$/.test(path))).toEqual([]);
});
