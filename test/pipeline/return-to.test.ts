import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Authenticator } from '../accounts/passkeys/authenticator.js';
import { logInAt, newPerson } from '../accounts/providers/visits.js';
import { NEW_PASSWORD, someone, startSite } from '../accounts/site.js';
import { enrolled, KEY, nextCode } from '../accounts/two-factor/support.js';
import { startProvider } from '../support/oidc-provider.js';
import { route } from '../support/scripted.js';

test.each(['express', 'fastify'])('returnTo has the mount path once when the app strips it on %s', async (name) => {
  const strip = ({ url }) => url.replace(/^\/shop/, '') || '/';
  const site = await startSite({
    accounts: { baseUrl: 'https://shop.example/shop' },
    adapter: name === 'express' ? name : new FastifyAdapter({ rewriteUrl: strip }),
    setup: (app) => name === 'express' && app.use((req, _res, next) => ((req.url = strip(req)), next())),
  });
  try {
    // The second is a request from which a proxy has stripped the path.
    for (const path of ['/shop/me?a=1', '/me?a=1']) {
      expect((await site.browser().get(path)).headers.location).toBe(
        '/shop/account/login?returnTo=%2Fshop%2Fme%3Fa%3D1',
      );
    }
  } finally {
    await site.close();
  }
});

describe('a returnTo on a trusted origin', () => {
  const returnTo = 'https://app.shop.example/cart?a=1&b=2#top';
  const query = `?returnTo=${encodeURIComponent(returnTo)}`;
  const people = {};
  let site, provider;

  beforeAll(async () => {
    provider = await startProvider({ accounts: people });
    const providers = { company: { ...provider.options, trustEmail: true } };
    site = await startSite({
      kind: 'sqlite',
      session: { csrf: { trustedOrigins: ['https://app.shop.example', 'capacitor://localhost'] } },
      accounts: { providers, emailLogin: true, passkeys: true, twoFactor: true, secrets: [KEY] },
    });
  });
  afterAll(() => Promise.all([site?.close(), provider.close()]));

  const ways = {
    password: async (browser) => site.tryLogin(await site.account(), { returnTo }, browser),
    async 'second factor'(browser) {
      const person = await enrolled(site);
      await site.tryLogin(person, { returnTo }, browser);
      return browser.postForm('/account/two-factor', { code: nextCode(site, person) });
    },
    async 'mailed link'(browser) {
      const { email } = await site.account();
      await browser.postForm('/account/email-login', { email, returnTo });
      return browser.postForm('/account/email-login/finish', { token: await site.tokenFor(email) });
    },
    async 'sign-up'(browser) {
      const person = someone();
      await browser.postForm('/account/register', { ...person, returnTo });
      const { headers } = await browser.postForm('/account/verify', { token: await site.tokenFor(person.email) });
      return browser.postForm(headers.location, { login: person.username, password: person.password });
    },
    async 'password reset'(browser) {
      const { username: login, email } = await site.account();
      await browser.postForm('/account/forgot', { login, email, returnTo });
      const token = await site.tokenFor(email);
      await browser.postForm('/account/reset', { token, password: NEW_PASSWORD });
      return browser.postForm('/account/login', { login, password: NEW_PASSWORD });
    },
    async passkey(browser) {
      const [owner, key] = [await site.login(await site.account()), new Authenticator()];
      await owner.post('/account/passkeys', {
        credential: key.create((await owner.post('/account/passkeys/options')).body),
      });
      const { body } = await browser.post('/account/passkeys/login/options', {}, { accept: 'application/json' });
      return browser.postForm('/account/passkeys/login', { credential: JSON.stringify(key.get(body)), returnTo });
    },
    provider: (browser) => logInAt(provider, browser, newPerson(people), `/account/providers/company${query}`),
  };

  test.each(Object.keys(ways))('is reached after a login by %s, and after the logout', async (way) => {
    const browser = site.browser();
    expect((await ways[way](browser)).headers.location).toBe(returnTo);
    expect(await site.whoIs(browser)).toBeDefined();
    expect((await browser.postForm(`/account/logout${query}`, {})).headers.location).toBe(returnTo);
    expect(await site.whoIs(browser)).toBeUndefined();
  });

  test('is in the forms of the pages and of the login box', async () => {
    const field = `name="returnTo" value="${returnTo.replace('&', '&amp;')}"`;
    for (const page of ['login', 'register', 'email-login'])
      expect((await site.browser().get(`/account/${page}${query}`)).text).toContain(field);
    const member = await site.login(await site.account(), {}, site.browser());
    expect((await member.get(`/account/logout${query}`)).text).toContain(field);
    expect((await site.client().get(route(() => site.service.loginPrompt({ returnTo })))).body.value).toContain(field);
  });

  test('is given by session.returnTo() only to a caller who asks for it', async () => {
    const both = route((session) => [session.returnTo(), session.returnTo('/', { trustedOrigins: true })]);
    expect((await site.client().get(both + query)).body.value).toEqual(['/', returnTo]);
  });

  test.each([
    ['capacitor://localhost/home', 'capacitor://localhost/home'],
    ['HTTPS://APP.shop.example:443/a\r\nb', 'https://app.shop.example/ab'],
    ...[
      'http://app.shop.example/',
      'https://app.shop.example:8443/',
      'https://app.shop.example.other.example/',
      'https://app.shop.example@other.example/',
      'https://other.example\\@app.shop.example/',
      'https://ann@app.shop.example/',
      '//app.shop.example/',
      'blob:https://app.shop.example/1',
      'javascript://app.shop.example/%0Aalert(1)',
      'other://localhost/',
      `https://app.shop.example/${'a'.repeat(2048)}`,
    ].map((it) => [it, undefined]),
  ])('is told from other URLs, case %#', async (given, to = '/account/login?notice=loggedOut') => {
    expect((await site.browser().postForm('/account/logout', { returnTo: given })).headers.location).toBe(to);
  });
});
