import { clearDeadline, setDeadline } from '../deadline.js';
import { lastMysqlStatus } from './drivers/internals.js';
import type { LeasedConnection } from './driver.js';
import { IN_TRANSACTION, type WriteAnswer } from './mysql-text.js';

const AUTOCOMMIT = 2;

interface MysqlClient {
  query(sql: string, values: [], answer: (error: Error | null, result: WriteAnswer) => void): void;
}

const commitsAtOnce = (status: number): boolean => (status & (IN_TRANSACTION | AUTOCOMMIT)) === AUTOCOMMIT;

const run = ({ client }: LeasedConnection, sql: string): Promise<WriteAnswer> =>
  new Promise((resolve, reject) =>
    (client as MysqlClient).query(sql, [], (error, result) => (error ? reject(error) : resolve(result))),
  );

/** Gives a borrowed connection the settings that our statements need, and the app its own settings back. */
export class MysqlSettings {
  /** The connections' character set cannot carry every name and address. */
  needsUnicode = false;
  /** By the server's `completion_type`, a commit also begins the next transaction or hangs up. */
  commitDoesMore = false;
  /** For drivers that do not keep the server's status: the connections that were asked, and whether any was unusual. */
  private readonly asked = new WeakSet<object>();
  private sawUnusual = false;

  constructor(private readonly timeout: number) {}

  /** True on the usual set-up, which so pays no round trip. */
  areKnownToFit({ client }: LeasedConnection): boolean {
    if (this.needsUnicode) return false;
    const status = lastMysqlStatus(client);
    return status === undefined ? !this.sawUnusual && this.asked.has(client as object) : commitsAtOnce(status);
  }

  /** Gives `undefined` if the app has begun a transaction on the connection and not ended it. */
  async apply(connection: LeasedConnection, forTransaction: boolean): Promise<LeasedConnection | undefined> {
    const { serverStatus } = await run(connection, 'DO 0');
    this.asked.add(connection.client as object);
    this.sawUnusual ||= !commitsAtOnce(serverStatus);
    const changes: [ours: string, theirs: string][] = [];
    // Switching it on also ends the snapshot that an earlier read has left.
    if (!(serverStatus & AUTOCOMMIT)) changes.push(['autocommit = 1', 'autocommit = 0']);
    else if (serverStatus & IN_TRANSACTION) return undefined;
    if (this.needsUnicode) {
      changes.push([
        '@latchkey_results = @@character_set_results, character_set_results = utf8mb4',
        'character_set_results = @latchkey_results',
      ]);
    }
    if (forTransaction && this.commitDoesMore) {
      changes.push([
        "@latchkey_completion = @@completion_type, completion_type = 'NO_CHAIN'",
        'completion_type = @latchkey_completion',
      ]);
    }
    if (changes.length === 0) return connection;
    await run(connection, `SET ${changes.map(([ours]) => ours).join()}`);
    return { ...connection, release: () => this.restore(connection, changes.map(([, theirs]) => theirs).join()) };
  }

  /** The answer to a write may be the first sign of a change. Gives the commit to wait for, if one is needed. */
  commitIfOpen(connection: LeasedConnection, status: number | undefined): Promise<unknown> | undefined {
    if (status === undefined || !(status & IN_TRANSACTION)) return undefined;
    this.sawUnusual = true;
    return run(connection, 'COMMIT AND NO CHAIN NO RELEASE');
  }

  private restore(connection: LeasedConnection, settings: string): void {
    const { destroy } = connection;
    const deadline = setDeadline(this.timeout, destroy);
    void run(connection, `SET ${settings}`)
      .catch(destroy)
      .then(() => {
        clearDeadline(deadline);
        connection.release();
      });
  }
}
