import 'reflect-metadata';
import { AsyncLocalStorage } from 'node:async_hooks';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { SessionModule } from 'nest-latchkey';
import { StoreSetup } from '../../src/module/store-setup.js';
import { Clock } from '../../src/session/clock.js';
import { LedgerController } from './ledger.controller.js';

const calls = new AsyncLocalStorage<string[]>();

/** Notes each call that the store has answered, for the request that made it. */
function counting(store) {
  const counted = {};
  for (const method of ['init', 'load', 'create', 'update', 'delete', 'list', 'count', 'clear', 'sweep', 'close']) {
    const original = store[method]?.bind(store);
    if (!original) continue;
    counted[method] = async (...args) => {
      const answer = await original(...args);
      calls.getStore()?.push(method);
      return answer;
    };
  }
  return counted;
}

function reportCalls(_, res, next) {
  const made = [];
  const { writeHead } = res;
  res.writeHead = (...args) => writeHead.apply(res.setHeader('x-store-calls', made.join()), args);
  calls.run(made, next);
}

/** A request may say how far the clock is ahead for it, so that a device's proof runs out and no other session ages. */
function moveClockByHeader(app) {
  const ahead = new AsyncLocalStorage<number>();
  app.get(Clock).now = () => Date.now() + (ahead.getStore() ?? 0);
  app.use((req, _, next) => ahead.run(Number(req.headers['x-clock-ahead'] ?? 0), next));
}

async function createAdapter() {
  if (process.env.TEST_ADAPTER === 'fastify') return new (await import('@nestjs/platform-fastify')).FastifyAdapter();
  return new (await import('@nestjs/platform-express')).ExpressAdapter();
}

/**
 * One instance of the app under test, on `store` or on `database`. `accounts` is options for AccountsModule, which needs
 * that database or one in `imports`.
 */
export async function startLedgerApp({
  store = undefined,
  database = undefined,
  storeTimeout,
  imports = [],
  accounts = undefined,
  deviceBinding = false,
  logger = ['warn', 'error'],
}) {
  const options = async (...dependencies) => ({
    ...(database ? { database } : { store: counting(await store(...dependencies)) }),
    storeTimeout,
    deviceBinding,
    // Often, so that they race with the writes.
    touchInterval: '50ms',
    sweepInterval: '1s',
    // The users of the ledger have no accounts.
    ...(accounts && { loadUser: (id) => ({ id }) }),
  });
  const inject = imports.length > 0 ? [(await import('typeorm')).DataSource] : [];
  const members = accounts ? [(await import('./members.js')).membersModule(accounts)] : [];

  @Module({
    imports: [...imports, SessionModule.forRootAsync({ inject, useFactory: options }), ...members],
    controllers: [LedgerController],
  })
  class AppModule {}

  const app = await NestFactory.create(AppModule, await createAdapter(), { logger, abortOnError: false });
  if (database) {
    const made = await app.get(StoreSetup).ready();
    Object.assign(made, counting(made));
  }
  app.use(reportCalls);
  if (deviceBinding) moveClockByHeader(app);
  // A connection that the server closes for being idle could be mistaken for a request that got no answer.
  app.getHttpServer().keepAliveTimeout = 0;
  await app.listen(0, '127.0.0.1');
  return { app, url: await app.getUrl() };
}
