import { setTimeout as sleep } from 'node:timers/promises';
import { ReadOnlySession, SessionRegistry } from 'nest-latchkey';
import { databaseKinds } from '../support/databases.js';
import { barrier, route, run, scriptedController } from '../support/scripted.js';
import { MINUTE, useInstances } from './instances.js';

const readA = (session) => session.get('a');

describe.each(databaseKinds)('timeouts, on %s', (kind) => {
  const controllers = [scriptedController('poll', ReadOnlySession())];
  const pair = useInstances(kind, { session: { absoluteTimeout: '1h', sweepInterval: 0 }, controllers });
  let one, other;
  beforeEach(async () => {
    [one, other] = pair.visitor();
    await run(one, (session) => session.set('a', 1));
  });
  const after = (minutes, handler = readA, base?) => (pair.advance(minutes * MINUTE), run(other, handler, base));

  test('an idle session is refused though the sweep has not run', async () => {
    expect(await after(23)).toBe(1);
    pair.advance(25 * MINUTE);
    expect(await pair.rows()).toHaveLength(1);
    expect(await run(other, readA)).toBeUndefined();
  });

  test('a write after the timeout starts a session with another id', async () => {
    const before = one.cookies.get('sid');
    await after(25, (session) => session.set('b', 2));
    expect(one.cookies.get('sid')).not.toBe(before);
    expect(await run(one, (session) => session.all())).toEqual({ b: 2 });
  });

  test('a busy session ends at the absolute timeout, which regenerating does not restart', async () => {
    expect(await after(20)).toBe(1);
    await after(20, (session) => session.regenerate());
    expect(await after(19)).toBe(1);
    expect(await after(2)).toBeUndefined();
  });

  test('a login restarts the absolute timeout', async () => {
    await after(20);
    await after(20, (session) => session.login('7'));
    expect([await after(20), await after(20), await after(19), await after(2)]).toEqual([1, 1, 1, undefined]);
  });

  test('polling a read-only route does not keep the session alive', async () => {
    const polls = [];
    for (let poll = 0; poll < 5; poll++) polls.push(await after(5, readA, '/poll'));
    expect(polls).toEqual([1, 1, 1, 1, undefined]);
  });

  test('a write in flight does not bring back a session that timed out meanwhile', async () => {
    const meeting = barrier();
    const slow = one.post(route((session) => meeting.wait().then(() => session.set('b', 2))));
    await meeting.reached;
    pair.advance(25 * MINUTE);
    meeting.open();
    expect(await slow).toMatchObject({ status: 409, body: { code: 'SESSION_ENDED' }, setCookies: [] });
    expect(await run(other, (session) => session.all())).toEqual({});
  });

  test('a session is touched once a minute at most', async () => {
    const [created] = await pair.rows();
    await after(0.5);
    expect(await pair.rows()).toEqual([created]);
    await after(0.6);
    await run(one, readA);
    const [touched] = await pair.rows();
    expect(Number(touched.version)).toBe(Number(created.version) + 1);
    expect(Number(touched.expires_at)).toBeGreaterThan(Number(created.expires_at) + MINUTE);
  });

  test('sweep() removes the expired rows and no others', async () => {
    pair.advance(20 * MINUTE);
    const [recent] = pair.visitor();
    await run(recent, (session) => session.set('a', 2));
    pair.advance(10 * MINUTE);
    expect(await pair.apps[1].app.get(SessionRegistry).sweep()).toBe(1);
    expect(await pair.rows()).toHaveLength(1);
    expect(await run(recent, readA)).toBe(2);
  });
});

describe.each(databaseKinds)('the background sweep, on %s', (kind) => {
  const pair = useInstances(kind, { session: { sweepInterval: '50ms' } });

  test('removes expired rows with no request', async () => {
    await run(pair.visitor()[0], (session) => session.set('a', 1));
    expect(await pair.rows()).toHaveLength(1);
    pair.advance(25 * MINUTE);
    for (let look = 0; look < 400 && (await pair.rows()).length > 0; look++) await sleep(25);
    expect(await pair.rows()).toEqual([]);
  });
});
