import { randomUUID } from 'node:crypto';
import { toAccountSettings } from '../../../src/accounts/accounts.settings.js';
import { MINUTE, refusal, someone, startSite } from '../site.js';
import { startImitation } from './imitation.js';

const app = { clientId: 'my-app', clientSecret: 'top_secret-1', trustEmail: true };
const FAILED = [400, 'PROVIDER_LOGIN_FAILED'];
let server, site;

const person = () => ({ sub: randomUUID(), email: someone().email, email_verified: true });
const ago = (seconds) => Math.floor(Date.now() / 1000) - seconds;

async function visit(name, claims, { client = site.client(), step = undefined, takes = 0 } = {}) {
  const path = `/account/providers/${name}`;
  const { headers, body } = await (step ? client.post(`${path}/${step}`) : client.get(path));
  const { asked, fields } = server.approve(headers.location ?? body.url, claims);
  site.pass(takes);
  const answer = await client.get(`${path}/callback?${new URLSearchParams(fields)}`);
  return { ...answer, asked, client, user: await site.whoIs(client) };
}

beforeAll(async () => {
  server = await startImitation();
  const issuer = server.serve('/plain');
  const chatty = server.serve('/chatty', { userinfo_endpoint: `${server.url}/userinfo` });
  const providers = {
    number: { ...app, issuer, params: { max_age: 300 } },
    text: { ...app, issuer, params: { max_age: '300' } },
    zero: { ...app, issuer, params: { max_age: 0 } },
    zeroText: { ...app, issuer, params: { max_age: '0' } },
    none: { ...app, issuer },
    chatty: { ...app, issuer: chatty, params: { max_age: '300' } },
  };
  site = await startSite({ kind: 'sqlite', accounts: { username: false, providers } });
});
afterAll(() => Promise.all([site?.close(), server.close()]));

describe.each([
  ['number', 300],
  ['text', 300],
  ['zero', 0],
  ['zeroText', 0],
])('max_age as %s', (name, maxAge) => {
  const stale = () => [{}, { auth_time: ago(maxAge + 60) }, { auth_time: 0 }, { auth_time: null }];

  test('refuses a login that is older, or of unknown age, and makes no account', async () => {
    const who = person();
    for (const claims of stale()) {
      const answer = await visit(name, { ...who, ...claims });
      expect([...refusal(answer), answer.user]).toEqual([...FAILED, undefined]);
    }
    expect(await site.service.findByLogin(who.email)).toBeFalsy();
    expect(site.apps[0].logs.join('\n')).toMatch(new RegExp(`"${name}".*auth_time.*max_age`));
    const { user, asked } = await visit(name, { ...who, auth_time: ago(maxAge) });
    expect([user, asked.max_age]).toEqual([who.email, String(maxAge)]);
  });

  test("does not count the time spent on the provider's pages", async () => {
    const who = person();
    expect((await visit(name, { ...who, auth_time: ago(maxAge + 300) }, { takes: 5 * MINUTE })).user).toBe(who.email);
  });

  test('holds for linking', async () => {
    const account = await site.account({ username: undefined });
    const client = await site.login({ ...account, username: account.email });
    const link = (claims) => visit(name, { ...person(), ...claims }, { client, step: 'link' });
    const linked = async () => (await client.get('/account/providers')).body.providers.filter((it) => it.linked);
    for (const claims of stale()) expect(refusal(await link(claims))).toEqual(FAILED);
    expect(await linked()).toEqual([]);
    await link({ auth_time: ago(maxAge) });
    expect(await linked()).toMatchObject([{ name }]);
  });

  test('does not loosen a confirmation', async () => {
    const who = person();
    const { client } = await visit(name, { ...who, auth_time: ago(0) });
    const confirm = (claims) => visit(name, { ...who, ...claims }, { client, step: 'confirm' });
    for (const claims of [{}, { auth_time: ago(60) }, { auth_time: ago(600) }]) {
      expect(refusal(await confirm(claims))).toEqual([403, 'PROVIDER_NOT_CONFIRMED']);
    }
    const { status, asked } = await confirm({ auth_time: ago(0) });
    expect([status, asked.max_age]).toEqual([303, '0']);
  });
});

test('without max_age, a login may be of any age', async () => {
  for (const who of [person(), { ...person(), auth_time: 1 }]) expect((await visit('none', who)).user).toBe(who.email);
});

test('only the ID token says when the login was', async () => {
  const who = person();
  server.routes['/userinfo'] = () => ({ ...who, auth_time: ago(0) });
  expect(refusal(await visit('chatty', who))).toEqual(FAILED);
  const { client, user } = await visit('chatty', { ...who, auth_time: ago(0) });
  expect(user).toBe(who.email);
  expect(refusal(await visit('chatty', who, { client, step: 'confirm' }))).toEqual([403, 'PROVIDER_NOT_CONFIRMED']);
});

test('a max_age that cannot be checked stops the boot', () => {
  const check = (name, max_age) => () =>
    toAccountSettings({ baseUrl: 'http://localhost', providers: { [name]: { ...app, params: { max_age } } } });
  for (const value of ['5m', '', -1, 1.5, NaN, null])
    expect(check('gitlab', value)).toThrow(/params\.max_age.*seconds/);
  expect(check('github', 300)).toThrow(/params\.max_age.*GitHub/);
});
