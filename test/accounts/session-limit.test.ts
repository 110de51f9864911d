import { SessionRegistry } from 'nest-latchkey';
import { run } from '../support/scripted.js';
import { NEW_PASSWORD, PASSWORD, restarted, startSite } from './site.js';

const NOTICE = 'logged in on too many devices';
let site, limitOf;

beforeAll(async () => {
  site = await startSite({
    instances: 2,
    accounts: { impersonation: true, audit: true },
    session: { maxSessionsPerUser: (user) => limitOf(user) },
  });
});
afterAll(() => site.close());
beforeEach(() => {
  limitOf = ({ roles }) => (roles.includes('premium') ? 2 : 1);
});

const sessionsOf = async ({ id }) => (await site.apps[0].app.get(SessionRegistry).listForUser(id)).length;

test('each account has its own limit', async () => {
  const people = [await site.account(), await site.account({ roles: ['premium'] })];
  for (let device = 0; device < 3; device++) for (const person of people) await site.login(person);
  expect(await Promise.all(people.map(sessionsOf))).toEqual([1, 2]);
});

test('the function gets the account that logs in, as @CurrentUser() gives it', async () => {
  const [first, second] = [await site.account(), await site.account()];
  const seen = [];
  limitOf = (user) => void seen.push(user);
  const client = await site.login(first);
  await client.post('/account/password', { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
  await run(client, (session) => session.login(second.id));
  expect(seen.map(({ id }) => id)).toEqual([first.id, first.id, second.id]);
  expect(JSON.parse(JSON.stringify(seen[2]))).toEqual((await client.get('/me')).body);
});

test('a remembered login keeps to the limit, and waits out a failure of the function', async () => {
  const person = await site.account({ roles: ['premium'] });
  const laptop = restarted(await site.login(person, { remember: true }));
  const phone = await site.login(person);
  limitOf = () => 0;
  expect((await laptop.get('/me')).body.code).toBe('INVALID_OPTION');
  expect((await site.tryLogin(person)).status).toBe(500);
  limitOf = ({ id }) => (id === person.id ? 1 : 5);
  expect(await site.whoIs(laptop)).toBe(person.username);
  expect([await sessionsOf(person), (await phone.get('/me')).body.reason]).toEqual([1, 'limit']);
});

test('a pushed-out browser is told on the login page, is not remembered, and can log in again', async () => {
  const person = await site.account();
  const browser = site.elsewhere(await site.login(person, { remember: true }, site.browser()));
  const script = await site.login(person);
  expect((await browser.get('/account/login')).text).toContain(NOTICE);
  expect((await browser.get((await browser.get('/me')).headers.location)).text).toContain(NOTICE);
  expect((await site.browser().get('/account/login')).text).not.toContain(NOTICE);
  await site.login(person, {}, browser);
  expect(await site.whoIs(browser)).toBe(person.username);
  expect((await script.get('/account/sessions')).body).toMatchObject({
    statusCode: 401,
    code: 'LOGIN_REQUIRED',
    message: expect.stringContaining(NOTICE),
    reason: 'limit',
  });
});

test('an impersonation neither counts nor is pushed out', async () => {
  const [person, admin] = [await site.account(), await site.login(await site.account({ roles: ['admin'] }))];
  const device = await site.login(person);
  expect((await admin.post(`/account/admin/${person.id}/impersonate`)).status).toBe(200);
  expect(await site.whoIs(device)).toBe(person.username);
  await site.login(person);
  expect([await site.whoIs(device), await site.whoIs(admin)]).toEqual([undefined, person.username]);
});
