import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { Controller, Get, Post, UseGuards } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { Authenticated, CurrentUser, Public, Roles } from 'nest-latchkey';
import { startApp } from '../support/apps.js';
import { databaseKinds, mainKind } from '../support/databases.js';
import { route, run, scriptedController } from '../support/scripted.js';
import { useInstances } from '../sessions/instances.js';

const roleFromHeader = {
  canActivate(execution) {
    const request = execution.switchToHttp().getRequest();
    request.user = { id: 'token', role: request.headers['x-role'] };
    return true;
  },
};

@Controller()
class PagesController {
  @Roles('admin') @Get('admin') admin(@CurrentUser() user, @CurrentUser('id') id) {
    return { user, id };
  }
  @Roles('editor', 'author') @Get('edit') edit() {}
  @Authenticated() @Get('cart') cart() {}
  @Authenticated() @Post('order') order() {}
  @Get('plain') plain(@CurrentUser('id') id) {
    return { id };
  }
  @Public() @Get('open') open() {}
  @Get('login') login() {}
  @Get('health/live') live() {}
  @Roles('admin') @UseGuards(roleFromHeader) @Get('roles-first') rolesFirst() {}
  @UseGuards(roleFromHeader) @Roles('admin') @Get('guard-first') guardFirst() {}
}

@Roles('admin')
@Controller('closed')
class ClosedController {
  @Get('inherited') inherited() {}
  @Roles('author') @Get('own') own() {}
  @Public() @Get('public') open() {}
}

@Controller('child')
class ChildController extends ClosedController {}

@Public()
@Controller('public')
class PublicController {
  @Roles('admin') @Get('admin') admin() {}
  @Get('page') page() {}
}

const controllers = [PagesController, ClosedController, ChildController, PublicController];
const statusesOf = (client, ...paths) => Promise.all(paths.map(async (path) => (await client.get(path)).status));

/** Logs in on one instance, and gives the visitor on the other. */
async function signedIn(pair, id, roles?) {
  const [one, other] = pair.visitor();
  await run(one, (session) => session.login(id, { roles }));
  return other;
}

describe.each(databaseKinds)('roles given to login(), on %s', (kind) => {
  const roleHierarchy = { admin: ['editor'], owner: ['admin', 'owner'] };
  const pair = useInstances(kind, { controllers, session: { roleHierarchy } });

  test.each([
    ['a guest', undefined, [401, 401, 401, 200]],
    ['a user with no role', [], [403, 403, 200, 200]],
    ['a role that only looks alike', ['Admin', 'administrator', 'constructor'], [403, 403, 200, 200]],
    ['any one of the roles', ['author'], [403, 200, 200, 200]],
    ['a role that includes another', ['admin'], [200, 200, 200, 200]],
    ['a role that includes them in two steps', ['owner'], [200, 200, 200, 200]],
  ])('%s', async (_, roles, expected) => {
    const client = roles ? await signedIn(pair, 7, roles) : pair.visitor()[0];
    expect(await statusesOf(client, '/admin', '/edit', '/cart', '/plain')).toEqual(expected);
  });

  test('@CurrentUser() gives the user until the logout', async () => {
    const client = await signedIn(pair, 7, ['admin']);
    expect((await client.get('/admin')).body).toEqual({ user: { id: '7', roles: ['admin'] }, id: '7' });
    const stolen = client.copy(pair.apps[0].url);
    await run(client, (session) => session.logout());
    expect((await stolen.get('/admin')).body).toMatchObject({ statusCode: 401, code: 'LOGIN_REQUIRED' });
  });

  test("a method's decorator beats its class's, and subclasses inherit both", async () => {
    for (const base of ['/closed', '/child']) {
      const paths = [`${base}/inherited`, `${base}/own`, `${base}/public`, '/public/admin'];
      expect(await statusesOf(pair.visitor()[0], ...paths)).toEqual([401, 401, 200, 401]);
      expect(await statusesOf(await signedIn(pair, 1, ['author']), ...paths)).toEqual([403, 200, 200, 403]);
      expect(await statusesOf(await signedIn(pair, 2, ['admin']), ...paths)).toEqual([200, 403, 200, 200]);
    }
  });

  test.each(['/roles-first', '/guard-first'])("%s checks the user that the app's guard has set", async (path) => {
    expect((await pair.visitor()[0].get(path, { 'x-role': 'admin' })).status).toBe(200);
    expect((await (await signedIn(pair, 7, ['admin'])).get(path, { 'x-role': 'reader' })).status).toBe(403);
  });
});

describe.each(databaseKinds)('loadUser, on %s', (kind) => {
  const users = new Map();
  let loads = 0;
  async function loadUser(id) {
    loads++;
    if (users.get(id) instanceof Error) throw users.get(id);
    return users.get(id) ?? null;
  }
  const pair = useInstances(kind, { controllers, session: { loadUser, rolesOf: (user) => user.groups } });
  let client;
  beforeEach(async () => {
    users.set('7', { id: 7, groups: ['admin'] });
    client = await signedIn(pair, 7);
    loads = 0;
  });

  test('runs once a request, and only when the user is needed', async () => {
    await run(client, (session) => session.userId);
    expect(loads).toBe(0);
    expect((await client.get('/admin')).body).toEqual({ user: { id: 7, groups: ['admin'] }, id: 7 });
    expect(loads).toBe(1);
  });

  test('a change of role holds from the next request', async () => {
    users.get('7').groups = [];
    expect((await client.get('/admin')).body).toMatchObject({ statusCode: 403, code: 'ROLE_REQUIRED' });
  });

  test('a user whose row is gone is signed out for good', async () => {
    const before = client.copy();
    users.delete('7');
    expect(await client.get('/admin')).toMatchObject({ status: 401, setCookies: [{ maxAge: 0 }] });
    users.set('7', { id: 7, groups: ['admin'] });
    expect(await statusesOf(before, '/admin')).toEqual([401]);
  });

  test('a failing look-up neither opens the route nor signs the user out', async () => {
    users.set('7', new Error('The users table is away.'));
    expect(await client.get('/admin')).toMatchObject({ status: 500, setCookies: [] });
    users.set('7', { id: 7, groups: ['admin'] });
    expect(await statusesOf(client, '/admin')).toEqual([200]);
  });
});

describe.each(databaseKinds)('requireLogin and loginUrl, on %s', (kind) => {
  const session = { requireLogin: { except: ['health/*path', 'run/:name'] }, loginUrl: '/login' };
  const pair = useInstances(kind, { controllers, session });
  const browser = { accept: 'text/html,*/*' };

  test('close every route but the public ones, the exceptions and the login page', async () => {
    const paths = ['/plain', '/plain?x=/health/live', '/open', '/public/page', '/health/live', '/login'];
    expect(await statusesOf(pair.visitor()[0], ...paths)).toEqual([401, 401, 200, 200, 200, 200]);
    expect(await statusesOf(await signedIn(pair, 7), '/plain')).toEqual([200]);
  });

  test('a browser is sent to log in, and comes back with its cart', async () => {
    const [one, other] = pair.visitor(browser);
    await run(one, (it) => it.push('cart', 'tea'));
    const { status, headers } = await one.get('/cart?x=1');
    expect([status, headers.location]).toEqual([302, '/login?returnTo=%2Fcart%3Fx%3D1']);
    const logIn = route(async (it) => [await it.login(7), it.returnTo(), it.get('cart')].slice(1));
    const answer = await other.post(logIn, {}, { referer: other.url + headers.location });
    expect(answer.body.value).toEqual(['/cart?x=1', ['tea']]);
    expect(await statusesOf(one, '/cart?x=1')).toEqual([200]);
  });

  test('a post comes back to its form', async () => {
    const [one] = pair.visitor(browser);
    const { status, headers } = await one.postForm('/order', {}, { referer: `${one.url}/cart` });
    expect([status, headers.location]).toEqual([303, '/login?returnTo=%2Fcart']);
  });

  test.each([
    'https://example.com/',
    '//example.com',
    '/\\example.com',
    '/\t/example.com',
    '/.//example.com',
    'javascript:0',
  ])('nobody is sent on to %j', async (returnTo) => {
    const answer = await pair.visitor()[0].post(
      route((it) => it.returnTo()),
      { returnTo },
    );
    expect(answer.body.value).toBe('/');
  });
});

describe('with a global CacheInterceptor', () => {
  const providers = [{ provide: APP_INTERCEPTOR, useClass: CacheInterceptor }];
  const pair = useInstances(mainKind, { controllers, providers, imports: [CacheModule.register()] });

  test('roles are checked before the cached answer', async () => {
    await (await signedIn(pair, 7, ['admin'])).get('/admin');
    const cached = await (await signedIn(pair, 8, ['admin'])).get('/admin');
    expect(cached.body.id).toBe('7');
    expect(await statusesOf(await signedIn(pair, 9, []), '/admin')).toEqual([403]);
    expect(await statusesOf(pair.visitor()[1], '/admin')).toEqual([401]);
  });
});

test('@Roles() refuses everyone in an app that forgot SessionModule', async () => {
  const app = await startApp({ session: false, controllers: [ClosedController] });
  expect((await app.client().get('/closed/inherited')).body).toMatchObject({ code: 'NO_SESSION_HERE' });
  await app.close();
});

test('roles hold under a global prefix', async () => {
  const setup = (app) => app.setGlobalPrefix('api');
  const app = await startApp({ setup, controllers: [scriptedController(), PagesController] });
  const client = app.client();
  expect(await statusesOf(client, '/api/admin')).toEqual([401]);
  await run(client, (session) => session.login(7, { roles: ['admin'] }), '/api/run');
  expect(await statusesOf(client, '/api/admin')).toEqual([200]);
  await app.close();
});

test('@Roles() with no name is an error where it is written', () => {
  expect(() => Roles()).toThrow(/one or more names/);
  expect(() => Roles(undefined)).toThrow(/one or more names/);
});
