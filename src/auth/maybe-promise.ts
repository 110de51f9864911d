export type MaybePromise<T> = T | Promise<T>;

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';

/** As `await`, but it makes no promise for a value that is there already, as the user mostly is. */
export function andThen<T, Result>(
  value: MaybePromise<T>,
  next: (value: T) => Result,
): Result | Promise<Awaited<Result>> {
  return isThenable(value) ? (Promise.resolve(value).then(next) as Promise<Awaited<Result>>) : next(value);
}
