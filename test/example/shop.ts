import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Test } from '@nestjs/testing';
import { AccountsService } from 'nest-latchkey/accounts';
import { AppModule } from '../../example/app.module.js';
import { Config } from '../../example/config.js';
import { Inbox } from '../../example/inbox/inbox.js';
import { setUp } from '../../example/set-up.js';
import { adapterName } from '../support/apps.js';
import { Client } from '../support/client.js';
import { createDatabase } from '../support/databases.js';
import { freePort } from './free-port.js';

/** The shop is an Express app. */
export const describeShop = adapterName === 'express' ? describe : describe.skip;

export const PASSWORD = 'plum orbit tandem 7';
export const AS_BROWSER = { accept: 'text/html' };
export const PNG = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNkYPhfDwAChwGA60e6kgAAAABJRU5ErkJggg==',
  'base64',
);

/** Boots the example as its main.ts does. `env` stands for the environment, and `override(builder)` swaps providers. */
export async function startShop({ kind = 'sqlite', env = {}, override = (builder) => builder } = {}) {
  const database = await createDatabase(kind);
  const dataFolder = await mkdtemp(join(tmpdir(), 'latchkey-shop-'));
  const avatarFolder = join(dataFolder, 'avatars');
  await mkdir(avatarFolder);
  // TypeORM misreads MariaDB's nullable columns unless it is told which server it has.
  const isMariadb =
    kind === 'mysql' && /mariadb/i.test((await database.query('SELECT VERSION() AS version'))[0].version);
  const url = database.options.url?.replace(/^mysql:/, isMariadb ? 'mariadb:' : 'mysql:');
  const config = new Config({
    PORT: String(await freePort()),
    DATABASE_URL: url ?? `sqlite:${database.options.database}`,
    AVATAR_FOLDER: avatarFolder,
    KEY_FILE: join(dataFolder, 'secret.key'),
    ...env,
  });
  const logs = [];
  const keep = (level) => (message) => void logs.push(`${level}: ${message?.stack ?? message}`);
  const builder = Test.createTestingModule({ imports: [AppModule] })
    .setLogger({ log: keep('log'), warn: keep('warn'), error: keep('error') })
    .overrideProvider(Config)
    .useValue(config);
  const app = (await override(builder).compile()).createNestApplication({ forceCloseConnections: true });
  setUp(app);
  await app.listen(config.port, config.host);

  const client = (headers?) => new Client(config.baseUrl, headers);
  const createAccount = (username, roles = []) =>
    app.get(AccountsService).create({ username, email: `${username}@example.com`, password: PASSWORD, roles });
  async function logIn(login, { password = PASSWORD, as = client() } = {}) {
    expect((await as.post('/account/login', { login, password })).status).toBe(200);
    return as;
  }
  return {
    app,
    url: config.baseUrl,
    database,
    avatarFolder,
    logs,
    adminPassword: /password (\S+)/.exec(logs.join('\n'))?.[1],
    mails: () => app.get(Inbox).mails,
    client,
    createAccount,
    logIn,
    member: async (username, roles?) => logIn((await createAccount(username, roles)).username),
    async close() {
      await app.close();
      await database.drop();
      await rm(dataFolder, { recursive: true, force: true });
    },
  };
}

/** Reads the form that posts to `action` on the page at `path`. Gives a function that sends it, now or later. */
export async function formOn(client, path, action) {
  const { text } = await client.get(path, AS_BROWSER);
  const [, url, content] = new RegExp(`action="(${action}\\?[^"]*)"(.*?)</form>`, 's').exec(text);
  const hidden = [...content.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)].map((match) => match.slice(1));
  const send = (fields = '', as = client) => as.postForm(url, [...hidden, ...new URLSearchParams(fields)], AS_BROWSER);
  return Object.assign(send, { url });
}

export const addToCart = async (client, id) => (await formOn(client, '/', `/cart/${id}/add`))();

/** Waits for what no response waits for, such as mail. */
export async function eventually(find) {
  for (const deadline = Date.now() + 20_000; Date.now() < deadline;) {
    const found = await find();
    if (found) return found;
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
  throw new Error(`Never came true: ${find}`);
}
