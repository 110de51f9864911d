import * as clientPackage from 'nest-latchkey/client';
import { startSite } from '../accounts/site.js';
import { route } from '../support/scripted.js';
import { refusalOf } from './flows.js';
import { guideOptions, runGuide } from './guides.js';

const { createAccountsClient } = clientPackage;
const HTTPS = { 'x-forwarded-proto': 'https' };

let site, url;

beforeAll(async () => {
  const { accounts } = guideOptions('Server: the module behind Next.js');
  site = await startSite({ kind: 'sqlite', accounts });
  url = `${site.apps[0].url}/account`;
});
afterAll(() => site.close());

async function member(headers = HTTPS) {
  const person = await site.account();
  return { ...person, browser: await site.login(person, { remember: true }, site.client(headers)) };
}

describe("the guide's server component", () => {
  const React = { createElement: (tag, _props, ...children) => `<${tag}>${children.join('')}</${tag}>` };

  function render(incoming, server = site.apps[0].url) {
    const packages = {
      'nest-latchkey/client': clientPackage,
      'next/headers': { headers: async () => new Headers({ accept: 'text/html', ...incoming }) },
      react: { cache: (work) => work },
    };
    const visitor = runGuide('web/app/visitor.ts', { 'http://localhost:3000': server }, {}, packages);
    return runGuide('web/app/page.tsx', {}, { React }, { './visitor': visitor }).default();
  }

  test.each([{}, HTTPS])('knows who is signed in, with the headers %j', async (headers) => {
    const { username, browser } = await member(headers);
    const page = () => render({ ...headers, cookie: browser.cookieHeader });
    expect(await page()).toContain(`<p>Signed in as ${username}</p>`);
    await browser.copy().post('/account/logout');
    expect(await page()).toBe('<a>Log in</a>');
  });

  test('knows a remembered member whose browser was closed', async () => {
    const { username, browser } = await member();
    browser.cookies.delete('__Host-sid');
    const page = () => render({ ...HTTPS, cookie: browser.cookieHeader });
    expect(await page()).toContain(username);
    site.pass(120_000);
    expect(await page()).toContain(username);
  });

  test("shows a guest no account from a subdomain's cookies", async () => {
    const { browser } = await member({});
    expect(await render({ ...HTTPS, cookie: browser.cookieHeader })).toBe('<a>Log in</a>');
  });

  test('fails if Nest does not answer for the account', async () => {
    await expect(render({}, `${site.apps[0].url}/nowhere`)).rejects.toThrow('status 404');
  });
});

describe('prefixed cookies that are forwarded over plain HTTP', () => {
  const only = ({ cookies }, name) => `${name}=${cookies.get(name)}`;

  test.each(['__Host-sid', '__Host-remember'])('%s is read, and cookies without the prefix are not', async (name) => {
    const [{ username, browser }, planted] = [await member(), (await member({})).browser.cookieHeader];
    const who = async (cookie) => (await site.client().get('/me', { cookie: `${planted}; ${cookie}` })).body.username;
    expect(await who(only(browser, name))).toBe(username);
    expect(await who(`${name}=ended`)).toBeUndefined();
    expect(site.apps[0].logs.filter((line) => line.includes('Forward X-Forwarded-Proto'))).toHaveLength(1);
  });

  test('are replaced by ones that are as strict', async () => {
    const { browser } = await member();
    const { setCookies } = await site.client().get('/me', { cookie: only(browser, '__Host-remember') });
    expect(setCookies.map(({ name, secure }) => [name, secure]).sort()).toEqual([
      ['__Host-remember', true],
      ['__Host-sid', true],
    ]);
  });

  test("do not include another app's", async () => {
    const { username, browser } = await member({});
    browser.cookies.set('__Host-other', '1');
    expect(await site.whoIs(browser)).toBe(username);
  });
});

describe('headers and fetch', () => {
  test('apply to every request, also the one for the CSRF token', async () => {
    const own = await startSite({ kind: 'sqlite', session: { csrf: { token: true } } });
    try {
      const [person, browser, sent] = [await own.account(), own.client(), []];
      await own.login(person, { _csrf: (await browser.get('/account/login')).body.csrfToken }, browser);
      const accounts = createAccountsClient({
        url: `${own.apps[0].url}/account`,
        headers: new Headers({ cookie: browser.cookieHeader, accept: 'text/html' }),
        fetch: (target, init) => (sent.push(new URL(target).pathname), fetch(target, init)),
      });
      expect((await (await accounts.fetch('/me')).json()).id).toBe(person.id);
      await accounts.post('logout');
      expect(await refusalOf(accounts.get(''))).toEqual([401, 'LOGIN_REQUIRED']);
      expect(sent).toEqual(['/me', '/account/login', '/account/logout', '/account']);
    } finally {
      await own.close();
    }
  });

  test('apply with a bearer token too', async () => {
    const path = route((_session, { headers }) => [headers.authorization, headers['x-shop'], headers['x-via']]);
    const accounts = createAccountsClient({
      url,
      bearer: 'key',
      headers: { 'X-Shop': 'tea' },
      fetch: (target, init) => fetch(target, { ...init, headers: [...init.headers, ['X-Via', 'own']] }),
    });
    expect(await (await accounts.fetch(path)).json()).toEqual({ value: ['Bearer key', 'tea', 'own'] });
  });
});
