import { once } from 'node:events';
import { connect } from 'node:http2';
import { Readable } from 'node:stream';
import { Controller, Get, Module, Post, StreamableFile } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { HttpSession, LockSession, MemoryStore, Session, SessionModule } from 'nest-latchkey';

@Controller()
class CountingController {
  @Post('count') @LockSession() count(@Session() session: HttpSession) {
    return session.increment('n');
  }
  @Get('stream') stream(@Session() session: HttpSession) {
    function* pieces() {
      yield String(session.increment('n'));
      yield* Array(20).fill('x'.repeat(50_000));
    }
    return new StreamableFile(Readable.from(pieces()));
  }
}

@Module({ imports: [SessionModule.forRoot({ store: new MemoryStore() })], controllers: [CountingController] })
class AppModule {}

test('over HTTP/2, cookies, locks, held streams and the origin check work', async () => {
  const app = await NestFactory.create(AppModule, new FastifyAdapter({ http2: true }), { logger: false });
  await app.listen(0, '127.0.0.1');
  const url = await app.getUrl();
  const connection = connect(url);
  const send = async (method, path, headers = {}) => {
    const request = connection.request({ ':method': method, ':path': path, ...headers }, { endStream: true });
    const [head] = await once(request, 'response');
    return { status: head[':status'], cookies: head['set-cookie'], text: (await request.toArray()).join('') };
  };
  try {
    const first = await send('GET', '/stream');
    expect([first.text[0], first.text.length]).toEqual(['1', 1_000_001]);
    const cookie = first.cookies[0].split(';')[0];
    const counts = await Promise.all([1, 2, 3].map(() => send('POST', '/count', { cookie, origin: url })));
    expect(counts.map(({ text }) => text).sort()).toEqual(['2', '3', '4']);
    expect((await send('POST', '/count', { cookie, origin: 'https://other.test' })).status).toBe(403);
  } finally {
    connection.destroy();
    await app.close();
  }
});
