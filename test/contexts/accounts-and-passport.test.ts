import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { CurrentUser, Roles } from 'nest-latchkey';
import { AccountsModule, AccountsService } from 'nest-latchkey/accounts';
import { advanceClock, createSession, readSession } from 'nest-latchkey/testing';
import passport from 'passport';
import { createDatabase } from '../support/databases.js';
import { run, scriptedController } from '../support/scripted.js';
import { ask, graphqlModule, startShop } from './graphql-app.js';
import { libraries } from './sockets.js';

@WebSocketGateway()
class Gateway {
  @Roles('admin') @SubscribeMessage('name') name(@CurrentUser('username') username) {
    return { event: 'reply', data: username };
  }
}

const parts = { providers: [Gateway], controllers: [scriptedController()] };
const sockets = [];
const open = async ({ url }, cookie) =>
  sockets[sockets.push(await libraries['socket.io'].connect(url, { cookie })) - 1];
afterEach(() => sockets.splice(0).forEach((socket) => socket.close()));

describe('with AccountsModule', () => {
  const password = 'three blue kettles';
  let database, shop, accounts;

  beforeAll(async () => {
    database = await createDatabase();
    const imports = [graphqlModule(), AccountsModule.forRoot({ baseUrl: 'http://localhost', keep: ['cart'] })];
    shop = await startShop({ ...parts, database, imports });
    accounts = shop.app.get(AccountsService);
  });
  afterAll(async () => {
    await shop.close();
    await database.drop();
  });

  const createAdmin = (username) =>
    accounts.create({ username, email: `${username}@example.com`, password, roles: ['admin'] });

  test('createSession() signs an account in, and a change of its roles holds from the next call', async () => {
    const { id } = await createAdmin('manager');
    const cookie = await createSession(shop.app, { userId: id });
    const [client, socket] = [shop.client({ cookie }), await open(shop, cookie)];
    expect((await client.get('/account', { accept: 'application/json' })).body).toMatchObject({ username: 'manager' });
    expect([await ask(client, '{ orders }'), await socket.ask('name')]).toEqual([{ orders: 'orders' }, 'manager']);
    await accounts.setRoles(id, []);
    const refused = { refused: 'ROLE_REQUIRED' };
    expect([await ask(client, '{ orders }'), await socket.ask('name')]).toEqual([{ orders: refused }, refused]);
  });

  test('createSession() and readSession() reach the keys that the account keeps', async () => {
    const { id } = await createAdmin('buyer');
    await createSession(shop.app, { userId: id, data: { cart: ['tea'], step: 2 } });
    const elsewhere = await createSession(shop.app, { userId: id });
    expect(await readSession(shop.app, elsewhere)).toEqual({ userId: id, data: { cart: ['tea'] } });
  });

  test('sockets that open just after a remembered login outlast the new id that its next token brings', async () => {
    await createAdmin('listener');
    const browser = shop.client({ accept: 'application/json' });
    await browser.post('/account/login', { login: 'listener', password, remember: true });
    browser.cookies.delete('sid');
    await run(browser, (session) => session.set('step', 1));
    const opened = [];
    for (let count = 0; count < 2; count++)
      await opened[opened.push(await open(shop, browser.cookieHeader)) - 1].ask('name');
    advanceClock(shop.app, '1m');
    for (let count = 0; count < 2; count++) expect(await run(browser, (session) => session.get('step'))).toBe(1);
    expect(await Promise.all(opened.map((socket) => socket.ask('name')))).toEqual(['listener', 'listener']);
  });

  test('suspending an account closes its socket', async () => {
    const { id } = await createAdmin('leaver');
    const socket = await open(shop, await createSession(shop.app, { userId: id }));
    await socket.ask('name');
    await accounts.suspend(id);
    expect(await socket.closed).toBe('io server disconnect');
  });

  test('a handshake does not spend a remember-me token, whose successor could not be delivered', async () => {
    await createAdmin('returner');
    const client = shop.client({ accept: 'application/json' });
    await client.post('/account/login', { login: 'returner', password, remember: true });
    advanceClock(shop.app, '1h');
    expect(await (await open(shop, client.cookieHeader)).ask('name')).toEqual({ refused: 'LOGIN_REQUIRED' });
    advanceClock(shop.app, '1h');
    expect(await ask(client, '{ orders }')).toEqual({ orders: 'orders' });
    expect(await (await open(shop, client.cookieHeader)).ask('name')).toBe('returner');
  });
});

describe('with passport', () => {
  const users = new Map();
  let shop;

  beforeAll(async () => {
    passport.serializeUser((user, done) => done(null, user.id));
    passport.deserializeUser((id, done) => done(null, users.has(id) && { ...users.get(id) }));
    shop = await startShop({ ...parts, session: { passport: true } });
  });
  beforeEach(() => void users.set(7, { id: 7, username: 'manager', roles: ['admin'] }));
  afterAll(() => shop.close());

  test('its user is restored for each operation and each message', async () => {
    const client = shop.client();
    await run(client, (_, req) => new Promise((done) => req.logIn(users.get(7), done)));
    const socket = await open(shop, client.cookieHeader);
    expect([await ask(client, '{ orders }'), await socket.ask('name')]).toEqual([{ orders: 'orders' }, 'manager']);
    users.get(7).roles = [];
    expect(await socket.ask('name')).toEqual({ refused: 'ROLE_REQUIRED' });
    users.delete(7);
    expect(await socket.ask('name')).toEqual({ refused: 'SESSION_ENDED' });
  });

  test("createSession() takes what passport's serializer would give", async () => {
    const cookie = await createSession(shop.app, { userId: 7, data: { passport: { user: 7 } } });
    expect(await run(shop.client({ cookie }), (_, req) => req.user)).toEqual(users.get(7));
  });
});
