import { Controller, Get, Sse } from '@nestjs/common';
import { Field, ObjectType, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { ClientProxyFactory, MessagePattern, Transport } from '@nestjs/microservices';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { Authenticated, Permissions, Public, Roles, Session } from 'nest-latchkey';
import { createSession } from 'nest-latchkey/testing';
import { firstValueFrom, of } from 'rxjs';
import { startSite } from '../accounts/site.js';
import { tablesReadBy } from '../accounts/statements.js';
import { startApp } from '../support/apps.js';
import { run, scriptedController } from '../support/scripted.js';
import { ask, graphqlModule } from './graphql-app.js';
import { libraries } from './sockets.js';

const permissions = { support: ['orders:read'], cashier: ['orders:refund'], manager: ['orders:*'], admin: ['*'] };
const roleHierarchy = { lead: ['senior'], senior: ['support', 'lead'] };

@Controller()
class OrdersController {
  @Permissions('orders:read') @Get('read') read() {}
  @Permissions('orders:read', 'orders:refund') @Get('both') both() {}
  @Permissions('orders:read') @Permissions('orders:refund') @Get('stacked') stacked() {}
  @Permissions('stock:read') @Get('stock') stock() {}
  @Permissions('orders:read') @Sse('events') events() {
    return of({ data: 'order' });
  }
  @Permissions('orders:read') @MessagePattern('orders') message() {
    return 'orders';
  }
}

@Permissions('orders:read')
@Controller('desk')
class DeskController {
  @Get('inherited') inherited() {}
  @Authenticated() @Get('member') member() {}
  @Permissions('orders:refund') @Get('own') own() {}
  @Roles('cashier') @Get('role') role() {}
  @Public() @Get('open') open() {}
}

@ObjectType()
class Receipt {
  @Field(() => String) number: string;
}

@Resolver(() => Receipt)
class ReceiptResolver {
  @Permissions('orders:read') @Query(() => Receipt, { nullable: true }) receipt() {
    return { number: '7' };
  }
  @Permissions('orders:refund') @ResolveField(() => String, { nullable: true }) card() {
    return 'visa';
  }
}

@WebSocketGateway()
class OrdersGateway {
  @Permissions('orders:read') @SubscribeMessage('orders') async orders(@Session() session) {
    return { event: 'reply', data: { mayRefund: await session.can('orders:refund') } };
  }
}

const statusesOf = (client, ...paths) => Promise.all(paths.map(async (path) => (await client.get(path)).status));
const DENIED = { refused: 'PERMISSION_REQUIRED' };

describe('permissions, without accounts', () => {
  let shop, microservice;
  const tcp = (port) => ({ transport: Transport.TCP, options: { host: '127.0.0.1', port } });
  const headersOf = async (roles) => (roles ? { cookie: await createSession(shop.app, { userId: 1, roles }) } : {});
  const clientOf = async (roles?) => shop.client(await headersOf(roles));

  beforeAll(async () => {
    shop = await startApp({
      session: { permissions, roleHierarchy },
      imports: [graphqlModule()],
      controllers: [OrdersController, DeskController, scriptedController()],
      providers: [ReceiptResolver, OrdersGateway],
      setup(app) {
        microservice = app.connectMicroservice(tcp(0));
        app.useWebSocketAdapter(new libraries.ws.Adapter(app));
        return microservice.listen();
      },
    });
  });
  afterAll(() => shop.close());

  test.each([
    [undefined, [401, 401, 401, 401, 401]],
    [[], [403, 403, 403, 403, 403]],
    [
      ['constructor', 'orders:read', '*'],
      [403, 403, 403, 403, 403],
    ],
    [['support'], [200, 403, 403, 403, 200]],
    [['cashier'], [403, 403, 403, 403, 403]],
    [['lead'], [200, 403, 403, 403, 200]],
    [
      ['support', 'cashier'],
      [200, 200, 200, 403, 200],
    ],
    [['manager'], [200, 200, 200, 403, 200]],
    [['admin'], [200, 200, 200, 200, 200]],
  ])('routes and can() agree for the roles %j', async (roles, expected) => {
    const client = await clientOf(roles);
    expect(await statusesOf(client, '/read', '/both', '/stacked', '/stock', '/events')).toEqual(expected);
    const answers = await run(client, (session) =>
      Promise.all([session.can('orders:read'), session.can('orders:read', 'orders:refund'), session.can('stock:read')]),
    );
    expect(answers).toEqual([expected[0], expected[1], expected[3]].map((status) => status === 200));
  });

  test.each([
    [undefined, [401, 401, 401, 401, 200]],
    [['support'], [200, 200, 403, 403, 200]],
    [['cashier'], [403, 403, 200, 403, 200]],
    [
      ['cashier', 'support'],
      [200, 200, 200, 200, 200],
    ],
  ])("a method's rules are merged with its class's for the roles %j", async (roles, expected) => {
    const paths = ['inherited', 'member', 'own', 'role', 'open'].map((name) => `/desk/${name}`);
    expect(await statusesOf(await clientOf(roles), ...paths)).toEqual(expected);
  });

  test('hold for resolvers and their fields', async () => {
    const receiptFor = async (roles) => (await ask(await clientOf(roles), '{ receipt { number card } }')).receipt;
    expect(await receiptFor([])).toEqual(DENIED);
    expect(await receiptFor(['support'])).toEqual({ number: '7', card: DENIED });
    expect(await receiptFor(['manager'])).toEqual({ number: '7', card: 'visa' });
  });

  test('hold for gateways', async () => {
    const answers = [];
    for (const roles of [[], ['support'], ['manager']]) {
      const socket = await libraries.ws.connect(shop.url, await headersOf(roles));
      answers.push(await socket.ask('orders').finally(socket.close));
    }
    expect(answers).toEqual([DENIED, { mayRefund: false }, { mayRefund: true }]);
  });

  test("refuse a microservice's message", async () => {
    const client = ClientProxyFactory.create(tcp(microservice.unwrap().address().port));
    const answer = firstValueFrom(client.send('orders', { user: { roles: ['admin'] } })).finally(() => client.close());
    await expect(answer).rejects.toMatchObject({ status: 'error' });
  });

  test('can() needs a name', async () => {
    expect(await run(await clientOf(['admin']), (it) => it.can().catch(({ code }) => code))).toBe('INVALID_ARGUMENT');
  });
});

test('the roles come from rolesOf, and the user is loaded once', async () => {
  const loadUser = jest.fn((id) => ({ id, groups: ['support'] }));
  const session = { permissions, loadUser, rolesOf: async (user) => user.groups };
  const { app, client, close } = await startApp({ session, controllers: [scriptedController()] });
  try {
    const member = client({ cookie: await createSession(app, { userId: 1 }) });
    loadUser.mockClear();
    expect(await run(member, async (it) => [await it.can('orders:read'), await it.can('x')])).toEqual([true, false]);
    expect(loadUser).toHaveBeenCalledTimes(1);
  } finally {
    await close();
  }
});

test("with accounts, permissions follow the account's roles and add no query", async () => {
  const site = await startSite({ session: { permissions }, controllers: [OrdersController] });
  try {
    const person = await site.account({ roles: ['support'] });
    const client = await site.login(person);
    const tables = await tablesReadBy(site, async () => {
      for (const path of ['/me', '/read']) expect(await statusesOf(client, path)).toEqual([200]);
    });
    const usual = ['latchkey_sessions', 'latchkey_accounts'];
    expect(tables).toEqual([...usual, ...usual]);

    await site.service.setRoles(person.id, []);
    expect((await client.get('/read')).body).toMatchObject({ statusCode: 403, code: 'PERMISSION_REQUIRED' });
    const page = await client.get('/read', { accept: 'text/html' });
    expect([page.status, page.text]).toEqual([403, expect.stringContaining('<html')]);
  } finally {
    await site.close();
  }
});

test('mistakes are named at boot', async () => {
  for (const names of [[], [''], [['a']], [undefined]])
    expect(() => Permissions(...names)).toThrow('one or more names');
  expect(() => Permissions('a')(Receipt.prototype, 'number')).toThrow('Receipt.number is a property');
  for (const support of ['orders:read', [''], ['*:read']]) {
    await expect(startApp({ session: { permissions: { support } } })).rejects.toThrow('"permissions.support');
  }
  @WebSocketGateway()
  class Gateway {
    @Permissions('a') handleConnection() {}
  }
  await expect(startApp({ providers: [Gateway] })).rejects.toThrow('Gateway.handleConnection()');
});
