import { BadRequestException, Catch, Controller, Get, Injectable, Res, UseFilters, UseGuards } from '@nestjs/common';
import { HttpSession, Session, SessionService } from 'nest-latchkey';
import { databaseKinds } from '../support/databases.js';
import { barrier, route, run } from '../support/scripted.js';
import { useInstances } from '../sessions/instances.js';
import { eventually } from '../faults/site.js';

const raw = (res) => res.raw ?? res;
let meeting;

@Injectable()
class FlashingGuard {
  constructor(private readonly session: SessionService) {}
  canActivate() {
    this.session.flash('notice', 'Members only');
    return false;
  }
}

@Catch(BadRequestException)
class NotingFilter {
  constructor(private readonly session: SessionService) {}
  catch(_error, host) {
    this.session.increment('count');
    host.switchToHttp().getResponse().status(400).send('Noted');
  }
}

@Controller()
class RepliesController {
  @Get('redirect') async redirect(@Session() session: HttpSession, @Res() res) {
    await meeting?.wait();
    session.increment('count');
    res.status(302).redirect('/next');
  }
  @Get('stream') stream(@Session() session: HttpSession, @Res() res) {
    session.increment('count');
    raw(res).writeHead(200, { 'Content-Type': 'text/plain' });
    raw(res).write('first, ');
    setImmediate(() => raw(res).end('second'));
  }
  @Get('late') async late(@Session() session: HttpSession, @Res() res) {
    raw(res).write('started, ');
    await meeting.wait();
    try {
      raw(res).end(`count ${session.increment('count')}`);
    } catch (error) {
      raw(res).end(error.code);
    }
  }
  @Get('finish') finish(@Session() session: HttpSession, @Res() res) {
    const downloads = session.get('downloads');
    raw(res).write('first, ');
    raw(res).end('second', () => downloads.push('done'));
  }
  @Get('throw') throws(@Session() session: HttpSession) {
    session.increment('count');
    throw new Error('The handler failed.');
  }
  @UseFilters(NotingFilter) @Get('filter') filtered() {
    throw new BadRequestException();
  }
  @UseGuards(FlashingGuard) @Get('guarded') guarded() {}
}

describe.each(databaseKinds)('saved before answered, on %s', (kind) => {
  const pair = useInstances(kind, { controllers: [RepliesController] });
  const countOf = (client) => run(client, (session) => session.get('count'));
  beforeEach(() => void (meeting = undefined));

  test.each([
    ['/redirect', 302],
    ['/stream', 200],
    ['/throw', 500],
    ['/filter', 400],
  ])('a client that goes on at the head of %s finds the write on the other instance', async (path, status) => {
    const [one, other] = pair.visitor();
    for (let count = 1; count <= 20; count++) {
      const head = await one.open('GET', path);
      expect([head.statusCode, await countOf(other)]).toEqual([status, count]);
      await head.toArray();
    }
  });

  test('a held stream arrives whole', async () => {
    expect(await pair.visitor()[0].get('/stream')).toMatchObject({
      text: 'first, second',
      headers: { 'content-type': 'text/plain' },
    });
  });

  test('what a guard flashes before it refuses is saved', async () => {
    const [one, other] = pair.visitor();
    expect((await one.get('/guarded')).status).toBe(403);
    expect(await run(other, (session) => session.getFlash('notice'))).toBe('Members only');
  });

  test('a redirect whose write cannot be saved becomes the error', async () => {
    const [one, other] = pair.visitor();
    await run(one, (session) => session.login('7'));
    meeting = barrier();
    const slow = one.get('/redirect');
    await meeting.reached;
    await run(other, (session) => session.logout());
    meeting.open();
    const { status, headers, body } = await slow;
    expect([status, headers.location, body.code]).toEqual([409, undefined, 'SESSION_ENDED']);
  });

  async function changeAfterHead(client) {
    meeting = barrier();
    const head = await client.open('GET', '/late');
    meeting.open();
    return Buffer.concat(await head.toArray()).toString();
  }

  test('a change after the head is saved for an existing session, and an error for a new one', async () => {
    const [one, other] = pair.visitor();
    expect(await changeAfterHead(one)).toBe('started, HEADERS_SENT');
    expect(await pair.rows()).toEqual([]);
    await run(one, (session) => session.set('count', 1));
    expect(await changeAfterHead(one)).toBe('started, count 2');
    expect(await countOf(other)).toBe(2);
  });

  test('a change in place is saved when it is made as a stream finishes', async () => {
    const [one, other] = pair.visitor();
    await run(one, (session) => session.set('downloads', []));
    await one.get('/finish');
    await eventually(async () => expect(await run(other, (session) => session.get('downloads'))).toEqual(['done']));
  });

  test('100 kB is saved, and a write past maxBytes leaves the session as it was', async () => {
    const [one, other] = pair.visitor();
    const text = 'né🔑'.repeat(15_000);
    await run(one, (session) => session.set('text', text));
    const tooLarge = await one.post(route((session) => session.set({ small: 1, large: 'x'.repeat(1024 * 1024) })));
    expect(tooLarge).toMatchObject({ status: 413, body: { code: 'SESSION_TOO_LARGE' } });
    expect(await run(other, (session) => session.all())).toEqual({ text });
  });

  test('values come back as they went in', async () => {
    const [one, other] = pair.visitor();
    const values = [
      ['date', new Date('2026-02-03T04:05:06.789Z')],
      ['big', 2n ** 70n],
      ['__proto__', { admin: true }],
      ['constructor', 'mine'],
      ['nested', JSON.parse('{"__proto__":{"admin":true},"toString":1}')],
      ['falsy', [0, '', false, null]],
      ['text', `'"\\?$1\0\n\ud800 🔑`],
      ['map', new Map([[1, new Set([new Date(0)])]])],
      ['bytes', Buffer.from([0, 255])],
    ];
    await run(one, (session) => void values.forEach(([key, value]) => session.set(key, value)));
    let found;
    await run(other, (session) => void (found = [...values, ['admin']].map(([key]) => [key, session.get(key)])));
    expect(found).toEqual([...values, ['admin', undefined]]);
    expect(Object.keys(found[4][1])).toEqual(['__proto__', 'toString']);
    expect({}.admin).toBeUndefined();
  });
});
