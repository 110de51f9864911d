import { setTimeout as sleep } from 'node:timers/promises';
import { Inject, Injectable } from '@nestjs/common';
import * as argon2 from '@node-rs/argon2';
import * as bcrypt from '@node-rs/bcrypt';
import { randomToken } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';

// The costs are bounded, as one login must not take minutes or all of the memory.
const BCRYPT = /^\$2[aby]\$(0[4-9]|1[0-7])\$(?=[./A-Za-z\d]{53}$)/;
const ARGON2 = /^\$argon2(?:id|i|d)\$(?:v=\d+\$)?m=(\d+),(?:t=(\d+),p=\d+|p=\d+,t=(\d+))\$(?=[\w+/]+\$[\w+/]+$)/;
const LONGEST_PADDING = 2_000;

export function isUsableHash(hash: string): boolean {
  if (BCRYPT.test(hash)) return true;
  if (hash.length > 255 || !ARGON2.test(hash)) return false;
  try {
    const { memoryCost, timeCost } = argon2.parseOptions(hash);
    return memoryCost <= 2 ** 21 && timeCost <= 100;
  } catch {
    return false;
  }
}

/** Hashes on the thread pool. Accents are composed first, as keyboards differ; nothing else is changed. */
@Injectable()
export class PasswordHasher {
  private decoy?: Promise<string>;
  /** For each algorithm and cost, the fastest check that was seen, which load on the machine cannot inflate. */
  private readonly durations = new Map<string, number>();

  constructor(@Inject(SETTINGS) private readonly settings: AccountSettings) {}

  hash(password: string): Promise<string> {
    const { memoryCost, timeCost } = this.settings.password;
    return argon2.hash(password.normalize(), { memoryCost, timeCost, parallelism: 1 });
  }

  /** Whether an account may be made with this hash from another system. */
  accepts(hash: string): boolean {
    return isUsableHash(hash) || (this.settings.password.verifyForeign !== undefined && hash.length <= 255);
  }

  isCurrent(hash: string): boolean {
    const { memoryCost, timeCost } = this.settings.password;
    return hash.startsWith(`$argon2id$v=19$m=${memoryCost},t=${timeCost},p=1$`);
  }

  /** A "no" takes as long without a hash as with one, and as long as with the slowest kind of hash seen so far. */
  async verify(hash: string | null | undefined, password: string): Promise<boolean> {
    const decoy = await (this.decoy ??= this.makeDecoy());
    const started = performance.now();
    // An imported hash may be of the password as it was typed.
    const spellings = new Set([password.normalize(), password]);
    for (const spelling of spellings)
      if (await this.matches(hash && isUsableHash(hash) ? hash : decoy, spelling)) return true;
    const slowest = Math.min(Math.max(...this.durations.values()) * spellings.size, LONGEST_PADDING);
    const missing = slowest - (performance.now() - started);
    if (missing > 0) await sleep(missing);
    return false;
  }

  /** It is checked once, so that its time is known before a cheaper imported hash is checked. */
  private async makeDecoy(): Promise<string> {
    const decoy = await this.hash(randomToken(32));
    await this.matches(decoy, 'decoy');
    return decoy;
  }

  private async matches(hash: string, password: string): Promise<boolean> {
    const started = performance.now();
    const isRight = await (BCRYPT.test(hash) ? bcrypt.verify(password, hash) : argon2.verify(hash, password));
    const kind = (BCRYPT.exec(hash) ?? ARGON2.exec(hash))?.[0] ?? '';
    this.durations.set(kind, Math.min(performance.now() - started, this.durations.get(kind) ?? Infinity));
    return isRight;
  }
}
