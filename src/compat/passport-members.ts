import { logIn, logOut } from '../auth/passport/passport-login.js';
import type { PassportRequest } from '../auth/passport/passport-request.js';
import type { PassportSupport } from '../auth/passport/passport-support.js';
import { invalidArgument } from '../errors.js';
import { contextOfRequest, noRequest } from '../http/context/find-context.js';
import { currentContext } from '../http/context/request-context.js';
import { rawOf, type AppRequest } from '../http/context/request-facts.js';
import { callBack } from './callbacks.js';
import type { Callback } from './express-session/request-session.types.js';
import { readQuietlyIfLate } from './late-reads.js';
import { setOwn, type Fastify, type Members } from './request-members.js';

interface Options {
  session?: boolean;
  keepSessionInfo?: boolean;
}

/** Passport's methods end in `(options?, callback)`. */
function argumentsOf(given: unknown[]): Options & { done?: Callback } {
  const options = typeof given[0] === 'object' ? given[0] : undefined;
  return { ...options, done: given.find((it): it is Callback => typeof it === 'function') };
}

const callbackMissing = (method: string): Error =>
  invalidArgument(`req.${method}() needs a callback, as in passport 0.6 and later.`);

const ownLogIns = new WeakSet<object>();

/** Whether passport has put its own `logIn()` on the request, which logs in by writing to `req.session`. */
export function hasPassportsLogIn(request: object): boolean {
  const { logIn: method } = request as { logIn?: unknown };
  return typeof method === 'function' && !ownLogIns.has(method);
}

/** `req.user`, `req.logIn()` and the rest. Passport leaves methods alone that a request already has. */
export function passportMembers(support: PassportSupport): Members {
  function find(request: object): PassportRequest | undefined {
    const context = contextOfRequest(request);
    return context && support.of(context);
  }

  /** From here on the app itself decides who is logged in. */
  function takeOver(request: object): PassportRequest {
    const current = find(request);
    if (!current) throw noRequest();
    current.awaitedLogin = undefined;
    return current;
  }

  function logInMethod(this: AppRequest, user: unknown, ...rest: unknown[]): void {
    const { session = true, done } = argumentsOf(rest);
    if (session && !done) throw callbackMissing('logIn');
    this.user = user;
    const current = session || find(this) ? takeOver(this) : undefined;
    if (!session || !current || !done) {
      if (done && current) currentContext.run(current.context, done);
      else done?.();
      return;
    }
    const isDone = current.handle !== current.firstHandle && current.isRestored(user);
    const loggingIn = (isDone ? Promise.resolve() : logIn(current, this, user)).catch((error: unknown) => {
      this.user = null;
      throw error;
    });
    callBack(current.context.main, loggingIn, done);
  }

  function logOutMethod(this: AppRequest, ...rest: unknown[]): void {
    const { keepSessionInfo = false, done } = argumentsOf(rest);
    if (!done) throw callbackMissing('logOut');
    this.user = null;
    const current = takeOver(this);
    callBack(current.context.main, logOut(current, keepSessionInfo), done);
  }

  ownLogIns.add(logInMethod);
  const method = (value: (this: AppRequest, ...given: never[]) => unknown): PropertyDescriptor => ({
    value,
    writable: true,
  });
  return {
    user: {
      get(this: object) {
        const early = Object.getOwnPropertyDescriptor(rawOf(this), 'user')?.value as unknown;
        const current = find(this);
        if (current?.assigned !== undefined) return current.assigned;
        if (!current || early !== undefined) return early;
        // Reading the user is a use of the session: it is checked for forgery, and fails when the store does.
        const { main } = current.context;
        return main.status !== 'idle' && readQuietlyIfLate(main) ? current.restoredUser : undefined;
      },
      set(this: object, user: unknown) {
        const current = find(this);
        if (current) current.assigned = user;
        else setOwn(this, 'user', user);
      },
    },
    logIn: method(logInMethod),
    login: method(logInMethod),
    logOut: method(logOutMethod),
    logout: method(logOutMethod),
    isAuthenticated: method(function () {
      return Boolean(this.user);
    }),
    isUnauthenticated: method(function () {
      return !this.user;
    }),
  };
}

interface Reply {
  header(name: string, value: unknown): unknown;
  send(body: unknown): unknown;
}

/** `AuthGuard` hands Fastify's objects to strategies, which redirect with the members of Node's. */
export function letStrategiesRedirect(fastify: Fastify): void {
  const replyMethods = {
    setHeader(this: Reply, name: string, value: unknown) {
      return this.header(name, value);
    },
    end(this: Reply, body?: unknown) {
      return this.send(body);
    },
  };
  function getter(this: object): unknown {
    return rawOf(this).socket;
  }
  fastify.after(() => {
    for (const [name, method] of Object.entries(replyMethods)) {
      if (!fastify.hasReplyDecorator(name)) fastify.decorateReply(name, method);
    }
    if (!fastify.hasRequestDecorator('connection')) fastify.decorateRequest('connection', { getter });
  });
}
