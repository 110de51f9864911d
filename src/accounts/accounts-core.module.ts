import { Global, Inject, Module, type Provider } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { AccountEvents } from './account-events.js';
import { AccountUrls } from './account-urls.js';
import { AccountsService } from './accounts.service.js';
import { SETTINGS, type AccountSettings } from './accounts.settings.js';
import { AccountSearch } from './admin/account-search.js';
import { Administration } from './admin/administration.js';
import { Housekeeping } from './admin/housekeeping.js';
import { Admins } from './admin/admins.js';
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
import { ACTIVE_IMPORT, OWN_IMPORT, requireImport, type ModuleImport } from './module-import.js';
import { Pages } from './pages/pages.js';
import { PasswordChanges } from './passwords/password-changes.js';
import { PasswordHasher } from './passwords/password-hasher.js';
import { PasswordPolicy } from './passwords/password-policy.js';
import { Applications } from './registration/applications.js';
import { Verification } from './registration/verification.js';
import { ChainTable } from './remember/chain-table.js';
import { RememberMe } from './remember/remember-me.js';
import { ROUTES } from './routes/all-routes.js';
import { ProblemPageFilter } from './routes/problem-page.filter.js';
import { Replies } from './routes/replies.js';
import { RouteHandler } from './routes/route-handler.js';
import { sessionParts, SessionPartsModule } from './session-parts.js';
import { Shutdown } from './shutdown.js';
import { AccountLoader } from './storage/account-loader.js';
import { AccountTable } from './storage/account-table.js';
import { AccountsDatabase } from './storage/accounts-database.js';
import { Texts } from './texts/texts.js';
import { Counters } from './throttle/counters.js';
import { Throttle } from './throttle/throttle.js';

const PARTS: Provider[] = [
  ...[AccountsService, AccountEvents, AccountUrls, Background, Shutdown],
  ...[AccountsDatabase, AccountTable, AccountLoader],
  ...[Applications, Verification],
  ...[Credentials, SignIn, CurrentAccount, Devices, Identities, ProviderLogin, ChainTable, RememberMe],
  ...[PasswordHasher, PasswordPolicy, PasswordChanges, Counters, Throttle],
  ...[Links, Outbox, { provide: AccountMailer, useClass: ConfiguredMailer }],
  ...[Administration, Admins, AccountSearch, Housekeeping],
  ...[Pages, Replies, RouteHandler, ProblemPageFilter],
  {
    provide: Texts,
    useFactory: ({ siteName, pages }: AccountSettings) => new Texts(siteName, pages.texts),
    inject: [SETTINGS],
  },
];

const activeImport: Provider = {
  provide: ACTIVE_IMPORT,
  useFactory: (found: ModuleImport | undefined, modules: ModulesContainer) =>
    requireImport(found, modules, AccountsCoreModule),
  inject: [{ token: OWN_IMPORT, optional: true }, ModulesContainer],
};

/** The providers of accounts. This module is not dynamic, so an app has one however often it imports `AccountsModule`. */
@Global()
@Module({
  imports: [SessionPartsModule],
  providers: [
    activeImport,
    { provide: SETTINGS, useFactory: ({ settings }: ModuleImport) => settings, inject: [ACTIVE_IMPORT] },
    ...sessionParts,
    ...PARTS,
  ],
  exports: [AccountsService, AccountEvents, AccountMailer, RouteHandler, ACTIVE_IMPORT],
})
export class AccountsCoreModule {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly urls: AccountUrls,
    private readonly housekeeping: Housekeeping,
  ) {}

  async onModuleInit(): Promise<void> {
    this.urls.start(this.settings.routes ? ROUTES : []);
    await this.db.ready();
    this.housekeeping.start();
  }
}
