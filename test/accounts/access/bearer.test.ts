import { startSite } from '../site.js';

let site;
beforeAll(async () => {
  site = await startSite({ accounts: { apiKeys: true }, session: { transports: ['cookie', 'bearer'] } });
});
afterAll(() => site?.close());

async function answerTo(token, headers = {}) {
  const answer = await site.client({ authorization: `Bearer ${token}`, ...headers }).get('/me');
  return [answer.status, answer.headers['www-authenticate']];
}

test('a revoked key is answered with a challenge, whatever the client accepts', async () => {
  const member = await site.login(await site.account());
  const { id, key } = (await member.post('/account/keys', { name: 'Export' })).body;
  expect(await answerTo(key)).toEqual([200, undefined]);
  await member.post(`/account/keys/${id}/revoke`);
  expect(await answerTo(key)).toEqual([401, 'Bearer']);
  expect(await answerTo(key, { accept: 'text/html' })).toEqual([401, 'Bearer']);
});

test('so is the id of a session that has ended, but not a guest who sent none', async () => {
  const member = await site.login(await site.account());
  const id = member.cookies.get('sid');
  await member.post('/account/logout');
  expect(await answerTo(id)).toEqual([401, 'Bearer']);
  expect((await site.client().get('/me')).headers['www-authenticate']).toBeUndefined();
});
