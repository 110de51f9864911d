import { storeUnavailable } from '../../errors.js';
import type { SessionRecord } from '../../stores/session-store.js';
import type { GuardedStore } from './guarded-store.js';

/** The record under a session's next id, while no client knows that id. A call that failed may still land later. */
export class SpareCopy {
  private stored?: SessionRecord;
  private inserting = false;
  private unwanted = false;

  constructor(private readonly store: GuardedStore) {}

  async put(record: SessionRecord): Promise<void> {
    if (this.stored?.version === record.version) return;
    // If the id went into use, the insert that failed could bring the session back after its end.
    if (this.inserting) throw storeUnavailable(new Error('The session could not be stored under its new id.'));
    await this.remove();
    this.inserting = true;
    if (!(await this.store.create(record))) throw storeUnavailable(new Error('The new id is taken.'));
    this.inserting = false;
    this.stored = record;
    if (!this.unwanted) return;
    await this.giveUp();
    throw storeUnavailable(new Error('The session was stored under its new id too late.'));
  }

  /** The client has been told of a failure and keeps its old id, so a `put()` that is under way must lead to no swap. */
  noteFailure(): void {
    this.unwanted = true;
  }

  /** A copy that stays does no harm, and expires. */
  async giveUp(): Promise<void> {
    await this.remove().catch(() => undefined);
  }

  /** By version, so that a late delete cannot hit the next copy. */
  private async remove(): Promise<void> {
    if (this.stored) await this.store.delete(this.stored.key, this.stored.version);
    this.stored = undefined;
  }
}
