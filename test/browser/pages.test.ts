import { join } from 'node:path';
import { AccountsModule, AccountsService } from 'nest-latchkey/accounts';
import { eventually, PASSWORD, PNG, startShop } from '../example/shop.js';
import { startApp } from '../support/apps.js';
import { createDatabase } from '../support/databases.js';
import { axeFindings, describeInBrowser, launch, logIn, press, submit, textOf } from './browsers.js';

const LOOKS = {
  desktop: { size: { width: 1280, height: 800 }, colorScheme: 'light' },
  phone: { size: { width: 360, height: 740 }, colorScheme: 'dark' },
};

describeInBrowser('every page passes axe, fits its screen and keeps to its policy', () => {
  let browser, page, refused;
  beforeAll(async () => void (browser = await launch()));
  afterAll(() => browser.close());

  async function openTab(baseURL) {
    page = await browser.newPage({ baseURL, timezoneId: 'Asia/Tokyo' });
    refused = [];
    page.on('console', (message) => /Content Security Policy/.test(message.text()) && refused.push(message.text()));
  }

  /** `heading` shows that this is the page that was meant. `SCREENSHOTS=<folder>` also saves a picture of each look. */
  async function inspect(name, heading) {
    expect(await textOf(page, 'h1')).toContain(heading);
    for (const [look, { size, colorScheme }] of Object.entries(LOOKS)) {
      await page.setViewportSize(size);
      await page.emulateMedia({ colorScheme });
      const { SCREENSHOTS } = process.env;
      if (SCREENSHOTS) await page.screenshot({ path: join(SCREENSHOTS, `${name}.${look}.png`), fullPage: true });
      const width = await page.evaluate('document.documentElement.scrollWidth');
      const found = { name, look, width, axe: await axeFindings(page), refused };
      expect(found).toEqual({ name, look, width: size.width, axe: [], refused: [] });
    }
  }

  async function visit(name, path, heading) {
    await page.goto(path);
    await inspect(name, heading);
  }

  describe("the shop's own", () => {
    let shop;
    beforeAll(async () => {
      shop = await startShop();
      await openTab(shop.url);
    });
    afterAll(() => page.close().finally(() => shop.close()));

    test('for a guest', async () => {
      await visit('teas', '/', 'teas');
      await visit('cart-empty', '/cart', 'empty');
      await visit('inbox-empty', '/inbox', 'inbox');
      await visit('not-found', '/nowhere', 'Not found');
    });

    test('for a customer', async () => {
      await logIn(page, (await shop.createAccount('reader')).username);
      for (const tea of ['Sencha', 'Hibiscus']) await press(page, `Add to cart: ${tea}`);
      await inspect('teas-signed-in', 'teas');
      await visit('cart', '/cart', 'Your cart');
      await press(page, 'Place the order');
      await shop.client().post('/account/forgot', { email: 'reader@example.com' });
      await eventually(() => shop.mails().length === 2);
      await visit('inbox', '/inbox', 'inbox');
    });

    test('the profile', async () => {
      await page.goto('/account');
      await press(page, 'Upload');
      await inspect('profile-no-file', 'Your account');
      await page.locator('#avatar').setInputFiles({ name: 'me.png', mimeType: 'image/png', buffer: PNG });
      await press(page, 'Upload');
      for (const kind of ['black', 'green', 'herbal', 'white']) await page.getByLabel(kind).check();
      await press(page, 'Save favourites');
      await inspect('profile-errors', 'Your account');
    });
  });

  async function startStandardSite() {
    const [database, mails] = [await createDatabase('sqlite'), []];
    const mailer = { send: (mail) => mails.unshift(mail) };
    // Yellow is the hardest accent to make readable.
    const pages = { accent: '#fd0', logo: '/logo.svg', stylesheet: '/brand.css' };
    const features = { registration: 'approval', emailLogin: true, apiKeys: true, dataExport: true };
    const accounts = AccountsModule.forRoot({ baseUrl: 'http://localhost', mailer, pages, ...features });
    const file = (type, content) => (_req, res) => res.setHeader('Content-Type', type).end(content);
    const setup = (app) => {
      app.use('/logo.svg', file('image/svg+xml', '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="30"/>'));
      app.use('/brand.css', file('text/css', '.latchkey h1 { font-style: italic }'));
    };
    const site = await startApp({ database, imports: [accounts], setup });
    return { ...site, mails: () => mails, close: () => site.close().finally(() => database.drop()) };
  }

  describe.each([
    ['shop', startShop],
    ['standard', startStandardSite],
  ])('those of accounts, in the %s layout', (layout, start) => {
    let site, accounts;
    const fieldsOf = (username) => ({
      username,
      fullName: username,
      email: `${username}@example.com`,
      password: PASSWORD,
    });
    const open = (route, heading) => visit(`${layout}-${route.replace(/\?.*/, '')}`, `/account/${route}`, heading);
    async function tokenFor(username) {
      const { link } = await eventually(() => site.mails().find(({ to }) => to === `${username}@example.com`));
      return new URL(link).searchParams.get('token');
    }

    beforeAll(async () => {
      site = await start();
      accounts = site.app.get(AccountsService);
      await accounts.create({ ...fieldsOf('manager'), roles: ['admin'] });
      await accounts.suspend((await accounts.create(fieldsOf('barred'))).id);
      for (const username of ['applicant', 'waiting'])
        await site.client().post('/account/register', fieldsOf(username));
      await site.client().post('/account/verify', { token: await tokenFor('waiting'), password: PASSWORD });
      await site.client().post('/account/forgot', { email: 'manager@example.com' });
      await site.client().post('/account/login', { login: 'manager', password: PASSWORD, remember: true });
      await openTab(site.url);
    });
    afterAll(() => page.close().finally(() => site.close()));

    test('for an applicant', async () => {
      await page.goto('/account/register');
      if (layout === 'shop') await page.getByLabel('Full name').fill('New Customer');
      await submit(page, { Username: 'new', 'Email address': 'nowhere', Password: 'short' }, 'Create account');
      await inspect(`${layout}-register`, 'Create an account');
      await open('resend?notice=applied', 'Confirm your address');
      await open(`verify?token=${await tokenFor('applicant')}`, 'Confirm your address');
    });

    test('for a guest', async () => {
      await open('forgot', 'Forgot');
      await open(`reset?token=${await tokenFor('manager')}`, 'Choose a new password');
      await open('login', 'Log in');
      await page.locator('[name=login]:focus').fill('manager');
      const password = page.getByLabel('Password', { exact: true });
      await page.getByRole('button', { name: 'Show password', pressed: false }).click();
      expect(await password.getAttribute('type')).toBe('text');
      await page.getByRole('button', { name: 'Show password', pressed: true }).click();
      expect(await password.getAttribute('type')).toBe('password');
      if (layout === 'shop') return;
      expect(await page.getByAltText('localhost').evaluate((logo) => logo.naturalWidth)).toBe(90);
      expect(await page.evaluate("getComputedStyle(document.querySelector('h1')).fontStyle")).toBe('italic');
    });

    test('for a member', async () => {
      await logIn(page, 'manager');
      await inspect(`${layout}-account`, 'Your account');
      await open('security', 'Security');
      await open('data', 'Your data');
      if (layout === 'standard') await open('keys', 'API keys');
      await open('password', 'Change your password');
      await open('email', 'Change your email address');
      await open('close', 'Close your account');
    });

    test('for a member with two devices, who loses a role', async () => {
      await open('sessions', 'Your devices');
      const time = page.locator('time').first();
      const inTokyo = new Date(Date.parse(await time.getAttribute('datetime')) + 9 * 3_600_000);
      const clock = inTokyo.toLocaleTimeString('en', { hour: 'numeric', minute: '2-digit', timeZone: 'UTC' });
      expect((await time.innerText()).replace(/\s/g, ' ')).toContain(clock.replace(/\s/g, ' '));
      await open('sessions/not-me', 'This was not me');
      await open('sessions/review', 'Check your account');
      await open('logout', 'Log out');
      await accounts.setRoles((await accounts.findByLogin('manager')).id, []);
      await visit(`${layout}-problem`, '/account/admin', 'That did not work');
    });
  });
});
