import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromPhpSession, MemoryStore, SessionRegistry } from 'nest-latchkey';
import { startApp } from '../support/apps.js';
import { run, scriptedController } from '../support/scripted.js';
import { describeWith } from '../support/servers.js';
import { newFolder, runPhp } from './php.js';

const seen = (client) => run(client, (session) => ({ userId: session.userId, data: session.all() }));
const guest = { data: {} };

describeWith('php-cgi')('fromPhpSession', () => {
  let folder, savePath, app;

  beforeEach(() => {
    folder = newFolder();
    mkdirSync((savePath = join(folder, 'sessions')));
  });
  afterEach(async () => {
    await app?.close();
    app = undefined;
    rmSync(folder, { recursive: true });
  });

  async function start(options = {}, session = {}) {
    const legacy = [fromPhpSession({ savePath, userId: (data) => data.user_id, ...options })];
    app = await startApp({ session: { legacy, ...session }, controllers: [scriptedController()] });
    return app.client();
  }

  /** The client asks PHP for a page, and keeps its cookie. */
  function visitPhp(client, code, settings = {}) {
    const answer = runPhp(folder, `session_start(); ${code}`, {
      program: 'php-cgi',
      settings: { 'session.save_path': savePath, ...settings },
      env: { GATEWAY_INTERFACE: 'CGI/1.1', REQUEST_METHOD: 'GET', HTTP_COOKIE: client.cookieHeader },
    });
    const [, name, value] = /^Set-Cookie: ([^=]+)=([^;]+)/m.exec(answer) ?? [];
    if (name) client.cookies.set(name, value);
    return answer.split('\r\n\r\n')[1];
  }

  const fileOf = (client) => join(savePath, `sess_${client.cookies.get('PHPSESSID')}`);
  const signIn = `$_SESSION['user_id'] = 7;`;

  test.each(['php', 'php_serialize'])('adopts the data and the login, in the format %s', async (format) => {
    const client = await start();
    visitPhp(client, `${signIn} $_SESSION['cart'] = ['thé' => 2, 'list' => [1.5, null]];`, {
      'session.serialize_handler': format,
    });
    const expected = { userId: '7', data: { user_id: 7, cart: { thé: 2, list: [1.5, null] } } };
    expect(await seen(client)).toEqual(expected);
    client.cookies.delete('PHPSESSID');
    expect(await seen(client)).toEqual(expected);
  });

  test('follows a cookie name, subfolders, and an id with a comma', async () => {
    mkdirSync(join(savePath, 'a', ','), { recursive: true });
    savePath = `2;0600;${savePath}`;
    const client = await start({ name: 'shop' });
    client.cookies.set('shop', `a%2C-${'b'.repeat(29)}`);
    expect(await seen(client)).toEqual(guest);
    visitPhp(client, signIn, { 'session.name': 'shop' });
    expect((await seen(client)).userId).toBe('7');
  });

  test('the new cookie can keep the name PHPSESSID', async () => {
    const client = await start({}, { name: 'PHPSESSID' });
    visitPhp(client, signIn, { 'session.sid_length': 32 });
    const old = client.cookies.get('PHPSESSID');
    await seen(client);
    expect(client.cookies.get('PHPSESSID')).not.toBe(old);
    expect((await seen(client)).userId).toBe('7');
  });

  test.each([
    [{}, 23, '7'],
    [{}, 25, undefined],
    [{ maxLifetime: '1h' }, 25, '7'],
  ])('with %j, a file that is %i minutes old gives the user %s', async (options, minutes, userId) => {
    const client = await start(options);
    visitPhp(client, signIn);
    const then = new Date(Date.now() - minutes * 60_000);
    utimesSync(fileOf(client), then, then);
    expect((await seen(client)).userId).toBe(userId);
  });

  test('parallel first requests end in one session', async () => {
    const client = await start();
    visitPhp(client, signIn);
    const tabs = Array.from({ length: 8 }, () => client.copy());
    await Promise.all(tabs.map((tab) => run(tab, (session) => session.increment('tabs'))));
    expect((await seen(tabs[7])).data.tabs).toBe(8);
    expect(await app.app.get(SessionRegistry).count()).toBe(1);
  });

  test('PHP keeps its session until the logout, and cannot bring it back', async () => {
    const client = await start();
    visitPhp(client, signIn);
    const old = client.copy();
    await seen(client);
    expect(visitPhp(client, `echo $_SESSION['user_id'];`)).toBe('7');
    await run(client, (session) => session.logout());
    expect(existsSync(fileOf(old))).toBe(false);
    visitPhp(old, signIn);
    expect(await seen(old)).toEqual(guest);
  });

  test('a revoked user is not adopted', async () => {
    const client = await start();
    visitPhp(client, signIn);
    await app.app.get(SessionRegistry).revokeAllForUser(7);
    expect(await seen(client)).toEqual(guest);
  });

  test.each([
    ['an adopted session', '53dd2fbc8688adbd419d146a68a099f91f8119342ed11c6e1cd05da2d5279e9a'],
    ['a revoked user', '04fef3fccd973e6e1e6241e5cae2cd726edeb0a87f3d0a76d662ccd040c873d7'],
    ['revokeAll()', '82145972613404ff87c09b6546120c190181dcb2fb0aeb7c3635071569ec9ea8'],
  ])('the record of format 1 for %s still holds', async (_, key) => {
    const store = new MemoryStore();
    const client = await start({}, { store });
    await store.create('default', {
      key,
      version: 1,
      owner: null,
      marker: true,
      expiresAt: 2 ** 47,
      payload: '1.{}\n',
    });
    client.cookies.set('PHPSESSID', 'a'.repeat(26));
    visitPhp(client, signIn);
    expect([existsSync(fileOf(client)), await seen(client)]).toEqual([true, guest]);
  });

  test('an empty session makes no row, and a key named passport is only data', async () => {
    const client = await start();
    visitPhp(client, '');
    expect([await seen(client), client.cookies.has('sid')]).toEqual([guest, false]);
    visitPhp(client, `$_SESSION['user_id'] = 0; $_SESSION['passport'] = ['user' => 1];`);
    expect(await seen(client)).toEqual({ data: { user_id: 0, passport: { user: 1 } } });
  });

  test('reads no file outside the folder', async () => {
    const client = await start();
    const name = 'a'.repeat(26);
    writeFileSync(join(folder, name), 'user_id|i:7;');
    symlinkSync(join(folder, name), join(savePath, `sess_${name}`));
    for (const cookie of [`/../../${name}`, `%2F..%2F..%2F${name}`, `${name}%00`, name, 'a'.repeat(256)]) {
      client.cookies.set('PHPSESSID', cookie);
      expect(await seen(client)).toEqual(guest);
    }
  });

  test.each([
    ['is cut short', 'user_id|i:7;cart|a:1:{', 'damaged'],
    ['is too large', `text|s:9000:"${'x'.repeat(9000)}";`, '"maxBytes"'],
  ])('a file that %s stays, and the log says why without the id', async (_, text, reason) => {
    const client = await start({}, { maxBytes: 1000 });
    client.cookies.set('PHPSESSID', 'a'.repeat(26));
    writeFileSync(fileOf(client), text);
    expect([await seen(client), readFileSync(fileOf(client), 'utf8')]).toEqual([guest, text]);
    expect(app.logs.join()).toContain(reason);
    expect(app.logs.join()).not.toContain('a'.repeat(26));
  });

  test('a savePath that is no folder stops the boot', async () => {
    writeFileSync(join(folder, 'file'), '', { mode: 0o755 });
    for (const name of ['missing', 'file']) {
      await expect(start({ savePath: join(folder, name) })).rejects.toThrow('"fromPhpSession.savePath"');
    }
  });
});
