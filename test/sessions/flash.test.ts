import { BadRequestException, Body, Catch, Controller, Get, Injectable, Post } from '@nestjs/common';
import { UseFilters, UseGuards, ValidationPipe } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { IsEmail } from 'class-validator';
import { ReadOnlySession, SessionService } from 'nest-latchkey';
import { route, run, scriptedController } from '../support/scripted.js';
import { all, inFlight, useSite } from './site.js';

class Signup {
  @IsEmail() email: string;
}

@Catch(BadRequestException)
class BackToForm {
  constructor(
    private readonly session: SessionService,
    private readonly host: HttpAdapterHost,
  ) {}

  catch(error, context) {
    const http = context.switchToHttp();
    this.session.flash({ errors: error.getResponse().message, old: http.getRequest().body });
    this.host.httpAdapter.redirect(http.getResponse(), 303, '/signup');
  }
}

@Injectable()
class Refusing {
  constructor(private readonly session: SessionService) {}

  canActivate() {
    this.session.flash('notice', 'Not for you');
    return false;
  }
}

@Controller()
class FormController {
  @Post('signup') @UseFilters(BackToForm) signup(@Body(new ValidationPipe()) _form: Signup) {}
  @Post('closed') @UseGuards(Refusing) closed() {}
  @Get('plain') plain() {}
}

const site = useSite();
let app, client;

beforeAll(async () => {
  app = await site.start({}, { controllers: [FormController, scriptedController('poll', ReadOnlySession())] });
});
beforeEach(async () => {
  client = app.client();
  await run(client, (session) => session.flash({ notice: 'Saved', other: 1 }));
});

test('a value is there in this request and the next, for every way of reading, and then gone', async () => {
  const read = (session) => [session.getFlash('a', 'none'), session.get('a', 'none'), session.has('a')];
  expect(await run(client, (session) => (session.flash('a', 0), read(session)))).toEqual([0, 0, true]);
  expect(await run(client, read)).toEqual([0, 0, true]);
  expect(await run(client, read)).toEqual(['none', 'none', false]);
});

test('any use of the session ages it', async () => {
  await run(client, (session) => session.get('unrelated'));
  expect(await run(client, all)).toEqual({});
});

test('a request that does not use the session, a 404 and a read-only route do not age it', async () => {
  await client.get('/plain');
  await client.get('/favicon.ico');
  await run(client, () => 'the session is injected, and not used');
  expect(await run(client, all, '/poll')).toEqual({ notice: 'Saved', other: 1 });
  expect(await run(client, all)).toEqual({ notice: 'Saved', other: 1 });
});

test('it hides a lasting value of that key for a while, and set() replaces it', async () => {
  await run(client, (session) => (session.set({ a: 'lasting', notice: 'set' }), session.flash('a', 'flashed')));
  expect(await run(client, (session) => [session.all(), session.getFlash('notice', 'none')])).toEqual([
    { a: 'flashed', notice: 'set' },
    'none',
  ]);
  expect(await run(client, all)).toEqual({ a: 'lasting', notice: 'set' });
});

test('pull() takes it away at once', async () => {
  await run(client, (session) => [session.flash('a', 1), session.pull('a')]);
  expect(await run(client, all)).toEqual({});
});

test.each([
  [undefined, { notice: 'Saved', other: 1 }],
  ['notice', { notice: 'Saved' }],
  [['other', 'missing'], { other: 1 }],
])('reflash(%j) keeps it for one more request', async (keys, kept) => {
  await run(client, (session) => session.reflash(keys));
  expect([await run(client, all), await run(client, all)]).toEqual([kept, {}]);
});

test.each(['save', 'regenerate', 'login', 'atomic', 'close'])(
  '%s() ages the old value and not the new one',
  async (method) => {
    const argument = { login: 'reader', atomic: () => undefined }[method];
    const during = async (session) => (session.flash('fresh', 1), await session[method](argument), session.all());
    expect(await run(client, during)).toEqual({ notice: 'Saved', other: 1, fresh: 1 });
    expect([await run(client, all), await run(client, all)]).toEqual([{ fresh: 1 }, {}]);
  },
);

test('a value flashed after logout() reaches the next page, in a new session', async () => {
  const id = client.cookies.get('sid');
  await run(client, (session) => session.logout().then(() => session.flash('bye', true)));
  expect(await run(client, (session) => [session.all(), session.id === id])).toEqual([{ bye: true }, false]);
});

test('a parallel request ages only the values that it loaded', async () => {
  const finish = await inFlight(client, { before: all });
  await run(client, (session) => session.flash({ notice: 'Newer', added: 1 }));
  await finish();
  expect(await run(client, all)).toEqual({ notice: 'Newer', added: 1 });
});

test('a parallel reflash() outlasts the ageing, and gives way to a newer value', async () => {
  const finish = await inFlight(client, { before: (session) => session.reflash() });
  await run(client, (session) => session.flash('notice', 'Newer'));
  await finish();
  expect(await run(client, all)).toEqual({ notice: 'Newer', other: 1 });
});

test('a filter flashes validation errors and old input across a redirect', async () => {
  const visitor = app.client();
  const answer = await visitor.postForm('/signup', { email: 'no address' });
  expect([answer.status, answer.headers.location]).toEqual([303, '/signup']);
  expect(await run(visitor, all)).toEqual({ errors: ['email must be an email'], old: { email: 'no address' } });
  expect(await run(visitor, all)).toEqual({});
});

test('a guard flashes and then refuses', async () => {
  expect((await client.post('/closed', { some: 'body' })).status).toBe(403);
  expect(await run(client, all)).toEqual({ notice: 'Not for you' });
});

test('flash data counts towards maxBytes', async () => {
  const visitor = (await site.start({ maxBytes: 1000 })).client();
  await run(visitor, (session) => session.set('a', 'x'.repeat(600)));
  const answer = await visitor.post(route((session) => session.flash('b', 'x'.repeat(600))));
  expect([answer.status, answer.body.code]).toEqual([413, 'SESSION_TOO_LARGE']);
  expect(Object.keys(await run(visitor, all))).toEqual(['a']);
});
