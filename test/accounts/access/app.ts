import { Controller, Get, UseGuards } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { GqlExecutionContext, Query, Resolver } from '@nestjs/graphql';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import expressSession from 'express-session';
import { CurrentUser, fromExpressSession, Permissions } from 'nest-latchkey';
import { CurrentOrg, OrgMember, OrgPermissions, OrgRoles, Scopes } from 'nest-latchkey/accounts';
import passport from 'passport';
import { graphqlModule } from '../../contexts/graphql-app.js';
import { forgetSerializers } from '../../passport/fixtures.js';
import { startProvider } from '../../support/oidc-provider.js';
import { startSite } from '../site.js';
import { KEY } from '../two-factor/support.js';

export const OLD_SECRET = 'the secret of the old app';

function requestOf(execution) {
  if (execution.getType() === 'ws') return execution.switchToWs().getClient().request;
  if (execution.getType() === 'graphql') return GqlExecutionContext.create(execution).getContext().req;
  return execution.switchToHttp().getRequest();
}

/** Stands for a guard that checks the app's own tokens. */
const appGuard = {
  canActivate(execution) {
    const request = requestOf(execution);
    const user = request.headers['x-app-user'];
    if (user) request.user = JSON.parse(user);
    return true;
  },
};

// Each `reader` asks for the permission of the role `editor`, because a limited key passes no other rule of the site.
// `@Scopes()` opens them all to access tokens, and must change nothing for any other credential.

@Scopes('drafts')
@Controller()
class DraftsController {
  @Permissions('drafts:read') @Get('reader') reader(@CurrentUser('id') id) {
    return { id };
  }
  @OrgMember() @Get('orgMember') orgMember(@CurrentOrg('id') id) {
    return { id };
  }
  @OrgRoles('admin') @Get('orgRoles') orgRoles(@CurrentOrg('id') id) {
    return { id };
  }
  @OrgPermissions('drafts:read') @Get('orgPermissions') orgPermissions(@CurrentOrg('id') id) {
    return { id };
  }
}

@Scopes('drafts')
@Resolver()
class DraftsResolver {
  @Permissions('drafts:read') @Query(() => String, { nullable: true }) reader(@CurrentUser('id') id) {
    return id;
  }
  @OrgMember() @Query(() => String, { nullable: true }) orgMember(@CurrentOrg('id') id) {
    return id;
  }
  @OrgRoles('admin') @Query(() => String, { nullable: true }) orgRoles(@CurrentOrg('id') id) {
    return id;
  }
  @OrgPermissions('drafts:read') @Query(() => String, { nullable: true }) orgPermissions(@CurrentOrg('id') id) {
    return id;
  }
}

@Scopes('drafts')
@UseGuards(appGuard)
@WebSocketGateway()
class DraftsGateway {
  @Permissions('drafts:read') @SubscribeMessage('reader') reader(@CurrentUser('id') id) {
    return { event: 'reply', data: id };
  }
  @OrgMember() @SubscribeMessage('orgMember') orgMember(@CurrentOrg('id') id) {
    return { event: 'reply', data: id };
  }
  @OrgRoles('admin') @SubscribeMessage('orgRoles') orgRoles(@CurrentOrg('id') id) {
    return { event: 'reply', data: id };
  }
  @OrgPermissions('drafts:read') @SubscribeMessage('orgPermissions') orgPermissions(@CurrentOrg('id') id) {
    return { event: 'reply', data: id };
  }
}

/**
 * A site with every feature and every kind of credential. The role `treasurer` needs a second factor, and
 * `hooks.beforeLogin` refuses the ids in `site.refused` unless `hooks` replaces it.
 */
export async function startFullSite(hooks = {}) {
  const [people, refused, oldStore] = [{}, new Set(), new expressSession.MemoryStore()];
  const provider = await startProvider({ accounts: people });
  forgetSerializers();
  passport.serializeUser((user, done) => done(null, user.id));
  passport.deserializeUser((id, done) => site.service.findById(id).then((user) => done(null, user ?? false), done));
  const site = await startSite({
    imports: [graphqlModule()],
    controllers: [DraftsController],
    providers: [DraftsResolver, DraftsGateway, { provide: APP_GUARD, useValue: appGuard }],
    session: {
      passport: true,
      permissions: { editor: ['drafts:read'] },
      legacy: [fromExpressSession({ secret: OLD_SECRET, store: oldStore, userId: (data) => data.userId })],
    },
    accounts: {
      allowPrivateAddresses: true,
      apiKeys: true,
      audit: true,
      dataExport: true,
      emailLogin: true,
      impersonation: true,
      keep: ['wishes'],
      newDeviceMail: true,
      mailQueue: true,
      oauth: { scopes: { drafts: 'See your drafts' } },
      organizations: { roles: { admin: ['drafts:read'] } },
      pages: { languages: ['en', 'de'] },
      passkeys: true,
      profile: {},
      providers: { company: { ...provider.options, trustEmail: true } },
      scim: true,
      secrets: [KEY],
      serviceTokens: true,
      sso: true,
      twoFactor: { requiredFor: ['treasurer'] },
      hooks: {
        findOldUser: () => undefined,
        beforeLogin: ({ account }) => (refused.has(account.id) ? { refuse: 'Not today.' } : undefined),
        ...hooks,
      },
    },
  }).catch(async (error) => {
    await provider.close();
    throw error;
  });
  const [{ app, url }] = site.apps;
  const close = async () => {
    await site.close();
    await provider.close();
  };
  return { ...site, app, url, provider, people, refused, oldStore, close };
}
