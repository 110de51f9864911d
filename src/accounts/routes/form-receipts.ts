import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode } from '../../errors.js';
import type { RequestContext } from '../../http/request-context.js';
import { bodyField, pathOf } from '../../http/request-facts.js';
import type { Clock } from '../../session/clock.js';
import { sha256 } from '../../session/ids.js';
import type { AccountsDatabase, BigIntColumn } from '../storage/accounts-database.js';
import { pageTexts } from '../texts/page-texts.js';
import type { Notice, Outcome } from './route.js';

/** For how long the same form from the same browser counts as a double click. */
export const REPEAT_WINDOW = 30_000;
/** How long a second click waits for the first. */
const PATIENCE = 10_000;
const POLL_INTERVAL = 25;
const RUNNING = 0;

/** How a step is refused when it has been done already. */
const ALREADY_DONE = [
  'INVALID_LINK',
  'LOGIN_REQUIRED',
  'WRONG_PASSWORD',
  'SESSION_ENDED',
  'SESSION_NOT_FOUND',
  'ACCOUNT_NOT_FOUND',
] as const;

const NOTICES = Object.keys(pageTexts).flatMap((key) => /^notice\.(.+)/.exec(key)?.[1] ?? []) as Notice[];

/** A row of the counters table. `hits` is `RUNNING`, or a checksum of the form's fields and of its notice. */
type Receipt = Record<'hits' | 'expires_at', number>;

/**
 * A browser drops the answer to the first click of a double click, and shows the answer to the second. So a form that
 * succeeds leaves a receipt, which turns the refusal of its repeat into the same notice. It grants nothing.
 */
export class FormReceipts {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly clock: Clock,
  ) {}

  /** Runs `step`, one click at a time across instances. Gives its outcome, or the first click's notice for a repeat. */
  async submit({ req, request, main }: RequestContext, step: () => Promise<Outcome>): Promise<Outcome | Notice> {
    const secrets = [main.channel.arrival?.id, bodyField(request, 'token')];
    if (!secrets.some(Boolean)) return step();
    const id = sha256(JSON.stringify(['form', pathOf(req), main.client(), secrets]));
    // The fields include passwords. With the secrets mixed in, the table alone gives no way to test a guess.
    const checksum = (notice: Notice): number =>
      1 + parseInt(sha256(JSON.stringify([secrets, request.body, notice])).slice(0, 7), 16);

    const earlier = await this.takeTurn(id);
    let receipt: Receipt | undefined;
    try {
      const outcome = await step();
      receipt = outcome.notice && { hits: checksum(outcome.notice), expires_at: this.inFuture(REPEAT_WINDOW) };
      return outcome;
    } catch (error) {
      const mayBeRepeat = earlier && ALREADY_DONE.some((code) => hasCode(error, code));
      const notice = mayBeRepeat ? NOTICES.find((name) => checksum(name) === earlier.hits) : undefined;
      // Other fields remove the receipt, so it cannot be used to try passwords.
      if (!notice) throw error;
      receipt = earlier;
      return notice;
    } finally {
      const ending = receipt ? this.db.update('counters', receipt, { id }) : this.db.delete('counters', { id });
      // The database has reported its failure, and the step's own result stands.
      await ending.catch(() => undefined);
    }
  }

  /** Marks the form as running. Gives the receipt that the mark replaces, if that is still good. */
  private async takeTurn(id: string): Promise<Receipt | undefined> {
    const deadline = performance.now() + PATIENCE;
    while (performance.now() < deadline) {
      const mark = { hits: RUNNING, expires_at: this.inFuture(PATIENCE) };
      const [row] = await this.db.find<Record<keyof Receipt, BigIntColumn>>('counters', 'hits, expires_at', { id });
      if (!row) {
        if (await this.db.insert('counters', { id, ...mark })) return undefined;
        continue;
      }
      const found = { hits: Number(row.hits), expires_at: Number(row.expires_at) };
      const isLive = found.expires_at > this.clock.now();
      if (isLive && found.hits === RUNNING) await sleep(POLL_INTERVAL);
      else if (await this.db.update('counters', mark, { id, ...found })) return isLive ? found : undefined;
    }
    return undefined;
  }

  private inFuture(milliseconds: number): number {
    return Math.floor(this.clock.now()) + milliseconds;
  }
}
