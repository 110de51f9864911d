import { Inject, Injectable, type Type } from '@nestjs/common';
import { ApplicationConfig, ExternalContextCreator, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import { Runtime } from '../http/context/runtime.js';
import { ipReaderFor } from './client-ip.js';
import type { GatewayAdapter } from './gateway-adapter.js';
import { fitDriver, isGraphqlDriver } from './graphql-driver.js';
import { closeFastPaths, fitResolvers } from './graphql-resolvers.js';
import { OpenSockets } from './open-sockets.js';
import { reportUncheckedRules } from './unchecked-rules.js';
import { lazily } from '../lazily.js';

const loadEnhancers = lazily(() => import('./gateway-enhancers.js'));
const loadAdapter = lazily(() => import('./gateway-adapter.js'));

const isGateway = (type: unknown): type is Type =>
  typeof type === 'function' && Reflect.hasMetadata('websockets:is_gateway', type);

/**
 * Brings sessions to the app's resolvers and gateways. It finds them by Nest's metadata, so that an app without
 * `@nestjs/graphql` or `@nestjs/websockets` need not install them.
 */
@Injectable()
export class OtherContexts {
  readonly sockets: OpenSockets;
  private attached = false;

  constructor(
    private readonly runtime: Runtime,
    @Inject(ModulesContainer) private readonly modules: ModulesContainer,
    private readonly adapterHost: HttpAdapterHost,
    private readonly config: ApplicationConfig,
    creator: ExternalContextCreator,
  ) {
    this.sockets = new OpenSockets(runtime);
    runtime.hooks.closeSockets = (handle) => this.sockets.closeAllOf(handle);
    runtime.hooks.tieSocket = (...given) => this.sockets.tie(...given);
    runtime.hooks.watchStream = (context) => void this.sockets.watchStream(context);
    runtime.hooks.checkSockets = (namePrefix) => this.sockets.checkTied(namePrefix);
    fitResolvers(creator, runtime);
  }

  /** Nest binds gateways before it calls any hook, so a provider's factory calls this. */
  async fitGateways(): Promise<void> {
    const gateways = this.providers()
      .map(({ metatype }) => metatype)
      .filter(isGateway);
    if (gateways.length === 0) return;
    const { enhanceGateway } = await loadEnhancers();
    const { GatewayAdapters } = await loadAdapter();
    for (const gateway of gateways) enhanceGateway(gateway);
    // The adapter is set later, by main.ts or by Nest.
    const { config } = this;
    const adapters = new GatewayAdapters(this.runtime, this.sockets);
    const getAdapter = config.getIoAdapter.bind(config) as () => GatewayAdapter | null;
    config.getIoAdapter = () => {
      const adapter = getAdapter();
      if (adapter) adapters.fit(adapter);
      return adapter as GatewayAdapter;
    };
  }

  /** `SessionModule` calls it once every provider exists, and before `GraphQLModule` can build its schema. */
  attach(): void {
    if (this.attached) return;
    this.attached = true;
    this.runtime.ipOfHandshake = ipReaderFor(this.adapterHost.httpAdapter);
    const seen = new Set<unknown>();
    for (const { instance } of this.providers()) {
      if (typeof instance !== 'object' || instance === null || seen.has(instance)) continue;
      seen.add(instance);
      if (isGraphqlDriver(instance)) fitDriver(instance, this.runtime, this.sockets);
      reportUncheckedRules(instance, this.runtime);
      closeFastPaths(instance, this.runtime);
    }
  }

  /** For an app without HTTP, where no module is asked to configure middleware. */
  onModuleInit(): void {
    this.attach();
  }

  async onModuleDestroy(): Promise<void> {
    await this.sockets.stop();
  }

  private providers(): { metatype: unknown; instance: unknown }[] {
    return [...this.modules.values()].flatMap((module) => [...module.providers.values()]);
  }
}
