import { Housekeeping } from '../../src/accounts/core/housekeeping.js';
import { run } from '../support/scripted.js';
import { openForm } from './admin/forms.js';
import { MINUTE, PASSWORD, someone, startSite } from './site.js';
import { addApp, KEY } from './two-factor/support.js';

// Each step here meets something that another person, or an earlier step, has left.

let site;
beforeAll(async () => {
  const profile = {
    city: { type: 'text' },
    born: { type: 'date' },
    size: { type: 'select', options: ['s', 'm'] },
    plan: { type: 'select', options: ['gold', 'free'], default: 'free', editable: 'admin' },
  };
  const features = { audit: true, impersonation: true, twoFactor: true, secrets: [KEY] };
  site = await startSite({ kind: 'sqlite', accounts: { ...features, profile, keep: ['cart'] } });
});
afterAll(() => site?.close());

const asAdmin = async (client?) => site.login(await site.account({ roles: ['admin'] }), {}, client);
const profileOf = async ({ username }) => (await site.service.findByLogin(username)).profile;

test('a form keeps the values that its fields no longer take, unless they are changed', async () => {
  const [person, old] = [await site.account(), { born: '3.4.1990', size: 'xl', plan: 'trial' }];
  await site.database.query('UPDATE latchkey_accounts SET profile = ? WHERE id = ?', [JSON.stringify(old), person.id]);
  const editors = [
    [await asAdmin(site.browser()), `/account/admin/${person.id}/profile`, 'Bonn'],
    [await site.login(person, {}, site.browser()), '/account/profile', 'Kiel'],
  ];
  for (const [browser, path, city] of editors) {
    const form = await openForm(browser, path, '/profile');
    expect(form.values).toMatchObject({ born: old.born, size: old.size });
    expect((await browser.get(path)).text).not.toContain('type="date"');
    await form.send({ city });
    expect(await profileOf(person)).toEqual({ ...old, city });
  }
  const changes = site.record('profileChanged');
  await (await openForm(editors[0][0], editors[0][1], '/profile')).send();
  expect(changes).toEqual([]);
});

test('a corrected sign-up keeps what the app has set since', async () => {
  const person = { ...someone(), city: 'Bon', size: 's' };
  await site.client().post('/account/register', person);
  await site.service.updateProfile((await site.service.findByLogin(person.username)).id, { plan: 'gold' });
  await site.client().post('/account/register', { ...person, city: 'Bonn', size: '' });
  expect(await profileOf(person)).toEqual({ city: 'Bonn', plan: 'gold' });
});

test('the browser of a sign-up writes no kept key with the first of two factors', async () => {
  const [person, guest] = [someone(), site.client()];
  await run(guest, (session) => session.set('cart', ['tea']));
  await guest.post('/account/register', person);
  await site.client().post('/account/verify', { token: await site.tokenFor(person.email), password: PASSWORD });
  const owner = await site.login(person);
  await addApp(site, owner);
  await run(guest, (session) => session.set('cart', ['planted']));
  expect((await site.tryLogin(person, {}, guest)).body.code).toBe('SECOND_FACTOR_REQUIRED');
  expect(await run(owner, (session) => session.get('cart'))).toEqual(['tea']);
});

test("an authenticator's secret outlasts a confirmation, but not half an hour", async () => {
  const client = await site.login(await site.account());
  async function secretsAfter(minutes) {
    site.pass(minutes * MINUTE);
    await client.post('/account/confirm', { currentPassword: PASSWORD });
    const shown = (await client.get('/account/totp/setup')).body.secret;
    return [shown, (await client.post('/account/totp/setup')).body.secret];
  }
  const [, first] = await secretsAfter(0);
  expect(await secretsAfter(15)).toEqual([first, first]);
  expect(await secretsAfter(16)).not.toContain(first);
});

test('many impersonations within an hour have one end each, however often the log is swept', async () => {
  const [admin, { id }] = [await asAdmin(), await site.account()];
  for (let count = 0; count < 60; count++) {
    await admin.post(`/account/admin/${id}/impersonate`);
    await admin.post('/account/impersonation/stop');
  }
  site.pass(61 * MINUTE);
  for (let count = 0; count < 2; count++) await site.apps[0].app.get(Housekeeping).sweep();
  const ends = "SELECT id FROM latchkey_audit WHERE type = 'impersonationStopped' AND account_id = ?";
  expect(await site.database.query(ends, [id])).toHaveLength(60);
});

test("a member's activity offers only the events that it can hold", async () => {
  const { text } = await (await site.login(await site.account(), {}, site.browser())).get('/account/activity');
  const offered = ['totpAdded', 'keyCreated', 'purged'].filter((type) => text.includes(`<option value="${type}"`));
  expect(offered).toEqual(['totpAdded']);
});

test("an invitation's entry goes to whoever proves its address, and to nobody else", async () => {
  const [admin, { email }] = [await asAdmin(), someone()];
  const invitedIn = async (client) =>
    (await client.get('/account/activity')).body.entries.filter(({ type }) => type === 'invited');
  await admin.post('/account/admin/invite', { email });

  const stranger = await site.account({ email, emailVerified: false });
  const client = await site.login(stranger);
  expect((await client.post('/account/username', { username: 'another-name' })).status).toBe(200);
  expect(await invitedIn(client)).toEqual([]);
  await site.service.close(stranger.id);

  const member = await site.login(await site.account());
  await member.post('/account/email', { email, currentPassword: PASSWORD });
  await member.post('/account/verify', { token: await site.tokenFor(email) });
  expect(await invitedIn(member)).toHaveLength(1);
});
