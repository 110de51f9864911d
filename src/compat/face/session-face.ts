import { inspect } from 'node:util';
import type { RequestContext } from '../../http/request-context.js';
import type { SessionSlot } from '../../http/session-slot.js';
import { own, put, remove, type Data } from '../../session/data/values.js';
import { refresh } from '../../session/lifecycle.js';
import { callBack, failResponse } from '../callbacks.js';
import { readQuietlyIfLate } from '../late-reads.js';
import { assignCookie, faceCookie } from './face-cookie.js';
import { withProperties, type Properties } from './face-properties.js';
import { endSession, replaceSession, saveSession } from './face-steps.js';
import type { Callback, RequestSession, RequestSessionCookie } from './face.types.js';
import { LiveProperties } from './live-properties.js';

const faces = new WeakMap<RequestContext, SessionFace>();

/** The request's `req.session`, made when it is first asked for. */
export function faceOf(context: RequestContext): RequestSession {
  let face = faces.get(context);
  if (!face) faces.set(context, (face = new SessionFace(context.main)));
  return face.view;
}

/** A session as it was when it was regenerated or destroyed. Passport copies from it for `keepSessionInfo`. */
interface Former {
  readonly id: string;
  readonly cookie: RequestSessionCookie;
  readonly data: Data;
  /** After `regenerate()` a handler's parameter is still this face, and what is written to it must not be lost. */
  readonly passesOn: boolean;
}

class SessionFace implements Properties {
  readonly view: RequestSession;
  private readonly live: LiveProperties;
  private liveCookie?: RequestSessionCookie;
  private former?: Former;

  constructor(private readonly slot: SessionSlot) {
    this.live = new LiveProperties(slot);
    const methods = {
      regenerate: (callback?: Callback) => this.run(callback, true, () => this.retire(replaceSession, true)),
      destroy: (callback?: Callback) => this.run(callback, true, () => this.retire(endSession, false)),
      reload: (callback?: Callback) => this.run(callback, false, () => refresh(slot.state)),
      save: (callback?: Callback) => this.run(callback, 'if changed', () => this.save()),
      touch: (callback?: Callback) => this.run(callback, false, () => Promise.resolve()),
      resetMaxAge: () => this.view,
      [inspect.custom]: () => ({ ...this.view }),
    };
    const members = Object.defineProperties(methods, {
      id: { get: () => this.former?.id ?? readQuietlyIfLate(slot)?.id, configurable: true },
      cookie: {
        get: () => this.former?.cookie ?? this.cookie,
        set: (given: RequestSessionCookie) => assignCookie(this.cookie, given),
        configurable: true,
      },
    });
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
    if (this.former?.passesOn !== false) this.live.set(key, value);
  }

  delete(key: string): void {
    if (this.former) remove(this.former.data, key);
    if (this.former?.passesOn !== false) this.live.delete(key);
  }

  private get cookie(): RequestSessionCookie {
    return (this.liveCookie ??= faceCookie(this.slot, () => this.view.destroy()));
  }

  private async save(): Promise<void> {
    const { state, context, status, readOnly } = this.slot;
    await saveSession(this.slot);
    // An app that saves an empty session counts on its id in the next request.
    const mayCreate = status === 'started' && !readOnly && !state.straggler && !context.headSent;
    if (!state.stored && mayCreate) state.copy.wantsRecord = true;
  }

  private async retire(step: (slot: SessionSlot) => Promise<void>, passesOn: boolean): Promise<void> {
    const { state, context } = this.slot;
    const former = { id: state.id, cookie: { ...this.cookie }, data: { ...state.copy.draft.values }, passesOn };
    await step(this.slot);
    this.former = former;
    faces.delete(context);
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
