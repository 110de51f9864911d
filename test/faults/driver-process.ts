// An app as a process of its own, which runs the commands of processes-on-drivers.test.ts.
import 'reflect-metadata';
import { createHook } from 'node:async_hooks';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { SessionModule, SessionRegistry } from 'nest-latchkey';
import { AccountsModule, AccountsService } from 'nest-latchkey/accounts';
import { StoreSetup } from '../../src/module/store-setup.js';
import { ways } from '../support/sql-ways.js';

const sockets = [];
createHook({ init: (_id, type, _trigger, handle) => type === 'TCPWRAP' && sockets.push(handle) }).enable();

const { way, database, session } = JSON.parse(process.argv[2]);
const pool = await ways[way](database);
let app, hook;

const accounts = {
  baseUrl: 'http://localhost',
  password: { memoryCost: 8, timeCost: 1 },
  hooks: { onCreate: (step) => hook?.(step) },
};

@Module({ imports: [SessionModule.forRoot({ ...pool.session, ...session }), AccountsModule.forRoot(accounts)] })
class AppModule {}

const create = (username) =>
  app.get(AccountsService).create({ username, email: `${username}@example.com`, password: 'plum orbit tandem 7' });

let resume;

const commands = {
  async boot() {
    app = await NestFactory.create(AppModule, { logger: false, abortOnError: false });
    await app.init();
  },
  count: () => app.get(SessionRegistry).count(),
  create: async (username) => (await create(username)).username,
  /** Answers from within the transaction, which stays open until `resume`. */
  begin: (username) =>
    new Promise((resolve) => {
      hook = () => new Promise((goOn) => ((hook = undefined), (resume = () => (goOn(), creating)), resolve('open')));
      const creating = create(username);
      creating.catch(() => undefined);
    }),
  resume: () => resume(),
  /** Adds to the version of one record, and makes accounts whose names another process wants too. */
  async race(rounds) {
    const store = await app.get(StoreSetup).ready();
    const first = { key: 'shared', version: 1, owner: null, expiresAt: 2 ** 50, marker: false, payload: '' };
    await store.create('race', first);
    const wins = { writes: 0, accounts: 0 };
    for (let round = 0; round < rounds; round++) {
      const { version } = await store.load('race', first.key);
      if (await store.update('race', { ...first, version: version + 1 })) wins.writes++;
      await create(`racer${round}`).then(
        () => wins.accounts++,
        (error) => error.status < 500 || Promise.reject(error),
      );
    }
    return wins;
  },
  close: () => app.close(),
  sockets: async () => sockets.filter(({ fd }) => fd >= 0).length,
  useOwnPool: () => pool.query('SELECT 1 AS one'),
  closeOwnPool: () => pool.close(),
};

process.on('message', async ([name, argument]) => {
  process.send(
    await commands[name](argument).then(
      (value) => ({ value }),
      ({ code, message }) => ({ code, message }),
    ),
  );
});
process.send('started');
