import { inspect } from 'node:util';
import { PerRequest } from '../../http/context/per-request.js';
import type { RequestContext, RequestSlot } from '../../http/context/request-context.js';
import { own, put, remove, type Data } from '../../session/data/values.js';
import { refresh } from '../../session/lifecycle.js';
import { callBack, failResponse } from '../callbacks.js';
import { readQuietlyIfLate } from '../late-reads.js';
import { assignCookie, detachCookie, sessionCookie } from './session-cookie.js';
import { withProperties, type Properties } from './property-proxy.js';
import { endSession, replaceSession, saveSession } from './session-operations.js';
import type { Callback, RequestSession, RequestSessionCookie } from './request-session.types.js';
import { LiveProperties } from './live-properties.js';

const adapters = new PerRequest<ExpressSessionAdapter>();

/** The sessions that `req.session.destroy()` was called on. */
const destroyed = new WeakMap<RequestContext, { readonly id: string; running: boolean }>();

/** The request's `req.session`, made when it is first asked for. */
export function requestSessionOf(context: RequestContext): RequestSession {
  let adapter = adapters.get(context);
  if (!adapter) adapters.set(context, (adapter = new ExpressSessionAdapter(context.main)));
  return adapter.view;
}

/** The id of the session that `req.session.destroy()` has ended or is ending, until a new session is started. */
export function destroyedIdOf(context: RequestContext): string | undefined {
  const note = destroyed.get(context);
  return note && (note.running || context.main.status === 'destroyed') ? note.id : undefined;
}

/** A session as it was when it was regenerated or destroyed. Passport copies from it for `keepSessionInfo`. */
interface Former {
  readonly id: string;
  readonly cookie: RequestSessionCookie;
  readonly data: Data;
  /** After `regenerate()` a handler's parameter is still this object, and what is written to it must not be lost. */
  readonly forwardsWrites: boolean;
}

class ExpressSessionAdapter implements Properties {
  readonly view: RequestSession;
  private readonly live: LiveProperties;
  private liveCookie?: RequestSessionCookie;
  private former?: Former;

  constructor(private readonly slot: RequestSlot) {
    this.live = new LiveProperties(slot);
    const methods = {
      regenerate: (callback?: Callback) => this.run(callback, true, () => this.retire(replaceSession, true)),
      destroy: (callback?: Callback) => this.destroy(callback),
      reload: (callback?: Callback) => this.run(callback, false, () => refresh(slot.state)),
      save: (callback?: Callback) => this.run(callback, 'if changed', () => this.save()),
      touch: (callback?: Callback) => this.run(callback, false, () => Promise.resolve()),
      resetMaxAge: () => this.view,
      [inspect.custom]: () => ({ ...this.view }),
    };
    // As in express-session, the methods are on the prototype, and `for…in` does not list them.
    for (const name of Object.keys(methods)) Object.defineProperty(methods, name, { enumerable: false });
    const members = Object.create(methods, {
      id: { get: () => this.former?.id ?? readQuietlyIfLate(slot)?.id, configurable: true },
      cookie: {
        get: () => this.former?.cookie ?? this.cookie,
        set: (given: RequestSessionCookie) => assignCookie(this.cookie, given),
        configurable: true,
      },
    }) as object;
    this.view = withProperties(members, this) as unknown as RequestSession;
  }

  keys(): string[] {
    return this.former ? Object.keys(this.former.data) : this.live.keys();
  }

  has(key: string): boolean {
    return this.former ? Object.hasOwn(this.former.data, key) : this.live.has(key);
  }

  get(key: string): unknown {
    return this.former ? own(this.former.data, key) : this.live.get(key);
  }

  set(key: string, value: unknown): void {
    if (this.former) put(this.former.data, key, value);
    if (this.former?.forwardsWrites !== false) this.live.set(key, value);
  }

  delete(key: string): void {
    if (this.former) remove(this.former.data, key);
    if (this.former?.forwardsWrites !== false) this.live.delete(key);
  }

  private get cookie(): RequestSessionCookie {
    return (this.liveCookie ??= sessionCookie(this.slot, () =>
      this.run(undefined, true, () => this.retire(endSession, false)),
    ));
  }

  private destroy(callback: Callback | undefined): RequestSession {
    const { context, state } = this.slot;
    const note = { id: state.id, running: true };
    this.run(callback, true, () => this.retire(endSession, false).finally(() => (note.running = false)));
    // Not busy: the call was refused, and the session stands.
    if (state.isBusy) destroyed.set(context, note);
    return this.view;
  }

  private async save(): Promise<void> {
    const { state, context, status, readOnly } = this.slot;
    await saveSession(this.slot);
    // An app that saves an empty session counts on its id in the next request.
    const mayCreate = status === 'started' && !readOnly && !state.hasReplacedId && !context.headSent;
    if (!state.stored && mayCreate) state.copy.wantsRecord = true;
  }

  private async retire(step: (slot: RequestSlot) => Promise<void>, forwardsWrites: boolean): Promise<void> {
    const { state, context } = this.slot;
    const former = {
      id: state.id,
      cookie: detachCookie(this.cookie),
      data: { ...state.copy.draft.values },
      forwardsWrites,
    };
    await step(this.slot);
    this.former = former;
    adapters.set(context, undefined);
  }

  /** A failure goes to the callback. Without one it fails the response, as a logout that failed must not look done. */
  private run(
    callback: Callback | undefined,
    writes: boolean | 'if changed',
    step: () => Promise<void>,
  ): RequestSession {
    const { slot } = this;
    const start = (work: () => Promise<void>): Promise<void> => {
      const state = slot.read();
      return (writes === 'if changed' ? state.hasChanges() : writes) ? slot.act(work) : state.inOrder(work);
    };
    if (callback) {
      callBack(slot, new Promise((resolve) => resolve(start(step))), callback);
      return this.view;
    }
    // Noted at once or within the step, so that the commit cannot get ahead of it.
    try {
      void start(() => step().catch((error: unknown) => failResponse(slot, error)));
    } catch (error) {
      failResponse(slot, error);
    }
    return this.view;
  }
}
