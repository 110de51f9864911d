import { AuditLog } from 'nest-latchkey/accounts';
import { startSite } from '../site.js';

let site;
beforeAll(async () => {
  const throttle = { perAccountAndAddress: { limit: 2 } };
  site = await startSite({ accounts: { audit: true, newDeviceMail: true, throttle } });
});
afterAll(() => site?.close());

const from = (address) => site.client({ 'x-forwarded-for': address, 'user-agent': 'curl/8' });

test.each([
  ['fe80::1%a:b:c:d:e:f:1:2', 'fe80::1'],
  ['[fe80::1%25eth0]:443', 'fe80::1'],
  ['203.0.113.7:51234', '203.0.113.7'],
  ['::ffff:203.0.113.7', '203.0.113.7'],
  ['::ffff:203.0.113.7:51234', '203.0.113.7'],
  ['[::FFFF:CB00:7107]:80', '203.0.113.7'],
  ['0:0:0:0:0:ffff:203.0.113.7', '203.0.113.7'],
  ['2001:0DB8:0:0:0:0:0:A', '2001:db8::a'],
  ['"[2001:db8::a]:4711"', '2001:db8::a'],
  ['2001:db8::a:51234', '2001:db8::a'],
  ['64:ff9b::203.0.113.7', '64:ff9b::cb00:7107'],
  ['unknown', undefined],
  ['_hidden', undefined],
  ['999.1.1.1', undefined],
  ['<b>é\t[', undefined],
  ['1:'.repeat(3000), undefined],
])('form %# is read alike for the throttle, the log, devices and mail', async (sent, address) => {
  const person = await site.account();
  await site.login(person);
  const failures = site.record('loginFailed');
  const client = await site.login(person, {}, from(sent));

  const { sessions } = (await client.get('/account/sessions')).body;
  expect(sessions.find(({ current }) => current).address ?? undefined).toBe(address);
  expect((await site.mailsTo(person.email)).at(-1).text).toContain(`IP address ${address ?? '?'}\n`);
  const { entries } = await site.apps[0].app.get(AuditLog).list({ accountId: person.id, type: 'login' });
  expect(entries[0].address).toBe(address ?? null);

  const guess = async (at) => (await site.tryLogin({ ...person, password: 'a wrong guess' }, {}, from(at))).status;
  expect([await guess(sent), await guess(sent), await guess(address ?? 'other')]).toEqual([401, 401, 429]);
  expect(failures[0].address).toBe(address ?? 'unknown');
  expect(site.apps[0].logs).toEqual([]);
});
