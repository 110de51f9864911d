import { MemoryStore, SessionRegistry } from 'nest-latchkey';
import { Clock } from '../../src/session/clock.js';
import { startApp } from '../support/apps.js';
import { barrier, run, scriptedController } from '../support/scripted.js';

let site;

beforeAll(async () => {
  site = await startApp({ session: { store: new MemoryStore() }, controllers: [scriptedController()] });
});
afterAll(() => site?.close());

const seen = (client) => run(client, (session) => [session.userId ?? 'guest', session.all()]);
const logIn = (session) => session.login('ada');

/** `late` is the browser that never got the answer to its login. */
async function missedLogin(login = logIn) {
  const first = site.client();
  await run(first, (session) => session.set('cart', ['tea']));
  const late = first.copy();
  await run(first, login);
  return { first, late };
}

test.each([
  ['login()', logIn],
  ['regenerate() and login()', (session) => session.regenerate().then(() => logIn(session))],
  ['a default value and login()', (session) => ((session.data.cart ??= []), logIn(session))],
])('a second %s with the old id keeps the data, under both new ids', async (_name, login) => {
  const { first, late } = await missedLogin(login);
  expect(await seen(late)).toEqual(['guest', {}]);
  await run(late, login);
  for (const client of [first, late]) expect(await seen(client)).toEqual(['ada', { cart: ['tea'] }]);
});

test('a write before login() is applied once when both clicks have loaded the session', async () => {
  const first = site.client();
  await run(first, (session) => session.set({ cart: ['tea'], coupon: 'x' }));
  const [second, meeting] = [first.copy(), barrier()];
  const welcome = (session) => (session.push('cart', 'gift'), session.increment('logins'), session.forget('coupon'));
  const slow = run(second, async (session) => {
    await meeting.wait();
    welcome(session);
    session.set('tab', 2);
    await logIn(session);
  });
  await meeting.reached;
  await run(first, (session) => (welcome(session), logIn(session)));
  meeting.open();
  await slow;
  expect(await seen(first)).toEqual(['ada', { cart: ['tea', 'gift'], logins: 1 }]);
  expect(await seen(second)).toEqual(['ada', { cart: ['tea', 'gift'], logins: 1, tab: 2 }]);
});

test.each([1, 2])('with maxSessionsPerUser %i, every further click keeps the data', async (maxSessionsPerUser) => {
  const session = { store: new MemoryStore(), maxSessionsPerUser };
  const limited = await startApp({ session, controllers: [scriptedController()] });
  try {
    const browser = limited.client();
    await run(browser, (session) => session.set('cart', ['tea']));
    for (let click = 0; click < 4; click++) await run(browser.copy(), logIn);
    await Promise.all([run(browser.copy(), logIn), run(browser.copy(), logIn)]);
    await run(browser, logIn);
    expect(await seen(browser)).toEqual(['ada', { cart: ['tea'] }]);
    expect(await limited.app.get(SessionRegistry).listForUser('ada')).toHaveLength(maxSessionsPerUser);
  } finally {
    await limited.close();
  }
});

test('another user gets no data', async () => {
  const { late } = await missedLogin();
  await run(late, (session) => session.login('eve'));
  expect(await seen(late)).toEqual(['eve', {}]);
});

test.each([
  ['a logout', (first) => run(first, (session) => session.logout())],
  ['the grace time', () => (site.app.get(Clock).offset += 31_000)],
])('no data comes back after %s', async (_name, end) => {
  const { first, late } = await missedLogin();
  await end(first);
  await run(late, logIn);
  expect(await seen(late)).toEqual(['ada', {}]);
});
