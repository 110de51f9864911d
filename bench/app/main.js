// One Nest app, with the session stack that the parent process names.
import 'reflect-metadata';
import { Controller, Get, Module, Param, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { SHARED_SHAPES_HELP, shareShapes } from '../../dist/esm/http/pipeline/express-shapes.js';

const { kind, ...config } = JSON.parse(process.argv[2]);
const stack = await (await import(`./${kind}.js`)).default(config);

class BenchController {}
const routes = {
  open: Post('open/:n'),
  join: Post('join/:n'),
  read: Get('read'),
  write: Post('write'),
  user: Get('user'),
  team: Get('team/:organization'),
  issue: Post('issue'),
  key: Get('key'),
  token: Get('token'),
  file: Get('file'),
};

// Plain JavaScript has no decorator syntax, so they are applied by hand.
for (const [name, route] of Object.entries(routes)) {
  if (!stack[name]) continue;
  const { parameters = [], decorators = [], handler } = stack[name];
  const { prototype } = BenchController;
  const opens = name === 'open' || name === 'join';
  // The load generator reads only answers that state their length, and express-session sends an empty one in chunks.
  prototype[name] = opens ? async (...args) => (await handler(...args), 'opened') : handler;
  [...parameters, ...(opens ? [Param('n')] : [])].forEach((decorate, at) => decorate(prototype, name, at));
  for (const decorate of [route, ...decorators]) {
    decorate(prototype, name, Object.getOwnPropertyDescriptor(prototype, name));
  }
}
Controller()(BenchController);

class BenchModule {}
Module({ imports: stack.imports ?? [], controllers: [BenchController] })(BenchModule);

const adapter = config.fastify ? [new (await import('@nestjs/platform-fastify')).FastifyAdapter()] : [];
const app = await NestFactory.create(BenchModule, ...adapter, { logger: ['error', 'warn'] });
if (config.tuned && SHARED_SHAPES_HELP) shareShapes(app.getHttpAdapter().getInstance());
await stack.setUp?.(app);
await app.listen(0, '127.0.0.1');

const { storeCalls } = await import('./store-calls.js');
const commands = {
  status() {
    const { user, system } = process.cpuUsage();
    return { storeCalls: storeCalls(), cpu: user + system, rss: process.memoryUsage.rss() };
  },
  heap: () => (globalThis.gc(), process.memoryUsage().heapUsed),
  sweep: () => stack.sweep(app),
};
process.on('message', async ({ id, command }) => process.send({ id, answer: await commands[command]() }));
process.on('disconnect', () => process.exit());
process.send({ id: 0, answer: app.getHttpServer().address().port });
