import { AsyncLocalStorage } from 'node:async_hooks';
import { invalidArgument } from '../errors.js';

const running = new AsyncLocalStorage<{ state?: object; readonly hook: string }>();

/** Calls a hook of the app that a step of this session may be waiting for. A step that it began would wait forever. */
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
  return invalidArgument(`${mark.hook} cannot save the session or log anyone in or out, as a login is waiting for it.`);
}
