import assert from 'node:assert/strict';
import type { SessionRecord } from '../../stores/session-store.js';
import { next, times, type Rules, type Trial } from './trial.js';

const RIVALS = 8;
const ROUNDS = 5;

const repeated =
  (rule: Rules[string]): Rules[string] =>
  async (trial) => {
    for (let round = 0; round < ROUNDS; round++) await rule(trial);
  };

/** The one rival that was told `true` must be the one that is stored. One that was told `undefined` may be. */
async function assertOneWon(trial: Trial, rivals: SessionRecord[], answers: (boolean | undefined)[]): Promise<void> {
  const told = rivals.filter((_, at) => answers[at] === true);
  assert.ok(told.length <= 1, `${told.length} parallel calls gave true`);
  const candidates = told.length > 0 ? told : rivals.filter((_, at) => answers[at] === undefined);
  const stored = await trial.store.load(trial.namespace, rivals[0]?.key ?? '');
  const winner = candidates.find(({ payload }) => payload === stored?.payload);
  assert.ok(winner, 'What is stored is not what the winning call wrote');
  await trial.assertHolds(winner);
}

/** Adds a name to the list in the payload, as a commit does: on a conflict it reads again and repeats. */
async function append(trial: Trial, at: number, key: string, name: string): Promise<void> {
  const store = trial.either(at);
  for (let attempt = 0; attempt < 1000; attempt++) {
    const current = await store.load(trial.namespace, key);
    assert.ok(current, 'The record was missing while it was being updated');
    if (current.payload.split(' ').includes(name)) return;
    if (await store.update(trial.namespace, next(current, { payload: `${current.payload} ${name}` }))) return;
  }
  assert.fail('update() never accepted the next version');
}

export const raceRules: Rules = {
  'of parallel creates of one key, exactly one wins': repeated(async (trial) => {
    const record = trial.record();
    const rivals = times(RIVALS, (at) => ({ ...record, payload: `rival ${at}` }));
    const answers = await Promise.all(rivals.map((rival, at) => trial.either(at).create(trial.namespace, rival)));
    await assertOneWon(trial, rivals, answers.map(Boolean));
  }),

  'of parallel updates of one version, exactly one wins': repeated(async (trial) => {
    const record = await trial.stored();
    const rivals = times(RIVALS, (at) => next(record, { payload: `rival ${at}` }));
    const answers = await Promise.all(rivals.map((rival, at) => trial.either(at).update(trial.namespace, rival)));
    await assertOneWon(trial, rivals, answers);
  }),

  'of parallel deletes, exactly one gives true': repeated(async (trial) => {
    for (const byVersion of [true, false]) {
      const { key, version } = await trial.stored();
      const answers = await Promise.all(
        times(RIVALS, (at) => trial.either(at).delete(trial.namespace, key, byVersion ? version : undefined)),
      );
      assert.equal(answers.filter(Boolean).length, 1);
    }
  }),

  'an update in flight does not undo a delete': repeated(async (trial) => {
    const { store, peer, namespace } = trial;
    const [first, second] = [await trial.stored(), await trial.stored()];
    const [deletedFirst, , , deletedSecond] = await Promise.all([
      peer.delete(namespace, first.key),
      store.update(namespace, next(first)),
      store.update(namespace, next(second)),
      peer.delete(namespace, second.key),
    ]);
    assert.deepEqual([deletedFirst, deletedSecond], [true, true]);
    await trial.assertGone(first);
    await trial.assertGone(second);
  }),

  'an update and a delete of one version do not both win': repeated(async (trial) => {
    const { store, peer, namespace } = trial;
    for (const deleteFirst of [true, false]) {
      const record = await trial.stored();
      const remove = (): Promise<boolean> => peer.delete(namespace, record.key, record.version);
      const early = deleteFirst ? remove() : undefined;
      const [updated, deleted] = await Promise.all([store.update(namespace, next(record)), early ?? remove()]);
      assert.notEqual(updated, deleted, 'Exactly one of update() and delete() must give true');
      await (deleted ? trial.assertGone(record) : trial.assertHolds(next(record)));
    }
  }),

  async 'writers that repeat after a conflict lose nothing'(trial) {
    const { key, version } = await trial.stored({ payload: 'start' });
    const names = times(RIVALS * 2, (at) => `writer${at}`);
    await Promise.all(names.map((name, at) => append(trial, at, key, name)));
    const stored = await trial.store.load(trial.namespace, key);
    assert.deepEqual([...(stored?.payload.split(' ') ?? [])].sort(), ['start', ...names].sort());
    assert.equal(stored?.version, version + names.length);
  },

  async 'parallel calls for different keys each get their own answer'(trial) {
    const records = await Promise.all(times(24, () => trial.stored()));
    const isStale = (at: number): boolean => at % 3 === 0;
    const answers = await Promise.all(
      records.map((record, at) => trial.either(at).update(trial.namespace, next(isStale(at) ? next(record) : record))),
    );
    answers.forEach((answer, at) => assert.notEqual(answer, isStale(at)));
    await Promise.all(records.map((record, at) => trial.assertHolds(isStale(at) ? record : next(record))));
  },

  async 'a load beside an update sees one whole version'(trial) {
    const payloadOf = (version: number): string => `${version} `.repeat(3000);
    let record = await trial.stored({ version: 1, payload: payloadOf(1) });
    const read = async (): Promise<void> => {
      for (let round = 0; round < 3; round++) {
        const seen = await trial.peer.load(trial.namespace, record.key);
        assert.ok(seen && seen.payload === payloadOf(seen.version), 'load() saw a record that was half written');
      }
    };
    while (record.version <= ROUNDS) {
      [record] = await Promise.all([trial.updated(record, { payload: payloadOf(record.version + 1) }), read()]);
    }
  },
};
