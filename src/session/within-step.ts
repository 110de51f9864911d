import { AsyncLocalStorage } from 'node:async_hooks';
import { invalidArgument } from '../errors.js';

const running = new AsyncLocalStorage<{ state?: object; readonly hook: string }>();

/** Calls a hook of the app that this session's load or step may be waiting for, so that it cannot wait for them in turn. */
export async function withinStep<T>(state: object, hook: string, call: () => T | Promise<T>): Promise<T> {
  const mark: { state?: object; hook: string } = { state, hook };
  try {
    return await running.run(mark, call);
  } finally {
    // Timers that the hook has set keep its async context.
    mark.state = undefined;
  }
}

export function refusalOfStep(state: object): Error | undefined {
  const mark = running.getStore();
  if (mark?.state !== state) return undefined;
  return invalidArgument(`${mark.hook} cannot use the session in this way, as the session is waiting for it.`);
}
