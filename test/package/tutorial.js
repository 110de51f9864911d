// Follows docs/tutorial.md in an app that has the packed package: its files, its command and its steps in Chromium.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { checkout, run } from './workspace.js';

const PASSWORD = 'plum orbit tandem 7';

// What `nest new` writes and the tutorial leaves as it is.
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

async function freePort() {
  const server = createServer().listen(0);
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** The reader's project. It lies inside `app`, and so finds the packages that are installed there. */
class Shop {
  log = '';

  constructor(app, port) {
    Object.assign(this, { app, port, folder: join(app, 'shop') });
    mkdirSync(join(this.folder, 'src'), { recursive: true });
    writeFileSync(join(this.folder, 'src/main.ts'), MAIN);
    writeFileSync(join(this.folder, 'tsconfig.json'), JSON.stringify(TSCONFIG));
  }

  /** Checking types would take most of the time, and test/docs/samples.js checks those of every sample. */
  compile() {
    return run(this.app, ['node', 'node_modules/typescript/bin/tsc', '-p', this.folder, '--noCheck', '--noResolve']);
  }

  /** Saves the section's files and restarts the app, as `npm run start:dev` does. */
  async paste(section) {
    const files = [...section.matchAll(/^```ts\n(?:\/\/ (src\/\S+)\n)?(.*?)^```/gms)];
    if (files.length === 0) return;
    for (const [, path, code] of files) {
      assert.ok(path, 'Each block of TypeScript in the tutorial must begin with its file name.');
      writeFileSync(join(this.folder, path), code);
    }
    await Promise.all([this.stop(), this.compile()]);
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
    for (let tries = 0; tries < 300 && !pattern.test(this.log); tries++) {
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
    assert.match(this.log, pattern);
    return pattern.exec(this.log);
  }
}

/** Does only what the section tells the reader to: it must give each URL, and name each button in bold. */
function readerOf(section, page, origin) {
  const told = (words) => assert.ok(section.toLowerCase().includes(words.toLowerCase()), `It never says ${words}`);
  return {
    open(path) {
      told(`<${origin}${path}>`);
      return page.goto(origin + path);
    },
    goHome: () => page.goto(origin),
    async press(name, fields = {}) {
      told(`**${name}**`);
      for (const [field, value] of Object.entries(fields)) await page.locator(`input[name=${field}]`).fill(value);
      await Promise.all([page.waitForEvent('load'), page.getByRole('button', { name, exact: true }).first().click()]);
    },
    sees: async (text) => assert.match(await page.locator('body').innerText(), text),
    block: (language) => new RegExp(`^\`\`\`${language}\\n(.*?)\\n\`\`\``, 'ms').exec(section)[1],
  };
}

/** What the reader does in each numbered section, once its files are saved. */
const STEPS = {
  'Create the app'({ reader, shop }) {
    // The app is installed already, so the page must name the same packages. Only other checks use mysql2.
    const named = /^npm install (.*)/m.exec(reader.block('sh'))[1].split(' ');
    const { dependencies } = JSON.parse(readFileSync(join(shop.app, 'package.json'), 'utf8'));
    const fromNestNew = /^(@nestjs\/(common|core|platform-express)|reflect-metadata|rxjs)$/;
    const added = Object.keys(dependencies).filter((name) => !fromNestNew.test(name) && name !== 'mysql2');
    assert.deepEqual(named.sort(), added.sort());
  },

  async 'Add accounts'({ reader, shop, page }) {
    await reader.open('/account/register');
    await reader.press('Create account', { username: 'ann', email: 'ann@example.com', password: PASSWORD });
    const [line, link] = await shop.waitForLog(/WARN .* links to (\S+)\n/);
    assert.equal(line.replace(/token=.*\n/, 'token=…'), reader.block('text'));
    await page.goto(link);
    await reader.press('Confirm');
    await reader.open('');
    await reader.press('Log in', { login: 'ann', password: PASSWORD });
    await reader.sees(/Logged in as\s+ann/);
    await reader.open('/account');
    await reader.sees(/ann@example\.com/);
  },

  async 'Take orders'({ reader }) {
    await reader.goHome();
    await reader.sees(/Your orders: none.*Logged in as\s+ann/s);
    await reader.press('Order Oolong');
    await reader.sees(/Your Oolong is on its way.*Your orders: Oolong/s);
  },

  async 'Make an admin'({ reader, shop }) {
    assert.equal((await reader.open('/orders')).status(), 403);
    // `npx` must fail, and not ask the registry, if the packed package lacks the command.
    await run(shop.folder, ['sh', '-c', `echo "$PASSWORD" | ${reader.block('sh')}`], {
      PASSWORD,
      npm_config_offline: 'true',
    });
    await reader.goHome();
    await reader.press('Log out');
    await reader.press('Log in', { login: 'admin', password: PASSWORD });
    assert.deepEqual(await (await reader.open('/orders')).json(), JSON.parse(reader.block('json')));
    await reader.open('/account/admin');
    await reader.sees(/ann@example\.com/);
  },

  async 'Log in with a passkey'({ reader, page }) {
    const devTools = await page.context().newCDPSession(page);
    await devTools.send('WebAuthn.enable');
    const abilities = { hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
    await devTools.send('WebAuthn.addVirtualAuthenticator', {
      options: { protocol: 'ctap2', transport: 'internal', ...abilities },
    });
    await reader.open('/account/passkeys');
    await reader.press('Add a passkey');
    await reader.goHome();
    await reader.press('Log out');
    await reader.press('Log in with a passkey');
    await reader.sees(/Logged in as\s+admin/);
  },
};

export async function followTutorial(app, executablePath) {
  const shop = new Shop(app, await freePort());
  const origin = `http://localhost:${shop.port}`;
  const tutorial = readFileSync(join(checkout, 'docs/tutorial.md'), 'utf8').replaceAll('http://localhost:3000', origin);
  const sections = [...tutorial.matchAll(/^## \d+\. ([^\n]*)\n(.*?)(?=^## )/gms)];
  assert.deepEqual(
    sections.map(([, title]) => title),
    Object.keys(STEPS),
  );
  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu'] });
  try {
    const page = await browser.newPage();
    for (const [, title, section] of sections) {
      try {
        await shop.paste(section);
        await STEPS[title]({ reader: readerOf(section, page, origin), shop, page });
      } catch (cause) {
        const problems = shop.log.replace(/^.* LOG .*\n/gm, '');
        throw new Error(`In "${title}", at ${page.url()}: ${cause.message}\n${problems}`, { cause });
      }
    }
  } finally {
    await Promise.all([browser.close(), shop.stop()]);
  }
}
