import { Controller, Get, Module, Post } from '@nestjs/common';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Test } from '@nestjs/testing';
import { CurrentUser, Roles, Session, SessionEvents, SessionModule, SessionRegistry } from 'nest-latchkey';
import { advanceClock, createSession, readSession } from 'nest-latchkey/testing';
import request from 'supertest';
import { adapterName } from '../support/apps.js';

@Controller()
class ShopController {
  @Roles('admin') @Get('orders') orders(@CurrentUser('id') id) {
    return { id };
  }

  @Post('cart') add(@Session() session) {
    session.push('cart', 'tea');
    session.flash('notice', 'Added');
  }

  @Post('logout') logout(@Session() session) {
    return session.logout();
  }
}

let app;
afterEach(() => app.close());

async function start(options = {}) {
  @Module({ imports: [SessionModule.forRoot(options)], controllers: [ShopController] })
  class AppModule {}
  const module = await Test.createTestingModule({ imports: [AppModule] }).compile();
  app = module.createNestApplication(...(adapterName === 'fastify' ? [new FastifyAdapter()] : []));
  await app.init();
  await app.getHttpAdapter().getInstance().ready?.();
}

const admin = { userId: 1, roles: ['admin'] };
const orders = (cookie) => request(app.getHttpServer()).get('/orders').set('Cookie', cookie);

describe('createSession()', () => {
  test('tests a @Roles() route in three lines', async () => {
    await start();
    const cookie = await createSession(app, { userId: 1, roles: ['admin'] });
    await request(app.getHttpServer()).get('/orders').set('Cookie', cookie).expect(200, { id: '1' });
    await orders(await createSession(app, { userId: 2 })).expect(403);
    await orders(await createSession(app)).expect(401);
  });

  test.each([
    ['__Host-sid', { cookie: { secure: true } }],
    ['__Host-sid', { cookie: { sameSite: 'none' } }],
    ['sid', { cookie: { secure: true, domain: 'example.com' } }],
    ['shop', { name: 'shop', namespace: 'shop', idLength: 64 }],
    ['sid', { encryption: { keys: ['k'.repeat(43)] }, autoStart: false, requireLogin: true, csrf: { token: true } }],
  ])('gives the cookie %s for %j', async (name, options) => {
    await start(options);
    const cookie = await createSession(app, admin);
    expect(cookie).toMatch(new RegExp(`^${name}=[\\w-]+$`));
    await orders(cookie).expect(200);
    expect(await readSession(app, cookie)).toEqual({ userId: '1', data: {} });
  });

  test('gives the cookie of an HTTPS request', async () => {
    await start();
    await orders(await createSession(app, { ...admin, https: true }))
      .set('X-Forwarded-Proto', 'https')
      .expect(200);
  });

  test('makes a session like any other: with defaults, listed and revocable', async () => {
    await start({ defaults: { theme: 'dark' } });
    const data = { since: new Date(0), total: 10n };
    const cookie = await createSession(app, { ...admin, data });
    expect(await readSession(app, cookie)).toEqual({ userId: '1', data: { theme: 'dark', ...data } });
    expect(await app.get(SessionRegistry).revokeAllForUser(1)).toBe(1);
    await orders(cookie).expect(401);
  });

  test('takes the roles from loadUser, and refuses others', async () => {
    await start({ loadUser: (id) => ({ id, role: id === '1' ? 'admin' : 'reader' }) });
    await orders(await createSession(app, { userId: 1 })).expect(200);
    await orders(await createSession(app, { userId: 2 })).expect(403);
    await expect(createSession(app, admin)).rejects.toThrow('"roles" would be ignored');
  });

  test('works on a testing module before there is an app', async () => {
    app = await Test.createTestingModule({ imports: [SessionModule.forRoot()] }).compile();
    const cookie = await createSession(app, { data: { cart: ['tea'] } });
    expect(await readSession(app, cookie)).toEqual({ userId: undefined, data: { cart: ['tea'] } });
  });

  test.each([
    [{ user: 1 }, '"createSession.user" is unknown'],
    [{ userId: '' }, 'A user id must be'],
    [{ roles: ['admin'] }, 'needs a "userId"'],
    [{ data: { passport: { user: 1 } } }, 'needs a "userId"'],
    [{ userId: 1, roles: 'admin' }, '"createSession.roles" must be an array'],
    [{ data: [] }, '"createSession.data" must be an object'],
  ])('refuses %j, and stores nothing', async (contents, message) => {
    await start();
    await expect(createSession(app, contents)).rejects.toThrow(message);
    expect(await app.get(SessionRegistry).count()).toBe(0);
  });

  test('says when it is given no app', async () => {
    await start();
    await expect(createSession(app.getHttpServer())).rejects.toThrow('must be a Nest app');
  });
});

describe('readSession()', () => {
  test("reads a response's Set-Cookie lines, and leaves flash data for the next request", async () => {
    await start();
    const { headers } = await request(app.getHttpServer()).post('/cart');
    const expected = { userId: undefined, data: { cart: ['tea'], notice: 'Added' } };
    expect(await readSession(app, headers['set-cookie'])).toEqual(expected);
    expect(await readSession(app, `theme=dark; ${headers['set-cookie'][0]}`)).toEqual(expected);
  });

  test('gives undefined where no session opens', async () => {
    await start();
    const cookie = await createSession(app, admin);
    const { headers } = await request(app.getHttpServer()).post('/logout').set('Cookie', cookie);
    for (const given of [cookie, headers['set-cookie'], 'theme=dark', undefined]) {
      expect(await readSession(app, given)).toBeUndefined();
    }
  });
});

describe('advanceClock()', () => {
  test('times a session out, which readSession() neither puts off nor reports', async () => {
    await start({ idleTimeout: '10m' });
    const timeouts = [];
    app.get(SessionEvents).on('beforeTimeout', ({ userId }) => timeouts.push(userId));
    const cookie = await createSession(app, admin);
    advanceClock(app, '6m');
    expect(await readSession(app, cookie)).toBeDefined();
    advanceClock(app, '6m');
    expect(await readSession(app, cookie)).toBeUndefined();
    expect(timeouts).toEqual([]);
    await orders(cookie).expect(401);
    expect(timeouts).toEqual(['1']);
    await orders(await createSession(app, admin)).expect(200);
  });

  test.each([600, '-1m', Infinity])('refuses %p', async (duration) => {
    await start();
    expect(() => advanceClock(app, duration)).toThrow('duration');
  });
});
