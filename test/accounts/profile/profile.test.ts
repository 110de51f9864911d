import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { toAccountSettings } from '../../../src/accounts/accounts.settings.js';
import { createDatabase, databaseKinds } from '../../support/databases.js';
import { PASSWORD, refusal, someone, startSite } from '../site.js';

const profile = {
  fullName: { type: 'text', required: true, maxLength: 20 },
  terms: { type: 'checkbox', label: 'I accept the terms', required: true },
  news: { type: 'checkbox' },
  age: { type: 'number', min: 18 },
  born: { type: 'date' },
  site: { type: 'url' },
  size: { type: 'select', options: { s: 'Small', l: 'Large' } },
  plan: { type: 'select', options: ['free', 'pro'], default: 'free', editable: false },
};
const filled = { fullName: 'Some Reader', terms: true };
const stored = { ...filled, news: false, plan: 'free' };

describe.each(databaseKinds)('profiles on %s', (kind) => {
  test('the option can be set later, and parallel changes of different fields all land', async () => {
    const database = await createDatabase(kind);
    const before = await startSite({ database });
    const person = await before.account();
    expect((await before.tryLogin(person)).body).not.toHaveProperty('profile');
    await before.close();
    const site = await startSite({ database, instances: 2, accounts: { profile } });
    try {
      const client = await site.login(person);
      expect((await client.get('/me')).body.profile).toEqual({ terms: false, news: false, plan: 'free' });
      const changes = { fullName: "Zoë 😀 O'Neil \\", age: 30.5, born: '1999-12-31', size: 'l', news: true };
      await Promise.all(
        Object.entries(changes).map(([name, value], at) =>
          (at % 2 ? client : site.elsewhere(client)).post('/account/profile', { [name]: value }),
        ),
      );
      expect((await client.get('/me')).body.profile).toEqual({ ...changes, terms: false, plan: 'free' });
    } finally {
      await site.close();
      await database.drop();
    }
  });
});

describe('with profile fields', () => {
  const asked = [];
  const beforeRegister = (signUp) =>
    asked.push(signUp) &&
    (signUp.email.endsWith('@blocked.example') ? { email: 'Use your <work> address.' } : undefined);
  let site;
  beforeAll(
    async () =>
      (site = await startSite({
        accounts: { profile, verifyEmail: false, hooks: { beforeRegister, beforeEmailChange: beforeRegister } },
      })),
  );
  afterAll(() => site?.close());

  const register = (fields) => site.client().post('/account/register', { ...someone(), ...filled, ...fields });
  const profileOf = async ({ username }) => (await site.service.findByLogin(username)).profile;

  test('a sign-up stores cleaned values, and never a field that is not editable', async () => {
    const person = someone();
    const form = { ...person, fullName: ' Some Reader ', terms: 'on', age: '21', born: '', plan: 'pro', captcha: 'ok' };
    await site.browser().postForm('/account/register', form);
    expect(await profileOf(person)).toEqual({ ...stored, age: 21 });
    const { username, email } = person;
    expect(asked.at(-1)).toMatchObject({ username, email, profile: stored, request: { method: 'POST' } });
    expect(asked.at(-1).fields).toEqual({ plan: 'pro', captcha: 'ok' });
  });

  test.each([
    ['fullName', [undefined, ' ', 'x'.repeat(21), 'x'.repeat(50_000), 'a\nb', 5, {}]],
    ['terms', [undefined, false, 'maybe']],
    ['age', [17, 'ten', '0x20', '1e400', true, [20]]],
    ['born', ['2021-02-30', '03/04/2021', 20210403]],
    ['site', ['javascript:alert(1)', 'example.com', 'https://']],
    ['size', ['m', 'constructor', ['s']]],
  ])('bad values of %s are refused by field', async (name, values) => {
    for (const value of values)
      expect(refusal(await register({ [name]: value }))).toEqual([400, 'INVALID_INPUT', name]);
  });

  test('a refused form shows its errors and what was typed, as text', async () => {
    const form = { ...someone(), fullName: '"><script>', size: 'l', news: 'on' };
    const { text } = await site.browser().postForm('/account/register', form);
    expect(text).toMatch(
      /value="&quot;&gt;&lt;script&gt;".*Tick this box.*name="news"[^>]*checked.*value="l" selected/s,
    );
    expect(text).not.toMatch(/<script>|name="plan"/);
    const blocked = await site
      .browser()
      .postForm('/account/register', { ...form, terms: 'on', email: 'a@blocked.example' });
    expect([blocked.status, blocked.text]).toEqual([400, expect.stringContaining('Use your &lt;work&gt; address.')]);
    expect(await site.service.findByLogin(form.username)).toBeUndefined();
  });

  test('beforeEmailChange keeps a member from moving to a blocked address', async () => {
    const client = await site.login(await site.account());
    const answer = await client.post('/account/email', { email: 'c@blocked.example', currentPassword: PASSWORD });
    expect([refusal(answer), await site.mailsTo('c@blocked.example')]).toEqual([[400, 'INVALID_INPUT', 'email'], []]);
  });

  test('beforeRegister also decides on a sign-up through a provider', async () => {
    const identity = { provider: 'company', subject: '1', email: 'b@blocked.example', emailVerified: true };
    await expect(site.service.accountForIdentity(identity)).rejects.toMatchObject({ code: 'INVALID_INPUT' });
  });

  test("a member's form clears fields and unticks boxes, and only the app sets the rest", async () => {
    const person = await site.account({ profile: { ...filled, news: true, age: 40 } });
    const browser = await site.login(person, {}, site.browser());
    expect((await browser.get('/account')).text).toMatch(/value="Some Reader".*value="40"/s);
    expect((await browser.postForm('/account/profile', { fullName: '' })).status).toBe(400);
    await browser.postForm('/account/profile', { fullName: 'Some Reader', age: '', plan: 'pro' });
    expect(await profileOf(person)).toEqual(stored);
    expect((await site.service.updateProfile(person.id, { plan: 'pro' })).profile).toEqual({ ...stored, plan: 'pro' });
    await expect(site.service.updateProfile(person.id, { plan: 'gold' })).rejects.toThrow(
      'plan: Use one of: free, pro',
    );
    await expect(site.account({ profile: { age: 3 } })).rejects.toThrow('age: Enter 18 or more');
  });

  test('a member changes the username to one that is free', async () => {
    const [person, other] = [await site.account(), await site.account()];
    const client = await site.login(person);
    const taken = await client.post('/account/username', { username: other.username.toUpperCase() });
    expect(refusal(taken)).toEqual([409, 'USERNAME_TAKEN', 'username']);
    await client.post('/account/username', { username: 'renamed' });
    expect([await site.whoIs(client), (await site.tryLogin(person)).status]).toEqual(['renamed', 401]);
  });

  test('OpenAPI describes the fields in requests and answers', () => {
    const { paths } = SwaggerModule.createDocument(site.apps[0].app, new DocumentBuilder().build());
    const { schema } = paths['/account/register'].post.requestBody.content['application/json'];
    expect(schema.required).toEqual(['username', 'fullName', 'terms', 'email', 'password']);
    expect([schema.properties.age.minimum, schema.properties.plan]).toEqual([18, undefined]);
    expect(JSON.stringify(paths['/account/admin'].get.responses[200])).toContain('"plan":{"type":"string","enum"');
  });

  test.each([
    [{ email: { type: 'text' } }, 'profile.email" has a name that accounts use'],
    [{ a: { type: 'colour' } }, 'profile.a.type" must be one of'],
    [{ a: { type: 'select' } }, 'profile.a.options" must be a list'],
    [{ a: { type: 'select', options: ['x'], default: 'y' } }, 'profile.a.default" is not a value'],
    [{ a: { type: 'number', maxLength: 3 } }, 'profile.a.maxLength" is unknown'],
  ])('the option %j stops the boot', (fields, message) => {
    expect(() => toAccountSettings({ baseUrl: 'http://localhost', profile: fields })).toThrow(message);
  });
});

describe('with username: false', () => {
  let site;
  beforeAll(async () => (site = await startSite({ accounts: { username: false, profile: {} } })));
  afterAll(() => site?.close());

  test('the email address is the name, from sign-up through a change of address', async () => {
    const [{ email, password }, moved, client] = [someone(), someone().email, site.client()];
    expect((await site.browser().get('/account/register')).text).not.toContain('name="username"');
    expect((await site.client().post('/account/register', { email, password: 'the words of a stranger' })).status).toBe(
      202,
    );
    expect((await client.post('/account/register', { email, password, username: 'ignored' })).status).toBe(202);
    await client.post('/account/verify', { token: await site.tokenFor(email) });
    expect(await site.whoIs(await site.login({ username: email, password }, {}, client))).toBe(email);
    await client.post('/account/email', { email: moved, currentPassword: PASSWORD });
    await client.post('/account/verify', { token: await site.tokenFor(moved) });
    expect(await site.whoIs(client)).toBe(moved);
    expect((await site.tryLogin({ username: email, password })).status).toBe(401);
    expect((await client.post('/account/username', { username: 'any' })).status).toBe(404);
    expect((await site.service.create({ email })).username).toBe(email);
  });

  test('a sign-up does not show that the email address has an account', async () => {
    const { email, password } = someone();
    await site.service.create({ email, password });
    expect((await site.client().post('/account/register', { email, password })).status).toBe(202);
    expect((await site.mailsTo(email)).map(({ kind }) => kind)).toEqual(['exists']);
  });
});
