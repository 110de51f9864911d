import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { AccountsDatabase } from '../database/accounts-database.js';
import type { BigIntColumn } from '../database/statements.js';
import { bodyField, Clock, header, pathOf, type IssuedCookies, type SessionRequest } from '../session-port.js';
import { Texts } from '../texts/texts.js';
import { formIdOf, viewerOf, wasShownToAccount } from './form-id.js';
import { FORMS, nameOf, seal, unseal } from './form-table.js';
import type { Outcome } from './route.js';
import { LatchkeyError } from '../../../errors.js';
import { clearInterval, performance, setInterval } from '../../../timers.js';

/** For how long a browser that missed an answer is given its cookies, and a form without an id counts as a repeat. */
export const REPEAT_WINDOW = 30_000;
const ID_LIFETIME = 3_600_000;
/** A refused form is not used up, and one without an id may be meant twice. Neither is a repeat for longer than this. */
const DOUBLE_CLICK = 5000;

/** A running form renews its row this often. One that misses three beats has lost its instance. */
const HEARTBEAT = 2000;
const RUNNING_LIFETIME = 120_000;
/** How long a repeat waits for the first. */
const PATIENCE = 60_000;

/** What came of a form. One that did nothing and stored no result has no `kind`, and leaves no receipt. */
export interface Submission {
  readonly outcome: Outcome;
  readonly kind?: 'done' | 'refused';
}

interface Receipt {
  readonly outcome: Outcome;
  /** From then on the form runs again, and `outcome` only stands in for a refusal. */
  readonly firmUntil: number;
  /** As the step left it. */
  readonly viewer: string | undefined;
  readonly browser: string | undefined;
  /** What that browser lacks if it has missed the answer, and until when it may have it. */
  readonly cookies: IssuedCookies | undefined;
  readonly cookiesUntil: number;
}

/** `sealed` is empty while the form runs. */
interface Row {
  readonly fingerprint: string;
  readonly sealed: string;
  readonly expires_at: BigIntColumn;
}

interface Submitted {
  readonly id: string;
  readonly fingerprint: string;
  readonly secrets: readonly unknown[];
  readonly lifetime: number;
}

/**
 * A form with an id has a row of its own. Those without share one for their session, so that a form which follows
 * another is never a repeat. Other fields replace the row, so it cannot be used to try passwords.
 */
function submittedBy(request: SessionRequest): Submitted | undefined {
  const { req, appRequest, sentId } = request;
  const formId = formIdOf(request);
  const sender = formId ? [formId, pathOf(req)] : [sentId ?? bodyField(appRequest, 'token')];
  if (!sender[0]) return undefined;
  const secrets = [sender, pathOf(req), appRequest.body];
  return { id: nameOf(sender), fingerprint: nameOf(secrets), secrets, lifetime: formId ? ID_LIFETIME : REPEAT_WINDOW };
}

/** Gives nothing for a link's token alone, which does not show that the first click was this browser's. */
const browserOf = (request: SessionRequest): string | undefined =>
  (formIdOf(request) ?? request.sentId ?? bodyField(request.appRequest, 'password')) &&
  JSON.stringify([request.sentId, request.client.address, header(request.req, 'user-agent')?.slice(0, 256)]);

/** A limit or an outage says nothing of whether the step was done already. */
const mayComeOfFirstClick = (error: unknown): boolean =>
  error instanceof LatchkeyError && error.getStatus() < 500 && error.code !== 'THROTTLED';

/** Runs each form once, across instances. Sending it again gives the first outcome, and does nothing. */
@Injectable()
export class FormReceipts {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly clock: Clock,
    private readonly texts: Texts,
  ) {}

  async once(request: SessionRequest, submit: () => Promise<Submission>): Promise<Outcome> {
    const form = submittedBy(request);
    if (!form) return (await submit()).outcome;
    const deadline = performance.now() + PATIENCE;
    for (;;) {
      // Logging out must work while this database does not. Any other step finds the outage by itself.
      const row = await this.settledRow(form, deadline).catch(() => null);
      if (row === null) return (await submit()).outcome;
      const first = await this.receiptIn(row, form, request);
      if (first && first.firmUntil > this.clock.now()) return first.outcome;
      if (performance.now() >= deadline) throw this.texts.refuse('TOO_BUSY');
      const hasTurn = await this.takeTurn(form, row).catch(() => null);
      if (hasTurn === null) return (await submit()).outcome;
      if (!hasTurn) continue;
      return this.run(form, request, submit).catch((error: unknown) => {
        if (first && mayComeOfFirstClick(error)) return first.outcome;
        throw error;
      });
    }
  }

  /** For a form that a guard has refused, perhaps only because its first click has changed the session. */
  async earlierOutcome(request: SessionRequest): Promise<Outcome | undefined> {
    const form = submittedBy(request);
    const row = form && (await this.settledRow(form, performance.now() + PATIENCE));
    if (!form || !row) return undefined;
    if (row.fingerprint !== form.fingerprint) await this.db.delete(FORMS, { id: form.id });
    return (await this.receiptIn(row, form, request))?.outcome;
  }

  /** Waits while the same form is running. It goes by its own clock, as another instance's may differ. */
  private async settledRow({ id, fingerprint }: Submitted, deadline: number): Promise<Row | undefined> {
    let beat = { mark: NaN, seenAt: 0 };
    for (let pause = 20; ; pause = Math.min(pause * 1.5, 500)) {
      const [row] = await this.db.find<Row>(FORMS, 'fingerprint, sealed, expires_at', { id });
      if (row?.fingerprint !== fingerprint || row.sealed) return row;
      const now = performance.now();
      if (Number(row.expires_at) !== beat.mark) beat = { mark: Number(row.expires_at), seenAt: now };
      if (now - beat.seenAt > 3 * HEARTBEAT || now >= deadline) return row;
      await sleep(pause);
    }
  }

  private async receiptIn(row: Row | undefined, form: Submitted, request: SessionRequest) {
    const now = this.clock.now();
    if (!row || Number(row.expires_at) <= now) return undefined;
    const receipt = unseal(form.secrets, row.sealed) as Receipt | undefined;
    if (!receipt) return undefined;
    const isSameBrowser = receipt.browser !== undefined && receipt.browser === browserOf(request);
    if (isSameBrowser && receipt.cookies && receipt.cookiesUntil > now) await request.reissue(receipt.cookies);
    const { outcome, cookies, viewer } = receipt;
    // The first click may have ended the session, before or after this request loaded it.
    const mayHaveEnded = isSameBrowser || viewerOf(request) === undefined;
    if (mayHaveEnded && 'to' in outcome && !(cookies && viewer)) return receipt;
    // It is too late for the new session. The browser has to log in, and must not be told that nothing was done.
    if (viewerOf(request) === undefined && 'to' in outcome && wasShownToAccount(request)) return receipt;
    // A login that has ended since would be untrue, and another account's outcome is not this visitor's.
    return viewer === viewerOf(request) ? receipt : undefined;
  }

  private takeTurn({ id, fingerprint }: Submitted, found: Row | undefined): Promise<boolean> {
    const running = { fingerprint, sealed: '', expires_at: this.inFuture(RUNNING_LIFETIME) };
    if (!found) return this.db.insert(FORMS, { id, ...running });
    return this.db.update(FORMS, running, { id, fingerprint: found.fingerprint, expires_at: Number(found.expires_at) });
  }

  private async run(form: Submitted, request: SessionRequest, submit: () => Promise<Submission>): Promise<Outcome> {
    const own = { id: form.id, fingerprint: form.fingerprint, sealed: '' };
    // The database has reported its failure, and the step's own result stands.
    const unlessFailed = (write: Promise<boolean>) => write.catch(() => false);
    const beat = () => void unlessFailed(this.db.update(FORMS, { expires_at: this.inFuture(RUNNING_LIFETIME) }, own));
    const heartbeat = setInterval(beat, HEARTBEAT).unref();
    let ending: Omit<Row, 'fingerprint'> | undefined;
    try {
      const { outcome, kind } = await submit();
      const sealed = kind && seal(form.secrets, this.receiptOf(request, outcome));
      if (sealed) ending = { sealed, expires_at: this.inFuture(kind === 'done' ? form.lifetime : DOUBLE_CLICK) };
      return outcome;
    } finally {
      clearInterval(heartbeat);
      await unlessFailed(ending ? this.db.update(FORMS, ending, own) : this.db.delete(FORMS, own));
    }
  }

  private receiptOf(request: SessionRequest, outcome: Outcome): Receipt {
    const [viewer, browser, cookies] = [viewerOf(request), browserOf(request), request.issuedCookies];
    // An admin may well end an intruder's sessions twice in half a minute. A second run would replace a secret or a login.
    const mayBeMeant = !formIdOf(request) && 'to' in outcome && !cookies;
    const firmUntil = mayBeMeant ? this.inFuture(DOUBLE_CLICK) : Infinity;
    return { outcome, firmUntil, viewer, browser, cookies, cookiesUntil: this.inFuture(REPEAT_WINDOW) };
  }

  private inFuture(milliseconds: number): number {
    return Math.floor(this.clock.now()) + milliseconds;
  }
}
