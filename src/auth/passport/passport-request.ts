import type { RequestContext } from '../../http/context/request-context.js';
import type { AppRequest } from '../../http/context/request-facts.js';
import { ownUser } from '../current-user.js';
import { signOut } from '../users.js';
import { deserialize, type Authenticator } from './authenticator.js';
import { serializedUserIn } from './passport-state.js';

/** The user of one login, or why there is none. */
type Restored = { handle: string } & ({ user: unknown } | { error: unknown });

/** What `passport: true` knows of one request. Node's request and the framework's share it. */
export class PassportRequest {
  /** What a guard or a middleware has assigned to `req.user`. */
  assigned?: unknown;
  restored?: Restored;
  /** The login that the request came with. */
  firstHandle?: string;
  /** A strategy has succeeded whose user is to be logged in, unless the app does that itself. */
  awaitedLogin?: { request: AppRequest; userBefore: unknown };

  constructor(
    readonly context: RequestContext,
    readonly passport: Authenticator,
  ) {}

  get handle(): string | undefined {
    return this.context.main.state.stored?.meta.handle;
  }

  /** The session's user, for as long as its login stands. */
  get restoredUser(): unknown {
    const { restored } = this;
    if (!restored || restored.handle !== this.handle) return undefined;
    if ('error' in restored) throw restored.error;
    return restored.user;
  }

  isRestored(user: unknown): boolean {
    const { restored } = this;
    return restored !== undefined && restored.handle === this.handle && 'user' in restored && restored.user === user;
  }

  /** Leaves out the restored one. Middleware that ran before the session's has made `user` a plain property. */
  givenUser(request: AppRequest): unknown {
    const own = Object.getOwnPropertyDescriptor(request, 'user');
    return own && 'value' in own ? own.value : this.assigned;
  }

  /** A failed lookup is thrown where the user is read, so that its visitor can still log in or out. */
  async restore(): Promise<void> {
    const { context, handle } = this;
    this.firstHandle = handle;
    if (handle === undefined || context.main.state.userId === undefined) return;
    this.restored = await Promise.resolve(ownUser(context)).then(
      (user) => ({ handle, user }),
      (error: unknown) => ({ handle, error }),
    );
  }

  async deserializeUser(): Promise<unknown> {
    const { context, passport } = this;
    const { state } = context.main;
    const serialized = serializedUserIn(state.copy.draft.values);
    // A copy, as a deserializer that adds to the object must not write to the session.
    const copy = context.runtime.engine.codec.freeze('passport', serialized);
    const user = serialized === undefined ? undefined : await deserialize(passport, copy(), context);
    if (user) return user;
    await signOut(context);
    return undefined;
  }
}
