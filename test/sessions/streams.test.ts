import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { get } from 'node:http';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { createGunzip, gunzipSync } from 'node:zlib';
import { Controller, Get, Query, Res, Sse, StreamableFile } from '@nestjs/common';
import compression from 'compression';
import { HttpSession, Session, SessionService } from 'nest-latchkey';
import { map, of, ReplaySubject } from 'rxjs';
import { eventually } from '../faults/site.js';
import { barrier, run } from '../support/scripted.js';
import { all, useSite } from './site.js';

const TEXT = randomBytes(250_000).toString('hex');
const GZIP = { 'accept-encoding': 'gzip' };
let ticks, pause;

function* pieces(size, onFirst = () => undefined) {
  onFirst();
  for (let at = 0; at < TEXT.length; at += size) yield TEXT.slice(at, at + size);
}

@Controller()
class StreamsController {
  @Get('whole') whole(@Session() session: HttpSession) {
    session.increment('n');
    return TEXT;
  }
  @Get('file') file(@Session() session: HttpSession) {
    session.increment('n');
    return new StreamableFile(Readable.from(pieces(30_000)), { type: 'text/plain', length: TEXT.length });
  }
  /** The write comes after the interceptor's commit, so the gate has to hold the stream. */
  @Get('lazy-file') lazyFile(@Session() session: HttpSession, @Query('size') size) {
    const source = pieces(Number(size), () => void session.increment('n'));
    return new StreamableFile(Readable.from(source), { type: 'text/plain' });
  }
  @Get('piped') piped(@Session() session: HttpSession, @Query('size') size, @Res() reply) {
    const res = reply.raw ?? reply;
    res.setHeader('Content-Type', 'text/plain');
    Readable.from(pieces(Number(size), () => void session.increment('n'))).pipe(res);
  }
  /** Writes before or after the client hangs up, and never gets to send a byte. */
  @Get('unsent') unsent(@Session() session: HttpSession, @Query() { when, how }, @Res({ passthrough: true }) reply) {
    const res = reply.raw ?? reply;
    const closed = once(res, 'close');
    const source = Readable.from(
      (async function* () {
        await sleep(10);
        if (when === 'before') session.increment('n');
        await Promise.all([pause.wait(), closed]);
        if (when === 'after') session.increment('n');
        yield 'too late';
      })(),
    );
    return how === 'observable' ? of(new StreamableFile(source)) : new StreamableFile(source);
  }
  @Get('flushed') async flushed(@Session() session: HttpSession, @Res() reply) {
    const res = reply.raw ?? reply;
    session.increment('n');
    res.writeHead(200, { 'Content-Type': 'text/plain' });
    res.write('first');
    res.flush();
    await pause.wait();
    session.increment('n');
    res.end();
  }
  @Get('unstorable') unstorable(@Session() session: HttpSession, @Res() reply) {
    session.data.bad = () => 1;
    (reply.raw ?? reply).writeHead(200, { 'Content-Type': 'text/plain' }).end(TEXT);
  }
  @Get('twice') twice(@Session() session: HttpSession, @Res() reply) {
    const res = reply.raw ?? reply;
    session.increment('n');
    res.setHeader('Content-Type', 'text/plain').end('first');
    res.statusCode = 500;
    res.setHeader('Content-Length', 6).end('second');
  }
  @Sse('events') events(@Session() session: HttpSession) {
    return ticks.pipe(map((writes) => ({ data: { n: writes ? session.increment('n') : 0 } })));
  }
}

const site = useSite();

describe.each([
  ['without compression', undefined],
  ['with compression', (app) => app.use(compression())],
  ['with compression after the session', (app) => app.use(app.get(SessionService).middleware()).use(compression())],
])('%s', (_, setup) => {
  let app, client;

  beforeAll(async () => {
    app = await site.start({}, { controllers: [StreamsController], setup });
  });
  beforeEach(() => {
    client = app.client(GZIP);
    ticks = new ReplaySubject();
    pause = barrier();
  });

  const paths = ['/lazy-file', '/piped'].flatMap((path) =>
    [1000, 70_000, 400_000].map((size) => `${path}?size=${size}`),
  );

  test.each(['/whole', '/file', ...paths])('%s comes whole, after the save', async (path) => {
    const response = await client.open('GET', path);
    expect(await run(client, all)).toEqual({ n: 1 });
    const bytes = Buffer.concat(await response.toArray());
    expect(response.headers['content-encoding']).toBe(setup && 'gzip');
    expect((setup ? gunzipSync(bytes) : bytes).toString() === TEXT).toBe(true);
  });

  test.each(['when=before', 'when=after', 'when=after&how=observable'])(
    'a write is saved if the client hangs up before the first byte, with %s',
    async (query) => {
      await run(client, (session) => session.set('n', 0));
      const headers = { cookie: `sid=${client.cookies.get('sid')}` };
      const request = get(`${app.url}/unsent?${query}`, { headers }).on('error', () => undefined);
      await pause.reached;
      request.destroy();
      pause.open();
      await eventually(async () => expect(await run(client, all)).toEqual({ n: 1 }), 5_000);
    },
  );

  test('a failed save takes the place of the body', async () => {
    expect(await client.get('/unstorable')).toMatchObject({ status: 500, body: { code: 'UNSTORABLE_VALUE' } });
  });

  test('a second answer fails as it does without a session, and the first one stands', async () => {
    const visitor = app.client();
    expect(await visitor.get('/twice')).toMatchObject({ status: 200, text: 'first' });
    expect(await run(visitor, all)).toEqual({ n: 1 });
  });

  if (setup) {
    test('flush() sends what was written while the session was being saved', async () => {
      const text = (await client.open('GET', '/flushed')).pipe(createGunzip());
      expect(String(await once(text, 'data'))).toBe('first');
      pause.open();
      await once(text.resume(), 'end');
      expect(await run(client, all)).toEqual({ n: 2 });
    });
  }

  /** Reads a stream of events up to the text. */
  async function readUntil(response, text) {
    let seen = '';
    for await (const chunk of response.iterator({ destroyOnReturn: false })) if ((seen += chunk).includes(text)) break;
    return seen;
  }

  test('each server-sent event leaves after its change is saved', async () => {
    await run(client, (session) => session.set('n', 0));
    ticks.next(true);
    const response = await client.open('GET', '/events');
    for (const n of [1, 2, 3]) {
      expect(await readUntil(response, `{"n":${n}}`)).toContain(`data: {"n":${n}}`);
      expect(await run(client, all)).toEqual({ n });
      if (n < 3) ticks.next(true);
    }
    ticks.complete();
    await response.toArray();
  });

  test('a first write after the head has left is an error that names the cause', async () => {
    ticks.next(false);
    const response = await client.open('GET', '/events');
    ticks.next(true);
    expect(await readUntil(response, 'before the response starts')).toContain('headers have been sent');
    expect(await site.rows()).toEqual([]);
    response.destroy();
  });
});
