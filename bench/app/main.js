// One Nest app, with the session stack that the parent process names.
import 'reflect-metadata';
import { Controller, Get, Module, Param, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { shareShapes } from '../../dist/esm/http/express-shapes.js';

const { kind, ...config } = JSON.parse(process.argv[2]);
const stack = await (await import(`./${kind}.js`)).default(config);

class BenchController {}
const routes = { open: Post('open/:n'), read: Get('read'), write: Post('write'), user: Get('user') };

// Plain JavaScript has no decorator syntax, so they are applied by hand.
for (const [name, route] of Object.entries(routes)) {
  if (!stack[name]) continue;
  const { parameters = [], decorators = [], handler } = stack[name];
  const { prototype } = BenchController;
  // The load generator reads only answers that state their length, and express-session sends an empty one in chunks.
  prototype[name] = name === 'open' ? async (...args) => (await handler(...args), 'opened') : handler;
  [...parameters, ...(name === 'open' ? [Param('n')] : [])].forEach((decorate, at) => decorate(prototype, name, at));
  for (const decorate of [route, ...decorators]) {
    decorate(prototype, name, Object.getOwnPropertyDescriptor(prototype, name));
  }
}
Controller()(BenchController);

class BenchModule {}
Module({ imports: stack.imports ?? [], controllers: [BenchController] })(BenchModule);

const app = await NestFactory.create(BenchModule, { logger: ['error', 'warn'] });
if (config.tuned) shareShapes(app.getHttpAdapter().getInstance());
await stack.setUp?.(app);
await app.listen(0, '127.0.0.1');

const { storeCalls } = await import('./store-calls.js');
const commands = {
  status: () => ({ storeCalls: storeCalls(), rss: process.memoryUsage.rss() }),
  heap: () => (globalThis.gc(), process.memoryUsage().heapUsed),
  sweep: () => stack.sweep(app),
};
process.on('message', async (name) => process.send(await commands[name]()));
process.on('disconnect', () => process.exit());
process.send(app.getHttpServer().address().port);
