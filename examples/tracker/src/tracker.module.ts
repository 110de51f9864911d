import { join } from 'node:path';
import { Module, type DynamicModule } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import libsql from 'libsql';
import { SessionModule } from 'nest-latchkey';
import { AccountsModule, withAccounts } from 'nest-latchkey/accounts';
import { accountLayout, SITE_NAME } from './layout.js';
import { McpController } from './mcp.controller.js';
import { loadSecretKey } from './secret-key.js';
import { StyleController } from './style.controller.js';
import { Task } from './task.entity.js';
import { TasksController } from './tasks.controller.js';
import { TasksService } from './tasks.service.js';
import { tasksUrl } from './tasks.view.js';

const SEATS = 5;

@Module({ controllers: [TasksController, McpController, StyleController], providers: [TasksService] })
class TrackerModule {}

interface Settings {
  baseUrl: string;
  dataFolder: string;
  allowPrivateAddresses?: boolean;
}

export const trackerModule = ({ baseUrl, dataFolder, allowPrivateAddresses }: Settings): DynamicModule => ({
  module: TrackerModule,
  imports: [
    TypeOrmModule.forRoot(
      withAccounts({
        // libsql stands in for better-sqlite3, which would need a compiler.
        type: 'better-sqlite3',
        driver: libsql,
        database: join(dataFolder, 'tracker.sqlite'),
        enableWAL: true,
        entities: [Task],
        synchronize: true, // A real app uses migrations, as the shop does.
      }),
    ),
    SessionModule.forRoot(),
    AccountsModule.forRoot({
      baseUrl,
      organizations: {
        roles: { admin: ['tasks:*'], member: ['tasks:read', 'tasks:write'], viewer: ['tasks:read'] },
        urlOf: tasksUrl,
      },
      hooks: {
        beforeJoin: ({ organization, memberCount }) =>
          memberCount < SEATS ? undefined : { refuse: `All ${SEATS} seats of ${organization.name} are taken.` },
      },
      // With these three, each organization also gets keys, a log and a policy.
      apiKeys: true,
      audit: true,
      twoFactor: true,
      // Each organization's owner connects its own identity provider and directory.
      sso: true,
      scim: true,
      // An AI assistant registers itself, and a member lets it into one organization.
      oauth: { scopes: { 'tasks:read': 'See the tasks' }, resources: ['/mcp'], openRegistration: true },
      allowPrivateAddresses,
      secrets: [loadSecretKey(join(dataFolder, 'secret.key'))],
      pages: { siteName: SITE_NAME, layout: accountLayout, texts: { 'label.viewer': 'Viewer' } },
    }),
  ],
});
