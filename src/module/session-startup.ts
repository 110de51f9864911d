import { Inject, Injectable } from '@nestjs/common';
import {
  ApplicationConfig,
  ExternalContextCreator,
  HttpAdapterHost,
  ModulesContainer,
  type AbstractHttpAdapter,
} from '@nestjs/core';
import { authorize } from '../auth/access.js';
import { describeAccess } from '../auth/open-api.js';
import { noteAccessRules, warnOfClosedLoginPage } from '../auth/open-routes.js';
import { Compatibility } from '../compat/compatibility.js';
import { OtherContexts } from '../contexts/other-contexts.js';
import { addAccessGuard } from '../http/pipeline/access.guard.js';
import { needingNoWrapper, wrapAdapterHandlers } from '../http/pipeline/adapter-handlers.js';
import { contextInterceptor } from '../http/pipeline/context.interceptor.js';
import { shareShapes } from '../http/pipeline/express-shapes.js';
import { interleaveInterceptors } from '../http/pipeline/nest-internals.js';
import { methodsOf } from '../http/pipeline/provider-methods.js';
import { rulesFor } from '../http/context/route-rules.js';
import { Runtime } from '../http/context/runtime.js';
import { SessionGuard } from '../http/pipeline/session.guard.js';
import { SessionInterceptor } from '../http/pipeline/session.interceptor.js';
import { sessionMiddleware } from '../http/pipeline/session.middleware.js';
import { assertRightSessionDecorator } from '../http/pipeline/wrong-decorator.js';
import { Sweeper } from '../session/sweeper.js';
import { ignoreTooEarly } from '../too-early.js';
import { StoreSetup } from './store-setup.js';

/** Puts sessions into the app's request pipeline, and starts and stops them with the app. */
@Injectable()
export class SessionStartup {
  private readonly sweeper: Sweeper;
  private mounted = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly setup: StoreSetup,
    private readonly adapterHost: HttpAdapterHost,
    private readonly otherContexts: OtherContexts,
    @Inject(ModulesContainer) private readonly modules: ModulesContainer,
    config: ApplicationConfig,
    creator: ExternalContextCreator,
    compatibility: Compatibility,
  ) {
    assertRightSessionDecorator(modules);
    describeAccess(modules);
    runtime.hooks.authorize = (context, execution) =>
      compatibility.settleLogin(context)?.then(() => authorize(context, execution)) ?? authorize(context, execution);
    this.sweeper = new Sweeper(runtime.engine, runtime.settings.sweepInterval);
    // APP_GUARD and APP_INTERCEPTOR would come after the app's own.
    config.getGlobalGuards().unshift(new SessionGuard());
    config.getGlobalInterceptors().unshift(new SessionInterceptor());
    interleaveInterceptors(creator, contextInterceptor, (it) => it instanceof SessionInterceptor);
    // This is in time for the middleware of main.ts. A testing module gets its adapter later.
    const adapter = adapterHost.httpAdapter as AbstractHttpAdapter | null | undefined;
    if (adapter) wrapAdapterHandlers(adapter, runtime);
  }

  /** The middleware goes on the adapter, which puts it before every module's and outside the global prefix. */
  mount(): void {
    if (this.mounted) return;
    this.mounted = true;
    const { httpAdapter } = this.adapterHost;
    wrapAdapterHandlers(httpAdapter, this.runtime);
    httpAdapter.use(needingNoWrapper(sessionMiddleware(this.runtime)));
    if (this.runtime.settings.tuneExpress && httpAdapter.getType() === 'express') {
      shareShapes(httpAdapter.getInstance());
    }
    this.guardControllers();
    // Before every onModuleInit, as GraphQLModule builds its schema in one.
    this.otherContexts.attach();
  }

  async onModuleInit(): Promise<void> {
    warnOfClosedLoginPage(this.runtime);
    await this.setup.ready().catch(ignoreTooEarly);
    if (this.runtime.settings.rewriteUrls)
      this.runtime.rewriteHtml = (await import('../http/transport/html-links.js')).rewriteHtml;
  }

  /** The app may have connected in an `onModuleInit` of its own, and those come after this module's. */
  async onApplicationBootstrap(): Promise<void> {
    await this.setup.ready();
    this.sweeper.start();
  }

  async onModuleDestroy(): Promise<void> {
    await this.sweeper.stop();
  }

  async onApplicationShutdown(): Promise<void> {
    await this.setup.close();
  }

  private guardControllers(): void {
    for (const wrapper of [...this.modules.values()].flatMap((module) => [...module.controllers.values()])) {
      const controller = wrapper.instance as Record<string, object> | null | undefined;
      if (!controller) continue;
      for (const [name, method] of methodsOf(controller)) {
        // Nest takes the path from the class's method, and the guards from whatever the instance has in its place.
        if (!Reflect.hasMetadata('path', method)) continue;
        const handler = controller[name] ?? method;
        addAccessGuard(controller, name, handler);
        noteAccessRules(handler, rulesFor(controller.constructor, handler));
      }
    }
  }
}
