import { Logger } from '@nestjs/common';
import { invalidArgument, messageOf } from './errors.js';

type Listener = (event: never) => unknown;

/** The listeners of `SessionEvents` or `AccountEvents`. Nobody waits for one, and its errors are only logged. */
export class Listeners {
  private readonly logger = new Logger('Latchkey');
  private readonly byType: Map<string, Set<Listener>>;

  constructor(
    private readonly subject: 'session' | 'account',
    types: readonly string[],
  ) {
    this.byType = new Map(types.map((type) => [type, new Set()]));
  }

  /** Gives a way to stop listening. */
  add(type: string, listener: Listener): () => void {
    const listeners = this.byType.get(type);
    if (!listeners) {
      const known = [...this.byType.keys()].join(', ');
      throw invalidArgument(`There is no ${this.subject} event "${type}". Use one of: ${known}.`);
    }
    listeners.add(listener);
    return () => void listeners.delete(listener);
  }

  call(type: string, event: unknown): void {
    for (const listener of this.byType.get(type) ?? []) {
      new Promise((resolve) => resolve(listener(event as never))).catch((error: unknown) => {
        const reason = JSON.stringify(messageOf(error));
        this.logger.error(`A listener for the ${this.subject} event "${type}" failed: ${reason}`);
      });
    }
  }
}
