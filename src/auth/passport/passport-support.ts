import { PerRequest } from '../../http/context/per-request.js';
import { contextOfRequest } from '../../http/context/find-context.js';
import { currentContext, type RequestContext } from '../../http/context/request-context.js';
import type { AppRequest } from '../../http/context/request-facts.js';
import type { MaybeWork, Runtime } from '../../http/context/runtime.js';
import { requestUser } from '../users.js';
import type { Authenticator } from './authenticator.js';
import { hasDeserializer, wrapStrategies, type Strategy } from './passport-internals.js';
import { logIn } from './passport-login.js';
import { PassportRequest } from './passport-request.js';
import { isByPassport, ownIdOf } from './passport-state.js';
import { explainLostState } from './lost-state.js';

const supports = new WeakMap<object, PassportSupport>();
const watched = new WeakSet<Authenticator>();

/** The option `passport`, for one app. */
export class PassportSupport {
  private readonly requests = new PerRequest<PassportRequest>();

  constructor(
    runtime: Runtime,
    readonly passport: Authenticator,
    /** Without names: every strategy of passport-local. */
    private readonly logInWith: readonly string[] | undefined,
  ) {
    supports.set(runtime, this);
    runtime.hooks.deserializeUser = (context) =>
      isByPassport(context.main.state) && hasDeserializer(passport) ? this.of(context).deserializeUser() : undefined;
    runtime.hooks.assignedUser = (context) => this.assignedUser(context);
    if (!watched.has(passport)) watchStrategies(passport);
    watched.add(passport);
  }

  of(context: RequestContext): PassportRequest {
    let current = this.requests.get(context);
    if (!current) this.requests.set(context, (current = new PassportRequest(context, this.passport)));
    return current;
  }

  restore(context: RequestContext): MaybeWork {
    return context.isOnlyChecking ? undefined : this.of(context).restore();
  }

  private assignedUser(context: RequestContext): unknown {
    // A socket's message has a plain `user` of its own.
    if (!context.res) return requestUser(context);
    const current = this.of(context);
    return current.givenUser(context.request) ?? current.givenUser(context.req as AppRequest);
  }

  noteSuccess(context: RequestContext, request: AppRequest, name: string, strategy: Strategy): void {
    if (!context.res || !(this.logInWith?.includes(name) ?? strategy.name === 'local')) return;
    const current = this.of(context);
    current.awaitedLogin = { request, userBefore: current.givenUser(request) };
  }

  /** `AuthGuard` only assigns `req.user`. The login waits for all guards, as a later one may still refuse. */
  finishLogin(context: RequestContext): MaybeWork {
    const current = this.requests.get(context);
    if (!current?.awaitedLogin) return undefined;
    const { request, userBefore } = current.awaitedLogin;
    current.awaitedLogin = undefined;
    const user = current.givenUser(request);
    if (!user || user === userBefore) return undefined;
    const { userId } = context.main.state;
    const isDone = current.handle !== current.firstHandle && userId !== undefined && userId === ownIdOf(user);
    return isDone ? undefined : logIn(current, request, user);
  }
}

/** Passport is one for the process, so each request is led to its own app. Other apps' requests pass untouched. */
function watchStrategies(passport: Authenticator): void {
  wrapStrategies(passport, (strategy, name) => {
    // Passport derives an object from this one for each attempt, and gives that `success` and `fail`.
    const authenticate: Strategy['authenticate'] = function (this: Strategy, request, options) {
      const context = contextOfRequest(request);
      const support = context && supports.get(context.runtime);
      if (!support) return strategy.authenticate.call(this, request, options);
      const succeed = this.success.bind(this);
      this.success = (...outcome) => {
        support.noteSuccess(context, request, name, strategy);
        succeed(...outcome);
      };
      explainLostState(this, context, request, options?.failureRedirect !== undefined);
      bindOutcomes(this, context);
      return currentContext.run(context, () => strategy.authenticate.call(this, request, options));
    };
    return Object.assign(Object.create(strategy) as Strategy, { authenticate });
  });
}

/** A strategy may report from a pooled connection's callback, which runs in another request's async context. */
function bindOutcomes(attempt: Strategy, context: RequestContext): void {
  for (const name of ['success', 'fail', 'redirect', 'pass', 'error']) {
    const report = Reflect.get(attempt, name) as (...outcome: unknown[]) => unknown;
    Reflect.set(attempt, name, (...outcome: unknown[]) =>
      currentContext.run(context, () => report.apply(attempt, outcome)),
    );
  }
}
