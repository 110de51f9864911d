import { route } from '../../support/scripted.js';
import { startSite } from '../site.js';
import { enrolled, finish, KEY, nextCode } from '../two-factor/support.js';

let site;
beforeAll(async () => {
  site = await startSite({ accounts: { twoFactor: { requiredFor: ['admin'] }, secrets: [KEY] } });
});
afterAll(() => site?.close());

const waysIn = {
  'loginAs()': (id) => () => site.service.loginAs(id),
  'session.login()': (id) => (session) => session.login(id),
};

test.each(Object.keys(waysIn))('a repeated form leaves a session by %s waiting for its factor', async (way) => {
  const [person, browser] = [await enrolled(site), site.browser()];
  await browser.post(route(waysIn[way](person.id)));
  await site.service.setRoles(person.id, ['admin']);

  const [first, second] = [browser.copy(), browser.copy()];
  const answer = await first.post('/account/totp/confirm', { code: '000000' });
  const repeat = await second.post('/account/totp/confirm', { code: '000000' });

  expect(await site.whoIs(second)).toBeUndefined();
  expect([repeat.status, repeat.headers.location]).toEqual([303, answer.headers.location]);
  expect((await second.get(repeat.headers.location)).headers.location).toBe('/account/two-factor');
  await finish(second, nextCode(site, person));
  expect(await site.whoIs(second)).toBe(person.username);
});
