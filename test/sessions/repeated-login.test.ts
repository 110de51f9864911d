import { MemoryStore } from 'nest-latchkey';
import { Clock } from '../../src/session/clock.js';
import { startApp } from '../support/apps.js';
import { run, scriptedController } from '../support/scripted.js';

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
