import { randomUUID } from 'node:crypto';
import { BadRequestException, Controller, Get, Injectable, Res, UseGuards } from '@nestjs/common';
import { HttpSession, Session, SessionEvents, SessionRegistry, SessionService } from 'nest-latchkey';
import { advanceClock } from 'nest-latchkey/testing';
import { startApp } from '../support/apps.js';
import { barrier, route, run, scriptedController } from '../support/scripted.js';
import { createStorage, storeKinds } from '../support/stores.js';
import { newRecord, ready } from './records.js';

@Injectable()
class RefusingGuard {
  constructor(private readonly session: SessionService) {}

  canActivate() {
    this.session.flash('notice', 'No entry');
    return false;
  }
}

@Controller()
class PagesController {
  @Get('redirect') redirect(@Session() session: HttpSession, @Res() res) {
    session.increment('visits');
    res.status(302).redirect('/next');
  }

  @Get('refused') @UseGuards(RefusingGuard) refused() {}
}

describe.each(storeKinds)('sessions on two instances, on %s', (kind) => {
  let storage, apps, here, there, registry;

  beforeAll(async () => {
    storage = await createStorage(kind);
    const controllers = [scriptedController(), PagesController];
    const start = async () => startApp({ session: { store: await storage.open(), storeTimeout: '30s' }, controllers });
    apps = [await start(), await start()];
    registry = apps[1].app.get(SessionRegistry);
  });
  afterAll(async () => {
    await Promise.all(apps.map((app) => app.close()));
    await storage.drop();
  });
  beforeEach(() => {
    here = apps[0].client();
    there = here.at(apps[1].url);
  });

  const advance = (duration) => apps.forEach(({ app }) => advanceClock(app, duration));
  const dataOf = (client) => run(client, (session) => session.all());

  test('a client that follows a redirect on seeing its head sees the write', async () => {
    for (let visit = 1; visit <= 5; visit++) {
      const head = await here.open('GET', '/redirect');
      expect([head.statusCode, await dataOf(there)]).toEqual([302, { visits: visit }]);
      head.resume();
    }
  });

  test('100 kB, a Date, a BigInt, any text and any key come back as they went in', async () => {
    const values = [
      ['large', 'x'.repeat(100_000)],
      ['date', new Date(1e12)],
      ['big', 2n ** 70n],
      ['text', 'żółć 😀 \0\r\nEND\r\n\ud800'],
      ['__proto__', { admin: true }],
      ['constructor', 0],
    ];
    await run(here, (session) => values.forEach(([key, value]) => session.set(key, value)));
    let loaded;
    await run(there, (session) => void (loaded = values.map(([key]) => [key, session.get(key)])));
    expect(loaded).toEqual(values);
  });

  test('what a handler writes before it throws is saved, and what a guard flashes before it refuses', async () => {
    const failing = route((session) => {
      session.set('tried', true);
      throw new BadRequestException();
    });
    expect([(await here.post(failing)).status, (await here.get('/refused')).status]).toEqual([400, 403]);
    expect(await dataOf(there)).toEqual({ tried: true, notice: 'No entry' });
  });

  test('a session in use lives on, and an idle one is refused and reported once, with its data', async () => {
    const timedOut = [];
    for (const { app } of apps) app.get(SessionEvents).on('beforeTimeout', ({ data }) => timedOut.push(data));
    await run(here, (session) => session.set('cart', ['tea']));
    for (const client of [there, here, there]) {
      advance('20m');
      expect(await dataOf(client)).toEqual({ cart: ['tea'] });
    }
    advance('25m');
    expect(await Promise.all([here, there, here, there].map((client) => dataOf(client.copy())))).toEqual([
      {},
      {},
      {},
      {},
    ]);
    expect(timedOut).toEqual([{ cart: ['tea'] }]);
  });

  test('a session whose time has passed on the real clock can still be reported', async () => {
    const store = await ready(await storage.open());
    const record = newRecord({ owner: 'reader', expiresAt: Date.now() - 60_000 });
    await store.create('late', record);
    expect(await store.load('late', record.key)).toEqual(record);
    await store.close?.();
  });

  (kind === 'memcached' ? describe.skip : describe)('the registry', () => {
    async function signIn(userId) {
      const client = apps[0].client();
      await run(client, (session) => session.login(userId));
      return client;
    }
    const userOf = (client) => run(client, (session) => session.userId ?? null);

    test("lists and revokes one user's sessions, also after hours of use and a new id", async () => {
      const user = `Ünal ${randomUUID()}`;
      const [phone, other] = [await signIn(user), await signIn(user.toLowerCase())];
      for (let round = 0; round < 7; round++) {
        advance('20m');
        await Promise.all([phone, other].map(userOf));
      }
      const laptop = await signIn(user);
      await run(laptop, (session) => session.regenerate());
      expect(await registry.listForUser(user)).toHaveLength(2);
      expect(await registry.revokeAllForUser(user)).toBe(2);
      expect(await Promise.all([phone, laptop, other].map(userOf))).toEqual([null, null, user.toLowerCase()]);
    });

    test('a write in flight does not bring back a revoked session', async () => {
      const [client, meeting] = [await signIn('writer'), barrier()];
      const answer = client.post(route((session) => meeting.wait().then(() => session.set('late', true))));
      await meeting.reached;
      await registry.revokeAllForUser('writer');
      meeting.open();
      expect(await answer).toMatchObject({ status: 409, setCookies: [] });
      expect(await userOf(client)).toBeNull();
    });

    test('counts live sessions, none for visitors who only read, and revokes them all', async () => {
      advance('1h');
      await registry.sweep();
      await dataOf(here);
      expect([await registry.count(), here.cookies.size]).toEqual([0, 0]);
      await run(here, (session) => session.set('guest', true));
      const member = await signIn('member');
      await run(member, (session) => session.regenerate());
      expect(await registry.count()).toBe(2);
      await registry.revokeAll();
      expect([await registry.count(), await dataOf(here), await userOf(member)]).toEqual([0, {}, null]);
    });
  });
});
