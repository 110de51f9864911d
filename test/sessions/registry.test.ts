import { SessionRegistry } from 'nest-latchkey';
import { route, run } from '../support/scripted.js';
import { all, HOUR, inFlight, MINUTE, useSite } from './site.js';

const site = useSite();
const write = (session) => session.set('a', 1);
const whoIs = (...clients) => Promise.all(clients.map((client) => run(client, (session) => session.userId ?? null)));
const handleOf = (client) => run(client, (session) => session.handle);
let app, registry;

async function signedIn(userId, on = app, headers = {}) {
  const client = on.client(headers);
  await run(client, (session) => session.login(userId));
  return client;
}

beforeAll(async () => {
  app = await site.start();
  // On another instance than the one that serves the requests.
  registry = (await site.start()).app.get(SessionRegistry);
});

describe('SessionRegistry', () => {
  test('listForUser() gives the live sessions, last used first', async () => {
    await signedIn(7);
    site.pass(25 * MINUTE);
    const laptop = await signedIn(7, app, { 'user-agent': 'Laptop' });
    await signedIn('7', app, { 'user-agent': 'Phone' });
    await signedIn(8);
    site.pass(2 * MINUTE);
    await run(laptop, (session) => session.regenerate());
    const list = await registry.listForUser(7);
    expect(list.map(({ userAgent }) => userAgent)).toEqual(['Laptop', 'Phone']);
    const [{ handle, address, createdAt, lastUsedAt, expiresAt }] = list;
    expect([handle, address, expiresAt - lastUsedAt]).toEqual([await handleOf(laptop), '127.0.0.1', 24 * MINUTE]);
    expect(lastUsedAt - createdAt).toBeGreaterThanOrEqual(2 * MINUTE);
  });

  test('a handle opens no session', async () => {
    const client = await signedIn('reader');
    client.cookies.set('sid', await handleOf(client));
    expect(await whoIs(client)).toEqual([null]);
  });

  test('user ids are compared exactly', async () => {
    const ids = ['reader', 'Reader', 'reader ', 'réader', "o'reader", 'r'.repeat(300)];
    for (const id of ids) await signedIn(id);
    for (const id of ids) expect(await registry.listForUser(id)).toHaveLength(1);
  });

  test('revoke() ends one session, and only for its own user', async () => {
    const [one, two] = [await signedIn('reader'), await signedIn('reader')];
    const handle = await handleOf(one);
    const finish = await inFlight(one, { after: write });
    const results = [];
    for (const user of ['editor', 'reader', 'reader']) results.push(await registry.revoke(handle, user));
    expect([results, (await finish()).status]).toEqual([[false, true, false], 409]);
    expect(await whoIs(one, two)).toEqual([null, 'reader']);
  });

  test.each(['handle', 'id', 'nothing'])('revokeAllForUser() spares the %s given as except', async (field) => {
    const [own, other, stranger] = [await signedIn('reader'), await signedIn('reader'), await signedIn('editor')];
    const ended = await run(own, (session) => registry.revokeAllForUser('reader', { except: session[field] }));
    const spares = field !== 'nothing';
    expect([ended, ...(await whoIs(own, other, stranger))]).toEqual([
      spares ? 1 : 2,
      spares ? 'reader' : null,
      null,
      'editor',
    ]);
  });

  test('count() and revokeAll() take in guests, and not the notes left under old ids', async () => {
    const [guest, user] = [app.client(), await signedIn('reader')];
    await run(guest, write);
    await run(user, (session) => session.regenerate(false));
    expect([await registry.count(), await registry.revokeAll(), await registry.count()]).toEqual([2, 2, 0]);
    expect([await run(guest, all), await whoIs(user)]).toEqual([{}, [null]]);
  });

  test('sweep() removes what has expired', async () => {
    await signedIn('reader');
    site.pass(HOUR);
    await signedIn('editor');
    expect([await registry.count(), await registry.sweep(), (await site.rows()).length]).toEqual([1, 1, 1]);
  });

  test('a missing user id is an error, and revokes nothing', async () => {
    const client = await signedIn('undefined');
    await expect(registry.revokeAllForUser(undefined)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    expect(await whoIs(client)).toEqual(['undefined']);
  });
});

test('apps with another namespace never read, list, revoke or sweep these sessions', async () => {
  const neighbour = await site.start({ namespace: 'Default' });
  const theirs = neighbour.app.get(SessionRegistry);
  const client = await signedIn('reader');
  expect(await whoIs(client.copy(neighbour.url))).toEqual([null]);
  await client.copy(neighbour.url).post(route((session) => session.logout()));
  const answers = [theirs.listForUser('reader'), theirs.count(), theirs.revokeAllForUser('reader'), theirs.revokeAll()];
  expect(await Promise.all(answers)).toEqual([[], 0, 0, 0]);
  expect(await whoIs(client)).toEqual(['reader']);
  site.pass(HOUR);
  expect([await theirs.sweep(), await registry.sweep()]).toEqual([0, 1]);
});

describe('maxSessionsPerUser', () => {
  let capped;

  beforeAll(async () => {
    capped = [await site.start({ maxSessionsPerUser: 2 }), await site.start({ maxSessionsPerUser: 2 })];
  });

  test('a login past it ends the least recently used session of that user', async () => {
    const [older, newer] = [await signedIn('reader', capped[0]), await signedIn('reader', capped[1])];
    const stranger = await signedIn('editor', capped[0]);
    site.pass(2 * MINUTE);
    await run(older, all);
    const third = await signedIn('reader', capped[1]);
    expect(await whoIs(older, newer, third, stranger)).toEqual(['reader', null, 'reader', 'editor']);
  });

  test('logging in again on the same device ends no other', async () => {
    const [one, two] = [await signedIn('reader', capped[0]), await signedIn('reader', capped[0])];
    await run(two, (session) => session.login('reader'));
    expect(await whoIs(one, two)).toEqual(['reader', 'reader']);
  });

  test('parallel logins on two instances leave no more than it, and not none', async () => {
    const clients = await Promise.all([0, 1, 0, 1, 0, 1, 0, 1].map((at) => signedIn('reader', capped[at])));
    expect([1, 2]).toContain((await whoIs(...clients)).filter(Boolean).length);
  });
});
