import { Global, Module, type Provider } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { ignoreTooEarly } from '../too-early.js';
import { AccountsService } from './accounts.service.js';
import { FEATURES, withHookTimeout } from './accounts.settings.js';
import { AccountEvents } from './core/account/account-events.js';
import { AccountLoader } from './core/account/account-loader.js';
import { connectFeatures } from './core/connect-features.js';
import { AccountsDatabase } from './core/database/accounts-database.js';
import { CONNECTED_FEATURES, Features } from './core/feature-registry.js';
import { Housekeeping } from './core/housekeeping.js';
import { AccountMailer } from './core/mail/account-mailer.js';
import { ConfiguredMailer } from './core/mail/configured-mailer.js';
import { ACTIVE_IMPORT, OWN_IMPORT, requireImport, type ModuleImport } from './core/module-import.js';
import { ADDS_HOOKS, Clock, SessionPortModule, Sessions } from './core/session-port.js';
import { SETTINGS, type AccountSettings } from './core/settings.js';
import { Texts } from './core/texts/texts.js';
import { AccountUrls } from './core/web/account-urls.js';
import { RootDocuments } from './core/web/root-documents.js';
import { RouteHandler } from './core/web/route-handler.js';

const SERVICES = FEATURES.flatMap(({ services = [] }) => services);
const PUBLIC_SERVICES = FEATURES.flatMap(({ exports = [] }) => exports);

const PROVIDERS: Provider[] = [
  {
    provide: ACTIVE_IMPORT,
    useFactory: (found: ModuleImport | undefined, modules: ModulesContainer) =>
      requireImport(found, modules, AccountsCoreModule),
    inject: [{ token: OWN_IMPORT, optional: true }, ModulesContainer],
  },
  {
    provide: SETTINGS,
    useFactory: ({ settings }: ModuleImport, sessions: Sessions) =>
      withHookTimeout(settings, sessions.settings.hookTimeout),
    inject: [ACTIVE_IMPORT, Sessions],
  },
  { provide: Clock, useFactory: ({ clock }: Sessions) => clock, inject: [Sessions] },
  { provide: AccountMailer, useClass: ConfiguredMailer },
  { provide: AccountEvents, useFactory: () => new AccountEvents(FEATURES.flatMap(({ events = [] }) => events)) },
  {
    provide: Features,
    useFactory: (settings: AccountSettings) => new Features(FEATURES, settings),
    inject: [SETTINGS],
  },
  {
    provide: Texts,
    useFactory: ({ siteName, pages }: AccountSettings) => Texts.load(FEATURES, siteName, pages),
    inject: [SETTINGS],
  },
  {
    provide: CONNECTED_FEATURES,
    useFactory: (features: Features, events: AccountEvents, sessions: Sessions, ...services: object[]) =>
      connectFeatures(features.connect(SERVICES, services), events, sessions),
    inject: [Features, AccountEvents, Sessions, ...SERVICES],
  },
  { provide: ADDS_HOOKS, useFactory: () => true, inject: [CONNECTED_FEATURES] },
];

/** The providers of accounts. This module is not dynamic, so an app has one however often it imports `AccountsModule`. */
@Global()
@Module({
  imports: [SessionPortModule],
  providers: [...PROVIDERS, ...SERVICES, AccountsService],
  exports: [
    ...[AccountsService, AccountEvents, AccountMailer, ...PUBLIC_SERVICES],
    ...[RouteHandler, ACTIVE_IMPORT, CONNECTED_FEATURES],
  ],
})
export class AccountsCoreModule {
  constructor(
    private readonly features: Features,
    private readonly db: AccountsDatabase,
    private readonly urls: AccountUrls,
    private readonly housekeeping: Housekeeping,
    private readonly loader: AccountLoader,
    private readonly documents: RootDocuments,
  ) {}

  configure(): void {
    // With request-scoped options Nest has skipped the constructor. The boot then goes on to say so.
    (this.documents as RootDocuments | undefined)?.mount();
  }

  async onModuleInit(): Promise<void> {
    this.urls.start(this.features.routes);
    await this.db.ready().catch(ignoreTooEarly);
  }

  /** The app may have connected in an `onModuleInit` of its own, and those come after this module's. */
  async onApplicationBootstrap(): Promise<void> {
    await this.db.ready();
    await this.loader.joinSessions();
    this.housekeeping.start();
  }
}
