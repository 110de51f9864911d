import type { Exchange } from './requests.js';

export const PROMISES = {
  noLostWrite: 'No lost write',
  endedStaysEnded: 'Ended stays ended',
  savedBeforeAnswered: 'Saved before answered',
  payForUse: 'Pay for use',
  noIdLeaks: 'A leaked table opens nothing',
  failClosed: 'Fail closed, then recover',
  noHalfLogin: 'Half a login is no user',
  boundToDevice: 'Only the device stays in',
};

export const ID_CHANGES = ['regenerate', 'regenerate-shared', 'login'];
export const ENDINGS = ['logout', 'revoke'];
const ID_LENGTH = 43;
const EXPECTED = new Set([200, 409, 410, 423, 503, 'hung up', 'down']);
/** The handler wrote nothing. */
const REFUSED = new Set([410, 423]);

const holds = ({ seen }: Exchange, token) => seen.log.includes(token) || seen.locked.includes(token);

/** Judges what clients saw by the promises. A request with no answer, a 409 or a 503 may or may not have landed. */
export class Checker {
  readonly counts = Object.fromEntries(Object.keys(PROMISES).map((name) => [name, { checks: 0, violations: 0 }]));
  /** The first of each kind. */
  readonly examples: string[] = [];
  private readonly issued = new Set<string>();
  private readonly suspects = new Set<string>();

  get violations() {
    return Object.values(this.counts).reduce((sum, { violations }) => sum + violations, 0);
  }

  check(promise, kept, problem, exchange = undefined) {
    this.counts[promise].checks++;
    if (kept) return;
    this.counts[promise].violations++;
    if (this.examples.some((example) => example.includes(problem))) return;
    this.examples.push(`${PROMISES[promise]}: ${problem} ${JSON.stringify(exchange) ?? ''}`);
  }

  /** What can be told from one request alone. */
  checkRequest(exchange: Exchange) {
    const { op, id, status, cookie, calls } = exchange;
    const check = (promise, kept, problem) => this.check(promise, kept, problem, exchange);
    if (cookie) this.issued.add(cookie);
    check('failClosed', EXPECTED.has(status), 'It hung, or got an answer that no fault explains.');
    if (typeof status !== 'number') return;
    if (op === 'plain') check('failClosed', status === 200, 'A route that uses no session failed.');
    if (status === 503) check('failClosed', cookie === undefined, 'An outage changed the cookie.');
    if (!['plain', 'read', 'poll'].includes(op)) return;
    const writes = calls.filter((call) => call !== 'load').length;
    const free = id ? writes <= (op === 'read' ? 1 : 0) : calls.length === 0;
    check('payForUse', free && cookie === undefined, 'A request that changed nothing cost a write or a cookie.');
  }

  /** Takes all requests of one session, from the one that opened it. */
  checkLife(history: Exchange[]) {
    const changes = history.filter(({ op }) => ID_CHANGES.includes(op));
    const endings = history.filter(({ op }) => ENDINGS.includes(op));
    const issuedAt = new Map(history.filter(({ cookie }) => cookie).map(({ cookie, end }) => [cookie, end]));
    for (const exchange of history.filter(({ id, op }) => id && op !== 'plain')) {
      const check = (promise, kept, problem) => this.check(promise, kept, problem, exchange);
      const { id, op, start, end, status, code, seen, calls } = exchange;
      const replacements = changes.filter((change) => change.start > issuedAt.get(id) && change !== exchange);
      const cuts = [...endings, ...replacements.filter(({ op, cookie }) => cookie && op !== 'regenerate-shared')];
      const mustBeGone = cuts.some((cut) => cut.status === 200 && cut.end < start);
      const mayBeGone = [...endings, ...replacements].some((other) => other !== exchange && other.start < end);

      const foundGone = status === 410 || code === 'SESSION_ENDED';
      if (mustBeGone && (seen || foundGone))
        check('endedStaysEnded', !seen, 'An id that had ended opened the session.');
      if (!mayBeGone && (seen || foundGone)) check('failClosed', !foundGone, 'A session that nobody ended was gone.');
      if (!mayBeGone && seen && (op === 'read' || op === 'poll')) {
        check('payForUse', calls.filter((call) => call === 'load').length === 1, 'A read took more than one load.');
      }
    }
    this.checkLedger(history);
  }

  private checkLedger(history: Exchange[]) {
    const looks = history.filter(({ seen }) => seen);
    for (const look of looks) {
      const { count, log, marks, locked } = look.seen;
      const once = new Set([...log, ...locked]).size === log.length + locked.length;
      const whole = count === log.length && marks === log.length;
      this.check('noLostWrite', once && whole, 'A write landed twice, or in part.', look);
    }
    for (const write of history.filter(({ token }) => token)) {
      if (REFUSED.has(write.status)) {
        const landed = looks.some((look) => holds(look, write.token));
        this.check('savedBeforeAnswered', !landed, 'A write that was refused has landed.', write);
      }
      const later = looks.filter(({ start }) => start > write.end).sort((a, b) => a.start - b.start);
      if (write.status !== 200 || later.length === 0) continue;
      const lasts = holds(later.at(-1), write.token);
      this.check('noLostWrite', lasts, 'An acknowledged write is missing.', write);
      const prompt = !lasts || later.every((look) => holds(look, write.token));
      this.check('savedBeforeAnswered', prompt, 'A request did not see a write that was answered before it.', write);
    }
  }

  /** Takes what was sent to the store, stored or logged. An id may get there before its client has it. */
  overhear(text: string) {
    const withoutHashes = text.replaceAll(/[\da-f]{64,}/g, ' ');
    for (const [run] of withoutHashes.matchAll(/[\w-]{43,}/g)) this.suspects.add(run);
  }

  checkLeaks() {
    const leaked = new Set();
    for (const run of this.suspects) {
      for (let at = 0; at + ID_LENGTH <= run.length; at++) leaked.add(run.slice(at, at + ID_LENGTH));
    }
    for (const id of this.issued) this.check('noIdLeaks', !leaked.has(id), 'An id was stored or logged.');
  }
}
