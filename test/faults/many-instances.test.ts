import { MemoryStore } from 'nest-latchkey';
import { Committer } from '../../src/session/records/committer.js';
import { times } from './site.js';

// A record remembers the last commits of 16 instances. So many apps would take long to boot, so these are bare committers.
describe('a write whose answer is lost while other instances write', () => {
  async function incrementAmong(others, landed) {
    const store = new MemoryStore();
    const toRecord = (it) => ({
      key: 'k',
      version: it.version,
      owner: null,
      expiresAt: 1,
      marker: false,
      payload: JSON.stringify(it),
    });
    const reload = async () => JSON.parse((await store.load('default', 'k')).payload);
    const save = (next) => store.update('default', toRecord(next));
    const increment = (overrides) =>
      new Committer(30_000).commit({
        lane: 'k',
        reload,
        save,
        change: (it) => ({ ...it, count: it.count + 1 }),
        ...overrides,
      });
    await store.create('default', toRecord({ version: 1, commits: [], count: 0 }));

    let tries = 0;
    async function loseFirstAnswer(next) {
      if (++tries > 1) return save(next);
      if (landed) await save(next);
      for (const write of times(others, () => increment)) await write();
      return undefined;
    }
    const outcome = await increment({ save: loseFirstAnswer }).then(
      () => 'saved',
      ({ code }) => code,
    );
    return [outcome, (await reload()).count - others];
  }

  test.each([
    [15, true, 'saved', 1],
    [16, false, 'saved', 1],
    [16, true, 'STORE_UNAVAILABLE', 1],
    [17, false, 'STORE_UNAVAILABLE', 0],
  ])('%i others, landed: %p, gives %s and is applied %i times', async (others, landed, outcome, applied) => {
    expect(await incrementAmong(others, landed)).toEqual([outcome, applied]);
  });
});
