import { once } from 'node:events';
import {
  ApiKeysService,
  ConnectedAppsService,
  OAuthClientsService,
  OrganizationKeysService,
  SsoService,
  TwoFactorService,
} from 'nest-latchkey/accounts';
import { createSession } from 'nest-latchkey/testing';
import WebSocket from 'ws';
import { Features } from '../../../src/accounts/core/feature-registry.js';
import { GrantReads } from '../../../src/accounts/features/oauth/grants/grant-reads.js';
import { Engine } from '../../../src/accounts/features/oauth/protocol/engine.js';
import { Credentials } from '../../../src/auth/credentials.js';
import { ask } from '../../contexts/graphql-app.js';
import { openGraphqlSocket } from '../../contexts/graphql-socket.js';
import { checkSockets, inbox, libraries } from '../../contexts/sockets.js';
import { call, forgetSerializers } from '../../passport/fixtures.js';
import { route, run } from '../../support/scripted.js';
import { NEW_PASSWORD } from '../site.js';
import { stopTime, tablesByStatement } from '../statements.js';
import { addApp, finish, nextCode, pending } from '../two-factor/support.js';
import { connectApp, decide, newClient, queryOf, refresh } from './access-token.js';
import { addKey, show, withSite } from './own-site.js';
import { news, seen, startScopesSite } from './scopes-site.js';
import { states } from './states.js';
import { readTable } from './table.js';

const ORIGIN = 'https://shop.example';
const METADATA = `resource_metadata="${ORIGIN}/.well-known/oauth-protected-resource`;
const NOBODY = Array(4).fill(undefined);
const NO_SCOPE = { refused: 'SCOPE_REQUIRED' };

const outcomeOf = ({ status, body }) => (status < 300 ? 'passes' : body.code);
const attempt = async (client, step) => outcomeOf(await client.post(route(step, '/scoped')));

const closers = [];
let site, app, url, acme, globex, editor, reader;

/** An editor of the site, who is a member of both organizations. */
async function newEditor() {
  const account = await site.account({ roles: ['editor'] });
  for (const { id } of [acme, globex]) await site.organizations.addMember(id, account.id);
  return { ...account, client: await site.login(account) };
}

const connectReader = ({ client }, asked = {}) => connectApp(site, client, acme, { scope: 'read', ...asked });

async function openChat({ bearer }) {
  const socket = await libraries.ws.connect(`${url}/chat`, bearer.headers);
  closers.push(socket.close);
  return { ...socket, hello: await socket.next() };
}

beforeAll(async () => {
  site = await startScopesSite();
  [{ app, url }] = site.apps;
  [acme, globex] = [await site.organization(), await site.organization()];
  editor = await newEditor();
  reader = await connectReader(editor);
});
afterEach(async () => {
  jest.restoreAllMocks();
  await Promise.allSettled(closers.splice(0).map((close) => close()));
});
afterAll(async () => {
  await site?.close();
  forgetSerializers();
});

describe('@Scopes() beside the other decorators', () => {
  // `reader` and `writer` are access tokens with that one scope. A cell is `ok`, or the start of the refusal's code.
  const { columns, rows } = readTable(`
    route               | guest | session    | key          | limited    | orgKey     | reader       | writer
    open                | ok    | ok         | ok           | permission | permission | scope        | scope
    plain               | login | ok         | ok           | permission | permission | scope        | scope
    user                | login | ok         | ok           | permission | permission | scope        | scope
    unscoped-permission | login | ok         | ok           | ok         | permission | scope        | scope
    read                | login | ok         | ok           | permission | permission | ok           | scope
    write               | login | ok         | ok           | permission | permission | scope        | ok
    both                | login | ok         | ok           | permission | permission | scope        | scope
    public              | login | ok         | ok           | permission | permission | ok           | scope
    editor              | login | ok         | ok           | permission | permission | ok           | scope
    admin               | login | role       | role         | permission | permission | role         | scope
    permission          | login | ok         | ok           | ok         | permission | ok           | scope
    other-permission    | login | permission | permission   | permission | permission | permission   | scope
    recent              | login | ok         | confirmation | permission | permission | confirmation | scope
    projects            | login | ok         | ok           | ok         | ok         | ok           | scope
    class/read          | login | ok         | ok           | permission | permission | ok           | scope
    class/write         | login | ok         | ok           | permission | permission | scope        | ok
    class/open          | ok    | ok         | ok           | permission | permission | scope        | scope
  `);
  let clients;

  beforeAll(async () => {
    const withKey = ({ key }) => site.client({ authorization: `Bearer ${key}` });
    const keyOf = async (fields) => withKey(await app.get(ApiKeysService).create(editor.id, fields));
    clients = {
      ...{ guest: site.client(), session: editor.client, key: await keyOf({ name: 'All' }), reader: reader.bearer },
      limited: await keyOf({ name: 'Some', permissions: ['drafts:read', 'projects:read'] }),
      orgKey: withKey(await app.get(OrganizationKeysService).create(acme.id, { name: 'Export' })),
      writer: (await connectReader(editor, { scope: 'write' })).bearer,
    };
  });

  test.each(rows)('%s', async (path, ...expected) => {
    const outcomes = [];
    for (const name of columns)
      outcomes.push(outcomeOf(await clients[name].get(`/api/${path}`, { 'x-organization': acme.id })));
    expect(outcomes).toEqual(expected.map((it) => (it === 'ok' ? 'passes' : `${it.toUpperCase()}_REQUIRED`)));
  });

  test('hasScope() and authentication say the same in code', async () => {
    const scopesOf = (session) => [['read'], ['write'], ['read', 'write']].map((names) => session.hasScope(...names));
    expect(await run(clients.reader, scopesOf, '/scoped')).toEqual([true, false, false]);
    for (const client of [clients.session, clients.key])
      expect(await run(client, scopesOf, '/scoped')).toEqual([true, true, true]);
    expect(await run(clients.reader, (session) => session.authentication, '/scoped')).toEqual({
      ...{
        via: 'accessToken',
        method: 'password',
        at: expect.any(String),
        clientId: reader.clientId,
        scopes: ['read'],
      },
    });
  });

  test("a user whom the app has put in the token's place has no more scopes or organizations", async () => {
    const step = async (session, req) => {
      req.user = { id: globex.owner.id };
      return [session.hasScope('write'), await site.organizations.enter(globex.id).catch(({ code }) => code)];
    };
    expect(await run(reader.bearer, step, '/scoped')).toEqual([false, 'ORGANIZATION_NOT_FOUND']);
  });

  test("a session of createSession() passes, so an app's tests need no token", async () => {
    const cookie = await createSession(app, { userId: editor.id, organizationId: acme.id });
    expect((await site.client({ cookie }).get('/api/projects')).body).toEqual({ id: acme.id });
  });
});

describe('the challenge', () => {
  const challengeOf = ({ status, headers }) => [status, headers['www-authenticate']];

  test('names the scopes and the closest resource, and an error only to a client that sent a token', async () => {
    const post = async (headers?) => challengeOf(await site.client(headers).post('/mcp/tools'));
    const wanted = `scope="read", ${METADATA}/mcp"`;
    for (const headers of [{}, { authorization: 'Basic YTpi' }])
      expect(await post(headers)).toEqual([401, `Bearer ${wanted}`]);
    for (const token of ['unknown', `${reader.access_token}x`, reader.refresh_token]) {
      const headers = { authorization: `Bearer ${token}` };
      expect(await post(headers)).toEqual([401, `Bearer error="invalid_token", ${wanted}`]);
    }
  });

  test('of a 403 keeps the scopes that the token has, and is sent only where more scopes would help', async () => {
    expect(challengeOf(await reader.bearer.get('/api/write'))).toEqual([
      403,
      `Bearer error="insufficient_scope", scope="write read", ${METADATA}"`,
    ]);
    for (const path of ['open', 'admin'])
      expect(challengeOf(await reader.bearer.get(`/api/${path}`))).toEqual([403, undefined]);
  });
});

describe('without @Scopes(), an access token has no user', () => {
  test("for the app's middleware and guards", async () => {
    await reader.bearer.get('/api/open');
    expect(seen).toEqual({ middleware: NOBODY, guard: NOBODY });
    await reader.bearer.get('/api/read');
    expect([seen.middleware, seen.guard.slice(0, 3)]).toEqual([NOBODY, [editor.id, editor.id, 'accessToken']]);
  });

  test("and the browser's cookie beside it gives none", async () => {
    expect(outcomeOf(await editor.client.get('/api/user', reader.bearer.headers))).toBe('SCOPE_REQUIRED');
  });

  test('on any of our own routes', async () => {
    const admin = await site.login(await site.account({ roles: ['admin'] }));
    const { bearer } = await connectApp(site, admin);
    const outcomes = new Set();
    for (const { method, path } of app.get(Features).routes.filter((it) => !it.path.endsWith('.js')))
      outcomes.add(outcomeOf(await bearer.send(method, `/account${path && '/'}${path.replace(/:\w+/g, acme.id)}`)));
    expect([...outcomes].sort()).toEqual(['SCOPE_REQUIRED', 'SESSION_REQUIRED']);
  });

  test('in GraphQL, but for the open fields of what it was given', async () => {
    expect(await ask(reader.bearer, '{ openNote { reader } }')).toEqual({ openNote: NO_SCOPE });
    expect(seen.guard).toEqual(NOBODY);
    const fields = { title: 'Tea', reader: editor.id, diary: NO_SCOPE, draft: NO_SCOPE, remarks: 'remarks' };
    const queries = [`note { ${Object.keys(fields).join(' ')} }`, 'openNote { title }'];
    for (const query of [queries, queries.toReversed()])
      expect(await ask(reader.bearer, `{ ${query.join(' ')} }`)).toEqual({ note: fields, openNote: NO_SCOPE });
  });

  test('in a subscription', async () => {
    const [person, refused] = [await newEditor(), { refused: expect.stringContaining('@Scopes()') }];
    const { bearer, clientId } = await connectReader(person);
    const socket = openGraphqlSocket(url, bearer.headers, news, 'note');
    closers.push(() => socket.client.dispose());
    expect(Object.values(await socket.ask('subscription { openNotes { title } }'))).toEqual([refused]);
    const publish = await socket.subscribe('subscription { notes { title reader diary } }');
    expect(await publish('Tea')).toEqual({ notes: { title: 'Tea', reader: person.id, diary: refused } });
    await app.get(OAuthClientsService).remove(clientId);
    expect(JSON.stringify(await publish('Coffee'))).not.toContain('Coffee');
    await socket.closed;
  });

  test("in a socket's hook and messages", async () => {
    const socket = await openChat(reader);
    expect(socket.hello).toEqual({ reads: false, entered: 'LOGIN_REQUIRED' });
    expect([await socket.ask('read'), await socket.ask('open'), seen.guard]).toEqual([editor.id, NO_SCOPE, NOBODY]);
  });
});

describe('an access token', () => {
  test("works only under its resource's path", async () => {
    const { bearer } = await connectReader(editor, { resource: `${ORIGIN}/mcp` });
    const outcomes = [];
    for (const path of ['/mcp', '/mcp/tools?a=1', '/mcp-admin', '/mcp-admin?/mcp'])
      outcomes.push(outcomeOf(await bearer.post(path)));
    expect(outcomes).toEqual(['passes', 'passes', 'LOGIN_REQUIRED', 'LOGIN_REQUIRED']);
    expect(await ask(bearer, '{ note { title } }')).toEqual({ note: { refused: 'LOGIN_REQUIRED' } });
  });

  test.each(['/chat', '/mcp/../chat', '/mcp/%2E%2e/chat', '/mcp/..\\chat'])(
    'for /mcp is no user on a socket that the adapter reaches by %s',
    async (path) => {
      const { bearer } = await connectReader(editor, { resource: `${ORIGIN}/mcp` });
      // The client would tidy the path of a URL.
      const finishRequest = (request) => Object.assign(request, { path }).end();
      const [socket, received] = [new WebSocket(url, { headers: bearer.headers, finishRequest }), inbox()];
      closers.push(() => socket.close());
      socket.on('message', (text) => received.put(JSON.parse(text).data));
      await once(socket, 'open');
      await received.next();
      socket.send(JSON.stringify({ event: 'read' }));
      expect(await received.next()).toMatchObject({ code: 'LOGIN_REQUIRED' });
    },
  );

  test("enters and is shown only its grant's organization", async () => {
    const { organizations } = site;
    const person = await newEditor();
    await organizations.invite((await site.organization()).id, { email: person.email });
    const [inAcme, inNone] = [await connectReader(person), await connectApp(site, person.client)];
    await connectApp(site, person.client, globex);
    const enter = (id?) =>
      organizations.enter(id).then(
        (it) => it.id,
        ({ code }) => code,
      );
    const read = async () => ({
      entered: [await enter(), await enter(acme.id), await enter(globex.slug)],
      list: (await organizations.listFor(person.id)).map(({ id }) => id),
      invitations: await organizations.invitationsFor(person.id),
      member: await organizations.member(globex.id, person.id),
      apps: (await app.get(ConnectedAppsService).list(person.id)).flatMap((it) => it.organization?.id ?? []),
      can: organizations.can('projects:read'),
    });
    const [missing, nothing] = ['ORGANIZATION_NOT_FOUND', { invitations: [], can: false }];
    expect(await run(inAcme.bearer, read, '/scoped')).toEqual({
      ...nothing,
      entered: [acme.id, acme.id, missing],
      list: [acme.id],
      apps: [acme.id],
    });
    expect(await run(inNone.bearer, read, '/scoped')).toEqual({
      ...nothing,
      entered: Array(3).fill('ORGANIZATION_REQUIRED'),
      list: [],
      apps: [],
    });
    expect(outcomeOf(await inAcme.bearer.get('/api/projects', { 'x-organization': globex.id }))).toBe(missing);
  });

  test("meets an organization's policy only if the consenting session had shown a second factor", async () => {
    const organization = await site.organization();
    const person = await site.person(organization);
    await addApp(site, person.client);
    const vouched = site.client({ cookie: await createSession(app, { userId: person.id }) });
    const earlier = await connectApp(site, vouched);
    await site.organizations.setPolicy(organization.id, { requireSecondFactor: true });
    expect(outcomeOf((await decide(site, vouched)).answer)).toBe('ORGANIZATION_POLICY');
    expect(outcomeOf(await (await connectApp(site, person.client)).bearer.get('/api/projects'))).toBe('passes');
    expect((await earlier.bearer.get('/api/projects')).body).toMatchObject({
      ...{ code: 'ORGANIZATION_POLICY', message: 'This organization requires a login with a second factor.' },
    });
  });

  test.each(
    Object.entries({
      'session.login()': (session) => session.login(editor.id),
      'loginAs()': () => site.service.loginAs(editor.id, { remember: true }),
      'login()': () => site.service.login({ login: editor.username, password: editor.password }),
      "passport's req.logIn()": (_session, req) => call(req, 'logIn', { id: editor.id }),
    }),
  )('starts no login by %s', async (_, step) => {
    const answer = await reader.bearer.post(route(step, '/scoped'));
    expect([outcomeOf(answer), answer.setCookies]).toEqual(['SESSION_REQUIRED', []]);
  });

  test('makes no key, and no other credential', async () => {
    const [keys, organizationKeys, clients] = [ApiKeysService, OrganizationKeysService, OAuthClientsService].map((it) =>
      app.get(it),
    );
    const [clientId, name] = [await newClient(site, { confidential: true }), 'By a token'];
    const steps = [
      () => keys.create(editor.id, { name }),
      () => organizationKeys.create(acme.id, { name }),
      () => app.get(SsoService).createScimToken(acme.id),
      () => clients.create({ name, redirectUris: [] }),
      () => clients.replaceSecret(clientId),
    ];
    for (const step of steps) expect(await attempt(reader.bearer, step)).toBe('SCOPE_REQUIRED');
    const stored = [await keys.list(editor.id), await organizationKeys.list(acme.id), await clients.list()];
    expect(JSON.stringify(stored)).not.toContain(name);
  });

  test('costs one query, which requests share, and never reaches oidc-provider', async () => {
    const tokens = [reader, await connectReader(await newEditor())];
    const get = async ({ bearer }) => expect((await bearer.get('/api/permission')).status).toBe(200);
    for (const token of tokens) await get(token);
    const entered = jest.spyOn(app.get(Engine), 'call');
    stopTime();
    expect(await tablesByStatement(site, () => get(reader))).toHaveLength(1);
    const reads = app.get(GrantReads);
    const together = () => Promise.all(tokens.map((it) => reads.byToken('access', it.access_token)));
    expect(await tablesByStatement(site, together)).toHaveLength(1);
    expect(entered).not.toHaveBeenCalled();
  });
});

describe('tokens, refreshes and open sockets end', () => {
  test.each(
    Object.entries({
      'when the app is revoked': async ({ client }) => {
        const [{ id }] = (await client.get('/account/apps')).body.apps;
        await client.post(`/account/apps/${id}/revoke`);
      },
      'when the client is removed': (_person, { clientId }) => app.get(OAuthClientsService).remove(clientId),
      'with a suspension, for good': async ({ id }) => {
        await site.service.suspend(id);
        await site.service.reinstate(id);
      },
      'with a password reset': async ({ email }) => {
        await site.mailsTo(email);
        await site.client().post('/account/forgot', { email });
        await site.client().post('/account/reset', { token: await site.tokenFor(email), password: NEW_PASSWORD });
      },
      'with a password change': ({ client, password }) =>
        client.post('/account/password', { currentPassword: password, newPassword: NEW_PASSWORD }),
      'when the last factor is removed': ({ client }) => client.post('/account/totp/remove'),
      'when an admin resets the factors': ({ id }) => app.get(TwoFactorService).reset(id),
      'when the account is closed': (person) => states.deleted(site, person),
    }),
  )('%s', async (name, end) => {
    const person = await newEditor();
    const totp = await addApp(site, person.client);
    const client = await pending(site, person);
    await finish(client, nextCode(site, totp));
    const tokens = await connectReader({ client });
    const [speaking, listening] = [await openChat(tokens), await openChat(tokens)];
    expect(await speaking.ask('read')).toBe(person.id);

    await end({ ...person, client }, tokens);

    expect(outcomeOf(await tokens.bearer.get('/api/read'))).toBe('LOGIN_REQUIRED');
    expect((await refresh(site, tokens)).error).toBe(name.includes('client') ? 'invalid_client' : 'invalid_grant');
    const ended = { refused: 'SESSION_ENDED' };
    expect(await Promise.race([speaking.ask('read'), speaking.closed.then(() => ended)])).toEqual(ended);
    await checkSockets(site.apps[0]);
    expect(await listening.closed).toBe(libraries.ws.closedWith);
  });

  test('with one of several factors, only if their session had shown that one', async () => {
    const person = await newEditor();
    await addApp(site, person.client);
    const [{ key, id }, finder] = [await addKey(person.client), await pending(site, person)];
    await show(finder, 'two-factor', key);
    const grants = [await connectReader({ client: finder }), await connectReader(person)];
    await person.client.post(`/account/passkeys/${id}/remove`);
    const outcomes = await Promise.all(grants.map(async ({ bearer }) => outcomeOf(await bearer.get('/api/read'))));
    expect(outcomes).toEqual(['LOGIN_REQUIRED', 'passes']);
  });

  test('but not with a logout', async () => {
    const person = await newEditor();
    const tokens = await connectReader(person);
    await site.service.signOut(person.id);
    expect(outcomeOf(await (await refresh(site, tokens)).bearer.get('/api/read'))).toBe('passes');
  });
});

test('an admin who acts as a member cannot consent, also to a trusted client', async () => {
  const [person, admin] = [await site.account(), await site.login(await site.account({ roles: ['admin'] }))];
  await admin.post(`/account/admin/${person.id}/impersonate`);
  expect(outcomeOf((await decide(site, admin)).answer)).toBe('IMPERSONATING');

  const clientId = await newClient(site, { trusted: true });
  const { page, answer } = await decide(site, admin, { clientId });
  expect([page, answer].map(outcomeOf)).toEqual(['IMPERSONATING', 'IMPERSONATING']);
  const { headers } = await admin.get(`/account/oauth/authorize?${queryOf(clientId, { prompt: 'none' })}`);
  expect(new URL(headers.location).searchParams.get('error')).toBe('interaction_required');

  const { user_code } = (await site.client().postForm('/account/oauth/device/authorize', { client_id: clientId })).body;
  expect(user_code).toEqual(expect.any(String));
  expect(outcomeOf(await admin.post('/account/oauth/device/consent', { user_code, decision: 'allow' }))).toBe(
    'IMPERSONATING',
  );
  expect(await site.database.query(`SELECT id FROM latchkey_oauth_grants WHERE account_id = '${person.id}'`)).toEqual(
    [],
  );
});

test('without the option there is no such credential, route or library', async () => {
  const load = jest.spyOn(Engine.prototype, 'load');
  await withSite({ kind: 'sqlite' }, async (plain) => {
    expect(plain.apps[0].app.get(Credentials).kinds).not.toContain('accessToken');
    const client = plain.client(reader.bearer.headers);
    expect(await tablesByStatement(plain, () => client.get('/me'))).toEqual([]);
    for (const path of ['/account/apps', '/account/oauth/authorize', '/.well-known/oauth-protected-resource'])
      expect((await client.get(path)).status).toBe(404);
    expect(await plain.database.query("SELECT name FROM sqlite_master WHERE name LIKE '%oauth%'")).toEqual([]);
  });
  expect(load).not.toHaveBeenCalled();
});
