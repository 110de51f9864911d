import type { RequestContext } from './request-context.js';

type Holder<T> = Partial<Record<symbol, T>>;

/**
 * A value that a module keeps for each request. A `WeakMap` would do the same, but its values survive V8's minor
 * collections, and with them the whole request.
 */
export class PerRequest<T> {
  private readonly key = Symbol('latchkey');

  get(context: RequestContext): T | undefined {
    return (context as unknown as Holder<T>)[this.key];
  }

  set(context: RequestContext, value: T | undefined): void {
    (context as unknown as Holder<T>)[this.key] = value;
  }
}
