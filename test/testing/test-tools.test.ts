import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Controller, Get, Query, Res, StreamableFile } from '@nestjs/common';
import { Session } from 'nest-latchkey';
import { readSession } from 'nest-latchkey/testing';
import { DAY, startSite } from '../accounts/site.js';
import { startApp } from '../support/apps.js';
import { databaseKinds } from '../support/databases.js';
import { run } from '../support/scripted.js';

describe.each(databaseKinds)('fake timers on %s', (kind) => {
  let site;
  beforeAll(async () => (site = await startSite({ kind })));
  afterAll(() => site.close());
  afterEach(() => jest.useRealTimers());

  function useFakeTimers() {
    const { nextTick } = process;
    jest.useFakeTimers();
    // Jest's own runner fakes it on a copy of `process`. This runner would stop Node's sockets too.
    process.nextTick = nextTick;
  }

  test('hold up no request, then or later, and sessions expire by them', async () => {
    const person = await site.account();
    const client = await site.login(person);
    // Calls that come together are sent to the store as a batch, and the next batch waits for a turn of the event loop.
    const burst = () =>
      Promise.all([1, 2, 3, 4, 5, 6].map(() => run(client, (session) => void session.increment('n'))));
    const read = () => Promise.all([1, 2, 3].map(() => readSession(site.apps[0].app, client.cookieHeader)));

    useFakeTimers();
    await read();
    await burst();
    expect((await site.tryLogin({ ...person, password: 'wrong' })).status).toBe(401);
    jest.useRealTimers();
    await burst();
    expect((await read())[0].data.n).toBe(12);

    useFakeTimers();
    jest.advanceTimersByTime(DAY);
    expect(await site.whoIs(client)).toBeUndefined();
  });
});

describe("Fastify's inject()", () => {
  const SIZE = 600_000;
  const source = (size, onFirst) =>
    Readable.from(
      (function* () {
        onFirst();
        for (let sent = 0; sent < SIZE; sent += size) yield Buffer.alloc(size, 'x');
      })(),
    );

  @Controller()
  class FilesController {
    @Get('file') file(@Session() session, @Query('size') size) {
      return new StreamableFile(source(Number(size), () => session.set('sent', true)));
    }
    @Get('pipe') pipe(@Session() session, @Query('size') size, @Res() reply) {
      session.set('sent', true);
      source(Number(size), () => undefined).pipe(reply.raw);
    }
    @Get('pipeline') async pipeline(@Session() session, @Query('size') size, @Res() reply) {
      session.set('sent', true);
      await pipeline(
        source(Number(size), () => undefined),
        reply.raw,
      );
    }
    @Get('send') send(@Session() session, @Query('size') size, @Res() reply) {
      session.set('sent', true);
      reply.send(source(Number(size), () => undefined));
    }
  }

  let server;
  beforeAll(async () => (server = await startApp({ adapter: 'fastify', controllers: [FilesController] })));
  afterAll(() => server.close());

  test.each(['file', 'pipe', 'pipeline', 'send'])('gets 600 kB and the session from the route %s', async (path) => {
    for (const size of [1_000, 60_000, 300_000, SIZE]) {
      const { statusCode, rawPayload, headers } = await server.app.inject({ url: `/${path}?size=${size}` });
      expect([statusCode, rawPayload.length]).toEqual([200, SIZE]);
      expect((await readSession(server.app, headers['set-cookie'])).data).toEqual({ sent: true });
    }
  });
});
