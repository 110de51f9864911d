import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { QueryRunner } from 'typeorm';
import { invalidArgument, type LatchkeyError } from '../../../errors.js';

// A rollback of ours undoes all that its connection has run since we began. So where the app uses the same connection,
// its statements wait until ours are over.

type Send = (sql: string, ...rest: unknown[]) => Promise<unknown>;

/** A runner on the same connection, with a state of its own and none of the methods that were wrapped on the first. */
export function copyOf(runner: QueryRunner): QueryRunner {
  const state = Object.entries(runner).filter(([, value]) => typeof value !== 'function');
  const copy = Object.create(Object.getPrototypeOf(runner) as object) as QueryRunner;
  const Broadcaster = runner.broadcaster.constructor as new (runner: QueryRunner) => unknown;
  return Object.assign(copy, Object.fromEntries(state), { broadcaster: new Broadcaster(copy) });
}

const takingTurns =
  (line: WeakMap<QueryRunner, Promise<unknown>>) =>
  <T>(runner: QueryRunner, work: () => Promise<T>): Promise<T> => {
    const result = (line.get(runner) ?? Promise.resolve()).then(work);
    line.set(runner, Promise.allSettled([result]));
    return result;
  };

const inSavepointTurn = takingTurns(new WeakMap());
/** A line of its own, as a transaction waits here for the app's to end, and that may wait for a savepoint. */
const inExclusiveTurn = takingTurns(new WeakMap());

/** No rollback of ours can undo it, and a hook may be waiting for it. */
const isPlainRead = (sql: string): boolean =>
  /^\s*SELECT\b(?![^]*\b(FOR (UPDATE|SHARE|NO KEY|KEY)|LOCK IN)\b)/i.test(sql);

/** Runs `work`, and holds back until its end each statement of `shared` that does not pass. */
async function holdingBack<T>(shared: QueryRunner, passes: (sql: string) => boolean, work: (send: Send) => Promise<T>) {
  const usual = Object.getOwnPropertyDescriptor(shared, 'query');
  const send = shared.query.bind(shared) as Send;
  const working = work(send);
  // They are let go one by one, or a later BEGIN could overtake a write and take it into its transaction.
  let heldBack: Promise<unknown> = Promise.allSettled([working]);
  const query: Send = (sql, ...rest) => {
    if (passes(sql)) return send(sql, ...rest);
    const result = heldBack.then(() => send(sql, ...rest));
    heldBack = Promise.allSettled([result]);
    return result;
  };
  Object.assign(shared, { query });
  try {
    return await working;
  } finally {
    if (usual) Object.defineProperty(shared, 'query', usual);
    else Reflect.deleteProperty(shared, 'query');
    await heldBack;
  }
}

/** The whole app shares SQLite's one connection. This waits for the app's transaction, and then holds back its writes. */
export function exclusively<T>(shared: QueryRunner, work: (runner: QueryRunner) => Promise<T>): Promise<T> {
  return inExclusiveTurn(shared, async () => {
    while (shared.isTransactionActive) await sleep(2);
    const own = copyOf(shared);
    // Statements that are on their way run first.
    return holdingBack(shared, isPlainRead, () => nextTurn().then(() => work(own)));
  });
}

/** The open savepoints that the running code is within. */
const savepoints = new AsyncLocalStorage<ReadonlyMap<QueryRunner, Savepoint>>();
let openSavepoints = 0;

interface Savepoint {
  /** Ours, until it ends. */
  runner?: QueryRunner;
}

const transactionIsOver = (): LatchkeyError =>
  invalidArgument('The transaction of "manager" ended before this call did. Await the call within it.');

/** Gives `work` a runner for a savepoint. A hook within it may use the app's own runner, and does not wait. */
export function withinAppTransaction<T>(shared: QueryRunner, work: (runner: QueryRunner) => Promise<T>): Promise<T> {
  const around = savepoints.getStore();
  const outer = around?.get(shared)?.runner;
  if (outer) return withinAppTransaction(outer, work);
  const savepoint: Savepoint = {};
  const inside = new Map(around).set(shared, savepoint);
  const passes = (sql: string): boolean => savepoints.getStore()?.get(shared) === savepoint || isPlainRead(sql);
  const run = async (send: Send): Promise<T> => {
    // This waits for the statements that are on their way. One of them may be the app's rollback.
    await send('SELECT 1').catch(() => undefined);
    if (!shared.isTransactionActive) throw transactionIsOver();
    // TypeORM names a savepoint by its depth, and a hook may make one on the app's runner.
    const { transactionDepth: depth = 1 } = shared as { transactionDepth?: number };
    const own = Object.assign(copyOf(shared), { query: send, transactionDepth: depth + 1000 });
    savepoint.runner = own;
    openSavepoints++;
    try {
      return await savepoints.run(inside, () => work(own));
    } finally {
      savepoint.runner = undefined;
      // Before Node 24, a storage that is in use slows every promise of the process.
      if (--openSavepoints === 0) savepoints.disable();
    }
  };
  return inSavepointTurn(shared, () => holdingBack(shared, passes, run));
}
