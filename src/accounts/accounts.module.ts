import { Inject, Module, type DynamicModule } from '@nestjs/common';
import { ModuleRef, ModulesContainer } from '@nestjs/core';
import type { AsyncOptions } from '../session.options.js';
import { AccountsCoreModule } from './accounts-core.module.js';
import type { AccountsOptions } from './accounts.options.js';
import { toAccountSettings } from './accounts.settings.js';
import {
  ACTIVE_IMPORT,
  assertOptionsAreStatic,
  assertSameOptions,
  OWN_IMPORT,
  type ModuleImport,
} from './module-import.js';
import { addRoutes, createController } from './routes/accounts.controller.js';

/**
 * Accounts with their tables, routes and pages. It is global, and supplies the user of `@Roles()` and `@CurrentUser()`.
 *
 * @example
 * imports: [TypeOrmModule.forRoot(db), SessionModule.forRoot(), AccountsModule.forRoot({ baseUrl, mailer })]
 */
@Module({ imports: [AccountsCoreModule] })
export class AccountsModule {
  static forRoot(options: AccountsOptions): DynamicModule {
    return this.forRootAsync({ useFactory: () => options });
  }

  static forRootAsync(options: AsyncOptions<AccountsOptions>): DynamicModule {
    const controller = createController();
    const readOptions = async (moduleRef: ModuleRef, ...dependencies: unknown[]): Promise<ModuleImport> => {
      const given = await options.useFactory(...(dependencies as never[]));
      return { options: given, settings: toAccountSettings(given), moduleRef };
    };
    const mountRoutes = (own: ModuleImport, active: ModuleImport): void => {
      assertSameOptions(own, active);
      addRoutes(controller, { ...own.settings, routes: own === active && own.settings.routes });
    };
    return {
      module: AccountsModule,
      global: true,
      imports: options.imports ?? [],
      controllers: [controller],
      providers: [
        { provide: OWN_IMPORT, useFactory: readOptions, inject: [ModuleRef, ...(options.inject ?? [])] },
        { provide: Symbol('AccountRoutes'), useFactory: mountRoutes, inject: [OWN_IMPORT, ACTIVE_IMPORT] },
      ],
      exports: [OWN_IMPORT],
    };
  }

  /** @internal */
  constructor(@Inject(ModulesContainer) private readonly modules: ModulesContainer) {}

  /** @internal */
  onModuleInit(): void {
    assertOptionsAreStatic(this.modules);
  }
}
