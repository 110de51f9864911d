import { AsyncResource } from 'node:async_hooks';
import type { Edit, SessionContents, StoredSession } from './stored-session.js';

/** Each edit may decode and encode all of the data, and a group's edits run without a pause. */
const MAX_MEMBERS = 64;

interface Member {
  readonly edit: Edit;
  readonly scope: AsyncResource;
  readonly resolve: (saved: StoredSession) => void;
  readonly reject: (error: unknown) => void;
}

/** Edits of one session that wait for the same turn. They share one commit, so a burst takes few trips to the store. */
export class EditGroup {
  private readonly members = new Set<Member>();
  private closed = false;

  get isOpen(): boolean {
    return !this.closed && this.members.size < MAX_MEMBERS;
  }

  add(edit: Edit): Promise<StoredSession> {
    const scope = new AsyncResource('LatchkeyEdit');
    return new Promise((resolve, reject) => this.members.add({ edit, scope, resolve, reject }));
  }

  /** Call it before the session is read, as an edit that joins later would be applied to data older than itself. */
  close(): void {
    this.closed = true;
  }

  /** Runs each edit in its own request's async context. One that throws fails alone, and is not run again. */
  readonly edit: Edit = (current) => {
    let edited: SessionContents | undefined;
    for (const member of this.members) {
      try {
        edited = member.scope.runInAsyncScope(member.edit, undefined, edited ?? current) ?? edited;
      } catch (error) {
        this.members.delete(member);
        member.reject(error);
      }
    }
    return edited;
  };

  /** Gives the outcome of the commit to all members. */
  async settleWith(commit: Promise<StoredSession>): Promise<void> {
    await Promise.allSettled([commit]);
    this.close();
    for (const { resolve, reject } of this.members) commit.then(resolve, reject);
  }
}
