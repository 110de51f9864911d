import { readFileSync } from 'node:fs';
import { Controller, Get } from '@nestjs/common';
import { Query, Resolver } from '@nestjs/graphql';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { Authenticated, CurrentUser, Permissions, Session } from 'nest-latchkey';
import { ApiKeysService } from 'nest-latchkey/accounts';
import { Housekeeping } from '../../../src/accounts/core/housekeeping.js';
import { ask, graphqlModule } from '../../contexts/graphql-app.js';
import { checkSockets, libraries } from '../../contexts/sockets.js';
import { databaseKinds } from '../../support/databases.js';
import { route, run } from '../../support/scripted.js';
import { DAY, MINUTE, PASSWORD, refusal, startSite } from '../site.js';
import { addApp, KEY } from '../two-factor/support.js';
import { queryLogOf } from '../../support/query-log.js';

@Controller('orders')
class Orders {
  @Permissions('orders:read') @Get() async list(@Session() session) {
    return { userId: session.userId, mayRefund: await session.can('orders:refund') };
  }
  @Permissions('orders:refund') @Get('refund') refund() {}
}

@Resolver()
@WebSocketGateway()
class Api {
  @Permissions('orders:read') @Query(() => String, { nullable: true }) reader(@CurrentUser('id') id) {
    return id;
  }
  @Query(() => String, { nullable: true }) viewer(@CurrentUser('id') id) {
    return id;
  }
  @Authenticated() @SubscribeMessage('who') who(@CurrentUser('id') id) {
    return { event: 'reply', data: id };
  }
}

let site;
const session = { permissions: { support: ['orders:*'] }, transports: ['cookie', 'bearer'], idleTimeout: '2h' };
const using = (key) => site.elsewhere(site.client({ authorization: `Bearer ${key}` }));

async function withKey(fields = {}) {
  const person = await site.account({ roles: ['support', 'admin'] });
  const member = await site.login(person);
  const { body } = await member.post('/account/keys', { name: 'Export', ...fields });
  return { ...person, member, keyId: body.id, key: body.key, script: using(body.key) };
}

function useSite(options) {
  beforeAll(
    async () => (site = await startSite({ session, controllers: [Orders], accounts: { apiKeys: true }, ...options })),
  );
  afterAll(() => site?.close());
}

describe.each(databaseKinds)('API keys on %s', (kind) => {
  useSite({
    kind,
    instances: 2,
    accounts: { apiKeys: true, twoFactor: { requiredFor: ['treasurer'] }, secrets: [KEY] },
  });

  test('a key rests while its owner lacks a second factor that a new role requires', async () => {
    const { id, script, member } = await withKey();
    await site.service.setRoles(id, ['treasurer']);
    expect((await script.get('/me')).status).toBe(401);
    await addApp(site, member);
    expect((await script.get('/me')).body.id).toBe(id);
  });

  test('a key is its owner for one query, makes no session, and is stored as a hash', async () => {
    const { id, email, key, script, member } = await withKey();
    const sessions = () => site.database.query('SELECT * FROM latchkey_sessions');
    expect([key.slice(0, 3), (await site.mailsTo(email)).map((mail) => mail.kind)]).toEqual(['lk_', ['keyCreated']]);
    const before = await sessions();
    const written = await script.post(route((it) => (it.set('note', 1), it.save())));
    expect([written.status, written.setCookies, written.headers['x-session-id']]).toEqual([200, [], undefined]);
    await site.settle();
    const logged = jest.spyOn(queryLogOf(site.apps[1].app), 'logQuery');
    expect((await script.get('/orders')).body).toEqual({ userId: id, mayRefund: true });
    await site.settle();
    expect([logged.mock.calls.length, await sessions()]).toEqual([1, before]);
    logged.mockRestore();
    expect(JSON.stringify(await site.database.query('SELECT * FROM latchkey_api_keys'))).not.toContain(key.slice(-43));
    const { keys } = (await member.get('/account/keys')).body;
    expect(keys).toMatchObject([
      { name: 'Export', permissions: null, expiresAt: null, lastUsedAt: expect.any(String) },
    ]);
  });

  test('parallel requests cannot pass the limit of 50 keys', async () => {
    const { id, member } = await withKey();
    const service = site.apps[0].app.get(ApiKeysService);
    for (let count = 1; count < 49; count++) await service.create(id, { name: `Key ${count}` });
    const answers = await Promise.all(
      [member, site.elsewhere(member)].map((it) => it.post('/account/keys', { name: 'Last' })),
    );
    expect(answers.map(({ body }) => body.code).sort()).toEqual(['TOO_MANY_KEYS', undefined]);
  });
});

describe('an API key', () => {
  useSite({ imports: [graphqlModule()], providers: [Api] });

  test.each([
    ['is revoked', ({ member, keyId }) => member.post(`/account/keys/${keyId}/revoke`), 401],
    ['expires', () => site.pass(30 * DAY), 401],
    ['has a suspended owner', ({ id }) => site.service.suspend(id), 401],
    ['has a closed owner', ({ id }) => site.service.close(id), 401],
    ['has an owner who lost the role', ({ id }) => site.service.setRoles(id, []), 403],
  ])('that %s stops working at once', async (_name, change, status) => {
    const owner = await withKey({ expiresIn: '30d' });
    expect((await owner.script.get('/orders')).status).toBe(200);
    await change(owner);
    expect((await owner.script.get('/orders')).status).toBe(status);
  });

  test('that is wrong opens nothing, even beside a cookie, and none can revoke the key of another', async () => {
    const [{ key, keyId, member, script }, other] = [await withKey(), await withKey()];
    const authorization = `Bearer ${key.slice(0, -43)}${other.key.slice(-43)}`;
    expect((await member.get('/me', { authorization })).status).toBe(401);
    expect(refusal(await other.member.post(`/account/keys/${keyId}/revoke`))).toEqual([404, 'KEY_NOT_FOUND']);
    expect((await script.get('/me')).status).toBe(200);
  });

  test('with permissions passes only where they are asked for, and where its owner holds them too', async () => {
    const { id, script } = await withKey({ permissions: ['orders:read'] });
    expect((await script.get('/orders')).body).toEqual({ userId: id, mayRefund: false });
    for (const path of ['/orders/refund', '/me', '/ping', '/account']) {
      expect(refusal(await script.get(path))).toEqual([403, 'PERMISSION_REQUIRED']);
    }
    expect(await ask(script, '{ reader viewer }')).toEqual({ reader: id, viewer: { refused: 'PERMISSION_REQUIRED' } });
    const { script: outsider, id: outsiderId } = await withKey({ permissions: ['*'] });
    await site.service.setRoles(outsiderId, []);
    expect((await outsider.get('/orders')).status).toBe(403);
  });

  test('opens no account route but the first, and starts no login', async () => {
    const { id, username, script } = await withKey();
    expect((await script.get('/account')).body.id).toBe(id);
    const fields = { login: username, password: PASSWORD, currentPassword: PASSWORD, name: 'More' };
    const answers = [
      ...['keys', 'sessions', 'admin'].map((path) => script.get(`/account/${path}`)),
      ...['keys', 'close', 'login', 'confirm', 'admin/sign-out'].map((path) => script.post(`/account/${path}`, fields)),
      script.post(route((it) => it.login(id))),
    ];
    for (const answer of await Promise.all(answers)) expect(refusal(answer)).toEqual([403, 'SESSION_REQUIRED']);
  });

  test('needs a recent confirmation, and fields that make sense', async () => {
    const { member, keyId } = await withKey();
    const bad = await member.post('/account/keys', { name: 'x'.repeat(101), expiresIn: 30, permissions: [5] });
    expect(refusal(bad)).toEqual([400, 'INVALID_INPUT', 'name', 'expiresIn', 'permissions']);
    site.pass(11 * MINUTE);
    for (const path of ['keys', `keys/${keyId}/revoke`]) {
      expect(refusal(await member.post(`/account/${path}`, { name: 'Late' }))).toEqual([403, 'CONFIRMATION_REQUIRED']);
    }
  });

  test('is not made without its limits because a field is misspelt', async () => {
    const { id, member } = await withKey();
    const fields = { name: 'Typo', permission: ['orders:read'] };
    expect(refusal(await member.post('/account/keys', fields))).toEqual([400, 'INVALID_INPUT', 'permission']);
    await expect(site.apps[0].app.get(ApiKeysService).create(id, fields)).rejects.toThrow('permission');
  });

  test('is shown once on a page, and a double click leaves one', async () => {
    const browser = await site.login(await site.account(), {}, site.browser());
    const form = { name: '<b>Mine', expiresIn: '', permissions: '' };
    await browser.postForm('/account/keys', form);
    const [key] = /lk_[\w.-]{60}/.exec((await browser.postForm('/account/keys', form)).text);
    const { text } = await browser.get('/account/keys');
    expect([
      text.match(/<bdi>&lt;b&gt;Mine/g).length,
      text.includes(key),
      (await using(key).get('/me')).status,
    ]).toEqual([1, false, 200]);
  });

  test('leaves an earlier one of the same name', async () => {
    const browser = await site.login(await site.account(), {}, site.browser());
    const make = async (expiresIn) =>
      /lk_[\w.-]{60}/.exec((await browser.postForm('/account/keys', { name: 'Same', expiresIn })).text)[0];
    for (const key of [await make('30d'), await make('90d')]) expect((await using(key).get('/me')).status).toBe(200);
  });

  test('is offered the permissions that its owner has, and a refused form keeps those that were ticked', async () => {
    const { id, member } = await withKey();
    expect((await member.get('/account/keys')).body.permissions).toEqual(['orders:*', 'orders:read', 'orders:refund']);
    const { text } = await member.postForm('/account/keys', 'permissions=orders:read&permissions=orders:refund', {
      accept: 'text/html',
    });
    expect(text.match(/(?<=value=")[^"]+(?=" checked)/g)).toEqual(['orders:read', 'orders:refund']);
    await site.service.setRoles(id, []);
    expect((await member.get('/account/keys')).body.permissions).toEqual([]);
  });

  test('that has expired is listed apart for 30 days, and is removed without a mail', async () => {
    const { keyId, ...person } = await withKey({ expiresIn: '1d' });
    await person.member.post('/account/keys', { name: 'Left', expiresIn: '1d' });
    await site.mailsTo(person.email);
    async function after(days) {
      site.pass(days * DAY);
      await site.apps[0].app.get(Housekeeping).sweep();
      const member = await site.login(person);
      return { member, ...(await member.get('/account/keys')).body };
    }
    const { member, keys, expiredKeys } = await after(30);
    expect([keys, expiredKeys.length]).toEqual([[], 2]);
    expect((await member.get('/account/keys', { accept: 'text/html' })).text).toMatch(/Expired keys.*Remove: Export/s);
    expect((await member.post(`/account/keys/${keyId}/revoke`)).body.message).toBe('The expired key is removed.');
    expect((await member.get('/account/keys')).body.expiredKeys).toMatchObject([{ name: 'Left' }]);
    expect([await site.mailsTo(person.email), (await after(1)).expiredKeys]).toEqual([[], []]);
  });

  test('holds on a socket, which closes when the key is revoked or its owner suspended', async () => {
    const [revoked, suspended] = [await withKey(), await withKey()];
    const { connect, closedWith } = libraries['socket.io'];
    const sockets = await Promise.all(
      [revoked, suspended].map(({ key }) => connect(site.apps[0].url, { authorization: `Bearer ${key}` })),
    );
    expect(await Promise.all(sockets.map((socket) => socket.ask('who')))).toEqual([revoked.id, suspended.id]);
    await revoked.member.post(`/account/keys/${revoked.keyId}/revoke`);
    expect(await sockets[0].closed).toBe(closedWith);
    await site.service.suspend(suspended.id);
    await checkSockets(site.apps[0]);
    expect(await sockets[1].closed).toBe(closedWith);
  });

  test("works in the manual's script", async () => {
    const { id, key } = await withKey({ permissions: ['orders:read'] });
    const [, code] = /```js\n(.*?)```/s.exec(readFileSync('docs/guides/script-with-a-key.md', 'utf8'));
    const script = new (async () => {}).constructor('process', 'fetch', 'console', code);
    const printed = [];
    await script({ env: { SHOP_URL: site.apps[0].url, SHOP_KEY: key } }, fetch, { log: (it) => printed.push(it) });
    expect(printed).toMatchObject([{ userId: id }]);
  });

  test('is not needed by a phone, whose remembered bearer session lasts rememberFor', async () => {
    const person = await site.account();
    const phoneOf = async (remember) =>
      using((await site.tryLogin(person, { remember }, using('new'))).headers['x-session-id']);
    const [remembered, plain] = [await phoneOf(true), await phoneOf(false)];
    expect((await site.service.listDevices(person.id)).map((it) => it.remembered).sort()).toEqual([false, true]);
    site.pass(29 * DAY);
    expect([await run(remembered, (it) => it.userId), await site.whoIs(plain)]).toEqual([person.id, undefined]);
    site.pass(DAY);
    expect(await site.whoIs(remembered)).toBeUndefined();
  });
});
