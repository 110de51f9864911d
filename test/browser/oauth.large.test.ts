import { once } from 'node:events';
import { createServer } from 'node:http';
import { SCOPES, startOAuthSite } from '../accounts/oauth/site.js';
import { nextCode } from '../accounts/two-factor/support.js';
import { describeInBrowser, follow, launch, logIn, pathOf, press, submit, textOf } from './browsers.js';
import { long, lookFaults, PHONE, SCREENSHOTS_LANGUAGE } from './layout-faults.js';

const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code';
const MARKUP = `"'><img src=x id=injected> $& {account}`;

describeInBrowser('the OAuth server in a browser', () => {
  let browser, page, clientServer, clientUrl, callback;

  beforeAll(async () => {
    // The client's own site. Its host is another one than ours, so the browser treats its links as cross-site.
    clientServer = createServer((req, res) => {
      const to = new URL(req.url, clientUrl).searchParams.get('to')?.replaceAll('&', '&amp;');
      res.setHeader('Content-Type', 'text/html').end(to ? `<a href="${to}">Connect</a>` : '<h1>Wiki</h1>');
    });
    [browser] = await Promise.all([launch(), once(clientServer.listen(0, '127.0.0.1'), 'listening')]);
    clientUrl = `http://127.0.0.1:${clientServer.address().port}`;
    callback = `${clientUrl}/callback`;
  });
  afterEach(() => page?.close());
  afterAll(() => browser?.close().finally(() => clientServer.close().closeAllConnections()));

  /** `baseUrl` is needed before the app has a port, so a port that is open already is handed over. */
  async function openSite({ policy = undefined, accounts = {}, ...app }) {
    const door = createServer();
    await once(door.listen(0, '127.0.0.1'), 'listening');
    const url = `http://localhost:${door.address().port}`;
    const setup = (nest) =>
      policy && nest.use((_req, res, next) => (res.setHeader('Content-Security-Policy', policy), next()));
    const site = await startOAuthSite({
      ...{ kind: 'sqlite', setup, ...app },
      accounts: { baseUrl: url, twoFactor: true, ...accounts },
    });
    door.on('request', (req, res) => site.apps[0].app.getHttpServer().emit('request', req, res));
    return { ...site, url, close: () => site.close().finally(() => door.close().closeAllConnections()) };
  }

  async function visit(site, client = undefined) {
    page = await browser.newPage({ baseURL: site.url, viewport: PHONE });
    page.setDefaultTimeout(20_000);
    const cookies = [...(client?.cookies ?? [])].map(([name, value]) => ({ name, value, url: site.url }));
    await page.context().addCookies(cookies);
  }

  async function begin(site, app) {
    const { url, verifier } = site.request(app, { redirect_uri: callback });
    await page.goto(`${clientUrl}/?${new URLSearchParams({ to: site.url + url })}`);
    await page.getByRole('link', { name: 'Connect' }).click();
    return verifier;
  }

  async function answer(button) {
    await page.getByRole('button', { name: button }).click();
    await page.getByRole('heading', { name: 'Wiki' }).waitFor();
    expect(page.url()).toContain(`${callback}?`);
    return Object.fromEntries(new URL(page.url()).searchParams);
  }

  describe.each([
    ['the defaults', {}],
    [
      "Strict cookies, CSRF tokens and helmet's form-action",
      { session: { cookie: { sameSite: 'strict' }, csrf: { token: true } }, policy: "form-action 'self'" },
    ],
  ])('with %s', (_, options) => {
    let site, app;
    beforeAll(async () => {
      site = await openSite(options);
      app = await site.oauthClient({ redirectUris: [callback] });
    });
    afterAll(() => site?.close());

    async function withSecondFactor() {
      const person = await site.account();
      await page.goto('/account/security');
      await logIn(page, person.username);
      await follow(page, page.locator('form[action$="/totp/setup"] [type=submit]'));
      const secret = (await textOf(page, '.lk-secret')).replace(/\s/g, '');
      await page.locator('[name=code]').fill(nextCode(site, { secret }));
      await follow(page, page.locator('form[action$="/totp/confirm"] [type=submit]'));
      await page.context().clearCookies();
      return { ...person, secret };
    }

    test('a guest logs in with a second factor, allows, denies the next request, and revokes', async () => {
      await visit(site);
      const person = await withSecondFactor();
      const verifier = await begin(site, app);
      await page.waitForURL('**/account/login?*');
      await logIn(page, person.username);
      await submit(page, { 'Code from your authenticator app': nextCode(site, person) }, 'Continue');
      expect(await textOf(page, 'main')).toContain(`Wiki asks to act for your account ${person.email}.`);
      const { code, state } = await answer('Allow');
      const bearer = site.bearer((await site.redeem(app, { code, verifier })).body);
      expect([state, (await bearer.get('/api/whoami')).body.id]).toEqual(['the state', person.id]);

      await begin(site, app);
      const denied = await answer('Deny');
      expect([denied.error, denied.state, denied.code]).toEqual(['access_denied', 'the state', undefined]);

      const mail = (await site.mailsTo(person.email)).find(({ kind }) => kind === 'appConnected');
      await page.goto(mail.link);
      await page.getByRole('button', { name: 'Revoke: Wiki' }).click();
      await press(page, 'Revoke');
      expect(await textOf(page, '[role=status]')).toBe('That access is revoked.');
      expect([(await bearer.get('/api/whoami')).status, site.apps[0].logs]).toEqual([401, []]);
    });

    test('someone in the wrong account changes it, and comes back to the same request', async () => {
      const [wrong, right] = [await site.account(), await site.account()];
      await visit(site);
      const verifier = await begin(site, app);
      await page.waitForURL('**/account/login?*');
      await logIn(page, wrong.username);
      await page.getByRole('button', { name: 'Use another account' }).click();
      await page.waitForURL('**/account/login?*');
      await logIn(page, right.username);
      expect(await page.getByRole('status').count()).toBe(0);
      const { body } = await site.redeem(app, { ...(await answer('Allow')), verifier });
      expect((await site.bearer(body).get('/api/whoami')).body.id).toBe(right.id);
    });

    test('a device is denied, and the next is allowed after a change of account', async () => {
      const [wrong, right] = [await site.account(), await site.account()];
      const ask = async () => (await site.send('device/authorize', app, {})).body;
      const poll = async ({ device_code }) =>
        (await site.send('token', app, { grant_type: DEVICE_GRANT, device_code })).body;
      const [first, second] = [await ask(), await ask()];
      await visit(site);
      await page.goto(first.verification_uri);
      await logIn(page, wrong.username);
      await submit(page, { Code: `${first.user_code.replace('-', ' ').toLowerCase()} 安全` }, 'Continue');
      expect(await textOf(page, 'main')).toContain(`the device that shows ${first.user_code}.`);
      await press(page, 'Deny');
      expect((await poll(first)).error).toBe('access_denied');

      await page.goto(second.verification_uri_complete);
      await press(page, 'Continue');
      await press(page, 'Use another account');
      await logIn(page, right.username);
      await press(page, 'Continue');
      await press(page, 'Allow');
      expect(pathOf(page)).toBe('/account/apps');
      expect((await site.bearer(await poll(second)).get('/api/whoami')).body.id).toBe(right.id);
    });
  });

  test.each([
    ['a layout of its own', { accounts: { pages: { layout: (_page, content) => content } } }],
    ['a policy that lets anyone frame it', { policy: 'frame-ancestors *' }],
  ])('the consent page stays out of frames though the app has %s', async (_, options) => {
    const site = await openSite(options);
    try {
      await visit(site, (await site.person()).client);
      await page.goto('/ping');
      const titleInFrame = (src) =>
        page.evaluate(async (src) => {
          const frame = document.body.appendChild(Object.assign(document.createElement('iframe'), { src }));
          await new Promise((resolve) => frame.addEventListener('load', resolve));
          return frame.contentDocument?.querySelector('h1').textContent;
        }, src);
      const { url } = site.request(await site.oauthClient());
      expect([await titleInFrame('/account/apps'), await titleInFrame(url)]).toEqual(['Connected apps', undefined]);
    } finally {
      await site.close();
    }
  });

  describe('the look, with long names and German labels', () => {
    let site;
    beforeAll(async () => {
      const texts = { de: { [`label.${SCOPES['projects:read']}`]: 'Ihre Projekte sehen' } };
      site = await openSite({ accounts: { pages: { languages: [SCREENSHOTS_LANGUAGE], texts } } });
    });
    afterAll(() => site?.close());

    async function register(name, uri = 'https://app.example/callback') {
      const metadata = { client_name: name, redirect_uris: [uri], token_endpoint_auth_method: 'none' };
      return { clientId: (await site.client().post('/account/oauth/register', metadata)).body.client_id };
    }

    test('every page is accessible, and fits a phone', async () => {
      const admin = await site.person();
      await site.service.setRoles(admin.id, ['admin']);
      await site.organizations.create({ name: long('Team'), ownerId: admin.id });
      const [own, stranger] = [await site.oauthClient({ confidential: true }), await register(long(MARKUP))];
      for (const app of [own, stranger]) await site.connect(admin.client, app);
      await visit(site, admin.client);
      const faults = [];
      async function inspect(name, path = undefined) {
        if (path) await page.goto(path);
        faults.push(...(await lookFaults(page, name)).map((fault) => `${name}: ${fault}`));
        expect(await page.locator('#injected').count()).toBe(0);
      }
      const send = (route) => follow(page, page.locator(`form[action$="/${route}"] [type=submit]`));

      await inspect('consent', site.request(stranger, { scope: 'openid email projects:read' }).url);
      expect(await textOf(page, 'main')).toContain(MARKUP);
      await inspect('problem', site.request(stranger, { redirect_uri: 'https://other.example/' }).url);
      await inspect('device', (await site.send('device/authorize', own, {})).body.verification_uri_complete);
      await send('oauth/device');
      await inspect('device consent');
      await inspect('apps', '/account/apps');
      await page.locator('[popovertarget]').first().click();
      await inspect('apps question');
      await inspect('activity', '/account/activity?type=appConnected');
      await inspect('unverified clients', '/account/admin/clients?unverified=1');
      await inspect('clients', '/account/admin/clients');
      await page.locator('[name=name]').fill('Blog');
      await page.locator('[name=confidential]').check();
      await send('admin/clients');
      await inspect('new client');
      expect(faults).toEqual([]);
    }, 120_000);

    test("the app's scopes are translated as its other labels are", async () => {
      await visit(site, (await site.person()).client);
      await page.goto(site.request(await site.oauthClient(), { scope: 'projects:read' }).url);
      expect(await textOf(page, '.lk-scopes')).toBe('Ihre Projekte sehen');
    });

    test('no name or host pushes the warning or the buttons off a phone, or draws over them', async () => {
      await visit(site, (await site.person()).client);
      const uri = `https://${'shop.example.'.repeat(18)}evil.example/`;
      for (const name of ['﷽'.repeat(100), `a${'\u030d'.repeat(99)}`, 'W'.repeat(100), `Wiki${'\u3164'.repeat(95)}.`]) {
        await page.goto(site.request(await register(name, uri), { redirect_uri: uri, scope: 'projects:read' }).url);
        const [warning, shown, buttons] = await Promise.all(
          ['[role=note]', '.lk-app-name', '.lk-decision'].map((selector) => page.locator(selector).boundingBox()),
        );
        expect(warning.y + warning.height).toBeLessThan(shown.y);
        expect(shown.height).toBeLessThan(50);
        expect(buttons.y + buttons.height).toBeLessThan(PHONE.height);
        expect(await page.locator('.lk-app-name').evaluate((it) => getComputedStyle(it).overflow)).toBe('hidden');
        expect(await textOf(page, 'main')).toMatch(/…\S+\.evil\.example/);
      }
    });
  });
});
