import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, Get, Res, StreamableFile } from '@nestjs/common';
import { HttpSession, LockSession, ReadOnlySession, Session, SessionService } from 'nest-latchkey';
import { Engine } from '../../src/session/engine.js';
import { barrier, route, run, scriptedController } from '../support/scripted.js';
import { all, failure, inFlight, SECOND, useSite } from './site.js';

let arrived;

@Controller()
@LockSession({ wait: '50s' })
class LockedController {
  @Get('download') async download(@Res({ passthrough: true }) res) {
    arrived.wait();
    await new Promise((resolve) => (res.raw ?? res).once('close', resolve));
    return new StreamableFile(Readable.from(['too late']));
  }
  @Get('peek') @ReadOnlySession() peek(@Session() session: HttpSession) {
    return session.all();
  }
}

const site = useSite();
const numbers = (length) => Array.from({ length }, (_, at) => at);
let apps, client, elsewhere;

beforeAll(async () => {
  const controllers = [
    LockedController,
    scriptedController('locked', LockSession({ wait: '50s' })),
    scriptedController('hasty', LockSession({ wait: '20ms' })),
    scriptedController('brief', LockSession({ ttl: '10s' })),
  ];
  apps = [await site.start({}, { controllers }), await site.start({}, { controllers })];
});
beforeEach(async () => {
  client = apps[0].client();
  elsewhere = client.at(apps[1].url);
  await run(client, (session) => session.set({ count: 0, coupon: 'ONCE' }));
});

const twenty = (handler, base?) =>
  Promise.all(numbers(20).map((at) => run(at % 2 ? client : elsewhere, handler, base)));
const countOf = () => run(client, (session) => session.get('count'));

async function readThenSet(session) {
  const count = session.get('count');
  await sleep(1);
  session.set('count', count + 1);
  return count;
}

describe('@LockSession()', () => {
  test('20 parallel read-then-set requests over two instances count to 20', async () => {
    const seen = await twenty(readThenSet, '/locked');
    expect([seen.sort((a, b) => a - b), await countOf()]).toEqual([numbers(20), 20]);
  });

  test('a wait that runs out is a 423, and the handler does not run', async () => {
    const finish = await inFlight(client, { base: '/locked' });
    let calls = 0;
    const handler = () => ++calls;
    for (const from of [client, elsewhere]) {
      expect(await failure(from, handler, '/hasty')).toMatchObject({ statusCode: 423, code: 'LOCK_TIMEOUT' });
    }
    await finish();
    await run(elsewhere, handler, '/hasty');
    expect(calls).toBe(1);
  });

  test('routes without the lock, and other sessions, do not wait', async () => {
    const finish = await inFlight(client, { base: '/locked', after: (session) => session.set('count', 1) });
    await run(elsewhere, (session) => session.set('other', true));
    expect((await client.get('/peek')).body).toMatchObject({ count: 0, other: true });
    await run(apps[0].client(), (session) => session.set('a', 1), '/hasty');
    await finish();
    expect(await run(client, all)).toMatchObject({ count: 1, other: true });
  });

  test('holds no pooled connection', async () => {
    const visitors = numbers(12).map(() => apps[0].client());
    await Promise.all(visitors.map((visitor) => run(visitor, (session) => session.set('a', 1))));
    const holders = await Promise.all(visitors.map((visitor) => inFlight(visitor, { base: '/locked' })));
    expect(await countOf()).toBe(0);
    await Promise.all(holders.map((finish) => finish()));
  });

  test.each([
    ['set()', (session) => session.set('count', 100)],
    ['regenerate()', (session) => session.regenerate()],
    ['set() and login()', (session) => (session.set('count', 100), session.login('reader'))],
    ['atomic()', (session) => session.atomic(() => session.get('count'))],
  ])('the lock of a stalled holder runs out, and its late %s is refused', async (_, after) => {
    const finish = await inFlight(client, { base: '/brief', after });
    site.pass(11 * SECOND);
    await run(elsewhere, readThenSet, '/hasty');
    expect(await finish()).toMatchObject({ status: 409, body: { code: 'LOCK_LOST' }, setCookies: [] });
    expect(await countOf()).toBe(1);
  });

  test('a stalled holder does not give back its successor’s lock', async () => {
    const finishFirst = await inFlight(client, { base: '/brief' });
    site.pass(11 * SECOND);
    const finishSecond = await inFlight(elsewhere, { base: '/locked' });
    await finishFirst();
    expect((await failure(client, all, '/hasty')).code).toBe('LOCK_TIMEOUT');
    await finishSecond();
  });

  test.each([
    ['a throw', () => Promise.reject(new Error('Failed'))],
    ['a failed save', (session) => (session.data.bad = () => 1)],
    ['regenerate()', (session) => session.regenerate()],
    ['login()', (session) => session.login('reader')],
  ])('is given back after %s', async (_, handler) => {
    await client.post(route(handler, '/locked'));
    expect(await run(elsewhere, readThenSet, '/hasty')).toBe(0);
  });

  test('is given back when the client hangs up before a download starts', async () => {
    arrived = barrier();
    const hangUp = new AbortController();
    const download = fetch(`${client.url}/download`, {
      headers: { cookie: client.cookieHeader },
      signal: hangUp.signal,
    });
    await arrived.reached;
    hangUp.abort();
    await expect(download).rejects.toThrow();
    // This route stops waiting long before the lease runs out.
    expect(await run(elsewhere, readThenSet, '/brief')).toBe(0);
  });

  test('close() gives it back early, and start() takes it again', async () => {
    const second = barrier();
    const finish = await inFlight(client, {
      base: '/locked',
      before: (session) => session.close(),
      after: async (session) => (await session.start(), await second.wait(), readThenSet(session)),
    });
    await run(elsewhere, readThenSet, '/hasty');
    const answer = finish();
    await second.reached;
    expect((await failure(elsewhere, all, '/hasty')).code).toBe('LOCK_TIMEOUT');
    second.open();
    expect((await answer).body.value).toBe(1);
  });

  test('a waiter whose session was logged out meanwhile gets a 409', async () => {
    const finish = await inFlight(client, { base: '/locked', after: (session) => session.logout() });
    const handle = await run(client, (session) => session.handle);
    const waiter = elsewhere.post(route(readThenSet, '/locked'));
    while (apps[1].app.get(Engine).lockTurns.waiting(handle) === undefined) await sleep(2);
    await finish();
    expect((await waiter).body.code).toBe('SESSION_ENDED');
  });

  test('past 100 waiters a request is refused at once', async () => {
    const finish = await inFlight(client, { base: '/locked', after: (session) => session.logout() });
    const waiters = numbers(102).map(() => client.post(route(all, '/locked')));
    expect((await Promise.race(waiters)).body).toMatchObject({ statusCode: 429, code: 'TOO_MANY_WAITERS' });
    await finish();
    await Promise.all(waiters);
  });

  test('refuses a time without a unit, and a route that is also read-only', () => {
    expect(() => scriptedController('both', LockSession(), ReadOnlySession())).toThrow('contradict');
    expect(() => LockSession({ wait: 5000 })).toThrow('"LockSession.wait"');
  });
});

describe('atomic()', () => {
  test('20 parallel pulls over two instances give the value exactly once', async () => {
    const meeting = barrier(20);
    meeting.reached.then(meeting.open);
    const pulled = await twenty((session) => meeting.wait().then(() => session.atomic(() => session.pull('coupon'))));
    expect(pulled.filter(Boolean)).toEqual(['ONCE']);
  });

  test('calls of one request take turns, and may be nested', async () => {
    const counts = await run(client, (session) =>
      Promise.all(numbers(3).map(() => session.atomic((inner) => inner.atomic(readThenSet)))),
    );
    expect([counts, await countOf()]).toEqual([[0, 1, 2], 3]);
  });

  test.each(['/run', '/locked'])('on %s it sees fresh data, and has saved when it returns', async (base) => {
    const finish = await inFlight(client, {
      base,
      after: async (session) => [await session.atomic(readThenSet), await countOf()],
    });
    await run(elsewhere, (session) => session.set('count', 10));
    expect((await finish()).body.value).toEqual([10, 11]);
  });

  test.each([
    ['before', () => undefined],
    ['after', (res) => (res.raw ?? res).flushHeaders()],
  ])('a throw %s the head has left drops its changes, keeps earlier ones and frees the lock', async (_, start) => {
    const done = barrier();
    const handler = async (session, _req, res) => {
      res.hijack?.();
      start(res);
      session.set('earlier', true);
      const work = async () => {
        session.pull('coupon');
        await sleep(5);
        throw new Error('Declined');
      };
      (res.raw ?? res).end(await session.atomic(work).catch(({ message }) => message));
      await done.wait();
    };
    expect((await client.post(route(handler))).text).toBe('Declined');
    expect(await run(elsewhere, all, '/hasty')).toEqual({ count: 0, coupon: 'ONCE', earlier: true });
  });

  test('shares its lock with @LockSession()', async () => {
    const [inside, started] = [barrier(), barrier()];
    const holder = run(client, (session) => session.atomic(() => (started.wait(), inside.wait())));
    await started.reached;
    expect((await failure(elsewhere, all, '/hasty')).code).toBe('LOCK_TIMEOUT');
    inside.open();
    await holder;
  });

  test('works on a new session, a chosen one and a named one', async () => {
    const visitor = apps[0].client();
    const count = (session) => session.atomic(() => session.increment('n'));
    expect([await run(visitor, count), await run(visitor, count)]).toEqual([1, 2]);
    const named = async () => count(await apps[0].app.get(SessionService).open('other'));
    expect([await run(visitor, named), await run(visitor, named)]).toEqual([1, 2]);
    const chosen = (session) => session.start({ id: 'c'.repeat(32) }).then(() => count(session));
    const counts = await Promise.all(numbers(6).map((at) => run(apps[at % 2].client(), chosen)));
    expect(counts.sort()).toEqual([1, 2, 3, 4, 5, 6]);
  });
});
