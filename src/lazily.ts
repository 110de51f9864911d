/** Jest's `resetModules` would give a part that loads later its own copies of our classes and of the request's context. */
const mayBeReset = typeof module !== 'undefined' && process.env.JEST_WORKER_ID !== undefined;

/** For a part of this package that only some apps need. Leaving it until then keeps the import quick. */
export function lazily<T>(load: () => Promise<T>): () => Promise<T> {
  let loading = mayBeReset ? load() : undefined;
  return () => (loading ??= load());
}
