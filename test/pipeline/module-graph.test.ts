import { Controller, Get, Injectable, Module, Scope, ValidationPipe } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import { HttpSession, Session, SessionModule } from 'nest-latchkey';
import { startApp } from '../support/apps.js';

@Controller()
class Counter {
  @Get() count(@Session() session: HttpSession) {
    return { count: session.increment('count') };
  }
}

function featureWith(...imports) {
  @Module({ imports, exports: imports.filter((it) => typeof it === 'function') })
  class Feature {}
  return Feature;
}

async function answerOf(options) {
  const shop = await startApp({ session: false, controllers: [Counter], ...options });
  try {
    return await shop.client().get('/');
  } finally {
    await shop.close();
  }
}

describe('SessionModule, imported twice', () => {
  const closed = () => SessionModule.forRoot({ requireLogin: true });
  const closedLater = () => SessionModule.forRootAsync({ useFactory: async () => ({ requireLogin: true }) });

  test.each([
    ['after a bare one', () => [featureWith(SessionModule.forRoot()), closed()]],
    ['before a bare one', () => [closed(), featureWith(SessionModule.forRoot())]],
    ['from a factory', () => [featureWith(SessionModule.forRoot()), closedLater()]],
    ['after the class alone', () => [featureWith(SessionModule), closed()]],
    ['given twice alike', () => [featureWith(closed()), closedLater()]],
  ])('keeps the options %s', async (_name, imports) => {
    expect((await answerOf({ imports: imports() })).status).toBe(401);
  });

  const differing = () => [featureWith(SessionModule.forRoot({ idleTimeout: '1h' })), closed()];
  const message = /imported twice, with different values for ".*requireLogin/;

  test('stops the boot when the options differ', async () => {
    await expect(answerOf({ imports: differing() })).rejects.toThrow(message);
  });

  test('stops the boot when Nest tells modules apart by their hash, too', async () => {
    const building = Test.createTestingModule({ imports: differing() }, { moduleIdGeneratorAlgorithm: 'deep-hash' });
    await expect(building.compile()).rejects.toThrow(message);
  });

  test('refuses a lazy module with other options, and keeps the routes closed', async () => {
    const shop = await startApp({ session: { requireLogin: true }, controllers: [Counter] });
    try {
      const lazy = () => featureWith(SessionModule.forRoot({ requireLogin: false }));
      await expect(shop.app.get(LazyModuleLoader).load(lazy)).rejects.toThrow(message);
      expect((await shop.client().get('/')).status).toBe(401);
    } finally {
      await shop.close();
    }
  });
});

test('forRootAsync() with a request-scoped provider stops the boot, and names the fix', async () => {
  @Injectable({ scope: Scope.REQUEST })
  class Tenant {}
  @Module({ providers: [Tenant], exports: [Tenant] })
  class Tenants {}
  const imports = [SessionModule.forRootAsync({ imports: [Tenants], inject: [Tenant], useFactory: () => ({}) })];
  await expect(answerOf({ imports })).rejects.toThrow(/request-scoped provider.*Inject a singleton/);
});

test.each([{ whitelist: true }, { transform: true }])('@Session() survives a ValidationPipe with %o', async (more) => {
  const setup = (app) => app.useGlobalPipes(new ValidationPipe({ validateCustomDecorators: true, ...more }));
  expect((await answerOf({ session: {}, setup })).body).toEqual({ count: 1 });
});
