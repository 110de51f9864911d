import { run } from '../../support/scripted.js';
import { restarted, startSite } from '../site.js';

const FIREFOX = 'Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:128.0) Gecko/20100101 Firefox/128.0';

let site, person;

beforeAll(async () => {
  site = await startSite({
    session: { transports: ['cookie', 'bearer'] },
    accounts: { newDeviceMail: true, emailLogin: true },
  });
});
afterAll(() => site?.close());
beforeEach(async () => void (person = await site.account()));

const warnings = async () => (await site.mailsTo(person.email)).filter(({ kind }) => kind === 'newDevice');

test('the first login and a known browser send nothing, and a new browser sends one mail', async () => {
  const first = await site.login(person, { remember: true });
  expect(await site.whoIs(restarted(first))).toBe(person.username);
  await first.post('/account/logout');
  await site.login(await site.account(), {}, first);
  await site.login(person, {}, first);
  await site.tryLogin({ ...person, password: 'wrong' });
  expect(await warnings()).toEqual([]);

  const second = await site.login(person, {}, site.client({ 'user-agent': FIREFOX, 'x-forwarded-for': '203.0.113.5' }));
  await site.login(person, {}, second);
  expect(await warnings()).toMatchObject([
    { text: expect.stringContaining('Firefox on Windows, IP address 203.0.113.5') },
  ]);
});

test('every way in counts, and a client cannot put its own words into the mail', async () => {
  const first = await site.login(person, { remember: true });
  const byMail = site.client({ 'user-agent': 'evil.example/1.0 (Windows NT 10.0)', 'x-forwarded-for': 'evil.example' });
  await byMail.post('/account/email-login', { email: person.email });
  await byMail.post('/account/email-login/finish', { token: await site.tokenFor(person.email) });
  expect(await warnings()).toMatchObject([{ text: expect.not.stringContaining('evil') }]);

  const { id } = person;
  await run(site.client(), (session) => session.login(id));
  expect(await warnings()).toHaveLength(1);

  const thief = restarted(first);
  thief.cookies.delete('device');
  await site.whoIs(thief);
  expect(await warnings()).toHaveLength(1);

  const script = () => site.client({ authorization: 'Bearer new', 'x-forwarded-for': '203.0.113.6' });
  await site.login(person, {}, script());
  await site.login(person, {}, script());
  expect(await warnings()).toHaveLength(1);
});
