import type { EntityManager, QueryRunner } from 'typeorm';
import { invalidArgument } from '../../../errors.js';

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

type Work = () => void;

/** For each open level of a runner's transaction, outermost first: what waits for the commit. */
const waiting = new WeakMap<QueryRunner, Work[][]>();

/**
 * Runs `work` when the app commits its transaction, and never if it rolls back. TypeORM tells only subscribers of the
 * whole `DataSource`, so the methods of this one runner are wrapped.
 */
export function afterAppCommits(runner: QueryRunner, work: Work): void {
  (waiting.get(runner) ?? watch(runner)).at(-1)?.push(work);
}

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
  runner.rollbackTransaction = () => {
    leave();
    return rollback();
  };
  return levels;
}
