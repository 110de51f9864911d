import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTcpServer } from 'node:net';
import { buildSync, transformSync } from 'esbuild';
import { newPerson } from '../accounts/providers/visits.js';
import { MINUTE, someone, startSite } from '../accounts/site.js';
import { nextCode } from '../accounts/two-factor/support.js';
import { FEATURES, LOGGED_OUT, refusalOf, signedIn, testFlows } from '../client/flows.js';
import { guideBlock, guideOptions, runGuide } from '../client/guides.js';
import { startProvider } from '../support/oidc-provider.js';
import { available } from '../support/servers.js';
import { launch } from './browsers.js';

/** The server and the single-page app of the guide, on two ports of `host`. */
async function startGuide(host, moreOptions) {
  // The server needs both URLs before it boots, so a port that is open already hands its connections over.
  const door = createTcpServer((socket) => site.apps[0].app.getHttpServer().emit('connection', socket));
  const app = createServer((_req, res) => res.setHeader('Content-Type', 'text/html').end(`<script>${script}</script>`));
  await Promise.all([door, app].map((server) => once(server.listen(0, '127.0.0.1'), 'listening')));
  const [apiUrl, appUrl] = [door, app].map((server) => `http://${host}:${server.address().port}`);
  const urls = { 'http://localhost:3000': apiUrl, 'http://localhost:5173': appUrl };
  const script = buildSync({
    stdin: { contents: guideBlock('web/src/accounts.ts', urls), loader: 'ts', resolveDir: '.' },
    alias: { 'nest-latchkey/client': './src/client/index.ts' },
    ...{ bundle: true, globalName: 'guide', write: false },
  }).outputFiles[0].text;
  const { session, accounts } = guideOptions('Server: the modules for a single-page app', urls);
  const site = await startSite({
    kind: 'sqlite',
    session: { csrf: { ...session.csrf, ...moreOptions.csrf } },
    accounts: { ...accounts, ...moreOptions.accounts },
    setup: (nest) => runGuide('Server: in main.ts, before listen()', urls, { app: nest }),
  });
  async function close() {
    await site.close();
    door.close();
    app.close().closeAllConnections();
  }
  return { ...site, appUrl, close };
}

(available('chromium') ? describe : describe.skip)('the client in a browser, on another origin than the server', () => {
  const people = {};
  let browser, provider, site, providerSite;

  beforeAll(async () => {
    [browser, provider] = await Promise.all([launch(), startProvider({ accounts: people, host: 'localhost' })]);
    site = await startGuide('localhost', { accounts: FEATURES, csrf: { token: true } });
    // Passkeys need a host name, and the test provider sends browsers back only to an IP address.
    const providers = { company: { ...provider.options, trustEmail: true } };
    providerSite = await startGuide('127.0.0.1', { accounts: { providers, passkeys: false } });
  });
  afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
  afterAll(async () => {
    await browser?.close();
    await Promise.all([site?.close(), providerSite?.close(), provider?.close()]);
  });

  /** Has the client's methods, and runs them in a new browser profile. */
  async function newClient({ appUrl } = site) {
    const page = await browser.newPage();
    page.setDefaultTimeout(30_000);
    await page.goto(appUrl);
    const inPage = async ([method, args]) => {
      try {
        return { answer: await guide.accounts[method](...args) };
      } catch (error) {
        return { error: { ...error, name: error.name, message: error.message } };
      }
    };
    const remote =
      (method) =>
      async (...args) => {
        const { answer, error } = await page.evaluate(inPage, [method, args]);
        if (error) throw Object.assign(new Error(), error);
        return answer;
      };
    const methods = await page.evaluate('Object.keys(guide.accounts)');
    return { page, ...Object.fromEntries(methods.map((method) => [method, remote(method)])) };
  }

  testFlows(() => site, newClient);

  test("the guide's app finishes a sign-up from the mailed link, and asks for a second factor", async () => {
    const [{ page, post }, person] = [await newClient(), someone()];
    await post('register', person);
    const [{ link }] = await site.mailsTo(person.email);
    expect(link).toContain(`${site.appUrl}/verify?token=`);
    await page.goto(link);
    expect(await page.evaluate('guide.start()')).toBeUndefined();
    expect(await refusalOf(signedIn({ post }, person))).toEqual([403, 'APPROVAL_PENDING']);

    const member = await site.account();
    await signedIn({ post }, member);
    const setup = await post('totp/setup');
    await post('totp/confirm', { code: nextCode(site, setup) });
    await post('logout');
    page.on('dialog', (dialog) => dialog.accept(nextCode(site, setup)));
    await page.evaluate(({ username, password }) => guide.logIn(username, password), member);
    await page.reload();
    expect((await page.evaluate('guide.start()')).id).toBe(member.id);
    // React is not installed, so its component is only parsed.
    expect(transformSync(guideBlock('web/src/App.tsx'), { loader: 'tsx' }).warnings).toEqual([]);
  });

  test("a new visitor's writes can start together, and fetch() sends the token too", async () => {
    const { page } = await newClient();
    const statuses = await page.evaluate(async () => {
      const init = { method: 'POST', body: new URLSearchParams({ email: 'nobody@example.com' }) };
      const write = () => guide.accounts.fetch('/account/forgot', { ...init, headers: { Accept: 'application/json' } });
      return (await Promise.all([write(), write(), write()])).map(({ status }) => status);
    });
    expect(statuses).toEqual([202, 202, 202]);
  });

  test('a passkey is added, and serves as a login, a second factor and a confirmation', async () => {
    const [client, person] = [await newClient(), await site.account()];
    const cdp = await client.page.context().newCDPSession(client.page);
    await cdp.send('WebAuthn.enable');
    const abilities = { hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
    await cdp.send('WebAuthn.addVirtualAuthenticator', {
      options: { protocol: 'ctap2', transport: 'internal', ...abilities },
    });
    await signedIn(client, person);
    const { id } = await client.addPasskey({ name: 'Laptop' });
    await expect(client.addPasskey()).rejects.toMatchObject({ name: 'InvalidStateError' });
    await client.post('passkeys/:id/rename', id, { name: 'Desk' });
    expect((await client.get('passkeys')).passkeys).toMatchObject([{ id, name: 'Desk' }]);

    await client.page.evaluate(`document.body.innerHTML = '<input autocomplete="username webauthn">'`);
    for (const options of [{ remember: true }, { autofill: true }]) {
      await client.post('logout');
      expect((await client.loginWithPasskey(options)).id).toBe(person.id);
    }
    await client.post('logout');
    expect(await refusalOf(signedIn(client, person))).toEqual([401, 'SECOND_FACTOR_REQUIRED']);
    expect((await client.finishLoginWithPasskey()).id).toBe(person.id);

    site.pass(11 * MINUTE);
    expect(await refusalOf(client.post('passkeys/:id/remove', id))).toEqual([403, 'CONFIRMATION_REQUIRED']);
    await client.confirmWithPasskey();
    await client.post('passkeys/:id/remove', id);
    expect((await client.get('passkeys')).passkeys).toEqual([]);
  });

  async function visitProvider({ page }, url, { sub }, arrival = `${providerSite.appUrl}/`) {
    await page.context().clearCookies({ domain: 'localhost' });
    await page.goto(url);
    await page.getByLabel('Your login').fill(sub);
    await page.getByRole('button', { name: 'Sign in', exact: true }).click();
    await page.waitForURL(arrival);
  }
  const backToApp = () => ({ returnTo: providerSite.appUrl });

  test('a provider is linked, logs in and leads back to the app, and is unlinked', async () => {
    const [client, person, identity] = [await newClient(providerSite), await providerSite.account(), newPerson(people)];
    await signedIn(client, person);
    await visitProvider(client, (await client.post('providers/:name/link', 'company', backToApp())).url, identity);
    expect((await client.get('providers')).providers).toMatchObject([{ name: 'company', linked: true }]);
    await client.post('logout');
    expect(await refusalOf(client.get(''))).toEqual(LOGGED_OUT);

    await visitProvider(client, await client.providerUrl('company', backToApp()), identity);
    expect((await client.get('')).id).toBe(person.id);
    await client.post('providers/:name/unlink', 'company');
    expect((await client.get('providers')).providers).toMatchObject([{ linked: false }]);
  });

  test('a newcomer from a provider finishes the sign-up, and confirms at the provider', async () => {
    const [client, identity] = [await newClient(providerSite), newPerson(people, { preferred_username: undefined })];
    await visitProvider(client, await client.providerUrl('company'), identity, /sign-up\?token=/);
    const token = new URL(client.page.url()).searchParams.get('token');
    await client.page.goto(providerSite.appUrl);
    expect((await client.get('providers/:name/sign-up', 'company', { token })).email).toBe(identity.email);
    const { username } = identity;
    expect((await client.post('providers/:name/sign-up', 'company', { token, username })).email).toBe(identity.email);

    providerSite.pass(11 * MINUTE);
    expect(await refusalOf(client.post('close'))).toEqual([403, 'CONFIRMATION_REQUIRED']);
    await visitProvider(client, (await client.post('providers/:name/confirm', 'company', backToApp())).url, identity);
    await client.post('close');
    expect(await refusalOf(client.get(''))).toEqual(LOGGED_OUT);
  });
});
