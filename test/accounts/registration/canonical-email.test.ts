import { hashSync } from '@node-rs/bcrypt';
import { PASSWORD, refusal, someone, startSite } from '../site.js';
import { KEY } from '../two-factor/support.js';

const seen = {};
const isBlocked = ({ email }) => /@(blocked|bücher)\.example$/.test(email);
const check = (given) => (isBlocked(given) ? { email: 'Use your work address.' } : undefined);
const watching = (name) => [name, ({ account }) => void (seen[name] = [account.email, account.username])];
const WATCHED = ['onCreate', 'beforeLogin', 'afterLogin', 'onExport', 'onDelete'];
const oldUsers = ['Old@old.example', 'Older@Old.example'].map((email) => ({
  email,
  passwordHash: hashSync(PASSWORD, 4),
}));
let site;

beforeAll(async () => {
  const hooks = {
    ...Object.fromEntries(WATCHED.map(watching)),
    beforeRegister: check,
    beforeEmailChange: check,
    findOldUser: (login) => oldUsers.find(({ email }) => email === login),
  };
  const twoFactor = { requiredFor: ({ email }) => email.endsWith('@staff.example') };
  site = await startSite({
    kind: 'sqlite',
    accounts: { username: false, dataExport: true, hooks, twoFactor, secrets: [KEY] },
  });
});
afterAll(() => site?.close());

const logIn = (email) => site.login({ username: email, password: PASSWORD });

test('no spelling of a domain gets past a hook that refuses it', async () => {
  const { email: own } = await site.account();
  const client = await logIn(own);
  for (const domain of ['Blocked.example', 'ｂlocked。EXAMPLE', 'BÜCHER.example', 'XN--bcher-kva.example']) {
    const email = `${someone().username}@${domain}`;
    const answers = [
      await site.client().post('/account/register', { email, password: PASSWORD }),
      await client.post('/account/email', { email, currentPassword: PASSWORD }),
    ];
    expect(answers.map(({ body }) => body.errors)).toEqual(Array(2).fill({ email: 'Use your work address.' }));
  }
});

test("an account keeps its address as typed, and every hook gets the domain's canonical form", async () => {
  const { id } = await site.account({ email: 'Ann@Shop.Example' });
  const client = await logIn('ann@shop.example');
  await client.post('/account/export');
  expect((await site.service.findById(id)).email).toBe('Ann@Shop.Example');
  await site.service.close(id);
  expect(seen).toEqual(Object.fromEntries(WATCHED.map((name) => [name, Array(2).fill('Ann@shop.example')])));
});

test('a rule for second factors gets it too', async () => {
  const { email } = await site.account({ email: 'bea@STAFF.example' });
  expect(refusal(await site.tryLogin({ username: email, password: PASSWORD }))[1]).toMatch(/^SECOND_FACTOR/);
});

test('an old table that minds case is asked for both spellings', async () => {
  expect(await site.whoIs(await logIn('Old@OLD.example'))).toBe('Old@old.example');
  expect(await site.whoIs(await logIn('Older@Old.example'))).toBe('Older@Old.example');
});
