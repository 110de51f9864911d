import type { EntityManager } from 'typeorm';
import { storeUnavailable } from '../../../errors.js';
import type { SqlResult } from '../../../stores/sql/leased-connection.js';
import { SqlDatabase, type Query, type SqlValue } from '../../../stores/sql/sql-database.js';
import { Statements } from './statements.js';

/** The statements of one transaction. Use nothing else meanwhile: the pool may have only this one connection. */
export class Transaction extends Statements {
  private readonly waiting: (() => void)[] = [];

  constructor(
    private readonly db: SqlDatabase,
    private readonly query: Query,
    /** For the app's hooks. */
    readonly manager: EntityManager,
  ) {
    super();
  }

  afterCommit(work: () => void): void {
    this.waiting.push(work);
  }

  committed(): void {
    for (const work of this.waiting) work();
  }

  protected execute<Row>(statement: (db: SqlDatabase) => string, values: SqlValue[]): Promise<SqlResult<Row>> {
    return this.query<Row>(statement(this.db), values).catch((cause: unknown) => {
      throw storeUnavailable(cause);
    });
  }
}
