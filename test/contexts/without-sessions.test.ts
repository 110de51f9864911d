import { Controller, Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ClientProxyFactory, MessagePattern, Transport } from '@nestjs/microservices';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { Authenticated, CurrentUser, Roles, SessionModule, SessionService } from 'nest-latchkey';
import { firstValueFrom } from 'rxjs';
import { startApp } from '../support/apps.js';
import { ask, startShop } from './graphql-app.js';
import { libraries } from './sockets.js';

const cleanUps = [];
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});
const closing = (resource) => (cleanUps.push(() => resource.close()), resource);

describe('a microservice handler', () => {
  const tcp = (port) => ({ transport: Transport.TCP, options: { host: '127.0.0.1', port } });
  let ran;
  beforeEach(() => (ran = []));

  @Controller()
  class Jobs {
    @Roles('admin') @MessagePattern('purge') purge() {
      return ran.push('purge');
    }

    @Authenticated() @MessagePattern('export') export() {
      return ran.push('export');
    }

    @MessagePattern('ping') ping(@CurrentUser() user) {
      return { user: user ?? null };
    }
  }

  async function expectRefusals(microservice) {
    const client = closing(ClientProxyFactory.create(tcp(microservice.unwrap().address().port)));
    // The payload is a handler's first argument, as a request is.
    const send = (pattern) => firstValueFrom(client.send(pattern, { user: { id: 'admin', roles: ['admin'] } }));
    await expect(send('purge')).rejects.toMatchObject({ status: 'error' });
    await expect(send('export')).rejects.toMatchObject({ status: 'error' });
    expect(await send('ping')).toEqual({ user: null });
    expect(ran).toEqual([]);
  }

  test.each([false, true])('refuses @Roles() in a hybrid app, inheritAppConfig: %s', async (inheritAppConfig) => {
    let microservice;
    const setup = (app) => (microservice = app.connectMicroservice(tcp(0), { inheritAppConfig })).listen();
    const { logs } = closing(await startApp({ controllers: [Jobs], setup }));
    await expectRefusals(microservice);
    if (!inheritAppConfig) expect(logs.join()).toContain('Jobs.purge() refuses every call');
  });

  test('refuses @Roles() in an app without HTTP', async () => {
    @Module({ imports: [SessionModule.forRoot()], controllers: [Jobs] })
    class Worker {}
    const microservice = closing(await NestFactory.createMicroservice(Worker, { ...tcp(0), logger: false }));
    await microservice.listen();
    await expectRefusals(microservice);
  });
});

describe('in an app that does not import SessionModule, @Roles() refuses', () => {
  test('a query', async () => {
    const shop = closing(await startShop({ session: false, providers: [{ provide: SessionService, useValue: {} }] }));
    expect(await ask(shop.client(), '{ orders }')).toEqual({ orders: { refused: 'NO_SESSION_HERE' } });
  });

  test('a message', async () => {
    @WebSocketGateway()
    class Gateway {
      @Roles('admin') @SubscribeMessage('orders') orders() {
        return { event: 'reply', data: 'orders' };
      }
    }
    const { url } = closing(await startApp({ session: false, providers: [Gateway] }));
    const socket = closing(await libraries['socket.io'].connect(url));
    expect(await socket.ask('orders')).toHaveProperty('refused');
  });
});

describe('@Roles() where Nest would not check it', () => {
  test("stops the app when it is on a gateway's hook", async () => {
    @WebSocketGateway()
    class Gateway {
      @Roles('admin') handleConnection() {}
    }
    await expect(startApp({ providers: [Gateway] })).rejects.toThrow(/Gateway.handleConnection\(\) has @Roles/);
  });

  test("is reported when it is on a provider's method, among providers of any shape", async () => {
    @Injectable()
    class Reports {
      @Roles('admin') send() {}
    }
    const values = [Object.create(null), Object.freeze([]), new Map(), 'text'];
    const providers = [Reports, ...values.map((useValue, at) => ({ provide: `value ${at}`, useValue }))];
    const { logs } = closing(await startApp({ providers }));
    expect(logs.filter((line) => line.includes('@Roles'))).toEqual([expect.stringContaining('Reports.send()')]);
  });

  test('throws when it is on a property or a getter', () => {
    class Product {
      get cost() {
        return 1;
      }
    }
    const { prototype } = Product;
    expect(() => Roles('admin')(prototype, 'margin')).toThrow('Product.margin is a property');
    expect(() => Authenticated()(prototype, 'cost', Object.getOwnPropertyDescriptor(prototype, 'cost'))).toThrow(
      'Product.cost is a property',
    );
  });
});
