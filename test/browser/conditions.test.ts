import { once } from 'node:events';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { eventually, PASSWORD, PNG, startShop } from '../example/shop.js';
import {
  cartOn,
  describeInBrowser,
  follow,
  launch,
  launchWithProfile,
  logIn,
  press,
  submit,
  textOf,
  userOn,
} from './browsers.js';

const MARKUP = `"'><img src=x id=injected>`;

describeInBrowser('the shop in a browser', () => {
  let shop, browser;
  beforeAll(async () => void ([shop, browser] = await Promise.all([startShop(), launch()])));
  afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
  afterAll(() => browser.close().finally(() => shop.close()));

  async function signedIn(username, options = {}) {
    await shop.createAccount(username);
    const page = await browser.newPage({ baseURL: shop.url, ...options });
    await page.goto('/');
    await logIn(page, username);
    return page;
  }

  // Another port is the same site, so the browser sends the cookie despite SameSite. Another host is not.
  test.each(['localhost', '127.0.0.1'])('a form on another origin at %s is refused', async (host) => {
    const username = `visitor${host.replaceAll('.', '')}`;
    const page = await signedIn(username);
    const forms = `
      <form method="post" action="${shop.url}/cart/1/add"><button>Add</button>
        <input name="formId" value="${crypto.randomUUID()}"></form>
      <form method="post" action="${shop.url}/account/logout"><button>Leave</button></form>
      <form method="post" action="${shop.url}/account/login"><button>Swap</button>
        <input name="login" value="admin"><input name="password" value="${shop.adminPassword}"></form>`;
    const other = createServer((_, response) => response.setHeader('Content-Type', 'text/html').end(forms));
    await once(other.listen(0, '127.0.0.1'), 'listening');
    try {
      for (const button of ['Add', 'Leave', 'Swap']) {
        await page.goto(`http://${host}:${other.address().port}`);
        const [answer] = await Promise.all([page.waitForResponse(/\/(add|logout|login)$/), press(page, button)]);
        expect([button, answer.status(), await textOf(page, 'h1')]).toEqual([button, 403, 'That did not work']);
      }
    } finally {
      other.close().closeAllConnections();
    }
    await page.goto('/cart');
    expect([await userOn(page), await cartOn(page)]).toEqual([username, []]);
  });

  test('markup in a name stays text', async () => {
    const admin = await shop.logIn('admin', { password: shop.adminPassword });
    await admin.post('/api/products', { name: MARKUP, kind: 'green', cents: 100, description: MARKUP });
    const page = await signedIn('writer');
    const expectText = async (found) => {
      expect(await found).toContain(MARKUP);
      expect(await page.locator('#injected').count()).toBe(0);
    };

    await page.goto('/account');
    await submit(page, { 'Full name': MARKUP }, 'Save profile');
    await expectText(page.getByLabel('Full name').inputValue());
    await page.goto('/');
    await expectText(textOf(page, 'h1'));
    await press(page, `Add to cart: ${MARKUP}`);
    await expectText(textOf(page, '[role=status]'));
    await page.goto('/cart');
    await expectText(textOf(page, '.lines'));
    await press(page, 'Place the order');
    await page.goto('/inbox');
    await expectText(textOf(page, 'main'));

    const cookies = await page.context().cookies();
    await page.context().clearCookies();
    await page.goto('/account/register');
    await submit(
      page,
      { 'Full name': MARKUP, Username: MARKUP, 'Email address': MARKUP, Password: PASSWORD },
      'Create account',
    );
    await expectText(page.getByLabel('Username').inputValue());
    await page.context().addCookies(cookies);
    const device = await shop.logIn('writer', { as: shop.client({ 'user-agent': MARKUP }) });
    await page.goto('/account/sessions');
    await expectText(textOf(page, 'main'));
    expect((await device.get('/account/sessions')).body.sessions).toHaveLength(2);
  });

  test('the policy would stop a script that did get in', async () => {
    const page = await browser.newPage({ baseURL: shop.url });
    for (const path of ['/', '/account/login']) {
      await page.goto(path);
      await expect(page.addScriptTag({ content: 'window.ran = true' })).rejects.toThrow(/Content Security Policy/);
    }
  });

  test('everything works with JavaScript off', async () => {
    const page = await browser.newPage({ baseURL: shop.url, javaScriptEnabled: false });
    await page.goto('/account/register');
    const fields = {
      'Full name': 'Plain Customer',
      Username: 'plain',
      'Email address': 'plain@example.com',
      Password: PASSWORD,
    };
    await submit(page, fields, 'Create account');
    await page.goto((await eventually(() => shop.mails().find(({ to }) => to === 'plain@example.com'))).link);
    await press(page, 'Confirm');
    await page.goto('/account/admin');
    await logIn(page, 'admin', shop.adminPassword);
    await press(page, 'Approve: plain');
    await press(page, 'Log out');

    await press(page, 'Add to cart: Sencha');
    await logIn(page, 'plain');
    await page.goto('/account');
    await press(page, 'Upload');
    expect(await textOf(page, '[role=alert]:visible')).toBe('Choose a file first.');
    await page.locator('#avatar').setInputFiles({ name: 'me.png', mimeType: 'image/png', buffer: PNG });
    await press(page, 'Upload');
    expect(await page.getByAltText('Your avatar').evaluate((image) => image.naturalWidth)).toBe(1);
    await page.goto('/cart');
    await press(page, 'Place the order');
    expect(await textOf(page, '[role=status]')).toContain('is placed.');
  });

  describe('with cookies blocked', () => {
    let profile, blocked;
    beforeAll(async () => {
      profile = await mkdtemp(join(tmpdir(), 'latchkey-browser-'));
      // Chromium's own setting, "Don't allow sites to save data".
      const preferences = { profile: { default_content_setting_values: { cookies: 2 } } };
      await mkdir(join(profile, 'Default'));
      await writeFile(join(profile, 'Default', 'Preferences'), JSON.stringify(preferences));
      blocked = await launchWithProfile(profile, {});
    });
    afterAll(() => blocked.close().finally(() => rm(profile, { recursive: true, force: true, maxRetries: 5 })));

    async function fillCart(page, url) {
      await page.goto(url);
      await press(page, 'Add to cart: Sencha');
      // A route that does not use the session must pass the id on too.
      await press(page, 'Dark');
      await press(page, 'Add to cart: Assam');
      await follow(page, page.getByRole('link', { name: /^Cart/ }));
      return cartOn(page);
    }

    test('the cart is lost', async () => {
      expect(await fillCart(blocked.pages()[0], shop.url)).toEqual([]);
    });

    test('rewriteUrls keeps it, and leaves alone the URLs of a browser that has cookies', async () => {
      const cookieless = await startShop({ env: { COOKIELESS: '1' } });
      try {
        const [page, usual] = [blocked.pages()[0], await browser.newPage()];
        expect(await fillCart(page, cookieless.url)).toEqual(['1 × Sencha', '1 × Assam']);
        expect(page.url()).toMatch(/\/cart\?sid=[\w-]{43}$/);
        expect(await blocked.cookies()).toEqual([]);

        expect(await fillCart(usual, cookieless.url)).toEqual(['1 × Sencha', '1 × Assam']);
        expect(usual.url()).toBe(`${cookieless.url}/cart`);
      } finally {
        await cookieless.close();
      }
    });
  });
});
