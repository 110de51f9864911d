// A reader who follows a page of the packed manual: their project, and what they do in a browser.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { readPacked, run } from './workspace.js';

export const PASSWORD = 'plum orbit tandem 7';

// What `nest new` writes and the pages leave as it is.
const MAIN = `
import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';
const app = await NestFactory.create(AppModule);
await app.listen(process.env.PORT ?? 3000);
process.send?.('listening');`;
const TSCONFIG = {
  extends: '../tsconfig.json',
  compilerOptions: { rootDir: 'src', outDir: 'dist', types: ['node'] },
  include: ['src'],
};
const FROM_NEST_NEW = /^(@nestjs\/(common|core|platform-express)|reflect-metadata|rxjs)$/;

async function freePort() {
  const server = createServer().listen(0);
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** The reader's project. It lies inside `app`, and so finds the packages that are installed there. */
class Project {
  log = '';

  constructor(app, name, port) {
    Object.assign(this, { app, port, folder: join(app, name), origin: `http://localhost:${port}` });
    mkdirSync(join(this.folder, 'src'), { recursive: true });
    this.write('src/main.ts', MAIN);
    this.write('tsconfig.json', JSON.stringify(TSCONFIG));
    this.write('package.json', JSON.stringify({ type: 'module' }));
  }

  read = (path) => readFileSync(join(this.folder, path), 'utf8');
  write = (path, text) => writeFileSync(join(this.folder, path), text);

  /** Types the password if the command asks. `npx` must fail, and not ask the registry, if the package lacks a command. */
  shell(command) {
    const env = { PASSWORD, npm_config_offline: 'true', no_proxy: 'localhost' };
    return run(this.folder, ['sh', '-ec', `echo "$PASSWORD" | { ${command}\n}`], env);
  }

  /** The app is installed already, so the page must name the same packages, but for those that other checks use. */
  assertInstalls(text, ofOtherChecks) {
    const named = [...text.matchAll(/^npm install (.*)/gm)].flatMap(([, list]) => list.split(' '));
    const { dependencies } = JSON.parse(readFileSync(join(this.app, 'package.json'), 'utf8'));
    const added = Object.keys(dependencies).filter((it) => !FROM_NEST_NEW.test(it) && !ofOtherChecks.includes(it));
    assert.deepEqual(named.map((it) => it.replace(/@[\d.]+$/, '')).sort(), added.sort());
  }

  /** Saves the section's files and restarts the app, as `npm run start:dev` does. */
  async paste({ blocks }) {
    for (const block of blocks('ts')) {
      const path = /^\/\/ (src\/\S+)\n/.exec(block)?.[1];
      assert.ok(path, 'Each block of TypeScript in a step must begin with its file name.');
      this.write(path, block);
    }
    await this.restart();
  }

  /** Checking types would take most of the time, and test/docs/samples.js checks those of every sample. */
  async restart() {
    const compile = ['node', 'node_modules/typescript/bin/tsc', '-p', this.folder, '--noCheck', '--noResolve'];
    await Promise.all([this.stop(), run(this.app, compile)]);
    const env = { ...process.env, PORT: String(this.port), NO_COLOR: '1' };
    const server = spawn('node', ['dist/main.js'], { cwd: this.folder, env, stdio: ['ignore', 'pipe', 'pipe', 'ipc'] });
    for (const stream of [server.stdout, server.stderr]) stream.on('data', (text) => (this.log += text));
    const closed = once(server, 'close');
    this.stop = () => (server.kill(), closed);
    const [message] = await Promise.race([once(server, 'message'), closed]);
    assert.equal(message, 'listening', 'The app did not start.');
  }

  stop() {}

  async waitForLog(pattern) {
    for (let tries = 0; tries < 300 && !pattern.test(this.log); tries++) await sleep(100);
    assert.match(this.log, pattern);
    return pattern.exec(this.log);
  }
}

function sectionOf(text) {
  return {
    text,
    blocks: (language) =>
      [...text.matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)\\n\`\`\``, 'gms'))].map((it) => it[1]),
    /** Gives the words, if the section has them. */
    told(words) {
      assert.ok(text.includes(words), `It never says ${words}`);
      return words;
    },
  };
}

/** Does only what the section tells the reader to: it must give each URL, and name each button in bold. */
export function readerOf({ told }, page, origin) {
  async function leaveBy(role, name) {
    told(`**${name}**`);
    await Promise.all([page.waitForEvent('load'), page.getByRole(role, { name, exact: true }).first().click()]);
  }
  return {
    page,
    open(path) {
      told(`<${origin}${path}>`);
      return page.goto(origin + path);
    },
    goHome: () => page.goto(origin),
    follow: (name) => leaveBy('link', name),
    async press(name, fields = {}) {
      for (const [field, value] of Object.entries(fields)) await page.locator(`input[name=${field}]`).fill(value);
      await leaveBy('button', name);
    },
    sees: async (text) => assert.match(await page.locator('body').innerText(), text),
  };
}

export async function withBrowser(executablePath, work) {
  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu'] });
  try {
    await work(browser);
  } finally {
    await browser.close();
  }
}

/** `steps` has a function for each numbered section of the page, under its title. */
export async function followPage(app, path, steps) {
  const project = new Project(app, basename(path, '.md'), await freePort());
  const text = readPacked(app, path).replaceAll('localhost:3000', `localhost:${project.port}`);
  const sections = [...text.matchAll(/^## \d+\. ([^\n]*)\n(.*?)(?=^## )/gms)];
  assert.deepEqual(
    sections.map(([, title]) => title),
    Object.keys(steps),
  );
  try {
    for (const [, title, section] of sections) {
      try {
        await steps[title]({ section: sectionOf(section), project, text });
      } catch (cause) {
        const problems = project.log.replace(/^.* LOG .*\n/gm, '');
        throw new Error(`In "${title}": ${cause.message}\n${problems}`, { cause });
      }
    }
  } finally {
    await project.stop();
  }
}
