import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { SessionModule } from 'nest-latchkey';
import { AccountsModule } from 'nest-latchkey/accounts';
import { databaseOptions } from '../ormconfig.js';
import { CartModule } from './cart/cart.module.js';
import { mergeCarts, type Cart } from './cart/cart.js';
import { CatalogModule } from './catalog/catalog.module.js';
import { Config, ConfigModule } from './config.js';
import { FirstAdmin } from './first-admin.js';
import { Inbox } from './inbox/inbox.js';
import { InboxModule } from './inbox/inbox.module.js';
import { OrdersModule } from './orders/orders.module.js';
import { Layout, SITE_NAME } from './pages/layout.js';
import { PagesModule } from './pages/pages.module.js';
import { ProductsModule } from './products/products.module.js';
import { ProfileModule } from './profile/profile.module.js';
import { loadSecretKey } from './secret-key.js';
import { ThemeController } from './theme/theme.controller.js';

@Module({
  imports: [
    ConfigModule,
    TypeOrmModule.forRootAsync({
      inject: [Config],
      useFactory: (config: Config) => ({ ...databaseOptions(config.databaseUrl), migrationsRun: true }),
    }),

    // `SessionModule.forRoot()` is all that most apps need. Ids in URLs leak easily, so they are off unless asked for.
    SessionModule.forRootAsync({
      inject: [Config],
      useFactory: (config: Config) => ({
        permissions: { support: ['orders:read'], admin: ['*'] },
        ...(config.cookieless && { transports: ['cookie', 'query', 'form'], rewriteUrls: true }),
      }),
    }),

    AccountsModule.forRootAsync({
      inject: [Config, Layout],
      useFactory: (config: Config, layout: Layout) => ({
        baseUrl: config.baseUrl,
        mailer: Inbox, // For real mail: { smtp: 'smtps://…', from: 'shop@example.com' }
        registration: 'approval',
        ...(!config.passwords && { password: false }),
        emailLogin: true,
        passkeys: true,
        twoFactor: true,
        audit: true,
        impersonation: true,
        secrets: [loadSecretKey(config.keyFile)],
        profile: { fullName: { type: 'text', label: 'Full name', required: true, maxLength: 100 } },
        keep: ['cart', 'profile', 'avatar'],
        mergeGuestData: (key, ofAccount, ofGuest) =>
          key === 'cart' ? mergeCarts(ofAccount as Cart, ofGuest as Cart) : ofAccount,
        pages: { siteName: SITE_NAME, accent: '#2c6a4b', layout: (page, content) => layout.accountPage(page, content) },
      }),
    }),

    PagesModule,
    ProductsModule,
    CatalogModule,
    CartModule,
    OrdersModule,
    ProfileModule,
    InboxModule,
  ],
  controllers: [ThemeController],
  providers: [FirstAdmin],
})
export class AppModule {}
