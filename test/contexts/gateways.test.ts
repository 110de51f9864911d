import { Catch, Scope, UseFilters, UseGuards } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { ConnectedSocket, MessageBody, SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import {
  CurrentUser,
  LatchkeyError,
  LockSession,
  MemoryStore,
  Public,
  ReadOnlySession,
  Roles,
  Session,
  SessionRegistry,
  SessionService,
} from 'nest-latchkey';
import { advanceClock, createSession, readSession } from 'nest-latchkey/testing';
import { concatMap, of } from 'rxjs';
import { startApp } from '../support/apps.js';
import { createDatabase } from '../support/databases.js';
import { barrier, run, scriptedController } from '../support/scripted.js';
import { checkSockets, inbox, libraries, sendTo, openSocketsOf, stopChecks } from './sockets.js';

const reply = (data) => ({ event: 'reply', data: data ?? null });

const scripts = [];
/** Lets a test write a message's handler in place. */
const script = (handler) => scripts.push(handler) - 1;

const tokenGuard = {
  canActivate(execution) {
    const client = execution.switchToWs().getClient();
    client.request.user = { id: 'by-token', roles: ['admin'] };
    return true;
  },
};

@Catch()
class OwnFilter {
  catch(error, host) {
    sendTo(host.switchToWs().getClient(), 'reply', `own filter: ${error.code}`);
  }
}

@WebSocketGateway()
class ShopGateway {
  hooks = inbox();
  engine;

  constructor(private readonly sessions: SessionService) {}

  // These two keep socket.io from holding up Jest for half a minute with clients that poll.
  afterInit({ engine }) {
    this.engine = engine?.on('connection', ({ transport }) => (transport.closeTimeout = 200));
  }

  onModuleDestroy() {
    this.engine?.close();
  }

  handleConnection() {
    this.hooks.put(`connected: ${this.userOrError()}`);
  }

  handleDisconnect() {
    this.hooks.put(`disconnected: ${this.userOrError()}`);
  }

  @SubscribeMessage('me') me(@CurrentUser() user) {
    return reply(user);
  }

  @SubscribeMessage('run') async run(@MessageBody() at, @Session() session) {
    return reply(await scripts[at](session));
  }

  @SubscribeMessage('service') async service(_client, sku) {
    await new Promise(setImmediate);
    this.sessions.push('cart', sku);
    return reply(this.sessions.get('cart'));
  }

  @SubscribeMessage('stream') stream() {
    return of(1, 2).pipe(concatMap(async () => reply(this.sessions.increment('count'))));
  }

  @Roles('admin') @SubscribeMessage('orders') orders() {
    return reply('orders');
  }

  @Roles('admin') @UseGuards(tokenGuard) @SubscribeMessage('by token') byToken(@CurrentUser('id') id) {
    return reply(id);
  }

  @Roles('admin') @UseFilters(new OwnFilter()) @SubscribeMessage('filtered') filtered() {}

  @Public() @SubscribeMessage('open') open() {
    return reply('open');
  }

  @ReadOnlySession() @SubscribeMessage('poll') poll(@Session('cart') cart) {
    return reply(cart);
  }

  @LockSession() @SubscribeMessage('locked') async locked(@Session() session) {
    const count = session.get('count', 0);
    await new Promise(setImmediate);
    session.set('count', count + 1);
    return reply(count + 1);
  }

  private userOrError() {
    try {
      return this.sessions.userId;
    } catch (error) {
      return error.code;
    }
  }
}

@Roles('admin')
@WebSocketGateway()
class AdminGateway {
  @SubscribeMessage('stock') stock(@ConnectedSocket() _client) {
    return reply('stock');
  }
}

const admin = { userId: 'admin', roles: ['admin'] };
let database;
beforeAll(async () => (database = await createDatabase()));
afterAll(() => database.drop());

describe.each(Object.keys(libraries))('a gateway on %s', (library) => {
  const { Adapter, connect, closedWith } = libraries[library];
  const [sockets, ownApps] = [[], []];
  let here, other;

  const start = (options) =>
    startApp({
      providers: [ShopGateway, AdminGateway],
      controllers: [scriptedController()],
      setup: (app) => app.useWebSocketAdapter(new Adapter(app.getHttpServer())),
      ...options,
    });
  const startOwn = async (options) => ownApps[ownApps.push(await start(options)) - 1];
  const open = async (headers, on = here) => sockets[sockets.push(await connect(on.url, headers)) - 1];
  async function signedIn(contents, on = here) {
    const cookie = await createSession(on.app, contents);
    const socket = await open({ cookie }, on);
    // The client can know of its connection before the gateway does.
    await socket.ask('open');
    return { cookie, socket };
  }

  beforeAll(async () => {
    const session = { csrf: { trustedOrigins: ['https://app.example.com'] } };
    [here, other] = [await start({ database, session }), await start({ database, session })];
    stopChecks(here);
  });
  afterEach(async () => {
    for (const socket of sockets.splice(0)) socket.close();
    for (const app of ownApps.splice(0)) await app.close();
  });
  afterAll(() => Promise.all([here.close(), other.close()]));

  test('gives the user of the handshake, and none to a guest', async () => {
    const { socket } = await signedIn(admin);
    expect(await socket.ask('me')).toEqual({ id: 'admin', roles: ['admin'] });
    expect(await (await open()).ask('me')).toBeNull();
  });

  test('checks @Roles() on a message and on a class', async () => {
    const clients = [(await signedIn(admin)).socket, (await signedIn({ userId: 'reader' })).socket, await open()];
    for (const event of ['orders', 'stock']) {
      expect(await Promise.all(clients.map((socket) => socket.ask(event)))).toEqual([
        event,
        { refused: 'ROLE_REQUIRED' },
        { refused: 'LOGIN_REQUIRED' },
      ]);
    }
  });

  test("leaves a refusal to the gateway's own filter", async () => {
    expect(await (await open()).ask('filtered')).toBe('own filter: LOGIN_REQUIRED');
  });

  test('saves a change before it answers, from @Session(), SessionService and a stream', async () => {
    const { socket, cookie } = await signedIn({ data: { cart: ['tea'] } });
    const stored = async () => (await readSession(other.app, cookie)).data;
    await socket.ask(
      'run',
      script((session) => session.data.cart.push('milk')),
    );
    expect(await stored()).toEqual({ cart: ['tea', 'milk'] });
    await socket.ask('service', 'jam');
    expect(await stored()).toEqual({ cart: ['tea', 'milk', 'jam'] });
    expect([await socket.ask('stream'), await socket.next()]).toEqual([1, 2]);
    expect((await stored()).count).toBe(2);
  });

  test('saves a change when the handler then throws', async () => {
    const { socket, cookie } = await signedIn({});
    const failing = script((session) => {
      session.set('tried', true);
      throw new LatchkeyError('SOLD_OUT', 'It is sold out.', 409);
    });
    expect(await socket.ask('run', failing)).toEqual({ refused: 'SOLD_OUT' });
    expect((await readSession(other.app, cookie)).data).toEqual({ tried: true });
  });

  test('sees what a request has written since the handshake', async () => {
    const { socket, cookie } = await signedIn({});
    await run(other.client({ cookie }), (session) => session.set('cart', ['tea']));
    expect(await socket.ask('poll')).toEqual(['tea']);
  });

  test('loses no write among parallel messages and requests', async () => {
    const { socket, cookie } = await signedIn({});
    const meeting = barrier(10);
    const count = (session) => meeting.wait().then(() => session.increment('count'));
    const answers = [1, 2, 3, 4, 5].flatMap(() => [
      socket.ask('run', script(count)),
      run(other.client({ cookie }), count),
    ]);
    await meeting.reached;
    meeting.open();
    await Promise.all(answers);
    expect((await readSession(here.app, cookie)).data).toEqual({ count: 10 });
  });

  test('starts handlers in the order of their messages, from the first one on', async () => {
    const socket = await open({ cookie: await createSession(here.app) });
    const [numbers, started] = [[...Array(10).keys()], []];
    await Promise.all(
      numbers.map((at) =>
        socket.ask(
          'run',
          script(() => started.push(at)),
        ),
      ),
    );
    expect(started).toEqual(numbers);
  });

  test('keeps the sessions of parallel sockets apart', async () => {
    const users = await Promise.all(['a', 'b', 'c'].map((userId) => signedIn({ userId })));
    const carts = await Promise.all(users.map(({ socket }, at) => socket.ask('service', at)));
    expect(carts).toEqual([[0], [1], [2]]);
  });

  test('runs @LockSession() messages one at a time', async () => {
    const { socket } = await signedIn({});
    expect((await Promise.all([1, 2, 3].map(() => socket.ask('locked')))).sort()).toEqual([1, 2, 3]);
  });

  test('refuses what would need a new cookie, and stores nothing', async () => {
    const { socket } = await signedIn({ userId: 'reader' });
    const before = await here.app.get(SessionRegistry).count();
    const refused = { refused: 'HEADERS_SENT' };
    expect(await (await open()).ask('service', 'tea')).toEqual(refused);
    expect(
      await socket.ask(
        'run',
        script((session) => session.login('admin')),
      ),
    ).toEqual(refused);
    expect(
      await socket.ask(
        'run',
        script((session) => session.regenerate()),
      ),
    ).toEqual(refused);
    expect(await socket.ask('me')).toMatchObject({ id: 'reader' });
    expect(await here.app.get(SessionRegistry).count()).toBe(before);
  });

  test('gives no session to a handshake from a foreign origin', async () => {
    const cookie = await createSession(here.app, admin);
    const orders = async (headers) => (await open({ cookie, ...headers })).ask('orders');
    for (const headers of [
      { origin: 'https://other.example' },
      { origin: 'null' },
      { 'sec-fetch-site': 'same-site' },
    ]) {
      expect(await orders(headers)).toEqual({ refused: 'LOGIN_REQUIRED' });
    }
    expect(await orders({ origin: here.url })).toBe('orders');
    expect(await orders({ origin: 'https://app.example.com' })).toBe('orders');
  });

  test('takes a socket with an old cookie for a guest', async () => {
    const socket = await open({ cookie: `sid=${'a'.repeat(43)}` });
    expect([await socket.ask('me'), await socket.ask('open')]).toEqual([null, 'open']);
  });

  describe('when its session ends', () => {
    test.each(['orders', 'open'])('on another instance, refuses the message "%s" and closes', async (event) => {
      const { socket } = await signedIn({ userId: 'leaver', roles: ['admin'] });
      await other.app.get(SessionRegistry).revokeAllForUser('leaver');
      expect(await socket.ask(event)).toEqual({ refused: 'SESSION_ENDED' });
      expect(await socket.closed).toBe(closedWith);
    });

    test('on this instance, closes at once, and leaves other sockets open', async () => {
      const own = await startOwn();
      stopChecks(own);
      const [leaver, stayer] = [await signedIn({ userId: 'leaver' }, own), await signedIn(admin, own)];
      await run(own.client({ cookie: leaver.cookie }), (session) => session.logout());
      expect(await leaver.socket.closed).toBe(closedWith);
      expect(await stayer.socket.ask('orders')).toBe('orders');
    });

    test('on another instance, closes within 15 seconds though it sends nothing', async () => {
      const own = await startOwn({ database });
      const { socket } = await signedIn({ userId: 'leaver' }, own);
      const { _onTimeout: tick, _repeat: interval } = openSocketsOf(own).timer;
      expect(interval).toBe(15_000);
      await other.app.get(SessionRegistry).revokeAllForUser('leaver');
      tick();
      expect(await socket.closed).toBe(closedWith);
    });

    test('by its own logout, answers and then closes', async () => {
      const { socket, cookie } = await signedIn(admin);
      const leave = script((session) => session.logout().then(() => 'bye'));
      expect(await socket.ask('run', leave)).toBe('bye');
      expect(await socket.closed).toBe(closedWith);
      expect(await readSession(here.app, cookie)).toBeUndefined();
    });

    test("by a login under its id, does not become the user's socket", async () => {
      const { socket, cookie } = await signedIn({});
      await run(other.client({ cookie }), (session) => session.login('admin', { roles: ['admin'] }));
      socket.send('orders');
      await socket.closed;
      expect(socket.unread).not.toContainEqual(reply('orders'));
    });

    test('while a handler runs, saves nothing', async () => {
      const { socket, cookie } = await signedIn({ userId: 'leaver' });
      const meeting = barrier();
      socket.send(
        'run',
        script((session) => meeting.wait().then(() => session.set('late', true))),
      );
      await meeting.reached;
      await other.app.get(SessionRegistry).revokeAllForUser('leaver');
      meeting.open();
      expect(await socket.next()).toEqual({ refused: 'SESSION_ENDED' });
      expect(await readSession(here.app, cookie)).toBeUndefined();
    });

    test('by timing out, which only messages that use it put off', async () => {
      const own = await startOwn();
      const [busy, polling] = [await signedIn(admin, own), await signedIn(admin, own)];
      advanceClock(own.app, '20m');
      await Promise.all([busy.socket.ask('orders'), polling.socket.ask('poll'), checkSockets(own)]);
      advanceClock(own.app, '20m');
      await checkSockets(own);
      expect(await polling.socket.closed).toBe(closedWith);
      expect(await busy.socket.ask('orders')).toBe('orders');
    });
  });

  test('refuses during a store outage, stays open, and recovers', async () => {
    const store = new MemoryStore();
    const own = await startOwn({ session: { store } });
    const { socket, cookie } = await signedIn(admin, own);
    const outage = jest.spyOn(store, 'load').mockRejectedValue(new Error('down'));
    const late = await open({ cookie }, own);
    for (const client of [socket, late]) {
      expect(await client.ask('orders')).toEqual({ refused: 'STORE_UNAVAILABLE' });
      expect(await client.ask('open')).toBe('open');
    }
    await checkSockets(own);
    outage.mockRestore();
    expect([await socket.ask('orders'), await late.ask('orders')]).toEqual(['orders', 'orders']);
  });

  test('shows the session to handleConnection() and handleDisconnect()', async () => {
    const own = await startOwn();
    const { hooks } = own.app.get(ShopGateway);
    (await signedIn(admin, own)).socket.close();
    expect([await hooks.next(), await hooks.next()]).toEqual(['connected: admin', 'disconnected: admin']);
  });

  test('loads the user for each message, so a lost role holds at once', async () => {
    const user = { id: 'admin', roles: ['admin'] };
    const own = await startOwn({ session: { loadUser: () => ({ ...user }) } });
    const { socket } = await signedIn({ userId: 'admin' }, own);
    expect(await socket.ask('orders')).toBe('orders');
    user.roles = [];
    expect(await socket.ask('orders')).toEqual({ refused: 'ROLE_REQUIRED' });
  });

  test('is closed by requireLogin, whatever the path of the handshake', async () => {
    const own = await startOwn({ session: { requireLogin: { except: ['{*any}'] }, exclude: ['{*any}'] } });
    const guest = await open({}, own);
    expect([await guest.ask('me'), await guest.ask('open')]).toEqual([{ refused: 'LOGIN_REQUIRED' }, 'open']);
    expect(await (await signedIn(admin, own)).socket.ask('me')).toMatchObject({ id: 'admin' });
  });

  test('with autoStart off, still checks roles and sees the end of the session', async () => {
    const own = await startOwn({ database, session: { autoStart: false } });
    stopChecks(own);
    const { socket } = await signedIn({ userId: 'leaver', roles: ['admin'] }, own);
    expect(await socket.ask('orders')).toBe('orders');
    await other.app.get(SessionRegistry).revokeAllForUser('leaver');
    expect(await socket.ask('orders')).toEqual({ refused: 'SESSION_ENDED' });
    expect(await socket.closed).toBe(closedWith);
  });

  test('checks roles beside a request-scoped guard, where Nest builds the handler for each message', async () => {
    const guard = { provide: APP_GUARD, scope: Scope.REQUEST, useFactory: () => ({ canActivate: () => true }) };
    const own = await startOwn({ providers: [ShopGateway, guard] });
    expect(await (await signedIn(admin, own)).socket.ask('orders')).toBe('orders');
    expect(await (await open({}, own)).ask('orders')).toEqual({ refused: 'LOGIN_REQUIRED' });
  });

  test('takes the id from a header, for clients without cookies', async () => {
    const own = await startOwn({ session: { transports: ['bearer'] } });
    const [, id] = (await createSession(own.app, admin)).split('=');
    expect(await (await open({ authorization: `Bearer ${id}` }, own)).ask('orders')).toBe('orders');
  });

  if (library !== 'socket.io') return;

  test("checks roles against the user that the app's guard sets", async () => {
    expect(await (await open()).ask('by token')).toBe('by-token');
  });

  test("shows the session to the app's middleware in a namespace", async () => {
    @WebSocketGateway({ namespace: 'staff' })
    class StaffGateway {
      constructor(private readonly sessions: SessionService) {}

      afterInit(server) {
        server.use((_client, next) => next(this.sessions.userId ? undefined : new Error('staff only')));
      }

      @Roles('admin') @SubscribeMessage('rota') rota() {
        return reply('rota');
      }
    }
    const own = await startOwn({ providers: [ShopGateway, StaffGateway], setup: undefined });
    const staff = { url: `${own.url}/staff` };
    await expect(open({}, staff)).rejects.toThrow('staff only');
    expect(await (await open({ cookie: await createSession(own.app, admin) }, staff)).ask('rota')).toBe('rota');
  });

  test('gives no session to a handshake by script tag, which has no Origin', async () => {
    const own = await startOwn();
    const client = own.client({ cookie: await createSession(own.app, admin) });
    const path = '/socket.io/?EIO=4&transport=polling&j=0';
    const [, sid] = /sid\\":\\"([\w-]+)/.exec((await client.get(path)).text);
    await client.postForm(`${path}&sid=${sid}`, { d: '40' });
    expect(await own.app.get(ShopGateway).hooks.next()).toBe('connected: undefined');
  });
});
