import { setTimeout } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Transaction } from '../../core/database/transaction.js';
import { Clock, randomToken } from '../../core/session-port.js';
import { ScimError } from './protocol/scim-error.js';
import { SCIM_GROUPS } from './tables.js';

/** For how long after its last step a request that has died keeps others out. */
const LEASE = 10_000;
const PAUSE = 100;
const MAX_TRIES = 150;

const busy = (): ScimError => new ScimError(429, 'Another request is changing this group.');

/** The one request that may change a group. */
export interface Writer {
  readonly groupId: string;
  /** Call it in each step. It throws if another request has taken over. */
  renew(tx: Transaction): Promise<void>;
}

/** A change to a group takes many steps, so requests take turns on it, also across instances. */
@Injectable()
export class GroupWriters {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly clock: Clock,
  ) {}

  /** A group that is gone keeps nobody waiting, and `work` then finds that out. */
  async hold<T>(groupId: string, work: (writer: Writer) => Promise<T>): Promise<T> {
    const own = { id: groupId, writer: randomToken(22) };
    for (let tries = 1; !(await this.take(own)); tries++) {
      if (tries === MAX_TRIES) throw busy();
      await setTimeout(PAUSE);
    }
    const renew = async (tx: Transaction): Promise<void> => {
      if (!(await tx.update(SCIM_GROUPS, { busy_until: this.now() + LEASE }, own))) throw busy();
    };
    return work({ groupId, renew }).finally(() => this.db.update(SCIM_GROUPS, { writer: '', busy_until: 0 }, own));
  }

  private async take({ id, writer }: { id: string; writer: string }): Promise<boolean> {
    const update = (table: string): string =>
      `UPDATE ${table} SET writer = ?, busy_until = ? WHERE id = ? AND busy_until <= ?`;
    if ((await this.db.change(SCIM_GROUPS, update, [writer, this.now() + LEASE, id, this.now()])) > 0) return true;
    return (await this.db.find(SCIM_GROUPS, 'id', { id })).length === 0;
  }

  private now(): number {
    return Math.floor(this.clock.now());
  }
}
