import { setImmediate as nextTurn } from 'node:timers/promises';
import { MemoryStore } from 'nest-latchkey';
import { describeSessionStore } from 'nest-latchkey/testing';

/** Runs the suite by hand, and gives the names of the tests that fail. */
async function failuresOf(factory, options = {}) {
  const tests = [];
  const runner = { describe: (_, body) => body(), it: (name, body) => tests.push([name, body]) };
  describeSessionStore(factory, { ...options, runner });
  const failed = [];
  for (const [name, body] of tests) await body().catch(() => failed.push(name));
  return failed;
}

const METHODS = ['load', 'create', 'update', 'delete', 'list', 'count', 'clear', 'sweep'];

/** A sound store, but for the methods that `flaw(sound)` gives. */
function storeWith(flaw, sound = new MemoryStore()) {
  return { ...Object.fromEntries(METHODS.map((name) => [name, sound[name].bind(sound)])), ...flaw(sound) };
}

const overwrite = (sound, ns, record) => (sound.delete(ns, record.key), sound.create(ns, record));
const changing = (change) => (sound) => ({
  create: (ns, record) => sound.create(ns, { ...record, ...change(record) }),
  update: (ns, record) => sound.update(ns, { ...record, ...change(record) }),
});
const withNamespace = (rename) => (sound) =>
  Object.fromEntries(METHODS.map((name) => [name, (ns, ...rest) => sound[name](rename(ns), ...rest)]));

/** Remembers every key, for flaws that have to go through all records. */
function scanning(flaw) {
  return (sound) => {
    const places = [];
    const create = (ns, record) => (places.push([ns, record.key]), sound.create(ns, record));
    const all = async (wanted) => {
      const found = await Promise.all(places.map(async ([ns, key]) => ({ ns, ...(await sound.load(ns, key)) })));
      return found.filter(({ ns, key }) => key && (wanted === undefined || ns === wanted));
    };
    const remove = async (found) => (await Promise.all(found.map(({ ns, key }) => sound.delete(ns, key)))).length;
    return { create, ...flaw(all, remove) };
  };
}

const flaws = [
  [
    'upserts',
    'update never inserts',
    (sound) => ({ update: async (ns, record) => (await sound.update(ns, record)) || sound.create(ns, record) }),
  ],
  [
    'ignores the version',
    'update refuses any version but the next',
    (sound) => ({ update: async (ns, record) => (await sound.delete(ns, record.key)) && sound.create(ns, record) }),
  ],
  [
    'takes any higher version',
    'update refuses any version but the next',
    (sound) => ({
      update: async (ns, it) => (await sound.load(ns, it.key))?.version < it.version && overwrite(sound, ns, it),
    }),
  ],
  [
    'checks the version, and writes in a second step',
    'of parallel updates of one version, exactly one wins',
    (sound) => ({
      update: async (ns, it) => (await sound.load(ns, it.key))?.version === it.version - 1 && overwrite(sound, ns, it),
    }),
  ],
  [
    'looks for the key, and creates in a second step',
    'of parallel creates of one key, exactly one wins',
    (sound) => ({ create: async (ns, it) => !(await sound.load(ns, it.key)) && overwrite(sound, ns, it) }),
  ],
  ['overwrites on create', 'create leaves a taken key alone', (sound) => ({ create: overwrite.bind(null, sound) })],
  [
    'deletes whatever the version',
    'delete with a version removes only that version',
    (sound) => ({ delete: (ns, key) => sound.delete(ns, key) }),
  ],
  [
    'checks the version, and deletes in a second step',
    'an update and a delete of one version do not both win',
    (sound) => ({
      async delete(ns, key, version) {
        const found = await sound.load(ns, key);
        await nextTurn();
        return (version === undefined || found?.version === version) && sound.delete(ns, key);
      },
    }),
  ],
  [
    'always says that it deleted',
    'of parallel deletes, exactly one gives true',
    (sound) => ({ delete: (...args) => sound.delete(...args).then(() => true) }),
  ],
  [
    'caches',
    'load sees every write that was answered, also of a record that it has read before',
    (sound, cache = {}) => ({ load: async (ns, key) => (cache[ns + key] ??= await sound.load(ns, key)) }),
  ],
  ['ignores the namespace', 'one key in two namespaces is two records', withNamespace(() => 'all')],
  [
    'ignores the case of a namespace',
    'one key in two namespaces is two records',
    withNamespace((it) => it.toLowerCase()),
  ],
  [
    'cuts the payload at 64 kB',
    'a payload of 500 kB is kept whole, and a shorter one replaces it whole',
    changing(({ payload }) => ({ payload: payload.slice(0, 65_535) })),
  ],
  [
    'keeps the expiry in seconds',
    'update changes the payload, the expiry and the marker',
    changing(({ expiresAt }) => ({ expiresAt: Math.min(Math.floor(expiresAt / 1000), 2 ** 31 - 1) * 1000 })),
  ],
  [
    'lists markers',
    "list gives the owner's sessions as they are now, and nothing else",
    scanning((all) => ({ list: async (ns, owner) => (await all(ns)).filter((it) => it.owner === owner) })),
  ],
  [
    'counts expired sessions',
    'count gives the sessions that expire after the given time',
    (sound) => ({ count: (ns) => sound.count(ns, 0) }),
  ],
  [
    'clears everything at once',
    "clear removes the namespace's sessions in batches, and no marker",
    (sound) => ({ clear: (ns) => sound.clear(ns, Infinity) }),
  ],
  [
    'sweeps every namespace',
    "sweep removes the namespace's expired records in batches",
    scanning((all, remove) => ({
      sweep: async (_, now, limit) => remove((await all()).filter((it) => it.expiresAt <= now).slice(0, limit)),
    })),
  ],
  [
    'finds expired records, and deletes them in a second step',
    'sweep spares a record that is extended while it runs',
    scanning((all, remove) => ({
      sweep: async (ns, now, limit) => remove((await all(ns)).filter((it) => it.expiresAt <= now).slice(0, limit)),
    })),
  ],
];

test.each(flaws)('the suite fails a store that %s', async (_, rule, flaw) => {
  expect(await failuresOf(() => storeWith(flaw))).toContain(rule);
});

test('with two instances, it fails a store whose lock holds only within one', async () => {
  const lockedLocally = (sound, turn = Promise.resolve()) => {
    const inTurn = (work) => (turn = turn.then(work));
    return {
      delete: (...args) => inTurn(() => sound.delete(...args)),
      update: (ns, it) =>
        inTurn(async () => (await sound.load(ns, it.key))?.version === it.version - 1 && overwrite(sound, ns, it)),
    };
  };
  const storage = new MemoryStore();
  const factory = () => storeWith(lockedLocally, storage);
  const rule = 'of parallel updates of one version, exactly one wins';
  expect(await failuresOf(factory)).not.toContain(rule);
  expect(await failuresOf(factory, { instances: 2 })).toContain(rule);
});

test('it passes a sound store, with or without the optional methods, and leaves nothing in it', async () => {
  const minimal = () => ({ list: undefined, count: undefined, clear: undefined, sweep: undefined });
  expect(await failuresOf(() => storeWith(minimal))).toEqual([]);

  let everything;
  const store = storeWith(scanning((all) => void (everything = all)));
  expect(await failuresOf(() => store)).toEqual([]);
  expect(await everything()).toEqual([]);
});

test('it closes each store that it opened, also after a failure', async () => {
  const calls = { init: 0, close: 0 };
  const counting = () => ({ init: async () => calls.init++, close: async () => calls.close++, load: async () => null });
  expect(await failuresOf(() => storeWith(counting))).toContain('load gives undefined for an unknown key');
  expect(calls.init).toBeGreaterThan(0);
  expect(calls.close).toBe(calls.init);
});

test('it says what is wrong with its arguments', () => {
  expect(() => describeSessionStore(new MemoryStore())).toThrow('takes a function that gives a store');
  expect(() => describeSessionStore(() => ({}), { instances: 3 })).toThrow('"describeSessionStore.instances"');
  expect(() => describeSessionStore(() => ({}), { runner: {} })).toThrow('{ runner: { describe, it } }');
});
