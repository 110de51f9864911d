import { AuditLog } from 'nest-latchkey/accounts';
import { barrier, run } from '../../support/scripted.js';
import { HOUR, PASSWORD, refusal, startSite } from '../site.js';
import { PayoutController } from '../two-factor/support.js';

const IN_BROWSER = { 'sec-fetch-site': 'same-origin' };
const right = { currentPassword: PASSWORD };

let site, withTokens;
beforeAll(async () => {
  site = await startSite({ instances: 2, controllers: [PayoutController], accounts: { audit: true } });
  withTokens = await startSite({ kind: 'sqlite', controllers: [PayoutController], session: { csrf: { token: true } } });
});
afterAll(() => Promise.all([site?.close(), withTokens?.close()]));

/** A member whose login is no longer recent. */
async function member() {
  const person = await site.account();
  const client = await site.login(person);
  site.pass(HOUR / 4);
  return { ...person, client };
}

test.each([
  ['a form', (client) => client.postForm('/account/confirm', right, { accept: 'text/html' })],
  ["a page's script", (client) => client.post('/account/confirm', right, IN_BROWSER)],
])("a confirmation by %s is not shared with a copy of the browser's cookie", async (_, confirm) => {
  const { client, username } = await member();
  const copy = client.copy();
  await confirm(client);
  expect((await site.elsewhere(client).post('/payout')).status).toBe(201);
  expect(refusal(await site.elsewhere(copy).post('/payout'))).toEqual([401, 'LOGIN_REQUIRED']);
  expect([await site.whoIs(client), await site.whoIs(copy)]).toEqual([username, undefined]);
});

test('a script keeps its id', async () => {
  const { client } = await member();
  const before = client.copy();
  await client.post('/account/confirm', right);
  expect((await before.post('/payout')).status).toBe(201);
});

test('a request in flight keeps its write', async () => {
  const [{ client }, pause] = [await member(), barrier()];
  const writing = run(site.elsewhere(client.copy()), async (session) => {
    session.get('cart');
    await pause.wait();
    session.set('cart', ['tea']);
  });
  await pause.reached;
  await client.post('/account/confirm', right, IN_BROWSER);
  pause.open();
  await writing;
  expect(await run(client, (session) => session.get('cart'))).toEqual(['tea']);
});

test('the CSRF tokens of open pages outlast two confirmations, and not regenerate()', async () => {
  const [person, client] = [await withTokens.account(), withTokens.client(IN_BROWSER)];
  const token = async () => (await client.get('/account/login')).body.csrfToken;
  await withTokens.login(person, { _csrf: await token() }, client);
  const tokens = [];
  for (let round = 0; round < 2; round++) {
    tokens.push(await token());
    expect((await client.post('/account/confirm', { ...right, _csrf: tokens[0] })).status).toBe(200);
  }
  const statuses = () => Promise.all(tokens.map(async (_csrf) => (await client.post('/payout', { _csrf })).status));
  expect([new Set([...tokens, await token()]).size, await statuses()]).toEqual([3, [201, 201]]);
  const withToken = withTokens.client({ cookie: client.cookieHeader, 'x-csrf-token': tokens[1] });
  await run(withToken, (session) => session.regenerate());
  client.cookies.set('sid', withToken.cookies.get('sid'));
  expect(await statuses()).toEqual([403, 403]);
});

test('a wrong proof is in the audit log, also where a step asks for the password itself', async () => {
  const { id, client } = await member();
  const wrong = { currentPassword: 'not the password' };
  await client.post('/account/confirm', wrong);
  await client.post('/account/sessions/revoke', wrong);
  await client.post('/account/confirm', {});
  await site.settle();
  const { entries } = await site.apps[0].app.get(AuditLog).list({ accountId: id, type: 'confirmationFailed' });
  expect(entries.map(({ details }) => details.reason)).toEqual(['WRONG_PASSWORD', 'WRONG_PASSWORD']);
});
