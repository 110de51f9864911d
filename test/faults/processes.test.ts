import { once } from 'node:events';
import { request } from 'node:http';
import { keyOf } from '../../src/session/ids.js';
import { compile } from '../soak/compile.js';
import { startProcess } from '../soak/processes.js';
import { send } from '../soak/requests.js';
import { startRelay } from '../support/relay.js';
import { createStorage } from '../support/stores.js';
import { describeEach, eventually, serverKinds, times, WRITE } from './site.js';

let build;
beforeAll(async () => (build = await compile()));
afterAll(() => build.remove());

describeEach(
  serverKinds.filter((kind) => kind !== 'ioredis'),
  'instances as processes, on %s',
  (kind) => {
    let storage, store, relay, survivor;
    const started = [];

    async function start(url = storage.url) {
      const instance = await startProcess(build.folder, storage, { url, storeTimeout: '30s' });
      started.push(instance);
      return instance;
    }

    beforeAll(async () => {
      storage = await createStorage(kind);
      relay = await startRelay(storage.url);
      survivor = await start();
      store = await storage.open();
      await store.init({ timeout: 30_000, schema: 'check' });
    });
    afterAll(async () => {
      await Promise.all(started.map((instance) => instance.stop()));
      await relay.close();
      await storage.drop();
    });

    /** Gives what each request of a new session has to carry. */
    async function open() {
      const mine = { life: 'mine', id: (await send(survivor, 'open', { life: 'mine' })).cookie };
      await send(survivor, 'write', { ...mine, token: 'first' });
      return mine;
    }
    const ledger = async (mine) => (await send(survivor, 'poll', mine)).seen;
    const storedText = async ({ id }) => (await store.load('default', keyOf(id))).payload;
    const takeLock = (mine) =>
      eventually(async () =>
        expect((await send(survivor, 'write-locked', { ...mine, token: 'next' })).status).toBe(200),
      );

    test('one is killed in mid-commit, and while it holds a lock', async () => {
      const victim = await start(relay.url);
      const [locked, written] = [await open(), await open()];
      const holding = victim.held();
      const holder = send(victim, 'write-locked', { ...locked, token: 'never', held: 1 });
      await holding;
      const caught = relay.trap(WRITE, 'after');
      const writer = send(victim, 'write', { ...written, token: 'unanswered' });
      await caught;
      await victim.stop();
      relay.restore();

      expect([(await holder).status, (await writer).status]).toEqual(['broken', 'broken']);
      expect((await send(survivor, 'write', { ...written, token: 'next' })).status).toBe(200);
      expect(await ledger(written)).toMatchObject({ count: 3, log: ['first', 'unanswered', 'next'] });
      await takeLock(locked);
      expect((await ledger(locked)).locked).toEqual(['next']);
    });

    test('a client hangs up: the write is saved and the lock is given back', async () => {
      const mine = await open();
      const holding = survivor.held();
      const options = { method: 'POST', headers: { cookie: `sid=${mine.id}` }, agent: false };
      const outgoing = request(`${survivor.url}/write-locked?life=mine&token=left&held=1`, options).end();
      await holding;
      expect(await storedText(mine)).toContain('"lease"');
      await once(outgoing.destroy(), 'error');
      survivor.tell('go');
      await eventually(async () => expect(await ledger(mine)).toMatchObject({ locked: ['left'] }));
      await eventually(async () => expect(await storedText(mine)).not.toContain('"lease"'));
    });

    test('SIGTERM: requests in flight are saved and answered, and the process ends', async () => {
      const leaver = await start();
      const [mine, locked] = [await open(), await open()];
      const holding = leaver.held(6);
      const answers = times(5, (at) =>
        send(leaver, at % 2 ? 'write' : 'write-and-reply', { ...mine, token: at, held: 1 }),
      );
      answers.push(send(leaver, 'write-locked', { ...locked, token: 'last', held: 1 }));
      await holding;
      leaver.signal('SIGTERM');
      await eventually(async () => expect((await send(leaver, 'plain')).status).not.toBe(200));
      leaver.tell('go');

      expect((await Promise.all(answers)).map(({ status }) => status)).toEqual(times(6, () => 200));
      expect(await leaver.exited).toBe('SIGTERM');
      expect(leaver.output()).toBe('');
      expect((await ledger(mine)).log.sort()).toEqual(['0', '1', '2', '3', '4', 'first']);
      expect(await ledger(locked)).toMatchObject({ locked: ['last'] });
      expect(await storedText(locked)).not.toContain('"lease"');
    });
  },
);
