import { Module, type DynamicModule, type NestModule, type Provider } from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import { authorize } from './auth/access.js';
import { currentUser } from './auth/current-user.js';
import { Compatibility } from './compat/compatibility.js';
import { OtherContexts } from './contexts/other-contexts.js';
import { shareShapes } from './http/express-shapes.js';
import { Runtime } from './http/runtime.js';
import { SessionGuard } from './http/session.guard.js';
import { SessionInterceptor } from './http/session.interceptor.js';
import { sessionMiddleware } from './http/session.middleware.js';
import { SessionService } from './http/session.service.js';
import { assertRightSessionDecorator } from './http/wrong-decorator.js';
import type { AsyncOptions, SessionOptions } from './session.options.js';
import { toSettings } from './session.settings.js';
import { Clock } from './session/clock.js';
import { Engine } from './session/engine.js';
import { SessionEvents } from './session/session-events.js';
import { SessionRegistry } from './session/session-registry.js';
import { Sweeper } from './session/sweeper.js';
import { StoreSetup } from './store-setup.js';

const OPTIONS = Symbol('SessionOptions');

function createRuntime(options: unknown, clock: Clock, events: SessionEvents, config: ApplicationConfig): Runtime {
  const settings = toSettings(options);
  const runtime = new Runtime(settings, new Engine(settings, clock, events), config);
  runtime.hooks.user = currentUser;
  return runtime;
}

/**
 * Sessions and roles for the whole app. It is global, and needs nothing in `main.ts`.
 *
 * @example
 * @Module({ imports: [TypeOrmModule.forRoot(db), SessionModule.forRoot()] })
 * export class AppModule {}
 */
@Module({})
export class SessionModule implements NestModule {
  private readonly sweeper: Sweeper;

  static forRoot(options: SessionOptions = {}): DynamicModule {
    return this.forRootAsync({ useFactory: () => options });
  }

  static forRootAsync(options: AsyncOptions<SessionOptions>): DynamicModule {
    const providers: Provider[] = [
      Clock,
      SessionEvents,
      { provide: Runtime, useFactory: createRuntime, inject: [OPTIONS, Clock, SessionEvents, ApplicationConfig] },
      { provide: Engine, useFactory: ({ engine }: Runtime) => engine, inject: [Runtime] },
      StoreSetup,
      SessionService,
      SessionRegistry,
    ];
    const useFactory = (...dependencies: unknown[]): unknown => options.useFactory(...(dependencies as never[]));
    return {
      module: SessionModule,
      global: true,
      imports: options.imports ?? [],
      providers: [
        { provide: OPTIONS, useFactory, inject: options.inject ?? [] },
        ...providers,
        Compatibility,
        OtherContexts,
      ],
      exports: providers,
    };
  }

  /** @internal */
  constructor(
    private readonly runtime: Runtime,
    private readonly setup: StoreSetup,
    private readonly adapterHost: HttpAdapterHost,
    private readonly otherContexts: OtherContexts,
    config: ApplicationConfig,
    modules: ModulesContainer,
    compatibility: Compatibility,
  ) {
    assertRightSessionDecorator(modules);
    runtime.hooks.authorize = (context, execution) =>
      compatibility.settleLogin(context)?.then(() => authorize(context, execution)) ?? authorize(context, execution);
    this.sweeper = new Sweeper(runtime.engine, runtime.settings.sweepInterval);
    // APP_INTERCEPTOR would come after the app's own, and a cached answer must not get past the role check.
    config.getGlobalGuards().unshift(new SessionGuard());
    config.getGlobalInterceptors().unshift(new SessionInterceptor());
  }

  /** Mounted on the adapter, which puts it before every module's middleware and outside the global prefix. */
  configure(): void {
    const { httpAdapter } = this.adapterHost;
    httpAdapter.use(sessionMiddleware(this.runtime));
    if (httpAdapter.getType() === 'express') shareShapes(httpAdapter.getInstance());
    // Before every onModuleInit, as GraphQLModule builds its schema in one.
    this.otherContexts.attach();
  }

  /** @internal */
  async onModuleInit(): Promise<void> {
    await this.setup.ready();
    if (this.runtime.settings.rewriteUrls)
      this.runtime.rewriteHtml = (await import('./http/html-links.js')).rewriteHtml;
    this.sweeper.start();
  }

  /** @internal */
  async onModuleDestroy(): Promise<void> {
    await this.sweeper.stop();
  }

  /** @internal */
  async onApplicationShutdown(): Promise<void> {
    await this.setup.close();
  }
}
