import { EventEmitter, on } from 'node:events';
import { ApolloDriver } from '@nestjs/apollo';
import { Injectable, Scope, UseGuards } from '@nestjs/common';
import {
  Args,
  Context,
  Field,
  GqlExecutionContext,
  GraphQLModule,
  Int,
  Mutation,
  ObjectType,
  Parent,
  Query,
  ResolveField,
  Resolver,
  Subscription,
} from '@nestjs/graphql';
import {
  Authenticated,
  CurrentUser,
  LockSession,
  Public,
  ReadOnlySession,
  Roles,
  Session,
  SessionService,
} from 'nest-latchkey';
import { startApp } from '../support/apps.js';

const text = [() => String, { nullable: true }];

const scripts = [];
/** A mutation whose resolver the test writes in place. */
export const mutation = (handler) => `mutation { run(at: ${scripts.push(handler) - 1}) }`;

const tokenGuard = {
  canActivate(execution) {
    GqlExecutionContext.create(execution).getContext().req.user = { id: 'by-token', roles: ['admin'] };
    return true;
  },
};

@ObjectType()
class Product {
  @Field(() => String) name;
}

@Resolver(() => Product)
export class ShopResolver {
  news = new EventEmitter();

  constructor(private readonly sessions: SessionService) {}

  @Public() @Query(() => Product) product() {
    return { name: 'tea' };
  }

  @Query(...text) me(@CurrentUser('id') id) {
    return id;
  }

  @Query(...text) tenant(@Context('tenant') tenant) {
    return tenant;
  }

  @ReadOnlySession() @Query(() => [String], { nullable: true }) cart(@Session('cart') cart) {
    return cart;
  }

  @Roles('admin') @Query(...text) orders() {
    return 'orders';
  }

  @Roles('admin') @UseGuards(tokenGuard) @Query(...text) byToken(@CurrentUser('id') id) {
    return id;
  }

  @Mutation(...text) async run(@Args('at', { type: () => Int }) at, @Session() session) {
    return JSON.stringify(await scripts[at](session));
  }

  @Mutation(...text) async add(@Args('sku', { type: () => String }) sku) {
    await new Promise(setImmediate);
    this.sessions.push('cart', sku);
    return this.sessions.get('cart').join();
  }

  @LockSession() @Mutation(() => Int) async locked(@Session() session) {
    const count = session.get('count', 0);
    await new Promise(setImmediate);
    session.set('count', count + 1);
    return count + 1;
  }

  @Roles('admin') @ResolveField(...text) cost(@Parent() product) {
    return `cost of ${product.name}`;
  }

  @Roles('admin') @ResolveField(...text) margin(product) {
    return `margin of ${product.name}`;
  }

  @Authenticated() @ResolveField(...text) discount() {
    return 'discount';
  }

  @ResolveField(...text) viewer(@CurrentUser('id') id) {
    return id;
  }

  @ResolveField(() => Int, { nullable: true }) views() {
    return this.sessions.increment('views');
  }

  @Roles('admin') @Subscription(() => String, { resolve: (event) => event?.[0] ?? 'no event' }) sales() {
    return this.listen();
  }

  @Subscription(() => Product, { resolve: ([name]) => ({ name }) }) launches() {
    return this.listen();
  }

  private listen() {
    const events = on(this.news, 'news');
    this.news.emit('subscribed');
    return events;
  }
}

@Roles('admin')
@Resolver(() => Product)
class StaffResolver {
  constructor() {
    this.supplier = this.supplier.bind(this);
  }

  @ResolveField(...text) stock() {
    return 'stock';
  }

  @ResolveField(...text) supplier() {
    return 'supplier';
  }
}

@Injectable({ scope: Scope.REQUEST })
class Loader {}

@Resolver(() => Product)
class ScopedResolver {
  constructor(readonly loader: Loader) {}

  @Roles('admin') @ResolveField(...text) scoped() {
    return 'scoped';
  }
}

export const graphqlModule = (options = {}) =>
  GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true, playground: false, ...options });

export const startShop = ({ graphql = {}, providers = [], ...options } = {}) =>
  startApp({
    imports: [graphqlModule(graphql)],
    providers: [ShopResolver, StaffResolver, ScopedResolver, Loader, ...providers],
    ...options,
  });

/** The data of a result, with each error as `{ refused: code }` in the place of its field. */
export function outcomeOf({ data, errors = [] }) {
  const outcome = data ?? {};
  for (const { path = ['operation'], extensions, message } of errors) {
    const parent = path.slice(0, -1).reduce((part, key) => (part[key] ??= {}), outcome);
    parent[path.at(-1)] = { refused: extensions?.originalError?.code ?? message };
  }
  return outcome;
}

export const ask = async (client, query, headers?) =>
  outcomeOf((await client.post('/graphql', { query }, headers)).body);
