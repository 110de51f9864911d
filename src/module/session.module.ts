import { Global, Module, type DynamicModule, type NestModule, type Provider } from '@nestjs/common';
import { ApplicationConfig, ModuleRef, ModulesContainer } from '@nestjs/core';
import { Credentials } from '../auth/credentials.js';
import { identity } from '../auth/identity.js';
import { countsToLimit, sessionLimitHook } from '../auth/session-limit.js';
import { Compatibility } from '../compat/compatibility.js';
import { OtherContexts } from '../contexts/other-contexts.js';
import { Runtime } from '../http/context/runtime.js';
import { SessionService } from '../http/api/session.service.js';
import { isRecord } from '../options/checks.js';
import { assertNotWithheld, circleWatch } from './app-providers.js';
import { OPTIONS, SessionRegistrations } from './session-registrations.js';
import { SessionStartup } from './session-startup.js';
import type { AsyncOptions, SessionOptions } from './session.options.js';
import { toSettings } from './session.settings.js';
import { Clock } from '../session/clock.js';
import { Engine } from '../session/engine.js';
import { SessionEvents } from '../session/session-events.js';
import { SessionRegistry } from '../session/session-registry.js';
import { ADDS_HOOKS, StoreSetup } from './store-setup.js';
import { lazily } from '../lazily.js';

const loadMeasuring = lazily(() => import('../session/records/measured-records.js'));
const loadBinding = lazily(() => import('../auth/binding/bound-sessions.js'));

async function createRuntime(
  registrations: SessionRegistrations,
  clock: Clock,
  events: SessionEvents,
  config: ApplicationConfig,
  modules: ModulesContainer,
  options: unknown,
): Promise<Runtime> {
  if (options === undefined) await assertNotWithheld(modules, OPTIONS);
  const settings = toSettings(registrations.add(options === undefined ? {} : options));
  const measuring = settings.telemetry ? await (await loadMeasuring()).startMeasuring() : undefined;
  const runtime = new Runtime(settings, new Engine(settings, clock, events, measuring), identity, config);
  runtime.engine.hooks.sessionLimit = sessionLimitHook(runtime);
  runtime.engine.hooks.countsToLimit = countsToLimit;
  if (settings.deviceBinding) {
    const { BoundSessions } = await loadBinding();
    runtime.deviceBinding = new BoundSessions(runtime.engine);
  }
  return runtime;
}

const EXPORTED: Provider[] = [
  ...[Clock, SessionEvents, SessionRegistrations, StoreSetup, SessionService, SessionRegistry, Credentials],
  {
    provide: Runtime,
    useFactory: createRuntime,
    inject: [
      SessionRegistrations,
      Clock,
      SessionEvents,
      ApplicationConfig,
      ModulesContainer,
      { token: OPTIONS, optional: true },
    ],
  },
  // Whoever has the engine may use its store at once, which `StoreSetup` then prepares.
  { provide: Engine, useFactory: ({ engine }: Runtime) => engine, inject: [Runtime, StoreSetup] },
];

/** Nest makes a module for each call of `forRoot()`. The providers are here, so that an app has them once. */
@Global()
@Module({
  providers: [
    ...EXPORTED,
    Compatibility,
    OtherContexts,
    {
      provide: Symbol('Gateways'),
      useFactory: (others: OtherContexts) => others.fitGateways(),
      inject: [OtherContexts],
    },
    SessionStartup,
    { provide: ADDS_HOOKS, useFactory: () => true, inject: [Compatibility] },
  ],
  exports: EXPORTED,
})
class SessionCoreModule {}

let calls = 0;

/**
 * Sessions and roles for the whole app. It is global, and needs nothing in `main.ts`.
 *
 * @example
 * @Module({ imports: [TypeOrmModule.forRoot(db), SessionModule.forRoot()] })
 * export class AppModule {}
 */
@Module({ imports: [SessionCoreModule] })
export class SessionModule implements NestModule {
  static forRoot(options: SessionOptions = {}): DynamicModule {
    // With no options it gives way to an import that has some.
    if (isRecord(options) && Object.keys(options).length === 0) return { module: SessionModule, global: true };
    return this.forRootAsync({ useFactory: () => options });
  }

  static forRootAsync(options: AsyncOptions<SessionOptions>): DynamicModule {
    const useFactory = async (registrations: SessionRegistrations, ...dependencies: unknown[]): Promise<unknown> =>
      registrations.add(await options.useFactory(...(dependencies as never[])));
    return {
      module: SessionModule,
      global: true,
      imports: options.imports ?? [],
      providers: [
        { provide: OPTIONS, useFactory, inject: [SessionRegistrations, ...(options.inject ?? [])] },
        circleWatch(OPTIONS),
        // Nest's 'deep-hash' module ids would take two calls for one, and drop the second's options.
        { provide: 'SessionModuleCall', useValue: ++calls },
      ],
      exports: [OPTIONS],
    };
  }

  /** @internal */
  constructor(
    private readonly registrations: SessionRegistrations,
    private readonly moduleRef: ModuleRef,
  ) {}

  /** Called by Nest. */
  configure(): void {
    this.registrations.assertResolved();
    this.moduleRef.get(SessionStartup, { strict: false }).mount();
  }

  /**
   * An app without HTTP configures no middleware.
   *
   * @internal
   */
  onModuleInit(): void {
    this.registrations.assertResolved();
  }
}
