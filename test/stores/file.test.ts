import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmod, chown, mkdir, readdir, readFile, rm, stat, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { FileStore } from 'nest-latchkey';
import { startApp } from '../support/apps.js';
import { createStorage } from '../support/stores.js';
import { eventually, newRecord, next, ready } from './records.js';

let storage, savePath, store;

beforeEach(async () => {
  storage = await createStorage('file');
  savePath = storage.savePath;
  store = await ready(await storage.open());
});
afterEach(() => storage.drop());

const pathOf = ({ key }) => join(savePath, 'latchkey/ns-shop/records', key.slice(0, 2), key);
const boot = (path) => startApp({ session: { store: new FileStore({ savePath: path }) } });

test('everything is private, and a folder that was opened up is closed again', async () => {
  const root = join(savePath, 'latchkey');
  await chmod(root, 0o777);
  await ready(store);
  const record = newRecord({ owner: 'reader' });
  await store.create('shop', record);
  await store.update('shop', next(record));
  const found = await Promise.all((await readdir(savePath, { recursive: true })).map((it) => stat(join(savePath, it))));
  const modes = found.map((it) => `${it.isFile() ? 'file' : 'folder'} ${(it.mode & 0o777).toString(8)}`);
  expect(new Set(modes)).toEqual(new Set(['file 600', 'folder 700']));
});

test('a savePath that cannot be used stops the boot', async () => {
  const refusal = (text) => ({ code: 'INVALID_OPTION', message: expect.stringContaining(text) });
  await writeFile(join(savePath, 'plain'), '');
  await expect(boot(join(savePath, 'plain'))).rejects.toMatchObject(refusal('"FileStore.savePath" cannot be used'));

  await mkdir(join(savePath, 'linked'));
  await symlink(join(savePath, 'latchkey'), join(savePath, 'linked/latchkey'));
  await expect(boot(join(savePath, 'linked'))).rejects.toMatchObject(refusal('is a link'));

  expect(() => new FileStore({ savePath: '' })).toThrow('"FileStore.savePath" must be a non-empty string');
  expect(() => new FileStore({ path: savePath })).toThrow('Call it "savePath"');
});

(process.getuid?.() === 0 ? test : test.skip)("another user's folder stops the boot", async () => {
  await chown(join(savePath, 'latchkey'), 12345, 12345);
  await expect(boot(savePath)).rejects.toThrow('belongs to another user');
});

test('no key, namespace or owner leads out of its folder', async () => {
  await expect(store.load('shop', '../../secret')).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  await expect(store.create('../up', newRecord())).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  const record = newRecord({ owner: '../../../"up"\n' });
  await store.create('shop', record);
  expect(await store.list('shop', record.owner)).toEqual([record]);
  expect(await readdir(join(savePath, 'latchkey'))).toEqual(['ns-shop']);
});

test('sweep and clear leave alone every file that is no record of theirs', async () => {
  const [expired, later] = [newRecord({ expiresAt: 1 }), newRecord()];
  await Promise.all([expired, later].map((record) => store.create('shop', record)));
  await store.create('blog', expired);
  const strangers = [join(savePath, `sess_${expired.key}`), `${pathOf(expired)}.bak`, pathOf(later)];
  for (const path of strangers) await writeFile(path, '2 a later format\n');

  expect([await store.sweep('shop', Date.now(), 100), await store.clear('shop', 100)]).toEqual([1, 0]);
  for (const path of strangers) expect(await readFile(path, 'utf8')).toBe('2 a later format\n');
  expect(await store.load('blog', expired.key)).toEqual(expired);
  await expect(store.load('shop', later.key)).rejects.toThrow('the format of a later release');
});

test('it goes on after its folder has been emptied', async () => {
  await store.create('shop', newRecord({ owner: 'reader' }));
  await rm(join(savePath, 'latchkey'), { recursive: true });
  const record = newRecord({ owner: 'reader' });
  await store.create('shop', record);
  expect(await store.list('shop', 'reader')).toEqual([record]);
});

test('processes that write one record lose nothing, while one after another is killed', async () => {
  const record = newRecord({ payload: '{}' });
  await store.create('shop', record);
  const writers = ['a', 'b', 'c'].map((name) => {
    const args = ['--import', '@swc-node/register/esm-register', 'test/stores/file-writer.ts'];
    const child = spawn(process.execPath, [...args, savePath, record.key, name], {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const accepted = [];
    createInterface(child.stdout).on('line', (line) => accepted.push(Number(line)));
    return { name, child, accepted, closed: once(child, 'close') };
  });
  try {
    // Each compiles the store first, which takes long on a busy machine.
    await Promise.all(writers.map(({ child, closed }) => Promise.race([once(child.stdout, 'data'), closed])));
    for (const [at, { child }] of writers.entries()) {
      const goals = writers.slice(at).map(({ accepted }) => [accepted, accepted.length + 20]);
      await eventually(() => goals.forEach(([accepted, goal]) => expect(accepted.length).toBeGreaterThan(goal)));
      child.kill('SIGKILL');
    }
  } finally {
    for (const { child } of writers) child.kill('SIGKILL');
    await Promise.all(writers.map(({ closed }) => closed));
  }

  const last = await store.load('shop', record.key);
  const counts = JSON.parse(last.payload);
  for (const { name, accepted } of writers) {
    // A lost write would have been accepted twice. The last one may have landed without being printed.
    expect(accepted).toEqual(accepted.map((_, at) => at + 1));
    expect([0, 1]).toContain(counts[name] - accepted.length);
  }
  expect(last.version).toBe(1 + counts.a + counts.b + counts.c);
  expect(await store.update('shop', next(last))).toBe(true);
}, 300_000);
