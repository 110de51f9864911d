import { once } from 'node:events';
import { WsAdapter } from '@nestjs/platform-ws';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { CurrentUser, Roles } from 'nest-latchkey';
import WebSocket from 'ws';
import { startApp } from '../support/apps.js';
import { credentials, LocalStrategy, resetUsers, Serializer, UserController, users } from './fixtures.js';

@WebSocketGateway()
class Gateway {
  @Roles('admin') @SubscribeMessage('who') who(@CurrentUser() user) {
    return user;
  }
}

test("a gateway has passport's user, looked up afresh for each message", async () => {
  resetUsers();
  const app = await startApp({
    session: { passport: true },
    controllers: [UserController],
    providers: [LocalStrategy, Serializer, Gateway],
    setup: (it) => it.useWebSocketAdapter(new WsAdapter(it)),
  });
  try {
    const client = app.client();
    await client.post('/login', credentials('admin'));
    const socket = new WebSocket(app.url.replace('http', 'ws'), { headers: { cookie: client.cookieHeader } });
    await once(socket, 'open');
    const ask = async () => (socket.send('{"event":"who"}'), String((await once(socket, 'message'))[0]));
    expect(JSON.parse(await ask())).toEqual(users.get('admin'));
    users.set('admin', { ...users.get('admin'), roles: [] });
    expect(await ask()).toContain('ROLE_REQUIRED');
    socket.terminate();
  } finally {
    await app.close();
  }
});
