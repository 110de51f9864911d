import { invalidArgument } from '../../errors.js';
import * as is from '../../options/checks.js';
import type { SessionStore } from '../../stores/session-store.js';
import { optionalRules } from './optional-rules.js';
import { raceRules } from './race-rules.js';
import { recordRules } from './record-rules.js';
import { times, Trial, type Rules } from './trial.js';

type StoreFactory = () => SessionStore | Promise<SessionStore>;

/** The two functions that Jest, Vitest and `node:test` have in common. */
interface Runner {
  describe(name: string, body: () => void): unknown;
  it(name: string, body: () => Promise<void>): unknown;
}

export interface StoreContractOptions {
  /** With 2, each test calls the factory twice and races the two stores, which must share their storage. Default 1. */
  instances?: 1 | 2;
  /** For a test runner that has no globals: `{ describe, it }` from `vitest` or `node:test`. */
  runner?: Runner;
}

const STORE_TIMEOUT = 20_000;
const TEST_TIMEOUT = 60_000;

const GROUPS: Record<string, Rules> = {
  records: recordRules,
  races: raceRules,
  'optional methods, where the store has them': optionalRules,
};

const checkOptions = is.shape({
  instances: is.withDefault(is.oneOf(1, 2), 1),
  runner: is.optional((value) => Object(value) as object),
});
const checkStore = is.withMethods<SessionStore>('load', 'create', 'update', 'delete');

/**
 * Declares the tests that every `SessionStore` has to pass, races included. Each test gets a store from `factory`, calls
 * its `init()`, works in namespaces of its own, deletes what it wrote, and calls `close()`.
 *
 * @example
 * describeSessionStore(() => new MongoStore(client), { instances: 2 });
 */
export function describeSessionStore(factory: StoreFactory, options: StoreContractOptions = {}): void {
  if (typeof factory !== 'function') {
    throw invalidArgument('describeSessionStore() takes a function that gives a store, such as () => new MyStore().');
  }
  const { instances, runner = globalThis } = checkOptions(options, 'describeSessionStore');
  const { describe, it } = runner as {
    describe?: Runner['describe'];
    it?: (name: string, body: () => Promise<void>, timeout: number) => unknown;
  };
  if (!describe || !it) {
    throw invalidArgument(
      'The test runner has no global describe() and it(). Pass them: { runner: { describe, it } }.',
    );
  }
  for (const [group, rules] of Object.entries(GROUPS)) {
    describe(`SessionStore contract: ${group}`, () => {
      for (const [name, rule] of Object.entries(rules)) it(name, () => tryRule(rule, factory, instances), TEST_TIMEOUT);
    });
  }
}

async function tryRule(rule: Rules[string], factory: StoreFactory, instances: number): Promise<void> {
  const made = await Promise.all(times(instances, async () => checkStore(await factory(), 'factory()')));
  const [store, peer = store] = made as [SessionStore, SessionStore?];
  const stores = [...new Set(made)];
  try {
    await Promise.all(stores.map(async (it) => it.init?.({ timeout: STORE_TIMEOUT, schema: 'migrate' })));
    const trial = new Trial(store, peer);
    await rule(trial).finally(() => trial.cleanUp());
  } finally {
    for (const it of stores) await it.close?.();
  }
}
