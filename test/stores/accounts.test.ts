import { AccountsModule, AccountsService } from 'nest-latchkey/accounts';
import { startApp } from '../support/apps.js';
import { createDatabase } from '../support/databases.js';
import { run, scriptedController } from '../support/scripted.js';
import { describeWith } from '../support/servers.js';
import { createStorage, redisKinds } from '../support/stores.js';

const person = { username: 'reader', email: 'reader@example.com', password: 'plum orbit tandem 7' };
let database, storage;

afterEach(() => Promise.all([database.drop(), storage.drop()]));

async function boot(kind) {
  [database, storage] = [await createDatabase('sqlite'), await createStorage(kind)];
  return startApp({
    database,
    session: { store: await storage.open(), storeTimeout: '30s' },
    imports: [AccountsModule.forRoot({ baseUrl: 'http://localhost', keep: ['theme'] })],
    controllers: [scriptedController()],
  });
}

test.each(['file', ...redisKinds.slice(0, 1)])('accounts in SQL work with sessions in %s', async (kind) => {
  const { app, client, close } = await boot(kind);
  try {
    await app.get(AccountsService).create(person);
    const [phone, laptop] = [1, 2].map(() => client({ accept: 'application/json' }));
    for (const device of [phone, laptop]) {
      await device.post('/account/login', { login: person.username, password: person.password });
    }
    await run(phone, (session) => session.set({ theme: 'dark', page: 3 }));
    expect(await run(laptop, (session) => session.all())).toEqual({ theme: 'dark' });

    await laptop.post('/account/password', { currentPassword: person.password, newPassword: 'quiet lantern ferry 4' });
    expect([(await phone.get('/account')).status, (await laptop.get('/account')).status]).toEqual([401, 200]);
  } finally {
    await close();
  }
});

describeWith('memcached')('with sessions in Memcached, which could not end them', () => {
  test('accounts are refused at boot', async () => {
    const booting = boot('memcached').then((app) => app.close());
    await expect(booting).rejects.toMatchObject({
      code: 'INVALID_OPTION',
      message: expect.stringContaining('"store"'),
    });
  });
});
