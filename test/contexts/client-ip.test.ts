import { FastifyAdapter } from '@nestjs/platform-fastify';
import { MessageBody, SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { AccountEvents, AccountsModule, AccountsService } from 'nest-latchkey/accounts';
import { startApp } from '../support/apps.js';
import { createDatabase } from '../support/databases.js';
import { libraries } from './sockets.js';

@WebSocketGateway()
class LoginGateway {
  constructor(private readonly accounts: AccountsService) {}

  @SubscribeMessage('check') async check(@MessageBody() login) {
    const code = await this.accounts.authenticate({ login, password: 'not the password' }).catch((error) => error.code);
    return { event: 'reply', data: code ?? null };
  }
}

let database;
beforeAll(async () => (database = await createDatabase()));
afterAll(() => database.drop());

describe.each(['socket.io', 'ws'])('authenticate() in a gateway on %s', (library) => {
  test.each([
    ['express', true, '203.0.113.9'],
    ['express', false, '127.0.0.1'],
    ['fastify', true, '203.0.113.9'],
    ['fastify', false, '127.0.0.1'],
  ])('on %s, where trusting the proxy is %s, counts against %s', async (name, trustProxy, expected) => {
    const { Adapter, connect } = libraries[library];
    const shop = await startApp({
      database,
      adapter: name === 'fastify' ? new FastifyAdapter({ trustProxy }) : name,
      imports: [AccountsModule.forRoot({ baseUrl: 'http://localhost', password: { memoryCost: 8, timeCost: 1 } })],
      providers: [LoginGateway],
      setup(app) {
        if (name === 'express') app.set('trust proxy', trustProxy);
        app.useWebSocketAdapter(new Adapter(app.getHttpServer()));
      },
    });
    const failures = [];
    shop.app.get(AccountEvents).on('loginFailed', ({ address }) => failures.push(address));
    const socket = await connect(shop.url, { 'x-forwarded-for': '203.0.113.9' });
    try {
      await socket.ask('check', `nobody-${library}-${name}`);
      expect(failures).toEqual([expected]);
    } finally {
      socket.close();
      await shop.close();
    }
  });
});
