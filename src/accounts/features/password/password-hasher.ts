import { setTimeout as sleep } from 'node:timers/promises';
import { Inject, Injectable, Logger } from '@nestjs/common';
import * as argon2 from '@node-rs/argon2';
import { messageOf } from '../../../errors.js';
import { isHookTimeout } from '../../../options/hook-deadlines.js';
import { randomToken, SessionRequest, Sessions } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { HashingTelemetry } from '../../core/telemetry/hashing-telemetry.js';
import { Texts } from '../../core/texts/texts.js';
import { hashingQueue, RETRY_SOON } from '../../core/throttle/hashing-queue.js';
import { HookLine, LONGEST_PADDING } from '../../core/throttle/hook-line.js';
import { Throttle } from '../../core/throttle/throttle.js';
import { parseHash, withSlashes, type ParsedHash } from './hash-formats.js';
import { performance } from '../../../timers.js';

const FOREIGN = 'foreign ';
/** What the column holds, on every database. */
const STORABLE = /^[ -~]{1,255}$/;

const isForeign = (kind: string): boolean => kind.startsWith(FOREIGN);

/** Hashes on the thread pool, a few at a time. Accents are composed first, as keyboards differ; nothing else is changed. */
@Injectable()
export class PasswordHasher {
  private decoy?: Promise<ParsedHash>;
  /** For each algorithm and cost, the fastest check that was seen, which load on the machine cannot inflate. */
  private readonly durations = new Map<string, number>();
  private readonly foreignChecks: HookLine;

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly texts: Texts,
    private readonly sessions: Sessions,
    private readonly hashing: HashingTelemetry,
    throttle: Throttle,
  ) {
    this.foreignChecks = new HookLine(throttle);
  }

  /** Only a request is refused. A script waits, however many passwords it brings. */
  async hash(password: string): Promise<string> {
    if (hashingQueue.hasRoomForHash || !SessionRequest.current()) return this.hashWithoutLimit(password);
    this.hashing.countRefusal();
    throw this.texts.refuse('TOO_BUSY', RETRY_SOON);
  }

  /** Waits however long the queue is. It is for work that a stranger cannot ask for. */
  hashWithoutLimit(password: string): Promise<string> {
    const { memoryCost, timeCost } = this.settings.password;
    return this.hashing.run(() => argon2.hash(password.normalize(), { memoryCost, timeCost, parallelism: 1 }));
  }

  /** Whether an account may be made with this hash from another system. */
  accepts(hash: string): boolean {
    return this.parse(hash) !== undefined;
  }

  isCurrent(hash: string): boolean {
    const { memoryCost, timeCost } = this.settings.password;
    return hash.startsWith(`$argon2id$v=19$m=${memoryCost},t=${timeCost},p=1$`);
  }

  /**
   * Call it within a guess. A "no" takes as long without a hash as with one, and as long as with the slowest kind of
   * hash seen so far.
   */
  async verify(hash: string | null | undefined, password: string): Promise<boolean> {
    const decoy = await (this.decoy ??= this.makeDecoy());
    // An imported hash may be of the password as it was typed.
    const plain = new Set([password.normalize(), password]);
    // A "no" takes as long as all of these, whichever of them the hash needs.
    const spellings = new Set([...plain, ...[...plain].map(withSlashes)]);
    const parsed = (hash ? this.parse(hash) : undefined) ?? decoy;
    const check = async (): Promise<boolean> => {
      for (const spelling of parsed.mayHaveSlashes ? spellings : plain) {
        if (await this.matches(parsed, spelling)) return true;
      }
      return false;
    };
    const { started, checking } = await this.hashing.run(async () => {
      const turn = { started: performance.now(), checking: check() };
      // It may fail before the turn is over, and is awaited only then.
      turn.checking.catch(() => undefined);
      // The app's own check does not hold the line up, as it may wait for a server. Every "no" keeps its turn equally
      // long, or the wait of the next in line would tell what kind of hash was checked.
      const isRight = !isForeign(parsed.kind) && (await turn.checking);
      if (!isRight) await this.padDuration(turn.started, spellings.size, (kind) => !isForeign(kind));
      return turn;
    });
    if (await checking) return true;
    if (!isForeign(parsed.kind)) await this.foreignChecks.imitate(started, this.sessions.settings.hookTimeout);
    await this.padDuration(started, spellings.size, () => true);
    return false;
  }

  /** Waits until so many `checks` of the slowest kind that counts would be over. */
  private async padDuration(started: number, checks: number, counts: (kind: string) => boolean): Promise<void> {
    const slowest = Math.max(...[...this.durations].map(([kind, duration]) => (counts(kind) ? duration : 0)));
    const missing = Math.min(slowest * checks, LONGEST_PADDING) - (performance.now() - started);
    if (missing > 0) await sleep(missing);
  }

  private parse(hash: string): ParsedHash | undefined {
    if (!STORABLE.test(hash)) return undefined;
    const parsed = parseHash(hash);
    if (parsed) return parsed.isAffordable ? parsed : undefined;
    if (!this.settings.password.verifyForeign) return undefined;
    // The app may check several formats, of which the slowest sets the time. Their lengths tell them apart.
    const kind = `${FOREIGN}${hash.length}`;
    const matches = (password: string) => this.foreignChecks.ask(() => this.verifyForeign(hash, password));
    return { kind, isAffordable: true, matches };
  }

  /** A throw counts as a wrong password, as any other answer would show that the account exists. */
  private async verifyForeign(hash: string, password: string): Promise<boolean> {
    try {
      return (await this.settings.password.verifyForeign?.(hash, password)) === true;
    } catch (error) {
      if (isHookTimeout(error)) throw error;
      const reason = messageOf(error).replaceAll(hash, '…').replaceAll(password, '…');
      new Logger('Latchkey').error(`"password.verifyForeign" failed: ${JSON.stringify(reason)}`);
      return false;
    }
  }

  /** It is checked once, so that its time is known before a cheaper imported hash is checked. */
  private async makeDecoy(): Promise<ParsedHash> {
    const hash = await this.hashWithoutLimit(randomToken(32));
    const kind = parseHash(hash)?.kind ?? '';
    const decoy = { kind, isAffordable: true, matches: (password: string) => argon2.verify(hash, password) };
    await this.hashing.run(() => this.matches(decoy, 'decoy'));
    return decoy;
  }

  private async matches(parsed: ParsedHash, password: string): Promise<boolean> {
    const started = performance.now();
    const isRight = await parsed.matches(password);
    this.durations.set(parsed.kind, Math.min(performance.now() - started, this.durations.get(parsed.kind) ?? Infinity));
    return isRight;
  }
}
