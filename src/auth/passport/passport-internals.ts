import { invalidOption } from '../../options/checks.js';

// The private members of passport that have no public counterpart. No other file names them.

export interface Strategy {
  readonly name?: string;
  authenticate(req: object, options?: { failureRedirect?: string }): unknown;
  success(...outcome: unknown[]): void;
  fail(...outcome: unknown[]): void;
  error(error: unknown): void;
}

interface Internals {
  readonly _serializers: readonly unknown[];
  readonly _deserializers: readonly unknown[];
  _strategy(name: string): Strategy | undefined;
}

const internalsOf = (passport: object): Internals => passport as Internals;

/** What passport's own `req.logIn()` needs on its request. Without it, that method starts no session. */
export const PRIVATE_REQUEST_MEMBERS = ['_sessionManager'];

/** Stops the boot, as a deserializer that is not seen could no longer sign a removed user out. */
export function assertInternals(passport: object): void {
  const { _serializers, _deserializers, _strategy } = passport as Record<string, unknown>;
  if (Array.isArray(_serializers) && Array.isArray(_deserializers) && typeof _strategy === 'function') return;
  throw invalidOption(
    'passport',
    'does not work with this version of passport, which keeps its strategies or serializers in another way. ' +
      'Run: npm install passport@0.7',
  );
}

export const hasSerializer = (passport: object): boolean => internalsOf(passport)._serializers.length > 0;

export const hasDeserializer = (passport: object): boolean => internalsOf(passport)._deserializers.length > 0;

/** Has passport use what `wrap` makes of a strategy, each time that it looks one up by name. */
export function wrapStrategies(passport: object, wrap: (strategy: Strategy, name: string) => Strategy): void {
  const internals = internalsOf(passport);
  const find = internals._strategy.bind(passport);
  internals._strategy = (name) => {
    const strategy = find(name);
    return strategy && wrap(strategy, name);
  };
}
