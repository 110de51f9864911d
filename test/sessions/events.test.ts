import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { inspect } from 'node:util';
import { SessionEvents, SessionRegistry, SessionService } from 'nest-latchkey';
import { route, run } from '../support/scripted.js';
import { all, HOUR, MINUTE, useSite } from './site.js';

const TYPES = ['created', 'login', 'logout', 'regenerated', 'destroyed', 'beforeTimeout', 'afterTimeout', 'storeError'];
const site = useSite();
const write = (session) => session.set('secret', 'private value');
let app, events, client, seen, published, stops;

const idOf = () => client.cookies.get('sid');
const handleOf = () => run(client, (session) => session.handle);

beforeAll(async () => {
  app = await site.start({ maxSessionsPerUser: 1 });
  events = app.app.get(SessionEvents);
});
beforeEach(() => {
  client = app.client();
  [seen, published] = [[], []];
  stops = TYPES.flatMap((type) => {
    const publish = (event) => published.push({ type, ...event });
    subscribe(`latchkey:${type}`, publish);
    return [events.on(type, (event) => seen.push({ type, ...event })), () => unsubscribe(`latchkey:${type}`, publish)];
  });
});
afterEach(() => {
  for (const stop of stops) stop();
  // Whatever a test did, the channels have told the same story without ids and data.
  expect(published.map(({ type, handle }) => [type, handle])).toEqual(seen.map(({ type, handle }) => [type, handle]));
  const secrets = [...seen.flatMap(({ id, oldId, newId }) => [id, oldId, newId]), 'private value'].filter(Boolean);
  expect(secrets.filter((secret) => inspect(published, { depth: 9 }).includes(secret))).toEqual([]);
});

test('a session’s life is told in order, and a read tells nothing', async () => {
  await run(client, all);
  await run(client, write);
  const [first, guest] = [idOf(), await handleOf()];
  await run(client, (session) => session.regenerate());
  const second = idOf();
  await run(client, (session) => session.login(7));
  const user = { id: idOf(), handle: await handleOf(), userId: '7' };
  await run(client, (session) => session.logout());
  expect(seen).toEqual([
    { type: 'created', id: first, handle: guest },
    { type: 'regenerated', oldId: first, newId: second, handle: guest },
    { type: 'login', ...user },
    { type: 'logout', ...user },
    { type: 'destroyed', ...user, reason: 'logout' },
  ]);
});

test.each([
  ['destroy', () => run(client, (session) => session.destroy())],
  ['revoked', () => app.app.get(SessionRegistry).revokeAllForUser('reader')],
  ['limit', () => run(app.client(), (session) => session.login('reader'))],
  ['login', () => run(client, (session) => session.login('editor'))],
])('destroyed gives the reason %s', async (reason, end) => {
  await run(client, (session) => session.login('reader'));
  const handle = await handleOf();
  await end();
  const endings = seen.filter(({ type }) => type === 'destroyed' || type === 'logout');
  expect(endings).toMatchObject([{ type: 'destroyed', handle, userId: 'reader', reason }]);
});

test('a guest’s logout() is no logout', async () => {
  await run(client, write);
  await run(client, (session) => session.logout());
  expect(seen.map(({ type }) => type)).toEqual(['created', 'destroyed']);
});

describe('a timeout', () => {
  test('gives the old id and data, and then the id that the next write is stored under', async () => {
    await run(client, write);
    const [oldId, handle] = [idOf(), await handleOf()];
    site.pass(25 * MINUTE);
    await run(client, (session) => session.set('fresh', 1));
    expect(seen.slice(1, 3)).toEqual([
      { type: 'beforeTimeout', handle, oldId, data: { secret: 'private value' } },
      { type: 'afterTimeout', handle, oldId, newId: idOf() },
    ]);
    expect(idOf()).not.toBe(oldId);
  });

  test('is told once, however many requests meet it', async () => {
    await run(client, write);
    site.pass(25 * HOUR);
    await Promise.all([1, 2, 3, 4, 5].map(() => run(client, all)));
    expect(seen.map(({ type }) => type)).toEqual(['created', 'beforeTimeout', 'afterTimeout']);
  });

  test('lets a listener write to the new session', async () => {
    stops.push(events.on('afterTimeout', () => app.app.get(SessionService).flash('notice', 'Timed out')));
    await run(client, write);
    site.pass(25 * MINUTE);
    expect(await run(client, all)).toEqual({ notice: 'Timed out' });
  });
});

test('storeError reports a failing store', async () => {
  await site.query('ALTER TABLE latchkey_sessions RENAME TO moved_away');
  const answer = await client
    .post(route(write))
    .finally(() => site.query('ALTER TABLE moved_away RENAME TO latchkey_sessions'));
  expect(answer.status).toBe(503);
  for (const [event] of [seen, published]) {
    expect([event.type, event.error.code]).toEqual(['storeError', 'STORE_UNAVAILABLE']);
    expect(event.error.cause.message).toContain('latchkey_sessions');
  }
});

test('a listener that throws, rejects or hangs is logged and stops nothing', async () => {
  const fail = () => {
    throw new Error('Listener broke');
  };
  stops.push(...[fail, async () => fail(), () => new Promise(() => undefined)].map((it) => events.on('created', it)));
  await run(client, write);
  expect(await run(client, all)).toEqual({ secret: 'private value' });
  expect(app.logs.filter((line) => line.includes('Listener broke'))).toHaveLength(2);
});

test('on() returns a way to stop, and refuses an unknown type', async () => {
  let calls = 0;
  const stop = events.on('created', () => calls++);
  await run(app.client(), write);
  stop();
  await run(app.client(), write);
  expect(calls).toBe(1);
  expect(() => events.on('timeout', () => undefined)).toThrow('beforeTimeout');
});
