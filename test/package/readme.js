// Follows the README's quick start word for word, in an app that has the packed package.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readPacked, run } from './workspace.js';

const MAIN = `
import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';
const app = await NestFactory.create(AppModule, { logger: ['error'] });
await app.listen(0, '127.0.0.1');
process.send?.(await app.getUrl());`;

async function compile(app, readme) {
  const blocks = [...readme.matchAll(/^```ts\n(.*?)^```/gms)];
  assert.equal(blocks.length, 1, 'Only one block of TypeScript in the README is checked.');
  const folder = join(app, 'readme');
  mkdirSync(folder);
  writeFileSync(join(folder, 'app.module.ts'), blocks[0][1]);
  writeFileSync(join(folder, 'main.ts'), MAIN);
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ extends: '../tsconfig.json', include: ['*.ts'] }));
  await run(app, ['node', 'node_modules/typescript/bin/tsc', '-p', folder]);
}

async function visit(url, password) {
  let cookie = '';
  async function send(path, form) {
    const post = form && { method: 'POST', body: new URLSearchParams(form) };
    const answer = await fetch(url + path, { ...post, redirect: 'manual', headers: { accept: 'text/html', cookie } });
    cookie = answer.headers.getSetCookie()[0]?.split(';')[0] ?? cookie;
    return answer.headers.get('location') ?? answer.text();
  }
  assert.deepEqual([await send('/visits'), await send('/visits')], ['{"visits":1}', '{"visits":2}']);
  const loginPage = await send('/orders');
  assert.match(await send(loginPage), /type="password"/);
  assert.equal(await send(loginPage, { login: 'admin', password }), '/orders');
  assert.deepEqual([await send('/orders'), await send('/visits')], ['{"admin":"admin"}', '{"visits":3}']);
}

export async function followReadme(app, databaseUrl) {
  const readme = readPacked(app, 'README.md');
  await compile(app, readme);
  const env = { DATABASE_URL: databaseUrl, PASSWORD: randomBytes(12).toString('hex') };
  await run(app, ['sh', '-c', `echo "$PASSWORD" | ${/^npx latchkey .*/m.exec(readme)[0]}`], env);
  const stdio = ['ignore', 'inherit', 'inherit', 'ipc'];
  const server = spawn('node', ['readme/main.js'], { cwd: app, env: { ...process.env, ...env }, stdio });
  const exited = once(server, 'exit');
  try {
    const [url] = await Promise.race([once(server, 'message'), exited]);
    assert.equal(typeof url, 'string', 'The app did not start.');
    await visit(url, env.PASSWORD);
  } finally {
    server.kill();
    await exited;
  }
}
