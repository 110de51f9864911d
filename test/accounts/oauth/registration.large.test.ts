import dns from 'node:dns/promises';
import { AccountsDatabase } from '../../../src/accounts/core/database/accounts-database.js';
import { Throttle } from '../../../src/accounts/core/throttle/throttle.js';
import { CLIENTS } from '../../../src/accounts/features/oauth/tables.js';
import { DAY, HOUR, MINUTE } from '../site.js';
import { divertHttps, startListener } from '../sso/listener.js';
import { CALLBACK, startOAuthSite } from './site.js';

const DEVICE = 'urn:ietf:params:oauth:grant-type:device_code';
const METADATA = { client_name: 'Notes', redirect_uris: [CALLBACK], token_endpoint_auth_method: 'none' };
const PUBLIC = '93.184.216.34';

let site, person, listener, dialled, records;
let serial = 0;

beforeAll(async () => {
  [site, listener] = await Promise.all([startOAuthSite(), startListener()]);
  person = await site.person();
});
beforeEach(() => {
  listener.reset();
  dialled = divertHttps(listener);
  records = { 'notes.example': [PUBLIC], 'inner.example': ['10.0.0.1'] };
  jest.spyOn(dns, 'resolve4').mockImplementation(async (host) => records[host] ?? []);
  jest.spyOn(dns, 'resolve6').mockResolvedValue([]);
});
afterEach(() => jest.restoreAllMocks());
afterAll(() => Promise.all([site?.close(), listener?.close()]));

const register = (changes = {}, client = site.client()) =>
  client.post('/account/oauth/register', { ...METADATA, ...changes });
const registered = async (changes?) => ({ clientId: (await register(changes)).body.client_id });
const errorOf = ({ status, body }) => [status, body.error];

/** Whether a guest's request is led on to consent, or else why not. */
async function outcomeFor(app, fields = {}, client = site.client()) {
  const { status, headers, body } = await client.get(site.request(app, fields).url);
  if (headers.location) return headers.location.startsWith('/account/oauth/consent?') ? 'asks' : headers.location;
  return status === 400 ? body.reason : status;
}

/** A new client whose document is at the listener. */
function documented(changes = {}) {
  const path = `/client-${++serial}.json`;
  const clientId = `https://notes.example${path}`;
  listener.paths[path] = { ...METADATA, client_id: clientId, ...changes };
  return { clientId, path };
}

describe('a registration', () => {
  test('keeps only what is needed, and cannot vouch for itself', async () => {
    const extra = { trusted: true, verified: true, client_id: 'mine', client_secret: 'mine', scope: 'openid' };
    const urls = { logo_uri: 'https://notes.example/logo', jwks_uri: 'https://notes.example/keys' };
    const grant_types = ['authorization_code', 'implicit', 'client_credentials'];
    const { status, body, headers } = await register({ ...extra, ...urls, grant_types });
    expect([status, headers['cache-control']]).toEqual([201, 'no-store']);
    expect(body).toEqual({
      ...{ ...METADATA, client_id: expect.stringMatching(/^[\da-f-]{36}$/), client_id_issued_at: expect.any(Number) },
      ...{ grant_types: ['authorization_code', 'refresh_token'], response_types: ['code'] },
    });
    expect(await site.clients.find(body.client_id)).toEqual({
      ...{ clientId: body.client_id, name: 'Notes', redirectUris: [CALLBACK], createdAt: expect.any(Date) },
      ...{ confidential: false, trusted: false, verified: false, browserOnly: true, scopes: null },
    });
    expect(await outcomeFor({ clientId: body.client_id })).toBe('asks');
    expect(dialled).toEqual([]);
  });

  test('gets a secret unless it says that it can keep none, and then needs it', async () => {
    const { body } = await register({ token_endpoint_auth_method: undefined });
    const app = { clientId: body.client_id, clientSecret: body.client_secret };
    const tokens = await site.connect(person.client, app);
    expect(errorOf(await site.refresh({ clientId: app.clientId }, tokens))).toEqual([401, 'invalid_client']);
    expect((await site.refresh(app, tokens)).status).toBe(200);
  });

  test('has the device flow only if it asks for it', async () => {
    const device = await registered({ grant_types: [DEVICE], redirect_uris: undefined });
    expect((await site.send('device/authorize', device, {})).status).toBe(200);
    expect((await site.send('device/authorize', await registered(), {})).status).toBe(400);
  });

  test.each([
    { token_endpoint_auth_method: 'private_key_jwt' },
    { token_endpoint_auth_method: ['none'] },
    { grant_types: ['client_credentials'] },
    { grant_types: 'authorization_code' },
    ...[7, ['Notes'], 'n'.repeat(101), 'No\0tes', 'No\u202etes', '\u200b', 'No\ud800tes'].map((client_name) => ({
      client_name,
    })),
  ])('with %j is refused', async (changes) => {
    expect(errorOf(await register(changes))).toEqual([400, 'invalid_client_metadata']);
  });

  test('that is no object is refused', async () => {
    expect(errorOf(await site.client().post('/account/oauth/register', [METADATA]))).toEqual([
      400,
      'invalid_client_metadata',
    ]);
  });

  test('may have no name', async () => {
    for (const client_name of [undefined, null, ''])
      expect((await register({ client_name })).body.client_name).toBe('Unnamed app');
  });

  test('has its name shown as text', async () => {
    const app = await registered({ client_name: '<img src=x onerror="alert(1)">\n$& {site} 🙂' });
    const { location } = (await person.client.get(site.request(app).url)).headers;
    const consent = await person.client.get(location, { accept: 'text/html' });
    await site.connect(person.client, app);
    for (const { text } of [consent, await person.client.get('/account/apps', { accept: 'text/html' })]) {
      expect(text).toContain('$&amp; {site} 🙂');
      expect(text).not.toContain('<img src=x');
    }
  });

  test('is stored whole at its largest', async () => {
    const redirect_uris = Array.from({ length: 10 }, (_, at) => `${CALLBACK}/${at}`.padEnd(500, '"'));
    const { clientId } = await registered({ redirect_uris, client_name: '界'.repeat(100) });
    expect(await site.clients.find(clientId)).toMatchObject({ redirectUris: redirect_uris, name: '界'.repeat(100) });
  });
});

describe('a redirect URI', () => {
  test.each(
    [
      ...['microsoft-edge:https://app.example/', 'x-safari-https://app.example/', 'googlechromes://app.example/'],
      ...['javascript:alert(1)', 'JavaScript://x/%0aalert(1)', ' javascript:alert(1)', 'java\tscript:alert(1)'],
      ...['data:text/html,x', 'file:///x', 'blob:https://app.example/x', 'vbscript:x', '/callback', '//app.example/x'],
      ...[
        'http://app.example/x',
        'http://localhost.app.example/x',
        'http://localhost@app.example/x',
        'localhost:3000/x',
      ],
      ...['https://app.example/#x', 'https://*.app.example/', 'https://me:pw@app.example/', 'https://äpp.example/'],
      ...[
        'https:app.example/x',
        'https:/account/logout',
        'https:///app.example',
        'https://app.example\\@other.example/',
      ],
      ...['', 7, null, [CALLBACK]],
    ].map((uri) => [uri]),
  )('%j is refused', async (uri) => {
    expect(errorOf(await register({ redirect_uris: [CALLBACK, uri] }))).toEqual([400, 'invalid_redirect_uri']);
  });

  test('must be there, in bounds', async () => {
    const eleven = Array.from({ length: 11 }, (_, at) => `${CALLBACK}/${at}`);
    for (const redirect_uris of [undefined, [], {}, eleven, [CALLBACK.padEnd(501, 'x')]])
      expect(errorOf(await register({ redirect_uris }))).toEqual([400, 'invalid_redirect_uri']);
  });

  test.each([
    ['http://localhost/callback', 'http://localhost:5173/callback'],
    ['http://127.0.0.1:33418/', 'http://127.0.0.1:50000/'],
    ['http://[::1]/callback', 'http://[::1]:5173/callback'],
    ...[
      'https://localhost:8443/x',
      'cursor://anysphere.cursor-mcp/oauth/callback',
      'com.example.app:/callback',
      'notes://callback',
      `${CALLBACK}?tenant=1`,
    ].map((uri) => [uri, uri]),
  ])('%s gets its code at %s', async (uri, redirect_uri) => {
    const app = await registered({ redirect_uris: ['https://other.example/', uri] });
    const { url, verifier } = site.request(app, { redirect_uri });
    const back = await site.decide(person.client, url);
    expect(back.href?.slice(0, redirect_uri.length)).toBe(redirect_uri);
    const code = back.searchParams.get('code');
    expect((await site.redeem(app, { code, verifier }, { redirect_uri })).status).toBe(200);
  });

  test('may differ in nothing but a port on loopback', async () => {
    const app = await registered({ redirect_uris: [CALLBACK, 'http://localhost/callback', 'notes://callback'] });
    for (const redirect_uri of [
      ...['https://app.example:8443/callback', `${CALLBACK}/`, `${CALLBACK}?x`, 'notes://callback:1'],
      ...['http://localhost:1/other', 'http://localhost:1/callback?x', 'http://localhost:1@app.example/callback'],
    ])
      expect([redirect_uri, await outcomeFor(app, { redirect_uri })]).toEqual([redirect_uri, 'invalid_redirect_uri']);
  });
});

describe('a metadata document', () => {
  test('names an unverified client, whose host is shown', async () => {
    const app = documented({ trusted: true });
    const { location } = (await person.client.get(site.request(app).url)).headers;
    const { client } = (await person.client.get(location)).body.consent;
    expect(client).toEqual({ name: 'Notes', verified: false, host: 'notes.example' });
    expect((await site.bearer(await site.connect(person.client, app)).get('/api/whoami')).status).toBe(200);
    expect(dialled).toEqual([PUBLIC]);
  });

  test.each([undefined, null, ''])('with the name %j goes by its host', async (client_name) => {
    const app = documented({ client_name });
    await outcomeFor(app);
    expect((await site.clients.find(app.clientId))?.name).toBe('notes.example');
  });

  test('can be asked for by several browsers at once', async () => {
    const app = documented();
    expect(await Promise.all([1, 2, 3, 4].map(() => outcomeFor(app)))).toEqual(Array(4).fill('asks'));
  });

  test('is read again after ten minutes, and tokens outlast its host', async () => {
    const app = documented();
    const tokens = await site.connect(person.client, app);
    listener.paths[app.path].redirect_uris = [`${CALLBACK}/new`];
    expect(await outcomeFor(app)).toBe('asks');
    site.pass(10 * MINUTE);
    expect(await outcomeFor(app)).toBe('invalid_redirect_uri');
    delete listener.paths[app.path];
    site.pass(10 * MINUTE);
    expect(await outcomeFor(app, { redirect_uri: `${CALLBACK}/new` })).toBe('invalid_client');
    expect((await site.refresh(app, tokens)).status).toBe(200);
  });

  test('that changes while the user reads does not move where the code goes', async () => {
    const app = documented();
    const { location } = (await person.client.get(site.request(app, { redirect_uri: undefined }).url)).headers;
    const { request } = (await person.client.get(location)).body;
    listener.paths[app.path].redirect_uris = ['https://other.example/callback'];
    site.pass(10 * MINUTE);
    const { body } = await person.client.post('/account/oauth/consent', { request, decision: 'allow' });
    expect(body).toMatchObject({ reason: 'invalid_redirect_uri' });
  });

  test('that is gone gives a device no code, however its id is sent', async () => {
    const app = documented({ grant_types: [DEVICE] });
    const ask = async (client_id) =>
      (await site.client().post('/account/oauth/device/authorize', { client_id })).status;
    expect(await ask(app.clientId)).toBe(200);
    delete listener.paths[app.path];
    site.pass(10 * MINUTE);
    expect([await ask(app.clientId), await ask([app.clientId])]).toEqual([400, 400]);
  });

  test('of a removed client comes back without its grants', async () => {
    const app = documented();
    const before = await site.connect(person.client, app);
    await site.clients.remove(app.clientId);
    const after = await site.connect(person.client, app);
    await site.settle();
    expect([(await site.refresh(app, before)).status, (await site.refresh(app, after)).status]).toEqual([400, 200]);
  });

  test.each([
    [{ client_id: 'https://notes.example/other.json' }, 'invalid_client_metadata'],
    [{ token_endpoint_auth_method: 'client_secret_basic' }, 'invalid_client_metadata'],
    [{ client_name: 'No\u202etes' }, 'invalid_client_metadata'],
    [{ redirect_uris: ['javascript:alert(1)'] }, 'invalid_redirect_uri'],
  ])('with %j is refused, and not stored', async (changes, error) => {
    const app = documented(changes);
    expect(await outcomeFor(app)).toBe(error);
    expect(await site.clients.find(app.clientId)).toBeUndefined();
  });

  test('that cannot be had is refused in the same words, whatever the cause', async () => {
    const ask = async (app) => (await site.send('device/authorize', app, {})).text;
    const missing = await ask({ clientId: 'https://notes.example/missing' });
    expect(JSON.parse(missing).error).toBe('invalid_client');
    for (const clientId of [
      'https://inner.example/c',
      'https://unknown.example/c',
      'https://127.0.0.1/c',
      'https://[::1]/c',
    ])
      expect(await ask({ clientId })).toBe(missing);
    expect(dialled).toEqual([PUBLIC]);

    const deadline = new AbortController();
    const answers = [
      () => '<html>',
      (document) => [document],
      (document) => ({ ...document, padding: 'x'.repeat(128 * 1024) }),
      (document) => (res) => res.writeHead(500).end(JSON.stringify(document)),
      () => (res) => res.writeHead(302, { location: `${listener.url}/inner` }).end(),
      () => {
        jest.spyOn(AbortSignal, 'timeout').mockReturnValue(deadline.signal);
        return (res) => res.write('{', () => deadline.abort());
      },
    ];
    for (const answer of answers) {
      const app = documented();
      listener.paths[app.path] = answer(listener.paths[app.path]);
      expect(await ask(app)).toBe(missing);
    }
    expect(AbortSignal.timeout).toHaveBeenCalledWith(5_000);
    expect(listener.requests).not.toContain('/inner');
  });

  test('is not fetched from a URL that is not plain', async () => {
    const paths = ['', '/', '/a/../c', '/c#', '/c#x', `/${'c'.repeat(255)}`, ':443/c'];
    const others = ['https://me@notes.example/c', 'https://NOTES.example/c', `${listener.url}/c`];
    for (const clientId of [...paths.map((path) => `https://notes.example${path}`), ...others])
      expect([clientId, await outcomeFor({ clientId })]).toEqual([clientId, 'invalid_client']);
    expect([dialled, listener.connections]).toEqual([[], 0]);
  });
});

describe('the limits', () => {
  test('let one address register or name a hundred clients in an hour', async () => {
    const client = site.client();
    for (let count = 0; count < 99; count++) await register({}, client);
    expect(await outcomeFor(documented(), {}, client)).toBe('asks');
    const refused = await register({}, client);
    expect(errorOf(refused)).toEqual([429, 'temporarily_unavailable']);
    expect(Number(refused.headers['retry-after'])).toBeGreaterThan(0);
    expect([await outcomeFor(documented(), {}, client), dialled.length]).toEqual([429, 1]);
    expect((await register()).status).toBe(201);
    site.pass(HOUR);
    expect((await register({}, client)).status).toBe(201);
  });

  test('hold for all addresses together, but not against a client that is known', async () => {
    const known = documented();
    await outcomeFor(known);
    site.pass(HOUR);
    const throttle = site.apps[0].app.get(Throttle);
    const count = throttle.count.bind(throttle);
    const lowered = (it) => (it.name === 'registrations' ? { ...it, limit: 2 } : it);
    jest.spyOn(throttle, 'count').mockImplementation((all) => count(all.map(lowered)));
    expect([(await register()).status, (await register()).status, (await register()).status]).toEqual([201, 201, 429]);
    expect([await outcomeFor(documented()), await outcomeFor(known)]).toEqual([429, 'asks']);
  });
});

test('without openRegistration nobody registers, and no document names a client', async () => {
  const [app, byDocument] = [await registered(), documented()];
  const tokens = await site.connect((await site.person()).client, byDocument);
  const closed = await startOAuthSite({ database: site.database, oauth: { openRegistration: undefined } });
  try {
    const { body } = await closed.client().get('/.well-known/oauth-authorization-server');
    expect(Object.keys(body).filter((name) => /registration|metadata_document/.test(name))).toEqual([]);
    expect((await register({}, closed.client())).status).toBe(404);
    for (const it of [documented(), byDocument])
      expect(await outcomeFor(it, {}, closed.client())).toBe('invalid_client');
    expect(dialled).toHaveLength(1);
    // What is there already stays until an admin removes it.
    expect(await outcomeFor(app, {}, closed.client())).toBe('asks');
    expect((await closed.refresh(byDocument, tokens)).status).toBe(200);
  } finally {
    await closed.close();
  }
});

test('an unused client goes after a day, and a used one 90 days after its last grant', async () => {
  const [unused, used] = [
    [await registered(), documented()],
    [await registered(), documented()],
  ];
  const added = await site.oauthClient();
  await outcomeFor(unused[1]);
  const { client } = await site.person();
  const tokens = [await site.connect(client, used[0]), await site.connect(client, used[1])];
  const all = [...unused, ...used, added].map(({ clientId }) => clientId);
  const known = async () => Promise.all(all.map(async (id) => (await site.clients.find(id)) !== undefined));

  site.pass(DAY);
  expect(await known()).toEqual([false, false, true, true, true]);
  const listed = (await site.clients.list({ unverified: true })).clients.map(({ clientId }) => clientId);
  expect(all.filter((id) => listed.includes(id))).toEqual(all.slice(2, 4));
  expect([await outcomeFor(unused[0]), await outcomeFor(unused[1])]).toEqual(['invalid_client', 'asks']);

  site.pass(88 * DAY);
  await site.service.sweep();
  for (const [at, app] of used.entries()) expect((await site.refresh(app, tokens[at])).status).toBe(200);
  site.pass(90 * DAY);
  expect(await known()).toEqual([false, false, true, true, true]);
  site.pass(3 * DAY);
  await site.service.sweep();
  expect(await site.apps[0].app.get(AccountsDatabase).select(CLIENTS, 'id', '', [])).toEqual([{ id: added.clientId }]);
});
