import { join } from 'node:path';
import { AccountsService } from 'nest-latchkey/accounts';
import { TOTP } from 'otpauth';
import { Clock } from '../../src/session/clock.js';
import { eventually, startShop } from '../example/shop.js';
import { axeFindings, describeInBrowser, follow, launch, pathOf, press, submit, textOf, userOn } from './browsers.js';

const APP_CODE = 'Code from your authenticator app';

// One story: each test goes on where the last one ended.
describeInBrowser('the shop without passwords', () => {
  let shop, clock, browser, customer, admin;
  const complaints = [];

  async function openPhone() {
    const context = await browser.newContext({ baseURL: shop.url, viewport: { width: 360, height: 740 } });
    const page = await context.newPage();
    page.setDefaultTimeout(20_000);
    page.on('console', (message) => /Content Security Policy/.test(message.text()) && complaints.push(message.text()));
    page.on('pageerror', (error) => complaints.push(error.message));
    // The virtual authenticator would pick its passkey from autofill at once.
    await page.addInitScript('PublicKeyCredential.isConditionalMediationAvailable = async () => false');
    const cdp = await context.newCDPSession(page);
    await cdp.send('WebAuthn.enable');
    const abilities = { hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
    await cdp.send('WebAuthn.addVirtualAuthenticator', {
      options: { protocol: 'ctap2', transport: 'internal', ...abilities },
    });
    return page;
  }

  beforeAll(async () => {
    [shop, browser] = await Promise.all([startShop({ env: { PASSWORDS: 'off' } }), launch()]);
    clock = shop.app.get(Clock);
    [customer, admin] = [await openPhone(), await openPhone()];
  });
  afterAll(() => browser.close().finally(() => shop.close()));

  /** `SCREENSHOTS=<folder>` also saves a picture of each look. */
  async function inspect(page, name) {
    for (const colorScheme of ['light', 'dark']) {
      await page.emulateMedia({ colorScheme });
      const { SCREENSHOTS } = process.env;
      const file = `passwordless-${name}.${colorScheme}.png`;
      if (SCREENSHOTS) await page.screenshot({ path: join(SCREENSHOTS, file), fullPage: true });
      const width = await page.evaluate('document.documentElement.scrollWidth');
      expect({ name, width, axe: await axeFindings(page) }).toEqual({ name, width: 360, axe: [] });
    }
  }

  const click = (page, name) => follow(page, page.getByRole('link', { name, exact: true }).first());
  const arrival = (kind) => eventually(() => shop.mails()[0]?.kind === kind);

  async function openMail(page, kind) {
    await arrival(kind);
    await page.goto('/inbox');
    await click(page, 'Open the link');
  }

  /** Reads the code in a second tab, so that the form stays open. */
  async function mailedCode(page, kind) {
    await arrival(kind);
    const tab = await page.context().newPage();
    await tab.goto('/inbox');
    return tab
      .locator('.mail .code')
      .first()
      .innerText()
      .finally(() => tab.close());
  }

  async function askForMail(page, email) {
    shop.mails().length = 0;
    await page.goto('/account/login');
    await submit(page, { 'Email address': email }, 'Send me a login link');
  }

  async function logInByMail(page, email) {
    await askForMail(page, email);
    await openMail(page, 'login');
    await press(page, 'Log in');
  }

  function nextCode(secret) {
    clock.offset += 30_000;
    return new TOTP({ secret }).generate({ timestamp: clock.now() });
  }

  /** Takes the key that the page shows, as someone does who types it into an app. */
  async function addApp(button) {
    await admin.goto('/account/security');
    await press(admin, button);
    const secret = (await textOf(admin, '.lk-secret')).replaceAll(' ', '');
    await submit(admin, { Code: nextCode(secret) }, 'Turn on');
    return { secret, recoveryCodes: await admin.locator('.lk-secret li').allInnerTexts() };
  }

  test('a customer applies with no password', async () => {
    await customer.goto('/account/register');
    expect(await customer.locator('[type=password]').count()).toBe(0);
    const fields = { 'Full name': 'Tea Reader', Username: 'reader', 'Email address': 'reader@example.com' };
    await submit(customer, fields, 'Create account');
    await openMail(customer, 'verify');
    await press(customer, 'Confirm');
    expect(await textOf(customer, '[role=status]')).toContain('once your account is approved');
    await inspect(customer, 'login');
  });

  test('the first admin logs in with the code in the inbox, and approves', async () => {
    expect(shop.logs.join()).toContain('Log in by mail as admin@example.com');
    await admin.goto('/account/email-login');
    await inspect(admin, 'email-login');
    await askForMail(admin, 'admin@example.com');
    await inspect(admin, 'email-code');
    await submit(admin, { Code: await mailedCode(admin, 'login') }, 'Log in');
    await admin.goto('/inbox');
    await inspect(admin, 'inbox');
    await admin.goto('/account/admin');
    await press(admin, 'Approve: reader');
    expect(await textOf(admin, '[role=status]')).toBe('The account is approved.');
  });

  test('the customer logs in by a link, confirms by a code, and adds a passkey', async () => {
    await askForMail(customer, 'reader@example.com');
    await openMail(customer, 'login');
    await inspect(customer, 'email-link');
    await press(customer, 'Log in');
    await customer.goto('/account/profile');
    await inspect(customer, 'profile');

    clock.offset += 11 * 60_000;
    await customer.goto('/account/passkeys');
    await press(customer, 'Add a passkey');
    expect(pathOf(customer)).toBe('/account/confirm');
    await inspect(customer, 'confirm');
    await press(customer, 'Send me a code');
    await submit(customer, { Code: await mailedCode(customer, 'confirm') }, 'Confirm');
    await submit(customer, { 'Name (optional)': 'Phone' }, 'Add a passkey');
  });

  test.each(['/account/login', '/cart'])('and logs in with it at %s', async (path) => {
    await press(customer, 'Log out');
    await customer.goto(path);
    expect(await userOn(customer)).toBeUndefined();
    await press(customer, 'Log in with a passkey');
    expect(await userOn(customer)).toBe('reader');
  });

  test('the admin adds an authenticator app, loses it, and moves to another', async () => {
    await logInByMail(admin, 'admin@example.com');
    const lost = await addApp('Set up an authenticator app');
    await press(admin, 'Log out');

    await logInByMail(admin, 'admin@example.com');
    await admin.goto('/');
    expect(await userOn(admin)).toBeUndefined();
    await admin.goto('/account/two-factor');
    await admin.getByText('Use a recovery code').click();
    await admin.getByLabel('Recovery code').fill(lost.recoveryCodes[0]);
    await follow(admin, admin.locator('details').getByRole('button'));
    const { secret } = await addApp('Move to another app');
    await press(admin, 'Log out');

    await logInByMail(admin, 'admin@example.com');
    await submit(admin, { [APP_CODE]: nextCode(lost.secret) }, 'Continue');
    expect([pathOf(admin), await userOn(admin)]).toEqual(['/account/two-factor', undefined]);
    await submit(admin, { [APP_CODE]: nextCode(secret) }, 'Continue');
    expect(await userOn(admin)).toBe('admin');
  });

  test('an invited colleague joins with no password, and nothing went wrong', async () => {
    await shop.app.get(AccountsService).invite({ email: 'colleague@example.com', roles: ['support'] });
    await admin.goto('/account/admin/invitations');
    await inspect(admin, 'invitations');
    const colleague = await openPhone();
    await openMail(colleague, 'invite');
    await inspect(colleague, 'invitation');
    await submit(colleague, { 'Full name': 'New Colleague', Username: 'colleague' }, 'Create account');
    expect(await userOn(colleague)).toBe('colleague');
    expect([...complaints, ...shop.logs.filter((line) => line.startsWith('error'))]).toEqual([]);
  });
});
