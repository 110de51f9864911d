import { Logger } from '@nestjs/common';
import { LatchkeyError, messageOf, storeUnavailable } from './errors.js';

/** Turns the failures of one store or database into 503s, and logs only when an outage begins and ends. */
export class OutageMonitor {
  private readonly logger = new Logger('Latchkey');
  private failing = false;

  constructor(
    /** Begins a sentence in the log. */
    private readonly name: string,
    private readonly onError: (error: LatchkeyError) => void,
  ) {}

  get isFailing(): boolean {
    return this.failing;
  }

  noteAnswer(): void {
    if (this.failing) this.logger.log(`${this.name} answers again.`);
    this.failing = false;
  }

  /** Gives the error to throw. */
  noteFailure(cause: unknown): LatchkeyError {
    const error = cause instanceof LatchkeyError && cause.getStatus() === 503 ? cause : storeUnavailable(cause);
    if (!this.failing) this.logger.warn(`${this.name} is failing: ${JSON.stringify(messageOf(error.cause))}`);
    this.failing = true;
    this.onError(error);
    return error;
  }
}
