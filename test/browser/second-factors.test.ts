import { readFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { Controller, Get, Header } from '@nestjs/common';
import jsQR from 'jsqr';
import { Permissions, Public } from 'nest-latchkey';
import { AccountsService } from 'nest-latchkey/accounts';
import { DataSource } from 'typeorm';
import { MINUTE, PASSWORD, startSite } from '../accounts/site.js';
import { enrolled, KEY, nextCode } from '../accounts/two-factor/support.js';
import { axeFindings, describeInBrowser, follow, launch, logIn, pathOf, press, submit, textOf } from './browsers.js';

const APP_CODE = 'Code from your authenticator app';

@Controller()
class HomeController {
  constructor(private readonly accounts: AccountsService) {}

  @Permissions('orders:read') @Get('orders') orders() {
    return 'orders';
  }
  @Public() @Get('home') @Header('Content-Type', 'text/html') home() {
    return `<!doctype html><title>Home</title>${this.accounts.loginPrompt()}`;
  }
}

/** Passkeys need a host name and `baseUrl` before the app has a port, so a port that is open already is handed over. */
async function startOnLocalhost(accounts, session?) {
  const door = createServer();
  await new Promise<void>((resolve) => door.listen(0, '127.0.0.1', resolve));
  const url = `http://localhost:${door.address().port}`;
  const options = { baseUrl: url, passkeys: true, ...accounts };
  const site = await startSite({ kind: 'sqlite', accounts: options, session, controllers: [HomeController] });
  const server = site.apps[0].app.getHttpServer();
  door.on('connection', (socket) => server.emit('connection', socket));
  return { ...site, url, server, close: () => site.close().finally(() => door.close()) };
}

describeInBrowser('second factors and passkeys in a browser', () => {
  let browser, site, page, device, complaints, onAnswer;

  beforeAll(async () => {
    browser = await launch();
    const twoFactor = { requiredFor: ['admin'], trustDeviceFor: '30d' };
    site = await startOnLocalhost(
      { secrets: [KEY], twoFactor, apiKeys: true },
      { permissions: { support: ['orders:*'], admin: ['users:ban'] } },
    );
    // The step is done, but its answer never leaves, as on a slow line.
    site.server.prependListener('request', (req, res) => {
      if (req.method !== 'POST' || !onAnswer) return;
      const answered = onAnswer;
      onAnswer = undefined;
      res.end = () => answered();
    });
  });
  afterAll(async () => {
    await browser?.close();
    await site.close();
  });
  afterEach(() => page.context().close());

  /** The virtual authenticator would pick its passkey from autofill at once, so most tests are without autofill. */
  async function openTab({ autofill = false, ...options } = {}) {
    page = await (
      await browser.newContext({ baseURL: site.url, viewport: { width: 360, height: 740 }, ...options })
    ).newPage();
    page.setDefaultTimeout(20_000);
    complaints = [];
    page.on('console', (message) => /Content Security Policy/.test(message.text()) && complaints.push(message.text()));
    page.on('pageerror', (error) => complaints.push(error.message));
    if (!autofill) await page.addInitScript('PublicKeyCredential.isConditionalMediationAvailable = async () => false');
    const cdp = await page.context().newCDPSession(page);
    await cdp.send('WebAuthn.enable');
    const abilities = { hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
    const added = await cdp.send('WebAuthn.addVirtualAuthenticator', {
      options: { protocol: 'ctap2', transport: 'internal', ...abilities },
    });
    device = (command, fields) => cdp.send(`WebAuthn.${command}`, { ...added, ...fields });
  }

  /** `SCREENSHOTS=<folder>` also saves a picture of each look. */
  async function inspect(name, heading) {
    expect(await textOf(page, 'h1')).toContain(heading);
    for (const colorScheme of ['light', 'dark']) {
      await page.emulateMedia({ colorScheme });
      const { SCREENSHOTS } = process.env;
      if (SCREENSHOTS) await page.screenshot({ path: join(SCREENSHOTS, `${name}.${colorScheme}.png`), fullPage: true });
      const width = await page.evaluate('document.documentElement.scrollWidth');
      expect({ name, width, axe: await axeFindings(page), complaints }).toEqual({
        name,
        width: 360,
        axe: [],
        complaints: [],
      });
    }
  }

  async function doubleClick(fields, name) {
    for (const [label, value] of Object.entries(fields)) await page.getByLabel(label, { exact: true }).fill(value);
    // A question's answer comes after the button that asks.
    const button = page.getByRole('button', { name, exact: true }).last();
    await button.scrollIntoViewIfNeeded();
    const { x, y } = await button.boundingBox();
    const answered = new Promise((resolve) => (onAnswer = resolve));
    await page.mouse.click(x + 10, y + 10);
    await answered;
    await Promise.all([page.waitForEvent('load'), page.mouse.click(x + 10, y + 10)]);
  }

  /** Reads the QR code from a picture of the screen, in the colour scheme that is set. */
  async function scan() {
    const png = await page.getByRole('img', { name: 'QR code' }).screenshot();
    const { pixels, width, height } = await page.evaluate(
      async (bytes) => {
        const image = await createImageBitmap(new Blob([new Uint8Array(bytes)]));
        const { width, height } = image;
        const canvas = new OffscreenCanvas(width, height).getContext('2d');
        canvas.drawImage(image, 0, 0);
        return { pixels: canvas.getImageData(0, 0, width, height).data.join(), width, height };
      },
      [...png],
    );
    const { data } = jsQR(Uint8ClampedArray.from(pixels.split(',')), width, height);
    return { secret: new URL(data).searchParams.get('secret') };
  }

  const click = (name) => follow(page, page.getByRole('link', { name, exact: true }));
  const question = () => page.getByRole('alertdialog');
  async function ask(name) {
    await page.getByRole('button', { name, exact: true }).click();
    return question().innerText();
  }
  async function useRecoveryCode(code) {
    if (!(await page.getByLabel('Recovery code').isVisible())) await page.getByText('Use a recovery code').click();
    await page.getByLabel('Recovery code').fill(code);
    await follow(page, page.locator('details').getByRole('button'));
  }
  const shownCodes = () => page.locator('.lk-secret li').allInnerTexts();
  const hasCookie = async (start) => (await page.context().cookies()).some(({ name }) => name.startsWith(start));
  async function start(person, path = '/account/security') {
    await page.context().clearCookies();
    await page.goto(path);
    await logIn(page, person.username, PASSWORD);
  }
  async function addPasskey(person) {
    await start(person, '/account/passkeys');
    await submit(page, { 'Name (optional)': 'Work laptop' }, 'Add a passkey');
  }

  test('an admin sets an app up from its QR code, loses it, and resets a member', async () => {
    await openTab();
    const [admin, member] = [await site.account({ roles: ['admin'] }), await enrolled(site)];
    await start(admin, '/account/admin');
    await inspect('setup', 'Set up a second factor');
    await press(page, 'Set up an authenticator app');
    const app = await scan();
    await page.reload();
    expect([pathOf(page), await scan()]).toEqual(['/account/totp/setup', app]);
    await page.goto('/account/two-factor/setup');
    await press(page, 'Set up an authenticator app');
    await submit(page, { Code: '12345' }, 'Turn on');
    await inspect('totp', 'Set up an authenticator app');
    expect(await scan()).toEqual(app);
    expect((await textOf(page, '.lk-secret')).replaceAll(' ', '')).toBe(app.secret);
    await submit(page, { Code: nextCode(site, app) }, 'Turn on');
    await inspect('recovery-codes', 'Save your recovery codes');
    const codes = await shownCodes();
    await page.context().grantPermissions(['clipboard-read', 'clipboard-write']);
    await page.getByRole('button', { name: 'Copy' }).click();
    await page.getByRole('button', { name: 'Copied' }).waitFor();
    expect(await page.evaluate('navigator.clipboard.readText()')).toBe(codes.join('\n'));
    const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Download').click()]);
    expect(await readFile(await download.path(), 'utf8')).toContain(codes.join('\r\n'));
    await click('I have saved them');
    expect(pathOf(page)).toBe('/account/admin');

    await start(admin);
    await useRecoveryCode('not-one-of-them');
    expect(await page.locator('[aria-invalid]:focus').getAttribute('id')).toBe('lk-recovery-code');
    await inspect('wrong-recovery-code', 'One more step');
    await useRecoveryCode(codes[0]);
    expect(await textOf(page)).toContain('Recovery codes left: 9.');
    await inspect('recovered', 'You used a recovery code');
    await press(page, 'Set up an authenticator app');
    expect(await textOf(page)).toContain('The codes of your earlier app stop working.');
    const moved = await scan();
    await submit(page, { Code: nextCode(site, moved) }, 'Turn on');
    await click('I have saved them');
    await inspect('security', 'Security');
    expect(await page.getByRole('button', { name: 'Remove the app' }).count()).toBe(0);
    await start(admin);
    await submit(page, { [APP_CODE]: nextCode(site, moved) }, 'Continue');
    await page.goto('/account/admin');
    await click(member.username);
    await click('Reset two-factor');
    await inspect('reset', 'Reset two-factor login');
    await doubleClick({}, 'Remove their second factors');
    expect(await textOf(page, '[role=status]')).toContain('are removed');
    expect((await site.mailsTo(member.email)).map(({ kind }) => kind)).toEqual(['totpAdded', 'twoFactorReset']);
  });

  test('a double click on each form ends well', async () => {
    await openTab();
    const person = await site.account();
    await start(person);
    await doubleClick({}, 'Set up an authenticator app');
    const app = await scan();
    await doubleClick({ Code: nextCode(site, app) }, 'Turn on');
    const works = async (code) => {
      const client = site.client();
      await site.tryLogin(person, {}, client);
      return (await client.post('/account/two-factor', { code })).status === 200;
    };
    expect(await works((await shownCodes())[0])).toBe(true);
    await click('I have saved them');
    expect(await ask('Make new recovery codes')).toContain('The codes that you have left (9) stop working');
    await doubleClick({}, 'Make new recovery codes');
    expect(await works((await shownCodes())[0])).toBe(true);

    await start(person, '/account/sessions');
    await page.getByRole('checkbox').check();
    await doubleClick({ [APP_CODE]: nextCode(site, app) }, 'Continue');
    expect([pathOf(page), await hasCookie('trust_')]).toEqual(['/account/sessions', true]);
    await page.goto('/account/security');
    expect(await ask('Remove the app')).toMatch(new RegExp(`${person.username}.*your last second factor`, 's'));
    await inspect('remove-app', 'Security');
    await doubleClick({}, 'Remove the app');
    expect(await textOf(page, '[role=status]')).toContain('app is removed');
  });

  test('a passkey is added, logs in from its button, is a second factor, and confirms', async () => {
    await openTab();
    const person = await site.account();
    await addPasskey(person);
    await click('I have saved them');
    await page.getByRole('button', { name: 'Add a passkey' }).click();
    expect(await page.getByRole('alert').innerText()).toContain('has a passkey for your account already');
    await inspect('passkeys', 'Passkeys');
    await press(page, 'Log out');
    await inspect('login', 'Log in');
    await page.getByLabel('Remember me').check();
    await press(page, 'Log in with a passkey');
    expect([pathOf(page), await hasCookie('remember')]).toEqual(['/account', true]);
    await click('Security');
    await press(page, 'Set up an authenticator app');
    await submit(page, { Code: nextCode(site, await scan()) }, 'Turn on');

    await start(person, '/account/passkeys');
    await submit(page, { [APP_CODE]: '12345' }, 'Continue');
    await inspect('two-factor', 'One more step');
    await press(page, 'Use a passkey');
    site.pass(11 * MINUTE);
    await press(page, 'Add a passkey');
    await useRecoveryCode('not-one-of-them');
    expect(await page.locator('[aria-invalid]').getAttribute('id')).toBe('lk-recovery-code');
    await inspect('confirm', 'Confirm that it is you');
    await press(page, 'Use a passkey');
    await page.locator('summary').click();
    await submit(page, { 'Name of Work laptop': 'Old laptop' }, 'Rename: Work laptop');
    expect(await ask('Remove: Old laptop')).toContain('Remove the passkey "Old laptop"?');
    await doubleClick({}, 'Remove');
    expect(await textOf(page, '[role=status]')).toContain('passkey is removed');
    await press(page, 'Log out');
    await press(page, 'Log in with a passkey');
    expect(await page.getByRole('alert').innerText()).toContain('was not accepted');
  });

  test('a first passkey says what changes, and its recovery codes open a phone that lacks it', async () => {
    await openTab();
    const person = await site.account();
    await start(person, '/account/passkeys');
    expect(await textOf(page)).toContain('Your other devices are logged out');
    await page.getByLabel('Name (optional)').fill('n'.repeat(65));
    await page.getByRole('button', { name: 'Add a passkey' }).click();
    expect(await textOf(page, '.lk-field .lk-invalid')).toBe('Use at most 64 characters.');
    expect((await device('getCredentials')).credentials).toEqual([]);
    await inspect('first-passkey', 'Passkeys');
    await submit(page, { 'Name (optional)': 'Laptop' }, 'Add a passkey');
    const codes = await shownCodes();
    await page.reload();
    expect([codes.length, await shownCodes()]).toEqual([10, codes]);
    await inspect('passkey-codes', 'Save your recovery codes');

    await device('clearCredentials');
    await start(person, '/account/sessions');
    await useRecoveryCode(codes[0]);
    expect(await textOf(page)).toContain('Remove a lost passkey');
    await press(page, 'Add a passkey');
    expect(pathOf(page)).toBe('/account/sessions');
    await start(person, '/account/keys');
    await useRecoveryCode(codes[1]);
    await click('Continue');
    expect(pathOf(page)).toBe('/account/keys');
  });

  test('a remembered member who comes to need a factor can leave, or confirms and sets it up', async () => {
    await openTab();
    async function promoted() {
      const person = await site.account();
      await page.goto('/account/login');
      await page.getByLabel('Remember me').check();
      await logIn(page, person.username, PASSWORD);
      await page.context().clearCookies({ name: 'sid' });
      await site.service.setRoles(person.id, ['admin']);
      await page.goto('/account/admin');
      expect(await textOf(page)).toContain(`The account ${person.username} needs a second factor.`);
    }
    await promoted();
    await inspect('pending-confirm', 'Confirm that it is you');
    await press(page, 'Cancel this login');
    await page.goto('/account/admin');
    expect([await textOf(page, 'h1'), await hasCookie('remember')]).toEqual(['Log in', false]);

    await promoted();
    await submit(page, { 'Current password': 'not this one' }, 'Confirm');
    await submit(page, { 'Current password': PASSWORD }, 'Confirm');
    await press(page, 'Set up an authenticator app');
    await submit(page, { Code: nextCode(site, await scan()) }, 'Turn on');
    await click('I have saved them');
    expect(pathOf(page)).toBe('/account/admin');
  });

  test('a key keeps its ticked permissions through a refusal and a confirmation, and is revoked after a question', async () => {
    await openTab();
    await start(await site.account({ roles: ['support'] }), '/account/keys');
    expect(await page.locator('fieldset label').allInnerTexts()).toEqual(['orders:*', 'orders:read']);
    for (const box of await page.getByRole('checkbox').all()) await box.check();
    await press(page, 'Make key');
    site.pass(11 * MINUTE);
    await submit(page, { Name: 'Export' }, 'Make key');
    await submit(page, { 'Current password': PASSWORD }, 'Confirm');
    await press(page, 'Make key');
    await click('Back to your keys');
    expect(await textOf(page, '.lk-row')).toContain('orders:*, orders:read');
    await inspect('keys', 'API keys');
    expect(await ask('Revoke: Export')).toContain('Revoke the key "Export"?');
    await follow(page, question().getByRole('button', { name: 'Revoke' }));
    expect([await textOf(page, '[role=status]'), await page.locator('.lk-row').count()]).toEqual([
      'The key is revoked.',
      0,
    ]);
  });

  test('a passkey completes a required set-up, and logs in from autofill', async () => {
    await openTab({ autofill: true });
    await start(await site.account({ roles: ['admin'] }), '/account/admin');
    await press(page, 'Add a passkey');
    await click('I have saved them');
    expect(pathOf(page)).toBe('/account/admin');
    await page.context().clearCookies();
    await page.goto('/account/sessions', { waitUntil: 'commit' });
    await page.waitForURL('**/account/sessions');

    await page.context().clearCookies();
    const challenges = () => site.apps[0].app.get(DataSource).query('SELECT id FROM latchkey_challenges');
    const before = await challenges();
    await page.goto('/home');
    await page.locator('[autocomplete$=webauthn]').waitFor();
    expect(await challenges()).toEqual(before);
    await page.getByLabel('Username or email').focus();
    await page.getByText('Logged in as').waitFor();
    expect([pathOf(page), (await device('getCredentials')).credentials.length]).toEqual(['/home', 1]);
  });

  test('without JavaScript, the pages offer what works', async () => {
    await openTab({ javaScriptEnabled: false });
    const person = await enrolled(site);
    await page.goto('/account/passkeys');
    expect(await page.getByRole('button').allInnerTexts()).toEqual(['Log in']);
    await logIn(page, person.username, PASSWORD);
    await submit(page, { [APP_CODE]: nextCode(site, person) }, 'Continue');
    expect(await textOf(page)).toContain('Passkeys need JavaScript');
  });

  test("passkeys work in an app's own layout, with CSRF tokens", async () => {
    const layout = (_page, content) => `<!doctype html><title>Own</title><main>${content}</main>`;
    const own = await startOnLocalhost({ pages: { layout } }, { csrf: { token: true } });
    try {
      await openTab({ baseURL: own.url });
      await addPasskey(await own.account());
      await page.context().clearCookies();
      await page.goto('/account/passkeys');
      await press(page, 'Log in with a passkey');
      expect(await textOf(page, '.lk-row')).toContain('Last used');
    } finally {
      await own.close();
    }
  });
});
