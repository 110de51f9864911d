import { EventEmitter, on } from 'node:events';
import { Controller, Get, Module, Post, UseGuards } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { Field, ObjectType, Query, ResolveField, Resolver, Subscription } from '@nestjs/graphql';
import { WsAdapter } from '@nestjs/platform-ws';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { Authenticated, CurrentUser, Permissions, Public, Roles, SessionService } from 'nest-latchkey';
import { CurrentOrg, OrganizationsService, OrgPermissions, RecentLogin, Scopes } from 'nest-latchkey/accounts';
import passport from 'passport';
import { graphqlModule } from '../../contexts/graphql-app.js';
import { sendTo } from '../../contexts/sockets.js';
import { forgetSerializers } from '../../passport/fixtures.js';
import { scriptedController } from '../../support/scripted.js';
import { startOrganizationSite } from '../organizations/site.js';
import { KEY } from '../two-factor/support.js';

export const news = new EventEmitter();

/** Whom the app's middleware and its guard have last taken a request for, in each way that they can ask. */
export const seen = { middleware: [], guard: [] };

let sessions;

const look = async (req) => [sessions.userId, (await sessions.user())?.id, sessions.authentication?.via, req.user?.id];

const watcher = {
  async canActivate(execution) {
    seen.guard = await look(execution.getType() === 'http' ? execution.switchToHttp().getRequest() : {});
    return true;
  },
};

@Module({})
class WatchingModule {
  configure(consumer) {
    const watch = (req, _res, next) => void look(req).then((found) => ((seen.middleware = found), next()), next);
    consumer.apply(watch).forRoutes('api/read', 'api/open');
  }
}

@Controller('api')
class MethodsController {
  @Public() @Get('open') open() {}
  @Get('plain') plain() {}
  @Authenticated() @Get('user') user() {}
  @Permissions('drafts:read') @Get('unscoped-permission') unscopedPermission() {}
  @Scopes('read') @Get('read') read() {}
  @Scopes('write') @Get('write') write() {}
  @Scopes('read') @Scopes('write') @Get('both') both() {}
  @Scopes('read') @Public() @Get('public') public() {}
  @Scopes('read') @Roles('editor') @Get('editor') editor() {}
  @Scopes('read') @Roles('admin') @Get('admin') admin() {}
  @Scopes('read') @Permissions('drafts:read') @Get('permission') permission() {}
  @Scopes('read') @Permissions('site:manage') @Get('other-permission') otherPermission() {}
  @Scopes('read') @RecentLogin('10m') @Get('recent') recent() {}
  @Scopes('read') @OrgPermissions('projects:read') @Get('projects') projects(@CurrentOrg('id') id) {
    return { id };
  }
}

@Scopes('read')
@Controller('api/class')
class ClassController {
  @Get('read') read() {}
  @Scopes('write') @Get('write') write() {}
  @Public() @Get('open') open() {}
}

@Scopes('read')
@Controller()
class McpController {
  @Post(['mcp', 'mcp/tools', 'mcp-admin']) handle() {}
}

@ObjectType()
class Note {
  @Field(() => String) title;
}

const text = [() => String, { nullable: true }];
const note = [() => Note, { nullable: true }];

@Resolver(() => Note)
class NoteResolver {
  @Scopes('read') @Query(...note) note() {
    return { title: 'Tea' };
  }
  @Public() @Query(...note) openNote() {
    return { title: 'Tea' };
  }
  @ResolveField(...text) reader(@CurrentUser('id') id) {
    return id;
  }
  @Authenticated() @ResolveField(...text) diary() {
    return 'diary';
  }
  @Scopes('write') @ResolveField(...text) draft() {
    return 'draft';
  }
  @Scopes('read') @Roles('editor') @ResolveField(...text) remarks() {
    return 'remarks';
  }
  @Scopes('read') @Subscription(() => Note, { resolve: ([title]) => ({ title }) }) notes() {
    const events = on(news, 'note');
    news.emit('subscribed');
    return events;
  }
  @Public() @Subscription(() => Note) openNotes() {
    return on(news, 'note');
  }
}

@UseGuards(watcher)
@WebSocketGateway({ path: '/chat' })
class ChatGateway {
  constructor(private readonly organizations: OrganizationsService) {}

  async handleConnection(client) {
    const entered = await this.organizations.enter().catch(({ code }) => code);
    sendTo(client, 'hello', { user: (await sessions.user())?.id, reads: sessions.hasScope('read'), entered });
  }
  @Scopes('read') @SubscribeMessage('read') read(@CurrentUser('id') id) {
    return { event: 'reply', data: id };
  }
  @Public() @SubscribeMessage('open') open() {
    return { event: 'reply', data: 'open' };
  }
}

/** A site with `requireLogin` and passport. Scripts run under `/scoped`, which asks for the scope `read`. */
export async function startScopesSite() {
  forgetSerializers();
  passport.serializeUser((user, done) => done(null, user.id));
  passport.deserializeUser((id, done) => site.service.findById(id).then((user) => done(null, user ?? false), done));
  const site = await startOrganizationSite({
    imports: [WatchingModule, graphqlModule({ subscriptions: { 'graphql-ws': true } })],
    controllers: [MethodsController, ClassController, McpController, scriptedController('scoped', Scopes('read'))],
    providers: [NoteResolver, ChatGateway, { provide: APP_GUARD, useValue: watcher }],
    setup(app) {
      sessions = app.get(SessionService);
      app.useWebSocketAdapter(new WsAdapter(app));
    },
    session: { passport: true, requireLogin: true, permissions: { editor: ['drafts:read'] } },
    accounts: {
      ...{ impersonation: true, passkeys: true, scim: true, sso: true, secrets: [KEY], twoFactor: true },
      oauth: { scopes: { read: 'See your notes', write: 'Change your notes' }, resources: ['/', '/mcp'] },
    },
  });
  return site;
}
