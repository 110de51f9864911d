import { Injectable } from '@nestjs/common';
import { assertCookieRules, checkCookieName } from '../transport/cookie-params.js';
import { requireContext } from '../context/find-context.js';
import { sessionOf, type HttpSession } from './http-session.js';
import { Runtime } from '../context/runtime.js';
import { SessionMethods } from './session-methods.js';
import type { RequestSlot } from '../context/request-context.js';
import { SessionSlot } from '../context/session-slot.js';
import { startSession, type StartOptions } from '../context/session-start.js';
import { sessionMiddleware, type Middleware } from '../pipeline/session.middleware.js';

/**
 * The current request's session, for any provider. It is a singleton, so it makes nothing request-scoped.
 *
 * @example
 * constructor(private readonly session: SessionService) {}
 * add(sku: string) { this.session.push('cart', sku); }
 */
@Injectable()
export class SessionService extends SessionMethods {
  /** @internal */
  constructor(private readonly runtime: Runtime) {
    super();
  }

  /** @internal */
  protected get slot(): RequestSlot {
    return requireContext().main;
  }

  /** A second session of the same request, with its own cookie, id, data and timeouts. */
  async open(name: string, options: Omit<StartOptions, 'name'> = {}): Promise<HttpSession> {
    const context = requireContext();
    checkCookieName(name, 'name');
    let slot = context.slots.find(({ channel }) => channel.names.field === name || channel.names.cookie === name);
    if (!slot) {
      assertCookieRules(name, this.runtime.settings.cookie);
      context.slots.push((slot = new SessionSlot(context, name)));
      slot.setReadOnly(context.main.readOnly);
    }
    await startSession(slot, options);
    return sessionOf(slot);
  }

  /**
   * Loads the session early, for Express middleware that is mounted in `main.ts`.
   *
   * @example
   * app.use(app.get(SessionService).middleware());
   */
  middleware(): Middleware {
    return sessionMiddleware(this.runtime);
  }
}
