import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { eventually, PASSWORD, startShop } from '../example/shop.js';
import {
  cartOn,
  describeInBrowser,
  follow,
  launch,
  launchWithProfile,
  logIn,
  pathOf,
  press,
  submit,
  textOf,
  userOn,
} from './browsers.js';

const NEW_PASSWORD = 'kettle meadow ladder 4';

// One story: each test goes on where the last one ended.
describeInBrowser("a customer's way through the shop", () => {
  let shop, profile, laptop, page, browser, phone;

  async function openLaptop() {
    laptop = await launchWithProfile(profile, { baseURL: shop.url });
    page = laptop.pages()[0];
  }
  async function openMail(kind) {
    await eventually(() => shop.mails()[0]?.kind === kind);
    await page.goto('/inbox');
    await follow(page, page.getByRole('link', { name: 'Open the link' }).first());
  }
  const sessionCookie = async () => (await laptop.cookies()).find(({ name }) => name === 'sid');

  beforeAll(async () => {
    shop = await startShop();
    profile = await mkdtemp(join(tmpdir(), 'latchkey-browser-'));
    browser = await launch();
    await openLaptop();
  });
  afterAll(async () => {
    await Promise.all([laptop?.close(), browser?.close()]);
    await shop.close();
    await rm(profile, { recursive: true, force: true, maxRetries: 5 });
  });

  test('a guest fills a cart, sees the notice once, and chooses a theme', async () => {
    await page.goto('/');
    await press(page, 'Add to cart: Sencha');
    expect(await textOf(page, '[role=status]')).toBe('Sencha is in your cart.');
    await press(page, 'Dark');
    expect(await page.getByRole('status').count()).toBe(0);
    expect(await textOf(page, 'footer')).toContain('Pages seen in this session: 3');
    expect(await page.evaluate('document.cookie')).toBe('');
  });

  test('applies, and verifies the address', async () => {
    await follow(page, page.getByRole('link', { name: 'Create an account' }));
    const fields = {
      'Full name': 'Tea Reader',
      Username: 'reader',
      'Email address': 'reader@example.com',
      Password: PASSWORD,
    };
    await submit(page, fields, 'Create account');
    await openMail('verify');
    await press(page, 'Confirm');
    expect(await textOf(page, '[role=status]')).toContain('once your account is approved');
  });

  test('cannot log in until the admin approves', async () => {
    await logIn(page, 'reader');
    expect(await textOf(page, '[role=alert]:visible')).toMatch(/approv/);

    const admin = await browser.newPage({ baseURL: shop.url });
    await admin.goto('/account/admin');
    await logIn(admin, 'admin', shop.adminPassword);
    await press(admin, 'Approve: reader');
    expect(await textOf(admin, '[role=status]')).toBe('The account is approved.');
    await admin.close();
  });

  test('logs in with remember me on the way to an order, and is back at the cart under a new id', async () => {
    const asGuest = await sessionCookie();
    await page.goto('/cart');
    await follow(page, page.getByRole('link', { name: 'Log in to order' }));
    await page.getByLabel('Remember me').check();
    await logIn(page, 'reader');
    expect([pathOf(page), await userOn(page), await cartOn(page)]).toEqual(['/cart', 'reader', ['1 × Sencha']]);
    expect((await sessionCookie()).value).not.toBe(asGuest.value);
  });

  test('restarts the browser, and still has the login, the cart and the theme', async () => {
    await laptop.close();
    await openLaptop();
    expect(await sessionCookie()).toBeUndefined();
    await page.goto('/cart');
    expect([await userOn(page), await cartOn(page)]).toEqual(['reader', ['1 × Sencha']]);
    expect(await page.evaluate('getComputedStyle(document.body).colorScheme')).toBe('dark');
  });

  test('sees the cart in a second browser', async () => {
    phone = await browser.newPage({ baseURL: shop.url, userAgent: 'Mozilla/5.0 (Android) Firefox/140.0' });
    await phone.goto('/');
    await press(phone, 'Add to cart: Assam');
    await phone.getByLabel('Remember me').check();
    await logIn(phone, 'reader@example.com');
    await page.reload();
    for (const device of [phone, page]) expect(await cartOn(device)).toEqual(['1 × Sencha', '1 × Assam']);
  });

  test('orders nothing from a page that is out of date, and then orders once despite reload and Back', async () => {
    await press(phone, 'Add to cart: Hibiscus');
    await press(page, 'Place the order');
    expect(await textOf(page, '[role=alert]')).toContain('Nothing was ordered');
    await press(page, 'Place the order');
    expect(await textOf(page, '[role=status]')).toBe('Thank you. Order 1 is placed.');
    await page.reload();
    await page.goBack();
    expect(await textOf(page, 'h1')).toBe('Your cart is empty');
    await page.goto('/orders');
    expect(await textOf(page, '.orders ul')).toMatch(
      /^Order 1 · reader\s1 × Sencha, 1 × Assam, 1 × Hibiscus\s+€21.00$/,
    );
    for (const tea of ['Sencha', 'Assam']) await press(phone, `Add to cart: ${tea}`);
  });

  test('revokes the second browser, remembered as it was', async () => {
    await page.goto('/account/sessions');
    await page.getByLabel('Firefox on Android').check();
    await submit(page, { 'Current password': PASSWORD }, 'Log out the selected devices');
    await phone.reload();
    expect([await userOn(phone), await cartOn(phone)]).toEqual([undefined, []]);
    expect(await userOn(page)).toBe('reader');
  });

  test('resets the password, which ends every login', async () => {
    await logIn(phone, 'reader');
    expect(await userOn(phone)).toBe('reader');
    await page.goto('/account/forgot');
    await submit(page, { 'Email address': 'reader@example.com' }, 'Send the link');
    await openMail('reset');
    await submit(page, { 'New password': NEW_PASSWORD }, 'Save password');
    await phone.reload();
    expect([await userOn(page), await userOn(phone)]).toEqual([undefined, undefined]);

    await logIn(page, 'reader');
    expect(await userOn(page)).toBeUndefined();
    await page.getByLabel('Remember me').check();
    await logIn(page, 'reader', NEW_PASSWORD);
    expect(await userOn(page)).toBe('reader');
  });

  test('logs out, and Back shows nothing of the account', async () => {
    await page.goto('/account');
    expect(await textOf(page)).toContain('reader@example.com');
    await follow(page, page.getByRole('link', { name: /^Cart/ }));
    expect(await cartOn(page)).toHaveLength(2);
    await follow(page, page.getByRole('link', { name: 'Teas', exact: true }));
    await press(page, 'Log out');

    const seen = [];
    while (seen.length < 3 && pathOf(page) !== '/account/login') {
      // A page that the back-forward cache restores fires no `load`, so a timeout here means that it was cached.
      await page.goBack();
      seen.push(pathOf(page));
      expect(await textOf(page)).not.toMatch(/reader|1 × Sencha/);
    }
    expect(seen.slice(-2)).toEqual(['/cart', '/account/login']);
  });

  test('a German customer with a long name gets pages that fit a phone', async () => {
    const { username } = await shop.createAccount('Maximiliane_Wolkenstein_1234567');
    const german = await browser.newPage({ baseURL: shop.url, locale: 'de', viewport: { width: 360, height: 740 } });
    await german.goto('/');
    await press(german, 'In den Warenkorb: Silver Needle');
    await submit(german, { 'Benutzername oder E-Mail-Adresse': username, Passwort: PASSWORD }, 'Anmelden');
    for (const path of ['/', '/cart', '/orders', '/account', '/nowhere']) {
      await german.goto(path);
      const found = await german.evaluate('[document.documentElement.lang, document.documentElement.scrollWidth]');
      expect([path, found]).toEqual([path, ['de', 360]]);
    }
  });

  test('is not remembered after the logout, and nothing went wrong on the server', async () => {
    await laptop.clearCookies({ name: 'sid' });
    await page.goto('/orders');
    expect(pathOf(page)).toBe('/account/login');
    expect(shop.logs.filter((line) => line.startsWith('error'))).toEqual([]);
  });
});
