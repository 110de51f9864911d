import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { LatchkeyError } from '../../../errors.js';
import { AccountsDatabase } from '../database/accounts-database.js';
import type { BigIntColumn } from '../database/statements.js';
import { heldLoginText } from '../login/proof.js';
import { bodyField, Clock, pathOf, SessionRequest, sha256, type SessionMeta } from '../session-port.js';
import { Texts, type Notice } from '../texts/texts.js';
import { COUNTERS } from '../database/table.js';
import type { Outcome } from './route.js';

/** For how long the same form from the same browser counts as a double click. */
export const REPEAT_WINDOW = 30_000;
/** How long a second click waits for the first. */
const PATIENCE = 10_000;
const POLL_INTERVAL = 25;
const RUNNING = 0;

/** A row of the counters table. `hits` is `RUNNING`, or a checksum of the form's fields and of its notice. */
type Receipt = Record<'hits' | 'expires_at', number>;

/** Stands in the receipt of a step that shows no notice, such as a login. */
export const PLACEHOLDER_NOTICE: Notice = 'confirmed';

const missedSessions = new WeakMap<SessionRequest, SessionMeta>();

/** For a repeat: the session that its own first click made. Another login may have replaced the same id. */
export const missedSessionOf = (request: SessionRequest): SessionMeta | undefined => missedSessions.get(request);

const sessionMadeBy = ({ meta, session, sentId }: SessionRequest): SessionMeta | undefined =>
  meta && session.id !== sentId ? meta : undefined;

/** Names the further row which says that the form `id` has made this session. */
const markOf = (id: string, session: SessionMeta): string =>
  sha256(JSON.stringify([id, session.handle, session.userId, heldLoginText(session)]));

/**
 * A browser drops the answer to the first click of a double click, and shows the answer to the second. So a form that
 * succeeds leaves a receipt, which turns the refusal of its repeat into the same notice.
 */
@Injectable()
export class FormReceipts {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly clock: Clock,
    private readonly texts: Texts,
  ) {}

  /** Runs `step`, one click at a time across instances. Gives its outcome, or the first click's notice for a repeat. */
  async submit(request: SessionRequest, step: () => Promise<Outcome>): Promise<Outcome | Notice> {
    const { req, appRequest, sentId, client } = request;
    const secrets = [sentId, bodyField(appRequest, 'token')];
    if (!secrets.some(Boolean)) return step();
    const id = sha256(JSON.stringify(['form', pathOf(req), client, secrets]));
    // The fields include passwords. With the secrets mixed in, the table alone gives no way to test a guess.
    const checksum = (notice: Notice): number =>
      1 + parseInt(sha256(JSON.stringify([secrets, appRequest.body, notice])).slice(0, 7), 16);
    const receiptFor = async (notice: Notice): Promise<Receipt> => {
      const receipt = { hits: checksum(notice), expires_at: this.inFuture(REPEAT_WINDOW) };
      const made = sessionMadeBy(request);
      if (made) await this.db.insert(COUNTERS, { id: markOf(id, made), ...receipt }).catch(() => undefined);
      return receipt;
    };

    const earlier = await this.takeTurn(id);
    let receipt: Receipt | undefined;
    try {
      const outcome = await step();
      receipt = outcome.notice && (await receiptFor(outcome.notice));
      return outcome;
    } catch (error) {
      if (!(error instanceof LatchkeyError) || error.getStatus() >= 500) throw error;
      // A login that now waits for its second factor has spent its proof too.
      if (error.getStatus() < 400 && heldLoginText(sessionMadeBy(request))) {
        receipt = await receiptFor(PLACEHOLDER_NOTICE);
        throw error;
      }
      const notice = earlier && this.texts.notices.find((name) => checksum(name) === earlier.hits);
      // Other fields remove the receipt, so it cannot be used to try passwords.
      if (!notice) throw error;
      receipt = earlier;
      await this.findMissedSession(request, id);
      return notice;
    } finally {
      const ending = receipt ? this.db.update(COUNTERS, receipt, { id }) : this.db.delete(COUNTERS, { id });
      // The database has reported its failure, and the step's own result stands.
      await ending.catch(() => undefined);
    }
  }

  private async findMissedSession(request: SessionRequest, id: string): Promise<void> {
    const session = await request.findSuccessor();
    if (!session) return;
    const marks = await this.db.find(COUNTERS, 'id', { id: markOf(id, session) });
    if (marks.length > 0) missedSessions.set(request, session);
  }

  /** Marks the form as running. Gives the receipt that the mark replaces, if that is still good. */
  private async takeTurn(id: string): Promise<Receipt | undefined> {
    const deadline = performance.now() + PATIENCE;
    while (performance.now() < deadline) {
      const mark = { hits: RUNNING, expires_at: this.inFuture(PATIENCE) };
      const [row] = await this.db.find<Record<keyof Receipt, BigIntColumn>>(COUNTERS, 'hits, expires_at', { id });
      if (!row) {
        if (await this.db.insert(COUNTERS, { id, ...mark })) return undefined;
        continue;
      }
      const found = { hits: Number(row.hits), expires_at: Number(row.expires_at) };
      const isLive = found.expires_at > this.clock.now();
      if (isLive && found.hits === RUNNING) await sleep(POLL_INTERVAL);
      else if (await this.db.update(COUNTERS, mark, { id, ...found })) return isLive ? found : undefined;
    }
    return undefined;
  }

  private inFuture(milliseconds: number): number {
    return Math.floor(this.clock.now()) + milliseconds;
  }
}
