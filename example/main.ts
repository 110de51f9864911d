import { NestFactory } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import { AppModule } from './app.module.js';
import { Config } from './config.js';
import { setUp } from './set-up.js';

const app = await NestFactory.create<NestExpressApplication>(AppModule, { logger: ['fatal', 'error', 'warn'] });
setUp(app);
app.enableShutdownHooks();

const { port, host, baseUrl } = app.get(Config);
await app.listen(port, host);
app.useLogger(['fatal', 'error', 'warn', 'log']);
console.log(`The shop is open at ${baseUrl}`);
