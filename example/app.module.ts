import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { SessionModule } from 'nest-latchkey';
import { AccountsModule } from 'nest-latchkey/accounts';
import { databaseOptions } from '../ormconfig.js';
import { accountOptions } from './account-options.js';
import { CartModule } from './cart/cart.module.js';
import { mergeCarts, type Cart } from './cart/cart.js';
import { CatalogModule } from './catalog/catalog.module.js';
import { Config, ConfigModule } from './config.js';
import { FirstAdmin } from './first-admin.js';
import { Inbox } from './inbox/inbox.js';
import { InboxModule } from './inbox/inbox.module.js';
import { OrdersModule } from './orders/orders.module.js';
import { OrdersService } from './orders/orders.service.js';
import { Layout, SITE_NAME } from './pages/layout.js';
import { PagesModule } from './pages/pages.module.js';
import { ProductsModule } from './products/products.module.js';
import { Avatars } from './profile/avatars.js';
import { ProfilePage } from './profile/profile-page.js';
import { ProfileModule } from './profile/profile.module.js';
import { loadSecretKey } from './secret-key.js';
import { TRANSLATIONS } from './texts/texts.js';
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
      imports: [OrdersModule, ProfileModule],
      inject: [Config, Layout, OrdersService, Avatars, ProfilePage],
      useFactory: (config: Config, layout: Layout, orders: OrdersService, avatars: Avatars, profile: ProfilePage) => ({
        ...accountOptions(config),
        mailer: Inbox, // For real mail: { smtp: 'smtps://…', from: 'shop@example.com' }
        twoFactor: true,
        secrets: [loadSecretKey(config.keyFile)],
        mergeGuestData: (key, ofAccount, ofGuest) =>
          key === 'cart' ? mergeCarts(ofAccount as Cart, ofGuest as Cart) : ofAccount,
        hooks: {
          // The cart and the favourites are kept data, which the export has anyway.
          onExport: async ({ account }) => ({
            orders: await orders.allOf(account.id),
            avatarBase64: (await avatars.read(account.id))?.toString('base64'),
          }),
        },
        pages: {
          siteName: SITE_NAME,
          accent: '#2c6a4b',
          languages: TRANSLATIONS.map((t) => t.language),
          texts: Object.fromEntries(
            TRANSLATIONS.map((t) => [t.language, { 'label.Full name': t.fullName, 'close.intro': t.closing }]),
          ),
          layout: (page, content) => layout.accountPage(page, content),
          // `profile` is what the account page becomes when its form is refused.
          views: { account: profile.view, profile: profile.view },
        },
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
