import { databaseKinds } from '../../support/databases.js';
import { HOUR, refusal } from '../site.js';
import { startListener } from '../sso/listener.js';
import { CALLBACK, startOAuthSite } from './site.js';

const PATH = '/account/admin/clients';
const FIELDS = { name: 'Wiki', redirectUris: [CALLBACK] };

describe.each(databaseKinds)('the clients of a site, on %s', (kind) => {
  let site, admin, person, listener;

  beforeAll(async () => {
    // Fastify takes no parameter of over 100 characters, which a client's URL can have.
    site = await startOAuthSite({ kind, adapter: 'fastify', accounts: { allowPrivateAddresses: true } });
    admin = await site.login(await site.account({ roles: ['admin'] }));
    [person, listener] = [await site.person(), await startListener()];
  });
  afterAll(() => Promise.all([site?.close(), listener?.close()]));

  test('come in pages of 50, the newest first, and apart from those that have registered', async () => {
    const ids = [];
    while (ids.length < 51) {
      ids.unshift((await site.oauthClient()).clientId);
      site.pass(1);
    }
    const stranger = (await site.client().post('/account/oauth/register', { redirect_uris: [CALLBACK] })).body;
    const idsIn = ({ clients }) => clients.map(({ clientId }) => clientId);
    const first = (await admin.get(PATH)).body;
    expect(idsIn(first)).toEqual(ids.slice(0, 50));
    await site.clients.remove(ids[49]);
    for (const second of [
      (await admin.get(`${PATH}?after=${first.next}`)).body,
      await site.clients.list({ after: first.next }),
    ])
      expect([idsIn(second), second.next]).toEqual([[ids[50]], null]);
    expect((await site.clients.list()).next).toBeNull();
    expect(idsIn((await admin.get(`${PATH}?unverified=1`)).body)).toEqual([stranger.client_id]);
    expect(refusal(await admin.get(`${PATH}?after=%00`))).toEqual([400, 'INVALID_INPUT', 'after']);
  });

  test('show their secret once, and a new one ends the old but no grant', async () => {
    const events = site.record('oauthClientCreated', 'oauthClientSecretReplaced');
    const app = (await admin.post(PATH, { ...FIELDS, confidential: true, scopes: ['projects:read'] })).body;
    const shown = {
      ...{ ...FIELDS, clientId: app.clientId, scopes: ['projects:read'], createdAt: expect.anything() },
      ...{ confidential: true, trusted: false, browserOnly: false, verified: true },
    };
    expect(await site.clients.find(app.clientId)).toEqual(shown);
    expect((await admin.get(PATH)).body.clients[0]).toEqual({ ...shown, id: app.clientId });
    const tokens = await site.connect(person.client, app);
    const renewed = (await admin.post(`${PATH}/${app.clientId}/secret`)).body;
    expect([(await site.refresh(app, tokens)).status, (await site.refresh(renewed, tokens)).status]).toEqual([
      401, 200,
    ]);
    await site.settle();
    expect(events.map(({ type }) => type)).toEqual(['oauthClientCreated', 'oauthClientSecretReplaced']);
    expect(JSON.stringify(events)).not.toContain('lkc_');
  });

  test('get no secret if they are public, or have registered themselves', async () => {
    const stranger = (await site.client().post('/account/oauth/register', { redirect_uris: [CALLBACK] })).body;
    for (const id of [(await site.oauthClient()).clientId, stranger.client_id])
      await expect(site.clients.replaceSecret(id)).rejects.toMatchObject({ code: 'INVALID_INPUT' });
  });

  test('lose their tokens when they are removed, also one that has a long URL as its id', async () => {
    const path = `/${'c'.repeat(200)}`;
    const byDocument = { clientId: listener.url + path };
    listener.paths[path] = { client_id: byDocument.clientId, redirect_uris: [CALLBACK] };
    const { client } = await site.person();
    for (const [app, query] of [
      [await site.oauthClient(), ''],
      [byDocument, '?unverified=1'],
    ]) {
      const bearer = site.bearer(await site.connect(client, app));
      const { id } = (await admin.get(PATH + query)).body.clients.find(({ clientId }) => clientId === app.clientId);
      expect((await bearer.get('/api/whoami')).status).toBe(200);
      expect((await admin.post(`${PATH}/${id}/remove`)).status).toBe(200);
      expect((await bearer.get('/api/whoami')).status).toBe(401);
      expect(refusal(await admin.post(`${PATH}/${id}/remove`))).toEqual([404, 'CLIENT_NOT_FOUND']);
    }
    expect((await client.get('/account/apps')).body.apps).toEqual([]);
  });

  test('are found by their exact id only', async () => {
    const { clientId } = await site.oauthClient();
    for (const id of [clientId.toUpperCase(), `${clientId} `, '', '\0', undefined, { id: clientId }]) {
      expect(await site.clients.find(id)).toBeUndefined();
      await expect(site.clients.remove(id)).rejects.toMatchObject({ code: 'CLIENT_NOT_FOUND' });
    }
  });

  test.each([
    ['name', { name: ' ' }],
    ['redirectUris', { redirectUris: ['javascript:alert(1)'] }],
    ['redirectUris', { redirectUris: [], browserOnly: true }],
    ['scopes', { scopes: ['projects:burn'] }],
    ['scopes', { scopes: [] }],
    ['trusted', { trusted: 'perhaps' }],
    ['scope', { scope: 'openid' }],
  ])('are refused for the field %s in %j', async (field, changes) => {
    expect(refusal(await admin.post(PATH, { ...FIELDS, ...changes }))).toEqual([400, 'INVALID_INPUT', field]);
    await expect(site.oauthClient(changes)).rejects.toMatchObject({ code: 'INVALID_INPUT' });
  });

  test('are changed only by an admin who has just proven who they are', async () => {
    const { clientId } = await site.oauthClient({ confidential: true });
    expect([(await site.client().get(PATH)).status, (await person.client.get(PATH)).status]).toEqual([401, 403]);
    site.pass(HOUR / 3);
    for (const path of [PATH, `${PATH}/${clientId}/secret`, `${PATH}/${clientId}/remove`]) {
      expect(refusal(await person.client.post(path, FIELDS))).toEqual([403, 'ROLE_REQUIRED']);
      expect(refusal(await admin.post(path, FIELDS))).toEqual([403, 'CONFIRMATION_REQUIRED']);
    }
  });
});
