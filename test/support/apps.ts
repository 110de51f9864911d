import 'reflect-metadata';
import { Logger, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { SessionModule } from 'nest-latchkey';
import { Client } from './client.js';
import { urlOf } from './databases.js';
import { addQueryLog } from './query-log.js';

// TypeOrmModule warns of a second instance in one process before any app has set its logger.
Logger.overrideLogger(false);

/** `TEST_ADAPTER=fastify` runs the same tests on the other adapter. */
export const adapterName = process.env.TEST_ADAPTER ?? 'express';

/** `TEST_DRIVER=direct` gives Latchkey the database's URL, and leaves TypeORM out of the app. */
export const driverName = process.env.TEST_DRIVER ?? 'typeorm';

export const onTypeOrm = (...given) => (driverName === 'typeorm' ? test : test.skip)(...given);

async function createAdapter(name) {
  if (typeof name !== 'string') return name;
  if (name === 'fastify') return new (await import('@nestjs/platform-fastify')).FastifyAdapter();
  return new (await import('@nestjs/platform-express')).ExpressAdapter();
}

/**
 * Boots a real app on a free port. `session` is the options of SessionModule (`false` leaves it out), `database` comes
 * from createDatabase(), `setup(app)` stands for main.ts and `configure(consumer)` for the module's middleware.
 */
export async function startApp({
  session = {},
  database = undefined,
  imports = [],
  controllers = [],
  providers = [],
  setup = undefined,
  configure = undefined,
  adapter = adapterName,
  driver = driverName,
} = {}) {
  const isDirect = database && driver === 'direct' && session !== false && !session.dataSource;

  @Module({
    imports: [
      ...(database && !isDirect ? [TypeOrmModule.forRoot({ ...database.options, retryAttempts: 0 })] : []),
      ...(session === false
        ? []
        : [SessionModule.forRoot(isDirect ? { database: urlOf(database.options), ...session } : session)]),
      ...imports,
    ],
    controllers,
    providers,
  })
  class AppModule {
    configure(consumer) {
      configure?.(consumer);
    }
  }

  // Nest has one logger for the process, so these are the lines of every app until the next one starts.
  const logs = [];
  const keep = (level) => (message) => void logs.push(`${level}: ${message?.stack ?? message}`);
  const logger = { log() {}, warn: keep('warn'), error: keep('error') };
  const options = { logger, abortOnError: false, forceCloseConnections: true };
  const app = await NestFactory.create(AppModule, await createAdapter(adapter), options);
  try {
    await setup?.(app);
    await app.listen(0, '127.0.0.1');
    if (isDirect) await addQueryLog(app);
  } catch (error) {
    await app.close().catch(() => undefined);
    throw error;
  }
  const url = await app.getUrl();
  return { app, url, logs, client: (headers?) => new Client(url, headers), close: () => app.close() };
}
