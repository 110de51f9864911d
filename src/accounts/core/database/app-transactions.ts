import type { EntityManager, QueryRunner } from 'typeorm';
import { invalidArgument, LatchkeyError, storeUnavailable } from '../../../errors.js';
import { SqlDatabase } from '../../../sql/sql-database.js';
import { SqlError } from '../../../sql/sql-error.js';
import { Transaction, asAttempt, RolledBack } from './transaction.js';

export interface AppTransaction {
  readonly manager: EntityManager;
  readonly runner: QueryRunner;
}

/** The transaction that `manager` is in, if any. Ask before the first `await`, as the app may end it meanwhile. */
export function transactionOf(manager: EntityManager | undefined): AppTransaction | undefined {
  if (!manager) return undefined;
  if (typeof (manager as Partial<EntityManager>).transaction !== 'function') {
    throw invalidArgument('"manager" must be the EntityManager that dataSource.transaction() gives.');
  }
  const runner = manager.queryRunner;
  return runner?.isTransactionActive ? { manager, runner } : undefined;
}

/** For each runner of the app, our steps that are within its transaction now. */
const joined = new WeakMap<QueryRunner, Set<Transaction>>();

/** Runs `work` behind a savepoint. What it announces waits for every commit around it. */
export async function join<T>(
  db: SqlDatabase,
  { manager, runner }: AppTransaction,
  work: (tx: Transaction) => Promise<T>,
): Promise<T> {
  const open = joined.get(runner) ?? new Set();
  joined.set(runner, open);
  let own: Transaction | undefined;
  let enclosing = Transaction.of(manager);
  const attempt = asAttempt(db, (tx) => {
    // Savepoints take turns, so one that is still in its hook has made this call.
    enclosing = [...open].findLast(({ runningHook }) => runningHook) ?? enclosing;
    open.add((own = tx));
    return work(tx);
  });
  const levels = waiting.get(runner) ?? watch(runner);
  const released = ([tx]: [Transaction, T]): void => {
    if (enclosing) enclosing.afterCommit(() => tx.committed());
    else levels.at(-1)?.push(() => tx.committed());
  };
  const [, result] = await db
    .savepoint(runner, attempt, released)
    .catch(asFailureOfApp)
    .finally(() => own && open.delete(own));
  return result;
}

/** What fails in the app's transaction is no outage. After a lost race, only the app can run all of it again. */
function asFailureOfApp(cause: unknown): never {
  if (cause instanceof RolledBack) throw cause.cause;
  if (cause instanceof SqlError && cause.deadlock) throw cause.asThrown();
  throw cause instanceof LatchkeyError ? cause : storeUnavailable(cause);
}

type Work = () => void;

/** For each open level of a runner's transaction, outermost first: what waits for the commit. */
const waiting = new WeakMap<QueryRunner, Work[][]>();

/**
 * What is put into a level runs when the app commits its transaction, and never if it rolls back. TypeORM tells only
 * subscribers of the whole `DataSource`, so the methods of this one runner are wrapped.
 */
function watch(runner: QueryRunner): Work[][] {
  const levels: Work[][] = [[]];
  waiting.set(runner, levels);
  const leave = (): Work[] => (levels.length > 1 ? levels.pop() : levels[0]?.splice(0)) ?? [];
  const start = runner.startTransaction.bind(runner);
  const commit = runner.commitTransaction.bind(runner);
  const rollback = runner.rollbackTransaction.bind(runner);
  runner.startTransaction = async (isolation) => {
    await start(isolation);
    levels.push([]);
  };
  runner.commitTransaction = async () => {
    await commit();
    for (const work of leave()) {
      if (runner.isTransactionActive) levels.at(-1)?.push(work);
      else work();
    }
  };
  runner.rollbackTransaction = () => rollback().finally(leave);
  return levels;
}
