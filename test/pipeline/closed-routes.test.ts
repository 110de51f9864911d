import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, Delete, Get, Header, Post, Sse, UseGuards, UseInterceptors } from '@nestjs/common';
import { Mutation, Query, Resolver } from '@nestjs/graphql';
import fc from 'fast-check';
import { Authenticated, MemoryStore, Public, Roles } from 'nest-latchkey';
import { createSession } from 'nest-latchkey/testing';
import { of } from 'rxjs';
import { ask, graphqlModule } from '../contexts/graphql-app.js';
import { startApp } from '../support/apps.js';

const ran = [];
const handled = (name) => (ran.push(name), name);
const apps = [];
const start = async (options) => apps[apps.push(await startApp(options)) - 1];
afterEach(async () => {
  ran.length = 0;
  for (const app of apps.splice(0)) await app.close();
});

/** Sends the target byte for byte, which an HTTP client would tidy first. Gives the status. */
async function sendRaw({ url }, target) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  socket.write(`GET ${target} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n`);
  return Number((await socket.toArray()).join('').split(' ')[1]);
}

@Controller()
class Blog {
  @Get('posts/drafts') drafts() {
    return handled('closed: drafts');
  }
  @Get('posts/:id') post() {
    return handled('open: post');
  }
  @Get('posts/:id/revisions') revisions() {
    return handled('closed: revisions');
  }
  @Get('health') health() {
    return handled('open: health');
  }
  @Get('health/details') details() {
    return handled('closed: details');
  }
  @Get('login') login() {
    return handled('open: login');
  }
  @Get('admin') admin() {
    return handled('closed: admin');
  }
  @Get('users/count') count() {
    return handled('open: count');
  }
  @Get('users/:name') user() {
    return handled('closed: user');
  }
  @Get('docs/intro') intro() {
    return handled('open: intro');
  }
  @Get(':slug') page() {
    return handled('closed: page');
  }
  @Delete(':slug') removePage() {
    return handled('closed: removal');
  }
  @Get(':section/intro') section() {
    return handled('closed: section');
  }
}

describe.each(['express', 'fastify'])('requireLogin on %s', (adapter) => {
  const session = {
    requireLogin: { except: ['posts/:id', 'health', 'users/count', 'docs/*path'] },
    loginUrl: '/login',
  };

  test('runs no closed handler for a guest, however the path is spelled', async () => {
    const blog = await start({ adapter, session, controllers: [Blog] });
    const paths = ['posts/1/revisions', 'posts/drafts', 'health/details', 'admin', 'posts/1', 'health', 'login'];
    paths.push('users/count', 'docs/intro');
    const separator = fc.constantFrom('/', '/', '/', '\\', '//', '%2f', '%5C', '/./', '/x/../', ';/', '#/', '?/');
    const beginning = fc.constantFrom('/', '/', '/', '//', '\\', 'http://localhost/', '/health/../', '/login/%2e%2e/');
    const end = fc.constantFrom('', '', '#', '/', '?', ';x', '#/../health', '?/login', '%00', '/..', '%20');
    const spelling = fc.constantFrom(
      (part) => part,
      (part) => part,
      (part) => part.toUpperCase(),
      (part) => `%${part.charCodeAt(0).toString(16)}${part.slice(1)}`,
    );
    const target = fc
      .tuple(fc.constantFrom(...paths), beginning, separator, separator, end, spelling)
      .map(([path, before, first, second, after, spell]) => {
        const parts = path.split('/').map((part, at) => [before, first, second][at] + spell(part));
        return parts.join('') + after;
      });
    const examples = ['/posts/1\\revisions#', '/%68ealth', '/%6cogin', '/users/%63ount', '/%64ocs/intro'];
    const statuses = new Set();
    await fc.assert(
      fc.asyncProperty(target, async (path) => {
        statuses.add(await sendRaw(blog, path));
        expect(ran.filter((name) => name.startsWith('closed'))).toEqual([]);
      }),
      { seed: 1, numRuns: 600, examples: examples.map((path) => [path]) },
    );
    expect([...statuses]).toEqual(expect.arrayContaining([200, 401, 404]));
  });

  test('a pattern opens the route of its own shape, and not a fixed path that it also fits', async () => {
    const guest = (await start({ adapter, session, controllers: [Blog] })).client();
    const statuses = ['/posts/7', '/posts/drafts', '/health'].map(async (path) => (await guest.get(path)).status);
    expect(await Promise.all(statuses)).toEqual([200, 401, 200]);
  });

  /** Routes are given as 'GET path', and each answers with its own name. */
  function controllerOf(routes, ...decorators) {
    class Routes {}
    for (const name of routes) {
      const [method, path] = name.split(' ');
      const descriptor = { value: () => name };
      Object.defineProperty(Routes.prototype, name, descriptor);
      ({ GET: Get, POST: Post })[method](path)(Routes.prototype, name, descriptor);
    }
    for (const decorate of [Controller(), ...decorators]) decorate(Routes);
    return Routes;
  }
  const statusesOf = (client, requests) =>
    Promise.all(requests.map(async (request) => (await client.send(...request.split(' '))).status));
  const guestOf = async (session, routes, setup?) =>
    (await start({ adapter, session, setup, controllers: [controllerOf(routes)] })).client();

  test('a fixed pattern and the login page open no other route for another method', async () => {
    const guest = (await start({ adapter, session, controllers: [Blog] })).client();
    expect(await statusesOf(guest, ['DELETE /health', 'DELETE /login', 'GET /login'])).toEqual([401, 401, 200]);
  });

  test('a colon that is text is not taken for a parameter', async () => {
    const colon = adapter === 'fastify' ? '::' : '\\:';
    const routes = [`POST users${colon}signUp`, `POST users${colon}purge`];
    const guest = await guestOf({ requireLogin: { except: ['users\\:signUp'] } }, routes);
    expect(await statusesOf(guest, ['POST /users:signUp', 'POST /users:purge'])).toEqual([201, 401]);
  });

  test('a pattern opens a part of a wider route, also under a prefix, but not by an encoded slash', async () => {
    const requireLogin = { except: ['assets/pub/*path', 'pages/about'] };
    const guest = await guestOf({ requireLogin }, ['GET assets/*', 'GET pages/:name'], (app) =>
      app.setGlobalPrefix('api'),
    );
    const paths = ['assets/pub/a/b%20c.png', 'pages/about', 'assets/pub%2Fa', 'assets/secret', 'pages/terms'];
    const requests = paths.map((path) => `GET /api/${path}`);
    expect(await statusesOf(guest, requests)).toEqual([200, 200, 401, 401, 401]);
  });

  test('a catch-all route may show the login page', async () => {
    const guest = await guestOf({ requireLogin: true, loginUrl: '/login' }, ['POST login', 'GET :page']);
    expect(await statusesOf(guest, ['GET /login', 'POST /login', 'GET /orders'])).toEqual([200, 201, 401]);
  });

  describe('with an absolute loginUrl', () => {
    const loginUrl = 'https://shop.example/login';
    const startShop = (...decorators) =>
      start({
        adapter,
        session: { requireLogin: true, loginUrl, store: new MemoryStore() },
        controllers: [controllerOf(['GET login', 'POST login', 'GET admin'], ...decorators)],
      });

    test('no header opens the route of that path, the boot names the fix, and no redirect goes in circles', async () => {
      const shop = await startShop();
      expect(shop.logs).toEqual([expect.stringMatching(/closes GET \/login.*@Public\(\)/)]);
      for (const headers of [{}, { host: 'shop.example' }, { 'x-forwarded-host': 'shop.example' }]) {
        expect(await statusesOf(shop.client(headers), ['GET /login', 'POST /login'])).toEqual([401, 401]);
      }
      const browser = shop.client({ accept: 'text/html', host: 'shop.example' });
      expect((await browser.get('/admin')).headers.location).toBe(`${loginUrl}?returnTo=%2Fadmin`);
      expect((await browser.get('/login')).status).toBe(401);
      expect((await browser.get('/login', { host: 'blog.example' })).status).toBe(302);
    });

    test.each([
      ['@Public()', Public(), 200],
      ['@Authenticated()', Authenticated(), 401],
    ])('%s settles it without a warning', async (_name, decorator, status) => {
      const shop = await startShop(decorator);
      expect([(await shop.client().get('/login')).status, shop.logs]).toEqual([status, []]);
    });
  });
});

describe('requireLogin in GraphQL', () => {
  @Resolver()
  class Secrets {
    @Query('secret') secret() {
      return handled('secret');
    }
    @Public() @Mutation('signUp') signUp() {
      return { query: {} };
    }
  }
  const typeDefs = 'type Query { secret: String } type Payload { query: Query } type Mutation { signUp: Payload }';
  const startApi = (requireLogin) =>
    start({
      session: { requireLogin },
      imports: [graphqlModule({ autoSchemaFile: false, typeDefs })],
      providers: [Secrets],
    });

  test("an exception that fits a path below the endpoint's opens no query", async () => {
    const guest = (await startApi({ except: [':lang/about'] })).client();
    await guest.post('/graphql/about', { query: '{ secret }' });
    expect(ran).toEqual([]);
  });

  test('a closed query stays closed inside the payload of a public mutation', async () => {
    const shop = await startApi(true);
    const query = 'mutation { signUp { query { secret } } }';
    expect(await ask(shop.client(), query)).toEqual({ signUp: { query: { secret: { refused: 'LOGIN_REQUIRED' } } } });
    const member = shop.client({ cookie: await createSession(shop.app, { userId: 'member' }) });
    expect(await ask(member, query)).toEqual({ signUp: { query: { secret: 'secret' } } });
  });
});

describe('a refusal', () => {
  const watching = { intercept: (_execution, next) => (handled('interceptor'), next.handle()) };
  const refusing = { canActivate: () => (handled('guard'), false) };

  @UseInterceptors(watching)
  @Controller()
  class Reports {
    @Roles('admin') @Sse('events') events() {
      return of({ data: handled('handler') });
    }
    @Header('Content-Type', 'text/html') @Header('Cache-Control', 'max-age=60') @Authenticated() @Get('page') page() {
      return handled('handler');
    }
    @UseGuards(refusing) @Roles('admin') @Get('guarded') guarded() {}
  }

  test('of a stream is a 403, also after a slow loadUser, and comes before any interceptor', async () => {
    const shop = await start({ session: { loadUser: (id) => sleep(30, { id }) }, controllers: [Reports] });
    const member = shop.client({ cookie: await createSession(shop.app, { userId: 'member' }) });
    expect(await member.get('/events')).toMatchObject({ status: 403, body: { code: 'ROLE_REQUIRED' } });
    expect(ran).toEqual([]);
  });

  test("carries none of the handler's headers", async () => {
    const shop = await start({ session: { loginUrl: '/login' }, controllers: [Reports] });
    const { status, headers } = await shop.client({ accept: 'text/html' }).get('/page');
    expect([status, headers.location]).toEqual([302, '/login?returnTo=%2Fpage']);
    expect(headers['cache-control']).not.toBe('max-age=60');
  });

  test("comes after the app's own guards", async () => {
    const { body } = await (await start({ controllers: [Reports] })).client().get('/guarded');
    expect([body.message, ran]).toEqual(['Forbidden resource', ['guard']]);
  });
});
