import { Injectable } from '@nestjs/common';
import { Clock, sha256 } from '../../core/session-port.js';
import { Steps } from '../../core/steps.js';
import { EntryReader } from './entry-reader.js';
import { EntryWriter } from './entry-writer.js';
import { COLUMNS, firstIdAt, toEntry, type AuditEntry, type Draft, type Row } from './entry.js';
import { Transaction } from '../../core/database/transaction.js';

export const STOPPED = 'impersonationStopped';

const BATCH = 25;
/** No impersonation lasts longer. */
const HOUR = 3_600_000;
const DAY = 86_400_000;

/** The start and the end of one impersonation have the same `expiresAt`. Those of an earlier release have none. */
const expiryOf = ({ details }: Pick<AuditEntry, 'details'>): number => Date.parse(String(details.expiresAt));

function isEndOf(start: AuditEntry, end: AuditEntry): boolean {
  if (end.accountId !== start.accountId || end.details.impersonatorId !== start.actorId) return false;
  return Number.isNaN(expiryOf(end)) ? end.at >= start.at : expiryOf(end) === expiryOf(start);
}

/** Gives each impersonation exactly one end in the log, also one whose session went with nobody there to see it. */
@Injectable()
export class ImpersonationEnds {
  constructor(
    private readonly steps: Steps,
    private readonly reader: EntryReader,
    private readonly writer: EntryWriter,
    private readonly clock: Clock,
  ) {}

  /** Several requests, and the sweeps of several instances, may each find that it has ended. */
  async write(given: Draft): Promise<void> {
    const expiry = expiryOf(given);
    if (Number.isNaN(expiry)) return this.writer.write([given]);
    const draft = given.time < expiry ? given : timedOut(given, expiry);
    const { accountId, details } = draft;
    await this.steps.record(async (tx) => {
      await tx.lockName(`impersonation ${sha256(accountId ?? '').slice(0, 32)}`);
      const isSame = (end: AuditEntry): boolean =>
        expiryOf(end) === expiry && end.details.impersonatorId === details.impersonatorId;
      const ends = await this.endsBetween(expiry - HOUR, expiry, accountId ?? '', tx);
      if (!ends.some(isSame)) this.writer.add(draft, tx);
    });
  }

  /** Ends those whose time is up. With `cause`, which is the entry of what has ended every session, it ends all. */
  async closeOpen(goOn: () => boolean, cause?: Draft): Promise<void> {
    const now = Math.floor(this.clock.now());
    let after: string | undefined;
    do {
      const { entries, next } = await this.reader.list({ type: 'impersonationStarted', after }, BATCH);
      const open = await this.withoutEnd(entries.filter((start) => expiryOf(start) <= (cause ? Infinity : now)));
      for (const start of open) await this.write(endOf(start, now, cause));
      // Earlier sweeps have dealt with what lies before a batch that is both old and complete.
      const isSettled = open.length === 0 && Number(entries.at(-1)?.at) < now - DAY;
      after = isSettled ? undefined : (next ?? undefined);
    } while (after !== undefined && goOn());
  }

  private async withoutEnd(starts: AuditEntry[]): Promise<AuditEntry[]> {
    if (starts.length === 0) return [];
    const ends = await this.endsBetween(Math.min(...starts.map(({ at }) => +at)), Math.max(...starts.map(expiryOf)));
    return starts.filter((start) => !ends.some((end) => isEndOf(start, end)));
  }

  /** May also give some that are a little older. */
  private async endsBetween(from: number, to: number, accountId?: string, tx?: Transaction): Promise<AuditEntry[]> {
    const [index, values] =
      accountId === undefined ? (['type', [STOPPED]] as const) : (['account_type', [accountId, STOPPED]] as const);
    const ends: AuditEntry[] = [];
    for (let before = firstIdAt(to + 1); ;) {
      const rows = await this.reader.before<Row>(before, index, [...values], COLUMNS, BATCH, tx);
      ends.push(...rows.map(toEntry));
      const last = ends.at(-1);
      if (!last || rows.length < BATCH || +last.at < from) return ends;
      before = last.id;
    }
  }
}

const NOBODY = { actorId: null, source: 'app', address: null, userAgent: null, personal: {} } as const;

const timedOut = (draft: Draft, time: number): Draft => ({
  ...draft,
  ...NOBODY,
  time,
  details: { ...draft.details, reason: 'timeout' },
});

const endOf = ({ accountId, actorId, details }: AuditEntry, time: number, cause: Draft | undefined): Draft => ({
  ...(cause ?? NOBODY),
  type: STOPPED,
  accountId,
  time,
  details: { reason: cause?.details.reason, impersonatorId: actorId, expiresAt: details.expiresAt },
});
