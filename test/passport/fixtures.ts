import { promisify } from 'node:util';
import { Controller, Get, Injectable, Post, Req, UseGuards } from '@nestjs/common';
import { AuthGuard, PassportSerializer, PassportStrategy } from '@nestjs/passport';
import { CurrentUser, Roles } from 'nest-latchkey';
import passport from 'passport';
import { Strategy } from 'passport-local';

export const users = new Map();

export function resetUsers() {
  users.set('admin', { id: 1, username: 'admin', roles: ['admin'] });
  users.set('reader', { id: 2, username: 'reader', roles: [] });
}

/** Passport is one for the process, and each app adds its serializers to it. */
export function forgetSerializers() {
  passport._serializers.length = passport._deserializers.length = 0;
}

export const credentials = (username) => ({ username, password: 'right' });

/** Calls one of passport's methods with a callback, as apps do. */
export const call = (req, method, ...given) => promisify(req[method]).call(req, ...given);

@Injectable()
export class LocalStrategy extends PassportStrategy(Strategy) {
  validate(username, password) {
    return password === 'right' && users.get(username);
  }
}

@Injectable()
export class Serializer extends PassportSerializer {
  static lookups = 0;

  serializeUser(user, done) {
    done(null, user.username);
  }

  deserializeUser(username, done) {
    Serializer.lookups++;
    const user = users.get(username);
    if (user instanceof Error) done(user);
    else done(null, user);
  }
}

/** What apps for express-session write. */
@Injectable()
export class HandWrittenGuard extends AuthGuard('local') {
  async canActivate(context) {
    const result = await super.canActivate(context);
    await super.logIn(context.switchToHttp().getRequest());
    return result;
  }
}

@Controller()
export class UserController {
  @UseGuards(AuthGuard('local')) @Post('login') login(@Req() req) {
    return { user: req.user };
  }
  @UseGuards(HandWrittenGuard) @Post('login-by-hand') loginByHand() {}
  @Post('logout') async logout(@Req() req) {
    await call(req, 'logout');
    return { authenticated: req.isAuthenticated() };
  }
  @Get('me') me(@Req() req) {
    return { name: req.user?.username, authenticated: req.isAuthenticated() };
  }
  @Post('comment') comment(@Req() req) {
    return { by: req.user?.username };
  }
  @Roles('admin') @Get('orders') orders(@CurrentUser() user) {
    return user;
  }
  @Get('open') open() {
    return { open: true };
  }
}
