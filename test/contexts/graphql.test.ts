import { APP_GUARD } from '@nestjs/core';
import { GraphQLSchemaHost, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { graphql } from 'graphql';
import { MemoryStore, Roles, SessionModule, SessionRegistry } from 'nest-latchkey';
import { advanceClock, createSession, readSession } from 'nest-latchkey/testing';
import { startApp } from '../support/apps.js';
import { createDatabase } from '../support/databases.js';
import { barrier } from '../support/scripted.js';
import { ask, graphqlModule, mutation, startShop } from './graphql-app.js';

const admin = { userId: 'admin', roles: ['admin'] };
const [needsLogin, needsRole] = [{ refused: 'LOGIN_REQUIRED' }, { refused: 'ROLE_REQUIRED' }];
const ownApps = [];
let database, here, other;

const own = async (starting) => ownApps[ownApps.push(await starting) - 1];
const as = async (contents, on = here) => on.client({ cookie: await createSession(on.app, contents) });
const stored = async (client, on = here) => (await readSession(on.app, client.headers.cookie))?.data;

beforeAll(async () => {
  database = await createDatabase();
  [here, other] = [await startShop({ database }), await startShop({ database })];
});
afterEach(() => Promise.all(ownApps.splice(0).map((app) => app.close())));
afterAll(async () => {
  await Promise.all([here.close(), other.close()]);
  await database.drop();
});

describe('a query or a mutation', () => {
  test('starts a session on its first write, and none by reading', async () => {
    const client = here.client();
    expect(await ask(client, '{ cart me }')).toEqual({ cart: null, me: null });
    expect(client.cookies.size).toBe(0);
    await ask(client, 'mutation { a: add(sku: "tea") b: add(sku: "jam") }');
    expect(await ask(client.at(other.url), '{ cart }')).toEqual({ cart: ['tea', 'jam'] });
  });

  test('logs in and out', async () => {
    const client = here.client();
    await ask(
      client,
      mutation((session) => session.login('admin', { roles: ['admin'] })),
    );
    expect(await ask(client, '{ me orders }')).toEqual({ me: 'admin', orders: 'orders' });
    const signedIn = client.copy();
    await ask(
      client,
      mutation((session) => session.logout()),
    );
    expect(client.cookies.size).toBe(0);
    expect(await ask(signedIn, '{ orders }')).toEqual({ orders: needsLogin });
  });

  test('is checked by @Roles(), field by field', async () => {
    expect(await ask(here.client(), '{ me orders }')).toEqual({ me: null, orders: needsLogin });
    expect(await ask(await as({ userId: 'reader' }), '{ me orders }')).toEqual({ me: 'reader', orders: needsRole });
  });

  test("is checked against the user that the app's guard sets", async () => {
    expect(await ask(here.client(), '{ byToken }')).toEqual({ byToken: 'by-token' });
  });

  test('loses no write among parallel operations on two instances', async () => {
    const client = await as({});
    const meeting = barrier(10);
    const count = mutation((session) => meeting.wait().then(() => session.increment('count')));
    const answers = [...Array(10).keys()].map((at) => ask(client.at([here, other][at % 2].url), count));
    await meeting.reached;
    meeting.open();
    await Promise.all(answers);
    expect(await stored(client)).toEqual({ count: 10 });
  });

  test('reports a write to a session that has ended meanwhile', async () => {
    const client = await as({ userId: 'leaver' });
    const late = mutation(async (session) => {
      await other.app.get(SessionRegistry).revokeAllForUser('leaver');
      session.set('late', true);
    });
    expect(await ask(client, late)).toEqual({ run: { refused: 'SESSION_ENDED' } });
    expect(await stored(client)).toBeUndefined();
  });

  test('holds @LockSession() for the whole operation', async () => {
    const client = await as({});
    const answers = await Promise.all(
      [here, other].map(({ url }) => ask(client.at(url), 'mutation { a: locked b: locked }')),
    );
    expect(answers.sort((x, y) => x.a - y.a)).toEqual([
      { a: 1, b: 2 },
      { a: 3, b: 4 },
    ]);
  });

  test('cannot use the cookie from a foreign origin', async () => {
    const client = await as(admin);
    const foreign = { origin: 'https://other.example' };
    expect(await ask(client, 'mutation { add(sku: "tea") }', foreign)).toEqual({ add: { refused: 'CSRF_ORIGIN' } });
    expect(await ask(client, '{ orders }', foreign)).toEqual({ orders: { refused: 'CSRF_ORIGIN' } });
    expect(await stored(client)).toEqual({});
  });

  test('keeps the session alive unless all its fields are @ReadOnlySession()', async () => {
    const shop = await own(startShop());
    const [polling, first, last] = [await as(admin, shop), await as(admin, shop), await as(admin, shop)];
    advanceClock(shop.app, '20m');
    await ask(polling, '{ cart }');
    await ask(first, '{ cart me }');
    await ask(last, '{ me cart }');
    advanceClock(shop.app, '20m');
    expect([await stored(polling, shop), await stored(first, shop), await stored(last, shop)]).toEqual([
      undefined,
      {},
      {},
    ]);
  });

  test('fails during a store outage only where it uses the session', async () => {
    const store = new MemoryStore();
    const client = await as(admin, await own(startShop({ session: { store } })));
    jest.spyOn(store, 'load').mockRejectedValue(new Error('down'));
    const down = { refused: 'STORE_UNAVAILABLE' };
    expect(await ask(client, '{ orders product { name margin } }')).toEqual({
      orders: down,
      product: { name: 'tea', margin: down },
    });
  });

  test('is closed by requireLogin, and a public one opens its fields', async () => {
    const shop = await own(startShop({ session: { requireLogin: true, loginUrl: '/login' } }));
    expect(await ask(shop.client(), '{ me product { name viewer margin } }', { accept: 'text/html, */*' })).toEqual({
      me: needsLogin,
      product: { name: 'tea', viewer: null, margin: needsLogin },
    });
  });

  test.each([
    ['a function that leaves the request out', () => ({ tenant: 'north' })],
    ['one object for all requests', { tenant: 'north' }],
  ])('finds its own session when the GraphQL context is %s', async (_, context) => {
    const shop = await own(startShop({ graphql: { context } }));
    const clients = await Promise.all(['a', 'b'].map((userId) => as({ userId }, shop)));
    expect(await Promise.all([...clients, shop.client()].map((client) => ask(client, '{ me tenant }')))).toEqual(
      ['a', 'b', null].map((me) => ({ me, tenant: 'north' })),
    );
  });

  test('cannot run a subscription past its @Roles()', async () => {
    const outcome = await ask(here.client(), 'subscription { sales }');
    expect(Object.values(outcome)).toEqual([{ refused: expect.stringMatching(/subscription|INVALID_ARGUMENT/i) }]);
  });
});

describe('a field resolver', () => {
  const allowed = {
    cost: 'cost of tea',
    margin: 'margin of tea',
    stock: 'stock',
    supplier: 'supplier',
    scoped: 'scoped',
  };
  const query = `{ product { ${Object.keys(allowed).join(' ')} discount } }`;
  const each = (outcome) => Object.fromEntries(Object.keys(allowed).map((field) => [field, outcome]));

  const setups = {
    'by default': {},
    "with 'guards'": { graphql: { fieldResolverEnhancers: ['guards'] } },
    "with 'interceptors'": { graphql: { fieldResolverEnhancers: ['interceptors'] } },
    'with all enhancers': { graphql: { fieldResolverEnhancers: ['guards', 'interceptors', 'filters'] } },
    'with autoStart off': { session: { autoStart: false } },
    'on an excluded path': { session: { exclude: ['graphql'] } },
  };

  test.each(Object.keys(setups))('never skips @Roles(), %s', async (name) => {
    const shop = await own(startShop(setups[name]));
    expect((await ask(shop.client(), query)).product).toEqual({ ...each(needsLogin), discount: needsLogin });
    expect((await ask(await as({ userId: 'reader' }, shop), query)).product).toEqual({
      ...each(needsRole),
      discount: 'discount',
    });
    expect((await ask(await as(admin, shop), query)).product).toEqual({ ...allowed, discount: 'discount' });
  });

  test('never skips @Roles() in a schema-first app whose GraphQLModule starts first', async () => {
    @Resolver('Book')
    class BookResolver {
      @Query() book() {
        return {};
      }

      @Roles('admin') @ResolveField() cost() {
        return 'cost';
      }
    }
    const typeDefs = 'type Query { book: Book } type Book { cost: String }';
    const imports = [
      { ...graphqlModule({ autoSchemaFile: undefined, typeDefs }), global: true },
      SessionModule.forRoot(),
    ];
    const books = await own(startApp({ session: false, imports, providers: [BookResolver] }));
    expect(await ask(books.client(), '{ book { cost } }')).toEqual({ book: { cost: needsLogin } });
    expect(await ask(await as(admin, books), '{ book { cost } }')).toEqual({ book: { cost: 'cost' } });
  });

  test('refuses @Roles() when the schema is run outside any request', async () => {
    const { schema } = here.app.get(GraphQLSchemaHost);
    const { data, errors } = await graphql({ schema, source: `{ orders ${query.slice(1)}`, contextValue: {} });
    expect(data).toEqual({ orders: null, product: { ...each(null), discount: null } });
    expect(new Set(errors.map(({ originalError }) => originalError.code))).toEqual(new Set(['NO_SESSION_HERE']));
  });

  test('has @CurrentUser() and SessionService, and its changes are saved', async () => {
    const client = await as({ userId: 'reader' });
    expect(await ask(client, '{ product { viewer views } }')).toEqual({ product: { viewer: 'reader', views: 1 } });
    expect(await stored(client, other)).toEqual({ views: 1 });
  });

  test("is not given the app's own guards by @Roles()", async () => {
    const guarded = [];
    const guard = { canActivate: (execution) => guarded.push(execution.getHandler().name) > 0 };
    const shop = await own(startShop({ providers: [{ provide: APP_GUARD, useValue: guard }] }));
    await ask(await as(admin, shop), query);
    expect(guarded).toEqual(['product']);
  });

  test('loads the user once for all fields', async () => {
    const loadUser = jest.fn((id) => ({ id, roles: ['admin'] }));
    const client = await as({ userId: 'admin' }, await own(startShop({ session: { loadUser } })));
    loadUser.mockClear();
    expect((await ask(client, query)).product).toMatchObject(allowed);
    expect(loadUser).toHaveBeenCalledTimes(1);
  });
});
