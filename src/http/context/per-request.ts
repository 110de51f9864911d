type Holder<T> = Partial<Record<symbol, T>>;

/**
 * A value that a module keeps for each request. A `WeakMap` would do the same, but its values survive V8's minor
 * collections, and with them the whole request.
 */
export class PerRequest<T> {
  private readonly key = Symbol('latchkey');

  get(request: object): T | undefined {
    return (request as Holder<T>)[this.key];
  }

  set(request: object, value: T | undefined): void {
    (request as Holder<T>)[this.key] = value;
  }
}
