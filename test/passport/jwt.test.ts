import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { Controller, Get, Injectable, Post, UseGuards } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { AuthGuard, PassportModule, PassportStrategy } from '@nestjs/passport';
import jwt from 'jsonwebtoken';
import { CurrentUser, MemoryStore, Roles } from 'nest-latchkey';
import { ExtractJwt, Strategy } from 'passport-jwt';
import { breakable } from '../compat/breakable-store.js';
import { startApp } from '../support/apps.js';
import { run, scriptedController } from '../support/scripted.js';
import { credentials, LocalStrategy, resetUsers } from './fixtures.js';

const secretOrKey = 'a secret for this test alone';
const bearer = (...roles) => ({ authorization: `Bearer ${jwt.sign({ sub: 'token', roles }, secretOrKey)}` });

@Injectable()
class JwtStrategy extends PassportStrategy(Strategy) {
  constructor() {
    super({ jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(), secretOrKey });
  }
  validate({ sub, roles }) {
    return { id: sub, roles };
  }
}

@Controller()
class ApiController {
  @Roles('admin') @UseGuards(AuthGuard('jwt')) @Get('roles-first') rolesFirst(@CurrentUser('id') id) {
    return { id };
  }
  @UseGuards(AuthGuard('jwt')) @Roles('admin') @Get('guard-first') guardFirst(@CurrentUser('id') id) {
    return { id };
  }
  @UseGuards(AuthGuard(['jwt', 'local'])) @Post('either') either() {}
}

describe.each([true, false])('passport-jwt, with passport: %s and a global CacheInterceptor', (passport) => {
  const store = breakable(new MemoryStore());
  let app;

  beforeAll(async () => {
    resetUsers();
    app = await startApp({
      session: { passport, store },
      imports: [PassportModule.register({ session: true }), CacheModule.register()],
      controllers: [ApiController, scriptedController()],
      providers: [JwtStrategy, LocalStrategy, { provide: APP_INTERCEPTOR, useClass: CacheInterceptor }],
    });
  });
  afterAll(() => app.close());
  afterEach(() => (store.broken = []));

  describe.each(['/roles-first', '/guard-first'])('%s', (path) => {
    test("checks the token's roles, before any cached answer, and starts no session", async () => {
      const client = app.client();
      expect((await client.get(path, bearer('admin'))).body).toEqual({ id: 'token' });
      expect((await client.get(path, bearer('reader'))).status).toBe(403);
      expect((await client.get(path)).status).toBe(401);
      expect(client.cookies.size).toBe(0);
    });

    test("the token's user wins over the session's, and needs no store", async () => {
      const client = app.client();
      await run(client, (session) => session.login('cookie', { roles: ['admin'] }));
      expect((await client.get(path, bearer('reader'))).status).toBe(403);
      store.broken = ['load'];
      expect((await client.get(path, bearer('admin'))).status).toBe(200);
    });
  });

  test('of several strategies, only the one for passwords can start a login', async () => {
    const client = app.client();
    expect((await client.post('/either', {}, bearer('admin'))).setCookies).toEqual([]);
    expect((await client.post('/either', credentials('admin'))).setCookies).toHaveLength(passport ? 1 : 0);
  });
});
