import { NestFactory } from '@nestjs/core';
import { trackerModule } from './tracker.module.js';

const port = Number(process.env.PORT || 3000);
const baseUrl = `http://localhost:${port}`;
const dataFolder = process.env.DATA_FOLDER || 'examples/tracker/data';

const app = await NestFactory.create(trackerModule({ baseUrl, dataFolder }), { logger: ['fatal', 'error', 'warn'] });
app.enableShutdownHooks();
await app.listen(port, '127.0.0.1');
console.log(`The tracker is open at ${baseUrl}\nIt sends no mail. The link of each mail is printed here.`);
