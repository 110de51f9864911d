import { LatchkeyError, storeUnavailable } from '../../../errors.js';
import { Batcher } from '../../../stores/batcher.js';
import { batchObservers } from '../../../telemetry/batches.js';
import { OUTAGE_LOAD_TIMEOUT, within, type Sessions } from '../session-port.js';
import { AccountsDatabase } from './accounts-database.js';

/** Reads by id for requests that wait for the answer. Those that arrive together share one query; nothing is cached. */
export class BatchedReads<Row> {
  private readonly timeout: number;
  private readonly batcher: Batcher<string, Row | undefined>;

  constructor(
    private readonly db: AccountsDatabase,
    sessions: Sessions,
    operation: string,
    read: (distinctIds: string[]) => Promise<Map<string, Row>>,
  ) {
    const timeout = (this.timeout = sessions.settings.storeTimeout);
    const observer = batchObservers(sessions.telemetry)?.(operation);
    const run = async (ids: string[]): Promise<(Row | undefined)[]> => {
      const found = await read([...new Set(ids)]);
      return ids.map((id) => found.get(id));
    };
    // Reads of sessions that join the accounts may wait for the same lock, and guests need a connection too.
    this.batcher = new Batcher({ run, rescue: run, timeout, maxStalled: 2, observer });
  }

  get(id: string): Promise<Row | undefined> {
    const timeout = this.db.isFailing ? Math.min(this.timeout, OUTAGE_LOAD_TIMEOUT) : this.timeout;
    return within(timeout, this.batcher.add(id)).catch(asOutage);
  }
}

function asOutage(error: unknown): never {
  throw error instanceof LatchkeyError ? error : storeUnavailable(error);
}
