// Follows the numbered sections of the guide for Prisma or Drizzle, in an app that has the packed package and no TypeORM.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readPacked, run } from './workspace.js';

const PASSWORD = 'plum orbit tandem 7';

const ENV = {
  PASSWORD,
  NO_COLOR: '1',
  // `npx` must fail, and not ask the registry, if a command is missing.
  npm_config_offline: 'true',
  // Prisma would download its engine for migrations, which is not on npm, and would ask for updates.
  PRISMA_SCHEMA_ENGINE_BINARY: '/bin/false',
  CHECKPOINT_DISABLE: '1',
};

/** The reader's project. */
class Project {
  log = '';

  constructor(folder, database) {
    Object.assign(this, { folder, database, env: { ...ENV, DATABASE_URL: database.url } });
  }

  read = (path) => readFileSync(join(this.folder, path), 'utf8');
  shell = (line) => run(this.folder, ['sh', '-c', `echo "$PASSWORD" | ${line}`], this.env);
  compile = (config) => this.shell(`node node_modules/typescript/bin/tsc -p ${config}`);

  /** Saves the section's files, and then runs its commands. */
  async follow(section) {
    for (const [, path, code] of section.matchAll(/^```(?:ts|prisma)\n\/\/ (\S+)\n(.*?)^```/gms)) {
      mkdirSync(dirname(join(this.folder, path)), { recursive: true });
      writeFileSync(join(this.folder, path), code);
    }
    for (const [line] of section.matchAll(/^npx .*/gm)) {
      if (line.startsWith('npx prisma migrate')) await this.database.query(this.read('prisma/notes.sql'));
      else await this.shell(line);
    }
  }

  async whileRunning(work) {
    const options = {
      cwd: this.folder,
      env: { ...process.env, ...this.env },
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    };
    const server = spawn('node', ['dist/src/main.js'], options);
    for (const stream of [server.stdout, server.stderr]) stream.on('data', (text) => (this.log += text));
    const closed = once(server, 'close');
    try {
      const [url] = await Promise.race([once(server, 'message'), closed]);
      assert.equal(typeof url, 'string', 'The app did not start.');
      await work(url);
    } catch (error) {
      throw new Error(`${error.message}\n${this.log}`, { cause: error });
    } finally {
      server.kill();
      await closed;
    }
  }

  async mailedToken() {
    const pattern = /token=([\w.-]+)\n/;
    for (let tries = 0; tries < 300 && !pattern.test(this.log); tries++) await sleep(100);
    assert.match(this.log, pattern);
    return pattern.exec(this.log)[1];
  }
}

/** A client with cookies of its own. It throws unless the answer is a success. */
function visitor(url) {
  const cookies = new Map();
  return async (path, body) => {
    const headers = { accept: 'application/json', 'content-type': 'application/json' };
    const post = body && { method: 'POST', body: JSON.stringify(body) };
    const answer = await fetch(url + path, {
      ...post,
      headers: { ...headers, cookie: [...cookies.values()].join('; ') },
    });
    for (const cookie of answer.headers.getSetCookie()) cookies.set(cookie.split('=')[0], cookie.split(';')[0]);
    const text = await answer.text();
    assert.ok(answer.ok, `${path} answered ${answer.status}: ${text}`);
    return text && JSON.parse(text);
  };
}

async function signUpAndWrite(project, url, table) {
  const [ann, admin] = [visitor(url), visitor(url)];
  await ann('/account/register', { username: 'ann', email: 'ann@example.com', password: PASSWORD });
  await ann('/account/verify', { token: await project.mailedToken() });
  await ann('/account/login', { login: 'ann', password: PASSWORD });
  await admin('/account/login', { login: 'admin', password: PASSWORD });
  await ann('/notes', { body: 'Buy tea' });
  await admin('/notes', { body: 'Order cups' });
  const notes = (await ann('/notes')).map(({ body, author, account }) => `${author ?? account.username}: ${body}`);
  assert.deepEqual(notes, ['ann: Welcome', 'ann: Buy tea']);
  await ann('/account/close', { currentPassword: PASSWORD });
  assert.deepEqual(await project.database.query(`SELECT body FROM ${table}`), [{ body: 'Order cups' }]);
}

/** The guide shows a part of the model. Prisma must take all that is printed, for every database. */
async function validateModels(project) {
  for (const provider of ['postgresql', 'mysql', 'sqlite']) {
    const printed = await project.shell(`node_modules/.bin/latchkey schema --format prisma --url ${provider}://none`);
    const source = `datasource db {\n  provider = "${provider}"\n}\n${printed.match(/^model .*?^\}/gms).join('\n')}\n`;
    writeFileSync(join(project.folder, 'printed.prisma'), source);
    await project.shell('node_modules/.bin/prisma validate --schema printed.prisma');
  }
}

export async function followGuide(app, name, database) {
  assert.equal(existsSync(join(app, 'node_modules/typeorm')), false);
  const guide = readPacked(app, `docs/guides/${name}.md`);
  const [protect, logIn, relate, hook] = guide.split(/^## /m).filter((section) => /^\d\./.test(section));
  const project = new Project(app, database);

  await project.follow(protect);
  await project.follow(logIn);
  // So far the app imports only Nest and Latchkey. The declarations of the two ORMs need "skipLibCheck".
  await project.compile('tsconfig.libs.json');
  await project.whileRunning(async (url) => {
    const { roles } = await visitor(url)('/account/login', { login: 'admin', password: PASSWORD });
    assert.deepEqual(roles, ['admin']);
  });

  await project.follow(relate);
  await project.follow(hook);
  await project.compile('tsconfig.json');
  await project.whileRunning((url) => signUpAndWrite(project, url, name === 'prisma' ? '"Note"' : 'notes'));
  if (name === 'prisma') await validateModels(project);
}
