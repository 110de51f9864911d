/** The time that every expiry rule goes by. Tests move it forward. */
export class Clock {
  offset = 0;

  now(): number {
    return Date.now() + this.offset;
  }
}

/** Stands for `Infinity` where a time or a duration is stored: the end of the year 9999. */
export const NEVER = 253_402_300_799_000;
