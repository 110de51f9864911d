import { Logger } from '@nestjs/common';
import { LatchkeyError, messageOf, storeUnavailable } from './errors.js';
import { Repeats } from './repeats.js';

/** The server is there, and says no: a SQL server with any error, or a replica of Redis or SQLite to a write. */
const isRefusal = (cause: unknown): boolean =>
  (Object(cause) as { refused?: boolean }).refused === true || /readonly/i.test(messageOf(cause));

/** Turns the failures of one store or database into 503s, and logs only when an outage begins and ends. */
export class OutageMonitor {
  private readonly logger = new Logger('Latchkey');
  /** Where reads work and writes fail, every request would begin and end an outage. */
  private readonly repeats = new Repeats();
  private failing = false;
  private isLogged = false;

  constructor(
    /** Begins a sentence in the log. */
    private readonly name: string,
    private readonly onError: (error: LatchkeyError) => void,
  ) {}

  get isFailing(): boolean {
    return this.failing;
  }

  noteAnswer(): void {
    if (this.isLogged) this.logger.log(`${this.name} answers again.`);
    this.failing = this.isLogged = false;
  }

  /** Gives the error to throw. */
  noteFailure(cause: unknown): LatchkeyError {
    const error = cause instanceof LatchkeyError && cause.getStatus() === 503 ? cause : storeUnavailable(cause);
    if (!this.isLogged) {
      const line = `${this.name} is failing: ${JSON.stringify(messageOf(error.cause))}`;
      this.isLogged = !isRefusal(error.cause) || this.repeats.isDue(line);
      if (this.isLogged) this.logger.warn(line);
    }
    this.failing = true;
    this.onError(error);
    return error;
  }
}
