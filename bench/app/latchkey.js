import { randomBytes } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { Query } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { Authenticated, CurrentUser, Roles, Session, SessionModule, SessionRegistry } from '../../dist/esm/index.js';
import { CALLBACK } from './bearers.js';
import { redisClient, typeOrmOptions } from './store-calls.js';
import { teamJoiner } from './teams.js';

export default async function latchkey({
  sql,
  redis,
  namespace,
  byUrl,
  withAccounts,
  withTeams,
  withTokens,
  trustProxy,
  options = {},
}) {
  if (redis) {
    const { RedisStore } = await import('../../dist/esm/stores/redis/index.js');
    Object.assign(options, { namespace, store: new RedisStore({ client: await redisClient(redis) }) });
  }
  // This also makes the driver count its calls, whoever loads it.
  const typeOrm = typeOrmOptions(sql);
  const imports = byUrl
    ? [SessionModule.forRoot({ ...options, database: sql })]
    : [TypeOrmModule.forRoot(typeOrm), SessionModule.forRoot(options)];
  return {
    imports,
    ...sessionRoutes,
    ...(withAccounts && (await accountRoutes(imports, { trustProxy, withTeams, withTokens }))),
  };
}

const sessionRoutes = {
  open: {
    parameters: [Session(), Query('bytes')],
    handler(session, bytes, n) {
      session.set({ name: `visitor-${n}`, count: 0 });
      if (bytes) session.set('lines', orderLines(bytes));
    },
  },
  read: { parameters: [Session('name')], handler: (name) => name },
  write: { parameters: [Session()], handler: (session) => String(session.increment('count')) },
  // It needs the thread pool, as static files, compression and DNS do.
  file: { parameters: [Session('name')], handler: async (name) => (await stat('.'), name) },
  sweep: (app) => app.get(SessionRegistry).sweep(),
};

/** Many small objects, 50 bytes each, which cost far more than one long string. */
const orderLines = (bytes) =>
  Array.from({ length: bytes / 50 }, (_, at) => ({ sku: `sku-${100_000 + at}`, quantity: 1, note: 'as is' }));

const FEATURES = {
  mailer: { send: () => undefined },
  secrets: [randomBytes(32).toString('base64url')],
  twoFactor: true,
  passkeys: true,
  emailLogin: true,
  apiKeys: true,
  audit: true,
  impersonation: true,
  profile: { fullName: { type: 'text' }, plan: { type: 'select', options: ['free', 'pro'], default: 'free' } },
};

const givingName = (guard) => ({ decorators: [guard], parameters: [CurrentUser('username')], handler: (name) => name });

async function accountRoutes(imports, { trustProxy, withTeams, withTokens }) {
  const {
    AccountsModule,
    AccountsService,
    ApiKeysService,
    OAuthClientsService,
    OrganizationsService,
    OrgPermissions,
    Scopes,
  } = await import('../../dist/esm/accounts/index.js');
  const passwordHash = await (await import('@node-rs/argon2')).hash('the password of every member');
  const organizations = withTeams && { roles: { admin: ['projects:*'], member: ['projects:read'] } };
  const oauth = withTokens && { oauth: { scopes: { 'projects:read': 'See your projects' } } };
  imports.push(AccountsModule.forRoot({ baseUrl: 'http://localhost', ...FEATURES, organizations, ...oauth }));
  let accounts, joinTeam, keys, clients, client;
  return {
    setUp(app) {
      accounts = app.get(AccountsService);
      if (withTokens) [keys, clients] = [app.get(ApiKeysService), app.get(OAuthClientsService)];
      if (withTeams) joinTeam = teamJoiner(app.get(OrganizationsService));
      if (trustProxy) app.set('trust proxy', 'loopback');
    },
    join: {
      parameters: [Session()],
      async handler(session, n) {
        const username = `visitor-${n}`;
        const account = await accounts.create({
          username,
          email: `${username}@example.com`,
          passwordHash,
          roles: ['member'],
          profile: { fullName: `Visitor ${n}` },
        });
        await joinTeam?.(n, account.id);
        await session.login(account.id);
      },
    },
    user: givingName(Roles('member')),
    team: withTeams && givingName(OrgPermissions('projects:read')),
    issue: withTokens && {
      parameters: [CurrentUser('id')],
      async handler(accountId) {
        client ??= clients.create({ name: 'Bench', redirectUris: [CALLBACK], trusted: true });
        return { ...(await client), ...(await keys.create(accountId, { name: 'Bench' })) };
      },
    },
    key: withTokens && givingName(Authenticated()),
    token: withTokens && givingName(Scopes('projects:read')),
  };
}
