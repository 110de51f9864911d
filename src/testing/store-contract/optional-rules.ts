import assert from 'node:assert/strict';
import type { SessionRecord, SessionStore } from '../../stores/session-store.js';
import { assertSameRecords, HOUR, next, times, type Rules, type Trial } from './trial.js';

type Optional = 'deleteMany' | 'list' | 'count' | 'clear' | 'sweep';

const ifItHas =
  (method: Optional, rule: (trial: Trial, store: Required<SessionStore>) => Promise<void>): Rules[string] =>
  async (trial) => {
    if (trial.peer[method]) await rule(trial, trial.peer as Required<SessionStore>);
  };

/** Calls `clear` or `sweep` until it gives 0, and gives each batch's size. */
async function drain(remove: () => Promise<number>): Promise<number[]> {
  const batches = [];
  for (let removed = await remove(); removed !== 0; removed = await remove()) {
    assert.ok(batches.push(removed) < 100, 'It never gave 0');
  }
  return batches;
}

async function assertRemovesInBatches(records: SessionRecord[], remove: (limit: number) => Promise<number>) {
  const batches = await drain(() => remove(4));
  assert.ok(Math.max(...batches) <= 8, `With a limit of 4 it removed ${batches.join(', ')}`);
  const total = batches.reduce((sum, removed) => sum + removed, 0);
  assert.equal(total, records.length);
}

/** As `regenerate()` does it: a copy under a new key, then a marker under the old one. Gives nothing once it ended. */
async function move(trial: Trial, record: SessionRecord): Promise<SessionRecord | undefined> {
  const copy = await trial.stored({ owner: record.owner });
  if (await trial.store.update(trial.namespace, next(record, { marker: true }))) return copy;
  await trial.store.delete(trial.namespace, copy.key);
  return undefined;
}

export const optionalRules: Rules = {
  'deleteMany removes those keys, and one of parallel calls gives each': ifItHas('deleteMany', async (trial, store) => {
    const records = await Promise.all(times(8, () => trial.stored({ owner: 'reader' })));
    const kept = await trial.stored({ owner: 'reader' });
    const foreign = trial.record();
    const others = trial.lookalikes();
    for (const other of others) await trial.stored(foreign, other);
    const keys = records.map(({ key }) => key);
    const removed = await Promise.all(
      times(4, (at) => store.deleteMany(trial.namespace, [foreign.key, ...keys.slice(3 - at)])),
    );
    assert.deepEqual(removed.flat().sort(), keys.sort());
    for (const record of records) await trial.assertGone(record);
    await trial.assertHolds(kept);
    for (const other of others) await trial.assertHolds(foreign, other);
  }),

  "list gives the owner's sessions as they are now, and nothing else": ifItHas('list', async (trial, store) => {
    const owner = 'a_reader';
    const kept = await trial.stored({ owner });
    const changed = await trial.updated(await trial.stored({ owner }), { expiresAt: Date.now() + 100 * HOUR });
    await trial.updated(await trial.stored({ owner }), { marker: true });
    await trial.stored({ owner, marker: true });
    await trial.store.delete(trial.namespace, (await trial.stored({ owner })).key);
    for (const other of [null, 'A_reader', 'a-reader', 'a_reader2']) await trial.stored({ owner: other });
    for (const other of trial.lookalikes()) await trial.stored({ owner }, other);
    assertSameRecords(await store.list(trial.namespace, owner), [kept, changed]);
    for (const nobody of ['null', '..']) assertSameRecords(await store.list(trial.namespace, nobody), []);
  }),

  'list follows a key that is used again, and ignores a refused create': ifItHas('list', async (trial, store) => {
    const { key } = await trial.stored({ owner: 'first' });
    await trial.store.delete(trial.namespace, key);
    const record = await trial.stored({ key, owner: 'second' });
    for (const owner of ['second', 'third']) await trial.store.create(trial.namespace, { ...record, owner });
    assertSameRecords(await store.list(trial.namespace, 'second'), [record]);
    for (const owner of ['first', 'third']) assertSameRecords(await store.list(trial.namespace, owner), []);
  }),

  'list misses none of the sessions that were created in parallel': ifItHas('list', async (trial, store) => {
    const records = times(16, () => trial.record({ owner: 'reader' }));
    await Promise.all(records.map((record, at) => trial.either(at).create(trial.namespace, record)));
    assertSameRecords(await store.list(trial.namespace, 'reader'), records);
  }),

  'list never misses a session that is moving to a new key': ifItHas('list', async (trial, store) => {
    let record: SessionRecord | undefined = await trial.stored({ owner: 'reader' });
    const look = async (): Promise<void> => {
      for (let round = 0; round < 4; round++) assert.notEqual((await store.list(trial.namespace, 'reader')).length, 0);
    };
    for (let round = 0; record && round < 8; round++) [record] = await Promise.all([move(trial, record), look()]);
  }),

  'count gives the sessions that expire after the given time': ifItHas('count', async (trial, store) => {
    const now = Date.now() + HOUR;
    assert.equal(await store.count(trial.namespace, now), 0);
    const expiresAt = now + 1;
    await trial.stored({ expiresAt, owner: 'reader' });
    await trial.updated(await trial.stored({ expiresAt: now - 1 }), { expiresAt });
    await trial.stored({ expiresAt: now });
    await trial.stored({ expiresAt, marker: true });
    await trial.updated(await trial.stored({ expiresAt }), { marker: true });
    await trial.store.delete(trial.namespace, (await trial.stored({ expiresAt })).key);
    for (const other of trial.lookalikes()) await trial.stored({ expiresAt }, other);
    assert.equal(await store.count(trial.namespace, now), 2);
  }),

  "clear removes the namespace's sessions in batches, and no marker": ifItHas('clear', async (trial, store) => {
    const sessions = await Promise.all(times(14, (at) => trial.stored({ owner: at % 2 ? 'reader' : null })));
    const markers = [await trial.stored({ marker: true }), await trial.updated(await trial.stored(), { marker: true })];
    const others = trial.lookalikes();
    const foreign = trial.record();
    for (const other of others) await trial.stored(foreign, other);
    await assertRemovesInBatches(sessions, (limit) => store.clear(trial.namespace, limit));
    for (const session of sessions) await trial.assertGone(session);
    for (const marker of markers) await trial.assertHolds(marker);
    for (const other of others) await trial.assertHolds(foreign, other);
  }),

  'clear does not miss a session that is moving to a new key': ifItHas('clear', async (trial, store) => {
    const keepMoving = async (start: SessionRecord): Promise<SessionRecord | undefined> => {
      let record: SessionRecord | undefined = start;
      for (let moves = 0; record && moves < 10; moves++) record = await move(trial, record);
      return record;
    };
    for (let round = 0; round < 3; round++) {
      const moving = keepMoving(await trial.stored());
      const [last] = await Promise.all([moving, drain(() => store.clear(trial.namespace, 100))]);
      if (last) await trial.assertGone(last);
    }
  }),

  "sweep removes the namespace's expired records in batches": ifItHas('sweep', async (trial, store) => {
    const now = Date.now() + HOUR;
    const expired = await Promise.all(times(14, (at) => trial.stored({ expiresAt: now - at, marker: at % 3 === 0 })));
    const live = [
      await trial.stored({ expiresAt: now + 1 }),
      await trial.stored({ expiresAt: now + 1, marker: true }),
      await trial.updated(await trial.stored({ expiresAt: now }), { expiresAt: now + HOUR }),
    ];
    const others = trial.lookalikes();
    const foreign = trial.record({ expiresAt: now });
    for (const other of others) await trial.stored(foreign, other);
    await assertRemovesInBatches(expired, (limit) => store.sweep(trial.namespace, now, limit));
    for (const record of expired) await trial.assertGone(record);
    for (const record of live) await trial.assertHolds(record);
    for (const other of others) await trial.assertHolds(foreign, other);
  }),

  'sweep spares a record that is extended while it runs': ifItHas('sweep', async (trial, store) => {
    const now = Date.now() + HOUR;
    const records = await Promise.all(times(16, () => trial.stored({ expiresAt: now })));
    const sweeping = drain(() => store.sweep(trial.namespace, now, 100));
    const extend = async (record: SessionRecord): Promise<void> => {
      const extended = next(record, { expiresAt: now + HOUR });
      const saved = await trial.store.update(trial.namespace, extended);
      await sweeping;
      if (saved) await trial.assertHolds(extended);
      if (saved === false) await trial.assertGone(record);
    };
    await Promise.all(records.map(extend));
  }),
};
