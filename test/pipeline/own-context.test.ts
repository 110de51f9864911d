import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { Catch, Controller, Get, Param, UseFilters, UseGuards, UseInterceptors, UsePipes } from '@nestjs/common';
import { APP_GUARD, APP_INTERCEPTOR, HttpAdapterHost } from '@nestjs/core';
import { Args, Parent, Field, ObjectType, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { MessageBody, SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import express from 'express';
import fc from 'fast-check';
import { createPool } from 'mysql2';
import { CurrentUser, Session, SessionService } from 'nest-latchkey';
import { createSession } from 'nest-latchkey/testing';
import { Observable } from 'rxjs';
import { startSite } from '../accounts/site.js';
import { ask, graphqlModule } from '../contexts/graphql-app.js';
import { libraries } from '../contexts/sockets.js';
import { startApp } from '../support/apps.js';
import { available } from '../support/servers.js';

// These stand in for pooled connections: each calls back in the async context of the request that made it.
const connections = [];
let choices = [];
const swap = (callback) => {
  const connection = connections[(choices.pop() ?? 0) % connections.length];
  setImmediate(() => (connection ? connection.runInAsyncScope(callback) : callback()));
};

let sessions;
const sightings = [];
const note = (place, expected) => sightings.push({ place, expected, seen: sessions.userId ?? 'guest' });

/** Each kind of call names its sender: a header, a GraphQL argument or parent, or the message. */
function senderOf(host) {
  const [first, second] = host.getArgs();
  if (host.getType() === 'http') return first.headers['x-sender'];
  return host.getType() === 'ws' ? second : (second.sender ?? first.sender);
}

const middleware = (place) => (req, _res, next) => {
  note(place, req.headers['x-sender']);
  swap(() => next());
};
const guard = (place) => ({
  canActivate(execution) {
    note(place, senderOf(execution));
    return new Observable((subscriber) => swap(() => (subscriber.next(true), subscriber.complete())));
  },
});
const interceptor = (place) => ({
  intercept(execution, next) {
    note(place, senderOf(execution));
    return new Observable((subscriber) =>
      swap(() =>
        next.handle().subscribe({
          next(value) {
            note(`${place}, on the way back`, senderOf(execution));
            swap(() => (subscriber.next(value), subscriber.complete()));
          },
          error: (error) => swap(() => subscriber.error(error)),
        }),
      ),
    );
  },
});
const pipe = {
  transform(sender, { type }) {
    if (type !== 'custom' && typeof sender === 'string') note('pipe', sender);
    return new Promise((resolve) => swap(() => resolve(sender)));
  },
};
const answer = (value) => new Observable((subscriber) => swap(() => (subscriber.next(value), subscriber.complete())));

class Failure extends Error {}

@Catch(Failure)
class Filter {
  constructor(private readonly host: HttpAdapterHost) {}

  catch(_error, host) {
    note('filter', senderOf(host));
    this.host.httpAdapter.reply(host.getArgByIndex(1), { user: sessions.userId ?? 'guest' }, 200);
  }
}

const enhanced = (target) => {
  UseGuards(guard('guard'), guard('second guard'))(target);
  UseInterceptors(interceptor('interceptor'), interceptor('second interceptor'))(target);
  UsePipes(pipe)(target);
};

@enhanced
@Controller()
class Routes {
  @Get('connect') connect() {
    connections.push(new AsyncResource('connection'));
    return {};
  }

  @Get('who/:sender') who(@Param('sender') sender, @Session() session, @CurrentUser('id') id) {
    note('handler', sender);
    return answer({ user: session.userId ?? 'guest', id: id ?? 'guest' });
  }

  @UseFilters(Filter) @Get('fail') fail() {
    return new Observable((subscriber) => swap(() => subscriber.error(new Failure())));
  }
}

@ObjectType()
class Visit {
  @Field(() => String) sender;
}

@enhanced
@Resolver(() => Visit)
class Visits {
  @Query(() => Visit) visit(@Args('sender', { type: () => String }) sender) {
    note('resolver', sender);
    return answer({ sender });
  }

  @ResolveField(() => String) user(@Parent() { sender }, @Session() session) {
    note('field resolver', sender);
    return session.userId ?? 'guest';
  }
}

@enhanced
@WebSocketGateway()
class Gateway {
  @SubscribeMessage('who') who(@MessageBody() sender, @Session() session) {
    note('gateway', sender);
    return answer({ event: 'reply', data: session.userId ?? 'guest' });
  }
}

describe('with the async context swapped at every hand-over', () => {
  const visitors = [];
  let site;

  beforeAll(async () => {
    site = await startSite({
      imports: [graphqlModule()],
      controllers: [Routes],
      providers: [
        ...[Visits, Gateway],
        { provide: APP_GUARD, useValue: guard('global guard') },
        { provide: APP_INTERCEPTOR, useValue: interceptor('global interceptor') },
      ],
      setup(app) {
        sessions = app.get(SessionService);
        app.use(sessions.middleware());
        app.use(middleware('middleware of main.ts'));
      },
      configure: (consumer) => consumer.apply(middleware('middleware'), middleware('second middleware')).forRoutes('*'),
    });
    const [{ app, url }] = site.apps;
    for (let count = 0; count < 5; count++) {
      const id = count === 0 ? 'guest' : (await site.account()).id;
      const headers = { 'x-sender': id, ...(count > 0 && { cookie: await createSession(app, { userId: id }) }) };
      visitors.push({ id, client: site.client(headers), socket: await libraries['socket.io'].connect(url, headers) });
      await visitors.at(-1).client.get('/connect');
    }
  });
  afterAll(async () => {
    for (const { socket } of visitors) socket.close();
    await site.close();
  });

  const calls = {
    route: async ({ id, client }) => Object.values((await client.get(`/who/${id}`)).body),
    error: async ({ client }) => [(await client.get('/fail')).body.user],
    account: async ({ client }) => [(await client.get('/account')).body.id ?? 'guest'],
    query: async ({ id, client }) => [(await ask(client, `{ visit(sender: "${id}") { user } }`)).visit.user],
    message: async ({ id, socket }) => [await socket.ask('who', id)],
  };

  test("nobody ever sees another's session", async () => {
    const call = fc.tuple(fc.nat(4), fc.constantFrom(...Object.keys(calls)));
    const property = fc.asyncProperty(
      fc.array(call, { minLength: 10, maxLength: 20 }),
      fc.array(fc.nat(4), { minLength: 300, maxLength: 300 }),
      async (round, picks) => {
        choices = [...picks];
        await Promise.all(
          round.map(async ([at, kind]) => {
            expect([kind, ...new Set(await calls[kind](visitors[at]))]).toEqual([kind, visitors[at].id]);
          }),
        );
        expect(sightings.filter(({ expected, seen }) => expected !== seen)).toEqual([]);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 15, endOnFailure: true });
    expect(new Set(sightings.map(({ place }) => place)).size).toBe(18);
  });
});

(available('mysql') ? test : test.skip)("a guest stays a guest after a callback of mysql2's pool", async () => {
  const pool = createPool({ uri: available('mysql'), connectionLimit: 1 });

  @Controller()
  class Guarded {
    @UseGuards({ canActivate: () => service.userId !== undefined }) @Get() index() {}
  }
  const shop = await startApp({
    controllers: [Guarded],
    configure: (consumer) =>
      consumer.apply((_req, _res, next) => void pool.query('SELECT 1', () => next())).forRoutes('/'),
  });
  const service = shop.app.get(SessionService);
  try {
    const member = shop.client({ cookie: await createSession(shop.app, { userId: 'member' }) });
    expect([(await member.get('/')).status, (await shop.client().get('/')).status]).toEqual([200, 403]);
  } finally {
    await shop.close();
    await pool.promise().end();
  }
});

test("the app's own async context reaches the handler from an interceptor", async () => {
  const tenants = new AsyncLocalStorage();

  @Controller()
  class Tenants {
    @UseInterceptors({ intercept: (_execution, next) => tenants.run('acme', () => next.handle()) })
    @Get()
    index() {
      return { tenant: tenants.getStore() };
    }
  }
  const shop = await startApp({ controllers: [Tenants] });
  try {
    expect((await shop.client().get('/')).body).toEqual({ tenant: 'acme' });
  } finally {
    await shop.close();
  }
});

describe("after a callback of a connection that ann's request opened", () => {
  let connection, service, seen, shop;
  const pooled = (...args) => {
    connection ??= new AsyncResource('connection');
    setImmediate(() => connection.runInAsyncScope(args.at(-1)));
  };
  const look = () => void seen.push(service.userId ?? 'guest');
  const looking = (...args) => (look(), args.at(-1)());

  /** Gives the headers of ann, of bob and of a guest. */
  async function start({ setup = undefined, ...options }) {
    [connection, seen] = [undefined, []];
    shop = await startApp({ ...options, setup: (app) => ((service = app.get(SessionService)), setup?.(app)) });
    const member = async (userId) => ({ cookie: await createSession(shop.app, { userId }) });
    return [await member('ann'), await member('bob'), {}];
  }
  afterEach(() => shop.close());

  @Controller()
  class Page {
    @Get() index() {
      return 'page';
    }
  }

  test("Fastify's hooks see their own request's session", async () => {
    const setup = (app) => {
      const fastify = app.getHttpAdapter().getInstance();
      fastify.addHook('preValidation', pooled).addHook('preHandler', looking).addHook('preHandler', pooled);
      fastify.addHook('onSend', pooled).addHook('onSend', async (_request, _reply, text) => (look(), `${text}!`));
      fastify.addHook('onSend', (_request, _reply, text, done) => done(null, `${text}?`));
    };
    for (const headers of await start({ adapter: 'fastify', controllers: [Page], setup })) {
      expect((await shop.client(headers).get('/')).text).toBe('page!?');
    }
    expect(seen).toEqual(['ann', 'ann', 'bob', 'bob', 'guest', 'guest']);
  });

  test("the middleware in an Express router sees its own request's session", async () => {
    const setup = (app) => {
      const router = express.Router();
      app.use(service.middleware(), router);
      router.use(pooled, looking, express.Router().get('/', pooled, looking));
    };
    for (const headers of await start({ adapter: 'express', controllers: [Page], setup })) {
      expect((await shop.client(headers).get('/')).text).toBe('page');
    }
    expect(seen).toEqual(['ann', 'ann', 'bob', 'bob', 'guest', 'guest']);
  });

  test.each([[[]], [[pooled]]])("socket.io's connection listener sees its own socket's session", async (middleware) => {
    @WebSocketGateway()
    class Lobby {
      afterInit(server) {
        for (const step of middleware) server.use(step);
        server.on('connection', look);
      }
    }
    for (const headers of await start({ providers: [Lobby] })) {
      (await libraries['socket.io'].connect(shop.url, headers)).close();
    }
    expect(seen).toEqual(['ann', 'bob', 'guest']);
  });
});
