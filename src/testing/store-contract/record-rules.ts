import assert from 'node:assert/strict';
import { NEVER } from '../../session/clock.js';
import { HOUR, next, times, type Rules } from './trial.js';

const ASCII = String.fromCharCode(10, 13, 9, ...times(96, (at) => at + 32));

export const recordRules: Rules = {
  async 'load gives undefined for an unknown key'(trial) {
    await trial.stored();
    await trial.assertGone(trial.record());
  },

  async 'a record comes back exactly as it was created, and as it was updated'(trial) {
    for (const fields of [
      {},
      { owner: 'Reader@example.com', marker: true },
      { owner: `#${'f'.repeat(63)}`, version: Number.MAX_SAFE_INTEGER - 1, expiresAt: NEVER },
      { owner: 'null', version: 1, payload: ` ${ASCII}\r\nEND\r\n ` },
      { owner: '007', expiresAt: Date.now() + 45 * 24 * HOUR, payload: '1e3' },
    ]) {
      const record = await trial.stored(fields);
      await trial.assertHolds(record);
      await trial.assertHolds(await trial.updated(record, { payload: `${record.payload} ` }));
    }
  },

  async 'a payload of 500 kB is kept whole, and a shorter one replaces it whole'(trial) {
    const record = await trial.stored({ payload: '0123456789'.repeat(50_000) });
    const loaded = await trial.peer.load(trial.namespace, record.key);
    assert.ok(loaded?.payload === record.payload, `${loaded?.payload.length ?? 0} characters came back`);
    await trial.assertHolds(await trial.updated(record, { payload: 'short' }));
  },

  async 'create leaves a taken key alone'(trial) {
    for (const record of [await trial.stored(), await trial.stored({ marker: true })]) {
      assert.equal(await trial.peer.create(trial.namespace, next(record, { marker: false })), false);
      await trial.assertHolds(record);
    }
  },

  async 'update changes the payload, the expiry and the marker'(trial) {
    const extended = await trial.updated(await trial.stored({ owner: 'reader' }), { expiresAt: NEVER });
    await trial.assertHolds(extended);
    await trial.assertHolds(await trial.updated(extended, { expiresAt: Date.now() + HOUR, marker: true }));
  },

  async 'update refuses any version but the next'(trial) {
    const record = await trial.stored();
    for (const step of [-1, 0, 2]) {
      const stale = next(record, { version: record.version + step });
      assert.equal(await trial.peer.update(trial.namespace, stale), false, `update() took a step of ${step}`);
      await trial.assertHolds(record);
    }
  },

  async 'update never inserts'(trial) {
    const deleted = await trial.stored();
    await trial.store.delete(trial.namespace, deleted.key);
    for (const record of [deleted, trial.record(), trial.record({ version: 0 })]) {
      assert.equal(await trial.peer.update(trial.namespace, next(record)), false);
      await trial.assertGone(record);
    }
  },

  async 'delete says whether it removed the record, and frees its key'(trial) {
    const [record, bystander] = [await trial.stored(), await trial.stored()];
    assert.equal(await trial.store.delete(trial.namespace, record.key), true);
    await trial.assertGone(record);
    assert.equal(await trial.peer.delete(trial.namespace, record.key), false);
    assert.equal(await trial.peer.create(trial.namespace, record), true);
    await trial.assertHolds(bystander);
  },

  async 'delete with a version removes only that version'(trial) {
    const record = await trial.stored();
    for (const version of [0, record.version - 1, record.version + 1]) {
      assert.equal(await trial.peer.delete(trial.namespace, record.key, version), false);
    }
    await trial.assertHolds(record);
    assert.equal(await trial.store.delete(trial.namespace, record.key, record.version), true);
    await trial.assertGone(record);
    assert.equal(await trial.store.delete(trial.namespace, record.key, record.version), false);
    assert.equal(await trial.peer.create(trial.namespace, record), true);
  },

  async 'load sees every write that was answered, also of a record that it has read before'(trial) {
    let record = trial.record();
    await trial.assertGone(record);
    await trial.store.create(trial.namespace, record);
    for (let round = 0; round < 5; round++) {
      await trial.assertHolds(record);
      record = await trial.updated(record);
    }
    await trial.store.delete(trial.namespace, record.key);
    await trial.assertGone(record);
  },

  async 'a record that has expired already is accepted'(trial) {
    const record = await trial.stored({ expiresAt: Date.now() - 1000 });
    if (await trial.store.load(trial.namespace, record.key)) await trial.assertHolds(record);
  },

  async 'one key in two namespaces is two records'(trial) {
    const record = await trial.stored();
    for (const other of trial.lookalikes()) {
      await trial.assertGone(record, other);
      assert.equal(await trial.store.update(other, next(record)), false);
      assert.equal(await trial.store.delete(other, record.key), false);
      await trial.assertHolds(await trial.stored({ ...record, payload: other }, other), other);
      assert.equal(await trial.store.delete(other, record.key, record.version), true);
      await trial.assertHolds(record);
    }
  },
};
