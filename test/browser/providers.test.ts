import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { MINUTE, startSite } from '../accounts/site.js';
import { newPerson } from '../accounts/providers/visits.js';
import { startProvider } from '../support/oidc-provider.js';
import { available } from '../support/servers.js';
import { axeFindings, launch, textOf } from './browsers.js';

const people = {};
let provider, browser;

/** Serves a site at a port that is known before its boot, as `baseUrl` needs. */
async function openSite({ accounts = {}, policy = undefined, ...app }) {
  const proxy = createServer((req, res) => {
    const forward = (answer) => answer.pipe(res.writeHead(answer.statusCode, answer.headers));
    req.pipe(request(site.apps[0].url + req.url, { method: req.method, headers: req.headers }, forward));
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  const baseUrl = `http://127.0.0.1:${proxy.address().port}`;
  const company = { ...provider.options, trustEmail: true };
  const providers = { company, partner: { ...company, params: { response_mode: 'form_post' } } };
  const setup = (nest) =>
    policy && nest.use((_req, res, next) => (res.setHeader('Content-Security-Policy', policy), next()));
  const site = await startSite({ kind: 'sqlite', accounts: { baseUrl, providers, ...accounts }, setup, ...app });
  const page = await browser.newPage({ baseURL: baseUrl });
  page.setDefaultTimeout(30_000);
  const close = async () => {
    await page.context().close();
    proxy.close().closeAllConnections();
    await site.close();
  };
  return { site, page, close };
}

const click = (page, role, name) => page.getByRole(role, { name, exact: true }).click();
const arriveAt = (page, path) =>
  page.waitForURL(({ hostname, pathname }) => hostname === '127.0.0.1' && pathname === path);

async function signInThere(page, { sub }) {
  await page.getByLabel('Your login').fill(sub);
  await click(page, 'button', 'Sign in');
}

const expectAccessible = async (page) => expect(await axeFindings(page)).toEqual([]);

(available('chromium') ? describe : describe.skip)('a login provider on another site', () => {
  let site, page, close;

  beforeAll(async () => {
    [provider, browser] = await Promise.all([startProvider({ accounts: people, host: 'localhost' }), launch()]);
  });
  afterEach(() => close?.());
  afterAll(() => Promise.all([browser?.close(), provider?.close()]));

  test('signs up, confirms, links and unlinks', async () => {
    ({ site, page, close } = await openSite({ accounts: { profile: { team: { type: 'text', required: true } } } }));
    const who = newPerson(people);
    await page.goto('/account/login');
    await expectAccessible(page);
    await click(page, 'link', 'Continue with Company');
    await signInThere(page, { sub: 'cancel' });
    expect(await textOf(page, '[role=alert]:visible')).toContain('cancelled or denied at Company');
    await expectAccessible(page);

    await page.goto('/account/register?returnTo=/me');
    await expectAccessible(page);
    await click(page, 'link', 'Continue with Company');
    await signInThere(page, who);
    await page.getByLabel('Team').fill('Tea');
    await expectAccessible(page);
    await click(page, 'button', 'Create account');
    await arriveAt(page, '/me');
    expect(await textOf(page)).toContain(who.username);

    site.pass(11 * MINUTE);
    await page.goto('/account/security');
    await click(page, 'button', 'Link Partner');
    await arriveAt(page, '/account/confirm');
    await expectAccessible(page);
    await click(page, 'button', 'Confirm with Company');
    await signInThere(page, who);
    await click(page, 'button', 'Link Partner');
    await page.getByText('The login is linked').waitFor();
    const unlink = async (name) => {
      await page.getByRole('button', { name }).click();
      await page.getByRole('alertdialog').getByRole('button', { name }).click();
    };
    await unlink('Unlink Company');
    await page.getByText('The login is unlinked').waitFor();
    await expectAccessible(page);
    await unlink('Unlink Partner');
    expect(await textOf(page, '[role=alert]:visible')).toContain('your only way to log in');
    await expectAccessible(page);
  });

  test.each([
    ['Lax', 'lax', undefined],
    ["Strict, and the app has helmet's form-action", 'strict', "form-action 'self'"],
  ])('posts back to the older of two tabs when the cookie is %s', async (_, sameSite, policy) => {
    ({ site, page, close } = await openSite({ session: { cookie: { sameSite }, csrf: { token: true } }, policy }));
    const who = newPerson(people);
    await page.goto('/account/login?returnTo=/me');
    await click(page, 'link', 'Continue with Partner');
    await page.getByLabel('Your login').waitFor();
    const [tab] = await Promise.all([page.waitForEvent('popup'), page.evaluate('void window.open()')]);
    await tab.goto('/account/providers/company');
    await signInThere(page, who);
    await arriveAt(page, '/me');
    expect(await textOf(page)).toContain(who.username);

    await page.goto('/account/security');
    await click(page, 'button', 'Link Company');
    await page.getByText('The login is linked').waitFor();
    expect(site.apps[0].logs).toEqual([]);
  });
});
