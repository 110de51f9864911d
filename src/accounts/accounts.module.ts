import { Inject, Module, type DynamicModule, type Provider } from '@nestjs/common';
import { Runtime } from '../http/runtime.js';
import type { AsyncOptions } from '../session.options.js';
import { AccountEvents } from './account-events.js';
import { AccountUrls } from './account-urls.js';
import type { AccountsOptions } from './accounts.options.js';
import { AccountsService } from './accounts.service.js';
import { SETTINGS, toAccountSettings, type AccountSettings } from './accounts.settings.js';
import { AccountSearch } from './admin/account-search.js';
import { Administration } from './admin/administration.js';
import { Housekeeping } from './admin/housekeeping.js';
import { Background } from './background.js';
import { Credentials } from './login/credentials.js';
import { CurrentAccount } from './login/current-account.js';
import { Devices } from './login/devices.js';
import { Identities } from './login/identities.js';
import { ProviderLogin } from './login/provider-login.js';
import { SignIn } from './login/sign-in.js';
import { AccountMailer } from './mail/account-mailer.js';
import { ConfiguredMailer } from './mail/configured-mailer.js';
import { Links } from './mail/links.js';
import { Outbox } from './mail/outbox.js';
import { Pages } from './pages/pages.js';
import { PasswordChanges } from './passwords/password-changes.js';
import { PasswordHasher } from './passwords/password-hasher.js';
import { PasswordPolicy } from './passwords/password-policy.js';
import { Applications } from './registration/applications.js';
import { Verification } from './registration/verification.js';
import { ChainTable } from './remember/chain-table.js';
import { RememberMe } from './remember/remember-me.js';
import { addRoutes, createController } from './routes/accounts.controller.js';
import { Replies } from './routes/replies.js';
import { RouteHandler } from './routes/route-handler.js';
import { sessionParts, SessionPartsModule } from './session-parts.js';
import { AccountLoader } from './storage/account-loader.js';
import { AccountTable } from './storage/account-table.js';
import { AccountsDatabase } from './storage/accounts-database.js';
import { Texts } from './texts/texts.js';
import { Counters } from './throttle/counters.js';
import { Throttle } from './throttle/throttle.js';

const PARTS: Provider[] = [
  ...[AccountsService, AccountEvents, AccountUrls, Background],
  ...[AccountsDatabase, AccountTable, AccountLoader],
  ...[Applications, Verification],
  ...[Credentials, SignIn, CurrentAccount, Devices, Identities, ProviderLogin, ChainTable, RememberMe],
  ...[PasswordHasher, PasswordPolicy, PasswordChanges, Counters, Throttle],
  ...[Links, Outbox, { provide: AccountMailer, useClass: ConfiguredMailer }],
  ...[Administration, AccountSearch, Housekeeping],
  ...[Pages, Replies, RouteHandler],
  {
    provide: Texts,
    useFactory: ({ siteName, pages }: AccountSettings) => new Texts(siteName, pages.texts),
    inject: [SETTINGS],
  },
];

/**
 * Accounts with their tables, routes and pages. It is global, and supplies the user of `@Roles()` and `@CurrentUser()`.
 *
 * @example
 * imports: [TypeOrmModule.forRoot(db), SessionModule.forRoot(), AccountsModule.forRoot({ baseUrl, mailer })]
 */
@Module({})
export class AccountsModule {
  static forRoot(options: AccountsOptions): DynamicModule {
    return this.forRootAsync({ useFactory: () => options });
  }

  static forRootAsync(options: AsyncOptions<AccountsOptions>): DynamicModule {
    const controller = createController();
    const useFactory = async (...dependencies: unknown[]): Promise<AccountSettings> => {
      const settings = toAccountSettings(await options.useFactory(...(dependencies as never[])));
      addRoutes(controller, settings);
      return settings;
    };
    return {
      module: AccountsModule,
      global: true,
      imports: [SessionPartsModule, ...(options.imports ?? [])],
      controllers: [controller],
      providers: [{ provide: SETTINGS, useFactory, inject: options.inject ?? [] }, ...sessionParts, ...PARTS],
      exports: [AccountsService, AccountEvents, AccountMailer],
    };
  }

  /** @internal */
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly runtime: Runtime,
    private readonly db: AccountsDatabase,
    private readonly urls: AccountUrls,
    private readonly housekeeping: Housekeeping,
    private readonly background: Background,
  ) {}

  /** @internal */
  async onModuleInit(): Promise<void> {
    await this.db.ready();
    if (this.settings.routes) this.runtime.loginUrl ??= this.urls.path('login');
    this.housekeeping.start();
  }

  /** @internal */
  async onModuleDestroy(): Promise<void> {
    this.housekeeping.stop();
    await this.background.finish();
  }
}
