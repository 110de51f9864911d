import { Inject, Injectable } from '@nestjs/common';
import { LatchkeyError } from '../../../errors.js';
import { performance, setTimeout } from '../../../timers.js';
import { AccountEvents } from '../account/account-events.js';
import { emailKey } from '../input/names.js';
import { heldLoginOf } from '../login/proof.js';
import { sha256, Turns, SessionRequest } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { HashingTelemetry } from '../telemetry/hashing-telemetry.js';
import { Texts, type MailKind } from '../texts/texts.js';
import { clientIp, networkOf } from './client-ip.js';
import { Counters, type Counter } from './counters.js';
import { hashingQueue, RETRY_SOON } from './hashing-queue.js';

type Limits = NonNullable<AccountSettings['throttle']>;
type Limited = Counter & { readonly name: string };

const TRUSTED_FOR = 90 * 86_400_000;
const TURN_PATIENCE = 30_000;
const MAX_IN_LINE = 200;
/** How many guesses are counted at a time, so that a burst of them leaves the pool's other connections to the app. */
const COUNTING_LANES = 3;
const LANE_PATIENCE = 5_000;
/** All clients together get this many times `mailPerRecipient`, so one stranger cannot use up the owner's share. */
const RECIPIENT_SHARES = 3;

/** Six digits are safe only with a limit, so the option `throttle` does not lift these. */
const CODE_LIMITS = [
  { limit: 10, window: 900_000 },
  { limit: 40, window: 86_400_000 },
];

/** Each visit of a login page may ask for one, so this is only there to bound what one client can have stored. */
const CHALLENGE_LIMIT = { limit: 2000, window: 600_000 };

const counter = (limits: Limits, name: keyof Limits, ...about: string[]): Limited => ({
  ...limits[name],
  name,
  id: sha256(JSON.stringify([name, ...about])),
});

/** Is filled when the password of `subject` is replaced. The counters of all IP addresses cannot be found to be cleared. */
const newPassword = ({ perAccountAndAddress: { window } }: Limits, subject: string): Counter => ({
  id: sha256(JSON.stringify(['newPassword', subject])),
  limit: 1,
  window,
});

const guessesFrom = (limits: Limits, subject: string, network: string): Limited => ({
  ...counter(limits, 'perAccountAndAddress', subject, network),
  voidedBy: newPassword(limits, subject),
});

/** Is filled when a mail of this kind has been used. The counters of all IP addresses cannot be found to be cleared. */
const usedMail = ({ mailPerRecipient: { window } }: Limits, kind: MailKind, recipient: string): Counter => ({
  id: sha256(JSON.stringify(['usedMail', kind, emailKey(recipient)])),
  limit: 1,
  window,
});

/** The mails that a member needs time and again. */
const ROUTINE_MAILS: readonly MailKind[] = ['login', 'confirm'];

/** Opening a page is enough to count against these, so their refusal speaks of no attempt. */
const VISIT_LIMITS = ['guestsPerAddress', 'challenges'];

const codeCounters = (accountId: string): Limited[] =>
  CODE_LIMITS.map((limit) => ({ ...limit, name: 'codes', id: sha256(`codes ${limit.window} ${accountId}`) }));

/** Is full while the IP address is one that the account has logged in from. */
const trustedIp = (subject: string, network: string): Counter => ({
  id: sha256(JSON.stringify(['familiar', subject, network])),
  limit: 1,
  window: TRUSTED_FOR,
});

/** The same under whichever name is typed. Nobody's is never filled, and makes an unknown name cost the same read. */
const trustedIpOfAccount = (accountId: string | undefined, network: string): Counter =>
  trustedIp(`account ${accountId ?? ''}`, network);

/** Limits on guessing and on mail. They go by what was typed, and so act alike whether or not it names an account. */
@Injectable()
export class Throttle {
  private readonly turns = new Turns();
  private lastLane = 0;

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly counters: Counters,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
    private readonly hashing: HashingTelemetry,
  ) {}

  /**
   * Runs `check` as one guess at the password of `subject`. It is counted first, so that parallel guesses cannot pass a
   * limit, and given back if right. A right one still waits out the limits of the account's `aliases`.
   * `accountId` is asked before and after the check, which may make the account.
   */
  async guess(
    subject: string,
    aliases: string[],
    check: () => Promise<boolean>,
    accountId?: () => string | undefined,
  ): Promise<boolean> {
    const limits = this.settings.throttle;
    if (!limits) return this.ifRoom(check);
    const network = networkOf(clientIp());
    const own = guessesFrom(limits, subject, network);
    // In turns, or a burst of right passwords would fill the counter before the first is given back.
    const mayWait = (this.turns.waiting(own.id) ?? 0) < MAX_IN_LINE;
    if (!mayWait || !(await this.turns.enter(own.id, TURN_PATIENCE))) throw this.refuse(own, TURN_PATIENCE);
    const guess = async (): Promise<boolean> => {
      // What strangers do elsewhere does not count against an IP address that the owner has used.
      const isTrusted =
        (await this.counters.wait(trustedIp(subject, network))) > 0 ||
        (await this.counters.wait(trustedIpOfAccount(accountId?.(), network))) > 0;
      const shared = (name: string): Limited[] => (isTrusted ? [] : [counter(limits, 'perAccount', name)]);
      const wide = isTrusted ? [] : [counter(limits, 'perAddress', network), ...shared(subject)];
      await this.countGuess(network, [own, ...wide]);
      if (!(await check())) return false;
      for (const taken of wide) await this.counters.giveBack(taken);
      await this.counters.clear(own);
      for (const alias of aliases) {
        await this.assertRoom([guessesFrom(limits, alias, network), ...shared(alias)]);
      }
      await this.counters.fill(trustedIp(subject, network));
      const id = accountId?.();
      if (id !== undefined) await this.counters.fill(trustedIpOfAccount(id, network));
      return true;
    };
    // Only after its turn, so that one client's line takes one place.
    return this.ifRoom(guess).finally(() => this.turns.leave(own.id));
  }

  /** `guess()` checks this too. Call it earlier to refuse before any query. */
  assertRoomForGuess(): void {
    if (hashingQueue.hasRoomForGuess(this.limitedClient())) return;
    this.hashing.countRefusal();
    throw this.tooBusy();
  }

  tooBusy(): LatchkeyError {
    return this.texts.refuse('TOO_BUSY', RETRY_SOON);
  }

  /** For a part of a guess that only waits. It holds no place for hashing meanwhile. */
  withoutPlace<T>(wait: () => Promise<T>): Promise<T> {
    return hashingQueue.lendPlaceDuring(wait, this.limitedClient());
  }

  /**
   * For work that anyone can ask for, and that keeps the event loop busy. It runs one at a time and then rests for as long,
   * so it gets half of the time at most. A client has one place in that line.
   */
  paced<T>(work: () => Promise<T>): Promise<T> {
    return this.inTurn(`paced ${networkOf(clientIp())}`, () =>
      this.inTurn('paced', () => {
        const start = performance.now();
        return work().finally(() => new Promise((resolve) => setTimeout(resolve, performance.now() - start)));
      }),
    );
  }

  /** Runs `check` as one guess at a code of the account. All kinds of code and all clients share the limit. */
  async guessCode(accountId: string, check: () => Promise<boolean>): Promise<boolean> {
    // Someone whom only an organization's provider has proven must not use up the guesses of the account's owner.
    const { confinedTo, meta } = SessionRequest.current() ?? {};
    const byProvider = confinedTo ?? heldLoginOf(meta)?.login.organizationId;
    const all = codeCounters(byProvider ? `sso ${accountId}` : accountId);
    await this.takeAll(all);
    if (!(await check())) return false;
    for (const taken of all) await this.counters.giveBack(taken);
    return true;
  }

  /** Counts a challenge that is about to be stored for this client. */
  async challenge(): Promise<void> {
    if (!this.settings.throttle) return;
    await this.takeAll([{ ...CHALLENGE_LIMIT, name: 'challenges', id: sha256(`challenges ${networkOf(clientIp())}`) }]);
  }

  /** Counts a step against limits of a feature's own. Each says whom it is about. */
  async count(all: readonly { name: string; about: string; limit: number; window: number }[]): Promise<void> {
    if (!this.settings.throttle) return;
    await this.takeAll(all.map(({ about, ...own }) => ({ ...own, id: sha256(JSON.stringify([own.name, about])) })));
  }

  /** For an account whose factors are gone, so that its owner can set up a new one at once. */
  async forgetCodeGuesses(accountId: string): Promise<void> {
    for (const limited of codeCounters(accountId)) await this.counters.clear(limited);
  }

  /** For a password that its owner has replaced. `perAddress` stays, or any account of one's own would lift it. */
  async forgetPasswordGuesses(subjects: string[]): Promise<void> {
    const limits = this.settings.throttle;
    if (!limits) return;
    for (const subject of subjects) {
      await this.counters.fill(newPassword(limits, subject));
      await this.counters.clear(counter(limits, 'perAccount', subject));
    }
  }

  /** Lets this client try again at once, as it has proven the account by other means. */
  async markTrustedIp(accountId: string, subjects: string[]): Promise<void> {
    const limits = this.settings.throttle;
    if (!limits) return;
    const network = networkOf(clientIp());
    await this.counters.fill(trustedIpOfAccount(accountId, network));
    for (const subject of subjects) {
      await this.counters.clear(guessesFrom(limits, subject, network));
      await this.counters.fill(trustedIp(subject, network));
    }
  }

  /** Counts a request that may send mail. Gives a way to take that back, for when it is refused after all. */
  async mail(kind: MailKind, recipient: string): Promise<() => Promise<void>> {
    const limits = this.settings.throttle;
    if (!limits) return () => Promise.resolve();
    const network = networkOf(clientIp());
    const fromAll = counter(limits, 'mailPerRecipient', kind, emailKey(recipient));
    const voidedBy = ROUTINE_MAILS.includes(kind) ? usedMail(limits, kind, recipient) : undefined;
    const toRecipient = [
      { ...counter(limits, 'mailPerRecipient', kind, emailKey(recipient), network), voidedBy },
      { ...fromAll, limit: fromAll.limit * RECIPIENT_SHARES, voidedBy },
    ];
    await this.takeAll([counter(limits, 'mailPerAddress', network), ...toRecipient]);
    return async () => {
      for (const taken of toRecipient) await this.counters.giveBack(taken);
    };
  }

  /** The recipient has used one of `ROUTINE_MAILS`, so those sent until now were no nuisance. `mailPerAddress` stays. */
  async forgetMails(kind: MailKind, recipient: string): Promise<void> {
    const limits = this.settings.throttle;
    if (limits) await this.counters.fill(usedMail(limits, kind, recipient));
  }

  /** A guess that finds no room is refused before anything is counted. */
  private async ifRoom(guess: () => Promise<boolean>): Promise<boolean> {
    this.assertRoomForGuess();
    return hashingQueue.keepPlaceFor(guess, this.limitedClient());
  }

  private limitedClient(): string | undefined {
    return this.settings.throttle ? networkOf(clientIp()) : undefined;
  }

  /** A client has one guess in the lanes at a time, so that others do not wait behind its whole flood. */
  private countGuess(network: string, all: Limited[]): Promise<void> {
    return this.inTurn(`client ${network}`, () => {
      this.lastLane = (this.lastLane + 1) % COUNTING_LANES;
      return this.inTurn(`lane ${this.lastLane}`, () => this.takeAll(all));
    });
  }

  private async inTurn<T>(line: string, work: () => Promise<T>): Promise<T> {
    if (!(await this.turns.enter(line, LANE_PATIENCE))) throw this.tooBusy();
    return work().finally(() => this.turns.leave(line));
  }

  private async takeAll(all: Limited[]): Promise<void> {
    // A flood that is past a limit then costs reads only.
    await this.assertRoom(all);
    for (const [at, limited] of all.entries()) {
      const wait = await this.counters.take(limited);
      if (wait === 0) continue;
      for (const taken of all.slice(0, at)) await this.counters.giveBack(taken);
      throw this.refuse(limited, wait);
    }
  }

  private async assertRoom(all: Limited[]): Promise<void> {
    for (const limited of all) {
      const wait = await this.counters.wait(limited);
      if (wait > 0) throw this.refuse(limited, wait);
    }
  }

  refuse({ name }: Pick<Limited, 'name'>, wait: number): LatchkeyError {
    this.events.emit('throttled', { limit: name, address: clientIp() });
    const retryAfter = Math.ceil(wait / 1000);
    return this.texts.refuse('THROTTLED', {
      text: VISIT_LIMITS.includes(name) ? 'throttle.network' : undefined,
      details: { retryAfter },
      values: { minutes: Math.ceil(retryAfter / 60) },
    });
  }
}
