import { authorize } from '../auth/access.js';
import { invalidArgument } from '../errors.js';
import { contextOfResolver, replaceContext } from '../http/context/find-context.js';
import { currentContext } from '../http/context/request-context.js';
import { MessageContext } from './message-context.js';
import { entryOf } from './resolver.guard.js';
import { setImmediate } from '../timers.js';

type Resolve = (...args: unknown[]) => unknown;

interface Field {
  subscribe?: Resolve;
  resolve?: Resolve;
}

export interface Schema {
  getTypeMap(): Record<string, { getFields?(): Record<string, Field> }>;
  getSubscriptionType(): { getFields(): Record<string, Field> } | null | undefined;
}

const isAsyncIterable = (value: unknown): value is AsyncIterable<unknown> => Symbol.asyncIterator in Object(value);

/** A subscription is checked when it starts, like any resolver, and again before each event that passes its filter. */
export function guardEvents(schema: Schema): void {
  for (const field of Object.values(schema.getSubscriptionType()?.getFields() ?? {})) {
    const { subscribe, resolve } = field;
    if (!subscribe) continue;
    const subscribed = new WeakSet<object>();
    field.subscribe = async (...args) => {
      const events = await subscribe(...args);
      const [context, carrier] = [contextOfResolver(args), Object(args[2]) as object];
      subscribed.add(carrier);
      if (!(context instanceof MessageContext) || !isAsyncIterable(events)) return events;
      return checkingEach(events[Symbol.asyncIterator](), () => admitEvent(context, carrier));
    };
    if (!resolve) continue;
    // Under Nest 11 a subscription that is posted like a query goes straight to `resolve`, past its guards.
    field.resolve = (...args) => {
      if (subscribed.has(args[2] as object) || typeof args[2] !== 'object') return resolve(...args);
      throw invalidArgument('A subscription cannot be run like a query. Subscribe to it over a socket.');
    };
  }
}

/** The user did not cause the event, so it reads the session without keeping it alive. */
async function admitEvent(operation: MessageContext, carrier: object): Promise<void> {
  const { socket } = operation;
  const context = new MessageContext(socket);
  const entry = entryOf.get(operation);
  context.appRequest = operation.appRequest;
  context.route = { scopes: operation.route?.scopes };
  context.main.setReadOnly(true);
  replaceContext(carrier, context);
  try {
    await currentContext.run(context, async () => {
      await context.start(true);
      context.assertLive();
      if (entry) await authorize(context, entry);
    });
  } catch (error) {
    await context.finish();
    // After the error has been sent.
    setImmediate(() => socket.closeIfEnded());
    throw error;
  }
}

/** Not a generator, as its `return()` would wait for the next event. */
function checkingEach(events: AsyncIterator<unknown>, check: () => Promise<void>): AsyncIterableIterator<unknown> {
  const stop = async (): Promise<IteratorResult<unknown>> =>
    (await events.return?.()) ?? { done: true, value: undefined };
  return {
    async next() {
      const step = await events.next();
      try {
        if (!step.done) await check();
        return step;
      } catch (error) {
        await stop();
        throw error;
      }
    },
    return: stop,
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
