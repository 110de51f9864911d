import { Logger } from '@nestjs/common';
import { withDeadline } from '../deadline.js';
import { hasCode, LatchkeyError } from '../errors.js';

/** It does not name the hook, as a visitor gets to see it. */
export const hookTimedOut = (): LatchkeyError =>
  new LatchkeyError('HOOK_TIMEOUT', 'The site is not answering just now. Try again shortly.', 503);

/** Such an error is in the log already. */
export const isHookTimeout = (error: unknown): boolean => hasCode(error, 'HOOK_TIMEOUT');

/** Gives an answer that is there already as it is. A promise is given `timeout`, and what it does later is ignored. */
export function inTime(name: string, timeout: number, answer: unknown): unknown {
  if (typeof (answer as Partial<PromiseLike<unknown>> | null | undefined)?.then !== 'function') return answer;
  const limited: Promise<unknown> = withDeadline(timeout, Promise.resolve(answer), () => {
    new Logger('Latchkey').error(`"${name}" gave no answer within ${timeout} ms, which is the "hookTimeout".`);
    // Its caller may have failed for another reason, and then nobody waits for it.
    limited.catch(() => undefined);
    return hookTimedOut();
  });
  return limited;
}

const isPlain = (value: unknown): value is object =>
  Array.isArray(value) ||
  (typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype);

/**
 * Gives checked options in which every function has a deadline, so that a new option or call needs no code for one.
 * `except` has the paths of options that are left as they are.
 */
export function withDeadlines<T>(value: T, timeout: number, except: readonly string[] = [], path = ''): T {
  if (except.includes(path)) return value;
  if (typeof value === 'function') {
    return function (this: unknown, ...given: unknown[]): unknown {
      return inTime(path, timeout, Reflect.apply(value, this, given));
    } as T;
  }
  if (!isPlain(value)) return value;
  const changed = Object.entries(value).flatMap(([key, part]: [string, unknown]) => {
    const limited = withDeadlines(part, timeout, except, path ? `${path}.${key}` : key);
    return Object.is(limited, part) ? [] : [[key, limited] as const];
  });
  if (changed.length === 0) return value;
  return Object.assign(
    Array.isArray(value) ? [...(value as unknown[])] : { ...value },
    Object.fromEntries(changed),
  ) as T;
}
