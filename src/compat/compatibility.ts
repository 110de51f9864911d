import { Injectable } from '@nestjs/common';
import { HttpAdapterHost, type AbstractHttpAdapter } from '@nestjs/core';
import { Credentials } from '../auth/credentials.js';
import { signOut } from '../auth/users.js';
import { loadPassport } from '../auth/passport/authenticator.js';
import { isDroppedByPassport } from '../auth/passport/passport-state.js';
import type { PassportSupport } from '../auth/passport/passport-support.js';
import type { RequestContext } from '../http/context/request-context.js';
import { Runtime, type MaybeWork } from '../http/context/runtime.js';
import { sessionMembers } from './express-session/request-properties.js';
import { letStrategiesRedirect, passportMembers } from './passport-members.js';
import { addToRequests } from './request-members.js';
import { lazily } from '../lazily.js';

const loadPassportSupport = lazily(() => import('../auth/passport/passport-support.js'));
const loadAdoption = lazily(() => import('./legacy/adoption.js'));

/** Fits the app for code that was written for express-session and passport, and for their sessions. */
@Injectable()
export class Compatibility {
  private passport?: PassportSupport;
  private installing?: Promise<void>;

  constructor(
    private readonly runtime: Runtime,
    private readonly credentials: Credentials,
    private readonly adapterHost: HttpAdapterHost,
  ) {
    // A session that is ended before the app has started must not be adopted from the earlier app afterwards.
    const { ending, revoking } = runtime.engine.hooks;
    if (runtime.settings.legacy.length > 0)
      for (const hooks of [ending, revoking]) hooks.push(() => (this.installing ??= this.install()));
  }

  private async install(): Promise<void> {
    const { runtime, credentials } = this;
    const { passport } = runtime.settings;
    if (passport) {
      const { PassportSupport } = await loadPassportSupport();
      const support = (this.passport = new PassportSupport(runtime, await loadPassport(), passport.logInWith));
      // Last, so that `req.user` is restored only for a session that all others have admitted.
      credentials.addSession({ name: 'passport', order: 90, admit: (context) => support.restore(context) });
    }
    if (runtime.settings.legacy.length === 0) return;
    const { Adoption } = await loadAdoption();
    await new Adoption(runtime, this.passport?.passport).install(credentials);
  }

  async onModuleInit(): Promise<void> {
    await (this.installing ??= this.install());
    const { runtime } = this;
    const { passport } = runtime.settings;
    // An application context or a microservice has no adapter.
    const adapter = this.adapterHost.httpAdapter as AbstractHttpAdapter | null | undefined;
    if (!adapter) return;
    addToRequests(adapter, runtime, {
      ...sessionMembers(runtime),
      ...(this.passport && passportMembers(this.passport)),
    });
    if (passport && adapter.getType() === 'fastify') letStrategiesRedirect(adapter.getInstance());
  }

  /** Once the app's guards have run, makes the session's login agree with passport's. */
  settleLogin(context: RequestContext): MaybeWork {
    return (
      this.passport?.finishLogin(context) ?? (isDroppedByPassport(context.main.state) ? signOut(context) : undefined)
    );
  }
}
