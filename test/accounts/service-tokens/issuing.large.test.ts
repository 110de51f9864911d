import { EventEmitter } from 'node:events';
import { Args, Query, Resolver } from '@nestjs/graphql';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { createLocalJWKSet, decodeJwt, decodeProtectedHeader, jwtVerify } from 'jose';
import { ApiKeysService, OrganizationKeysService, OrgPermissions, Scopes, ServiceTokens } from 'nest-latchkey/accounts';
import { ask, graphqlModule } from '../../contexts/graphql-app.js';
import { openGraphqlSocket } from '../../contexts/graphql-socket.js';
import { libraries } from '../../contexts/sockets.js';
import { route, run } from '../../support/scripted.js';
import { SCOPES, startOAuthSite } from '../oauth/site.js';
import { refusal, startSite } from '../site.js';
import { startSsoSite } from '../sso/site.js';
import { enrolled, KEY } from '../two-factor/support.js';
import { BILLING, GuardedTokenController, kidOf, kidsAt, TokenController } from './support.js';

const [REFUSED, NO_LOGIN] = [
  [403, 'SERVICE_TOKEN_REFUSED'],
  [401, 'LOGIN_REQUIRED'],
];
const controllers = [TokenController, GuardedTokenController];
const claimsAt = async (client, path = '/token') => decodeJwt((await client.post(path)).body.token);
const plainClaims = (sub) => ({
  ...{ iss: 'https://shop.example/account', aud: 'billing', sub },
  ...{ iat: expect.any(Number), exp: expect.any(Number) },
});

afterEach(() => jest.restoreAllMocks());

describe('beside OAuth', () => {
  let site, app, tokens, team, person;

  beforeAll(async () => {
    site = await startOAuthSite({
      controllers,
      session: { permissions: { clerk: ['bills:read'] } },
      accounts: { serviceTokens: true, impersonation: true, twoFactor: true },
    });
    [{ app }] = site.apps;
    tokens = app.get(ServiceTokens);
    team = await site.organization();
    person = await site.person(team, ['member', 'accountant']);
    await site.service.setRoles(person.id, ['clerk']);
    person.client = await site.login(person);
  });
  afterAll(() => site?.close());

  const withKey = ({ key }) => site.client({ authorization: `Bearer ${key}` });
  const inTeam = () => `/o/${team.id}/token`;

  test('a token names the user, and an organization only where a decorator has checked it', async () => {
    await person.client.post(`${team.path}/activate`);
    const { token } = (await person.client.post('/token', {}, { 'x-organization': team.id })).body;
    expect(decodeProtectedHeader(token)).toEqual({ alg: 'ES256', typ: 'JWT', kid: expect.any(String) });
    expect(decodeJwt(token)).toEqual(plainClaims(person.id));
    const { org_roles: roles, ...claims } = await claimsAt(person.client, inTeam());
    expect([claims, roles.toSorted()]).toEqual([{ ...plainClaims(person.id), org: team.id }, ['accountant', 'member']]);
    const entered = await run(person.client, () => site.organizations.enter(team.id).then(() => tokens.issue(BILLING)));
    expect(decodeJwt(entered)).toEqual(plainClaims(person.id));
  });

  test('it lasts five minutes, and fifteen at most', async () => {
    const lifetimeOf = (expiresIn) =>
      run(person.client, () =>
        tokens.issue({ ...BILLING, expiresIn }).then(
          (token) => decodeJwt(token).exp - decodeJwt(token).iat,
          ({ code }) => code,
        ),
      );
    expect(await Promise.all([undefined, '15m', '30s', '1500ms'].map(lifetimeOf))).toEqual([300, 900, 30, 2]);
    for (const long of ['900001ms', '16m', Infinity]) expect(await lifetimeOf(long)).toBe('INVALID_ARGUMENT');
    for (const wrong of [0, -1, 300, NaN, 'soon']) expect(await lifetimeOf(wrong)).toBe('INVALID_OPTION');
  });

  test('it needs one audience, and takes no claims of the caller', async () => {
    for (const terms of [undefined, {}, { audience: '' }, { audience: ['a', 'b'] }, { ...BILLING, sub: 'other' }])
      expect(await run(person.client, () => tokens.issue(terms).catch(({ code }) => code))).toBe('INVALID_OPTION');
  });

  test('there is none outside a request, for a guest, for half a login or after a logout', async () => {
    await expect(tokens.issue(BILLING)).rejects.toThrow(/request/);
    expect(refusal(await site.client().post('/token'))).toEqual(NO_LOGIN);
    const half = site.client();
    await site.tryLogin(await enrolled(site), {}, half);
    expect(refusal(await half.post('/token'))).toEqual(NO_LOGIN);
    const leave = route((session) => session.logout().then(() => tokens.issue(BILLING)));
    expect(refusal(await (await site.login(person)).post(leave))).toEqual(NO_LOGIN);
  });

  test("a full key gets one, and a limited key and an organization's do not", async () => {
    const keys = app.get(ApiKeysService);
    const full = withKey(await keys.create(person.id, { name: 'Full' }));
    expect(await claimsAt(full)).toEqual(plainClaims(person.id));
    const permissions = ['bills:read', 'projects:read'];
    const limited = withKey(await keys.create(person.id, { name: 'Limited', permissions }));
    expect(refusal(await limited.post('/permitted/token'))).toEqual(REFUSED);
    expect(refusal(await limited.post(inTeam()))).toEqual(REFUSED);
    const teams = withKey(await app.get(OrganizationKeysService).create(team.id, { name: 'Sync' }));
    expect(refusal(await teams.post(inTeam()))).toEqual(REFUSED);
  });

  test('an access token gets none', async () => {
    const bearer = site.bearer(
      await site.connect(person.client, await site.oauthClient(), {}, { organization: team.id }),
    );
    for (const path of ['/scoped/token', inTeam()]) expect(refusal(await bearer.post(path))).toEqual(REFUSED);
  });

  test('an admin who acts as a member gets none', async () => {
    const [admin, member] = [await site.login(await site.account({ roles: ['admin'] })), await site.account()];
    await admin.post(`/account/admin/${member.id}/impersonate`);
    expect(await site.whoIs(admin)).toBe(member.username);
    expect(refusal(await admin.post('/token'))).toEqual([403, 'IMPERSONATING']);
  });

  test('service tokens and ID tokens share no key, and neither opens the app', async () => {
    const client = site.client();
    const asked = { scope: 'openid projects:read' };
    const { id_token: idToken } = await site.connect(person.client, await site.oauthClient(), asked, {
      organization: team.id,
    });
    const { token } = (await person.client.post('/token')).body;
    const verdicts = async (path) => {
      const { keys } = (await client.get(path)).body;
      expect(keys.flatMap(Object.keys).filter((name) => /^(d|p|q|dp|dq|qi)$/.test(name))).toEqual([]);
      const verify = (jwt) => jwtVerify(jwt, createLocalJWKSet({ keys })).then(Boolean, ({ code }) => code);
      return [await verify(token), await verify(idToken)];
    };
    expect(await verdicts('/account/jwks')).toEqual([true, 'ERR_JWKS_NO_MATCHING_KEY']);
    expect(await verdicts('/account/oauth/jwks')).toEqual(['ERR_JWKS_NO_MATCHING_KEY', true]);
    for (const jwt of [token, idToken])
      expect(refusal(await site.bearer({ access_token: jwt }).get('/api/whoami'))).toEqual(NO_LOGIN);
  });
});

test("a session that only an organization's provider has proven gets one only there, and the token says so", async () => {
  const site = await startSsoSite({ controllers, accounts: { serviceTokens: true, oauth: { scopes: SCOPES } } });
  try {
    const [company, other] = [await site.company(), await site.organization()];
    const person = await site.linked(company);
    await site.organizations.addMember(other.id, person.id);
    const { client } = await site.logInBySso(person);
    expect(refusal(await client.post('/token'))).toEqual(REFUSED);
    expect(refusal(await client.post(`/o/${other.id}/token`))).toEqual([404, 'ORGANIZATION_NOT_FOUND']);
    expect(await claimsAt(client, `/o/${company.id}/token`)).toEqual({
      ...plainClaims(person.id),
      ...{ org: company.id, org_roles: ['member'], confined: true },
    });
    expect(await claimsAt(await site.login(person))).toEqual(plainClaims(person.id));
  } finally {
    await site.close();
  }
});

describe('in GraphQL and on sockets', () => {
  const text = [() => String, { nullable: true }];

  @Resolver()
  class TokenResolver {
    constructor(private readonly tokens: ServiceTokens) {}

    @Scopes('projects:read') @Query(...text) token() {
      return this.tokens.issue(BILLING);
    }
    @OrgPermissions('projects:read') @Query(...text) tokenIn(@Args('organization', { type: () => String }) _named) {
      return this.tokens.issue(BILLING);
    }
  }

  @WebSocketGateway()
  class TokenGateway {
    constructor(private readonly tokens: ServiceTokens) {}

    @SubscribeMessage('token') token() {
      return this.reply();
    }
    @OrgPermissions('projects:read') @SubscribeMessage('tokenIn') tokenIn() {
      return this.reply();
    }
    private async reply() {
      return { event: 'reply', data: await this.tokens.issue(BILLING).then(decodeJwt, ({ code }) => code) };
    }
  }

  const { Adapter, connect } = libraries['socket.io'];
  let site, team, inTeam, headers;

  beforeAll(async () => {
    site = await startOAuthSite({
      accounts: { serviceTokens: true },
      imports: [graphqlModule({ subscriptions: { 'graphql-ws': true } })],
      providers: [TokenResolver, TokenGateway],
      setup: (app) => app.useWebSocketAdapter(new Adapter(app)),
    });
    team = await site.organization({ slug: 'acme' });
    inTeam = { ...plainClaims(team.owner.id), org: team.id, org_roles: ['owner'] };
    headers = { cookie: team.owner.client.cookieHeader };
  });
  afterAll(() => site?.close());

  test('a resolver gets one, over HTTP and over a socket', async () => {
    const socket = openGraphqlSocket(site.apps[0].url, headers, new EventEmitter(), 'none');
    for (const send of [(query) => ask(team.owner.client, query), socket.ask]) {
      expect(decodeJwt((await send('{ tokenIn(organization: "acme") }')).tokenIn)).toEqual(inTeam);
      expect(decodeJwt((await send('{ token }')).token)).toEqual(plainClaims(team.owner.id));
    }
    await socket.client.dispose();
    const granted = await site.connect(team.owner.client, await site.oauthClient(), {}, { organization: team.id });
    expect(await ask(site.bearer(granted), '{ token }')).toEqual({ token: { refused: 'SERVICE_TOKEN_REFUSED' } });
  });

  test("a message gets one that has nothing of the last message's organization, and a guest's gets none", async () => {
    const [member, guest] = [await connect(site.apps[0].url, headers), await connect(site.apps[0].url, {})];
    expect(await member.ask('tokenIn', { organization: 'acme' })).toEqual(inTeam);
    expect(await member.ask('token')).toEqual(plainClaims(team.owner.id));
    expect(await guest.ask('token')).toBe('LOGIN_REQUIRED');
    for (const socket of [member, guest]) socket.close();
  });
});

describe('the option', () => {
  test('needs a secret', async () => {
    await expect(startSite({ accounts: { serviceTokens: true } })).rejects.toThrow(/needed by "serviceTokens"/);
  });

  test('is named if it is off, and no keys are published', async () => {
    const site = await startSite({ kind: 'sqlite' });
    const failure = await site.apps[0].app.get(ServiceTokens).issue(BILLING).catch(String);
    const { status } = await site.client().get('/account/jwks').finally(site.close);
    expect([failure, status]).toEqual([expect.stringContaining('serviceTokens'), 404]);
  });

  test('has its keys beside the issuer under a global prefix', async () => {
    const site = await startSite({
      ...{ kind: 'sqlite', controllers: [TokenController], setup: (app) => app.setGlobalPrefix('v1') },
      accounts: { serviceTokens: true, secrets: [KEY] },
    });
    try {
      const [client, { username, password }] = [site.client(), await site.account()];
      await client.post('/v1/account/login', { login: username, password });
      const { token } = (await client.post('/v1/token')).body;
      expect(decodeJwt(token).iss).toBe('https://shop.example/v1/account');
      expect(await kidsAt(site.client(), '/v1/account/jwks')).toContain(kidOf(token));
    } finally {
      await site.close();
    }
  });
});
