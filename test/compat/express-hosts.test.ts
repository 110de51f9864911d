import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import serverlessExpress from '@codegenie/serverless-express';
import { Controller, Get, Module, Req, Res } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import express from 'express';
import http2Express from 'http2-express';
import { MemoryStore, SessionModule } from 'nest-latchkey';
import { startApp } from '../support/apps.js';
import { run, scriptedController } from '../support/scripted.js';

const count = (req) => (req.session.n = (req.session.n ?? 0) + 1);

@Controller()
class CountingController {
  @Get('count') count(@Req() req) {
    return { n: count(req) };
  }
  @Get('twice') twice(@Req() req, @Res() res) {
    res.send({ n: count(req) });
    throw new Error('After the answer');
  }
}

async function boot(adapter, options = {}) {
  @Module({
    imports: [SessionModule.forRoot({ store: new MemoryStore(), ...options })],
    controllers: [CountingController],
  })
  class AppModule {
    configure(consumer) {
      const redirect = (req, res) => (count(req), res.writeHead(302, { location: '/count' }).end('Moved'));
      consumer.apply(redirect).forRoutes('go');
    }
  }
  return (await NestFactory.create(AppModule, adapter, { logger: false })).init();
}

describe('a host without a connection', () => {
  test('serverless-express gets the cookie and the body, from middleware and from a handler that then throws', async () => {
    const app = await boot(new ExpressAdapter());
    const handler = serverlessExpress({ app: app.getHttpAdapter().getInstance() });
    const get = (rawPath, cookies = []) =>
      handler(
        {
          version: '2.0',
          rawPath,
          rawQueryString: '',
          cookies,
          headers: {},
          requestContext: { http: { method: 'GET', path: rawPath, sourceIp: '127.0.0.1' } },
        },
        {},
      );
    const first = await get('/go');
    expect(first).toMatchObject({ statusCode: 302, body: 'Moved', cookies: [expect.stringContaining('sid=')] });
    expect(await get('/twice', [first.cookies[0].split(';')[0]])).toMatchObject({ statusCode: 200, body: '{"n":2}' });
    await app.close();
  });
});

test('http2-express has req.session over HTTP/2', async () => {
  const instance = http2Express(express);
  const app = await boot(new ExpressAdapter(instance));
  const server = createServer(instance).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const connection = connect(`http://127.0.0.1:${server.address().port}`);
  const get = async (path, headers = {}) => {
    const request = connection.request({ ':path': path, ...headers });
    const [head] = await once(request, 'response');
    return { cookie: head['set-cookie']?.[0].split(';')[0], text: (await request.toArray()).join('') };
  };
  try {
    const { cookie } = await get('/go');
    expect((await get('/count', { cookie })).text).toBe('{"n":2}');
  } finally {
    connection.destroy();
    server.close();
    await app.close();
  }
});

test.each([true, false])('tuneExpress: %s decides whether handle() is wrapped', async (tuneExpress) => {
  const instance = express();
  const { handle } = instance;
  const app = await boot(new ExpressAdapter(instance), { tuneExpress });
  expect(instance.handle !== handle).toBe(tuneExpress);
  await app.close();
});

test('req.session and req.user stay inside and after sub-apps, however they are mounted', async () => {
  const look = (req, _res, next) => ((req.seen ??= []).push([req.session.a, req.user?.id]), next());
  const inner = express().use(look);
  const outer = express().use(look, express().use(look), (req, res, next) => inner(req, res, next), look);
  const app = await startApp({
    adapter: 'express',
    session: { passport: true },
    controllers: [scriptedController()],
    setup: (it) => it.use(express()).use((req, res, next) => express()(req, res, next)),
    configure: (it) => it.apply(outer, look).forRoutes('*path'),
  });
  const client = app.client();
  await run(client, (session) => (session.set('a', 1), session.login('7')));
  const seen = await run(client, (_, req) => (look(req, null, () => {}), req.seen));
  await app.close();
  expect(seen).toEqual(Array(6).fill([1, '7']));
});
