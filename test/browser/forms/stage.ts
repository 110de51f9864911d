import { createServer } from 'node:net';
import { startFullSite } from '../../accounts/input/full-site.js';
import { useNameServer } from '../../support/name-server.js';
import { launch } from '../browsers.js';

/** A site with every feature on, on a line that can lose answers, and one tab with an authenticator. */
export async function startStage() {
  // Passkeys need a host name and `baseUrl` before the app has a port, so a port that is open already is handed over.
  const door = createServer();
  await new Promise<void>((resolve) => door.listen(0, '127.0.0.1', resolve));
  const url = `http://localhost:${door.address().port}`;
  const accounts = {
    baseUrl: url,
    sso: true,
    scim: true,
    allowPrivateAddresses: true,
    twoFactor: { requiredFor: ['guarded'] },
  };
  // A sweep would change the tables that the tests compare.
  const session = { sweepInterval: 0 };
  const [site, browser] = await Promise.all([startFullSite({ kind: 'sqlite', accounts, session }), launch()]);
  const names = await useNameServer();
  const server = site.apps[0].app.getHttpServer();
  door.on('connection', (socket) => server.emit('connection', socket));

  const sent = [];
  let losing;
  server.prependListener('request', (req, res) => {
    if (req.headers['sec-fetch-dest'] !== 'document') return;
    if (req.method === 'POST') sent.push(req.url);
    if (req.method !== losing?.method) return;
    const { resolve } = losing;
    losing = undefined;
    // The step is done, but its answer never leaves.
    res.end = () => resolve(res.getHeader('location'));
  });

  const context = await browser.newContext({ baseURL: url, viewport: { width: 360, height: 740 } });
  await context.addInitScript(() => {
    // The virtual authenticator would pick its passkey from autofill at once.
    PublicKeyCredential.isConditionalMediationAvailable = async () => false;
    // The script of passkeys ignores a second click, so the browser's own resending is imitated.
    addEventListener('click', ({ target: { form } }) => form?.elements.credential?.value && form.submit(), true);
  });
  const page = await context.newPage();
  page.setDefaultTimeout(15_000);
  const documents = [];
  page.on('response', (answer) => answer.request().isNavigationRequest() && documents.push(answer));
  const cdp = await context.newCDPSession(page);
  await cdp.send('WebAuthn.enable');
  const abilities = { hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
  const device = await cdp.send('WebAuthn.addVirtualAuthenticator', {
    options: { protocol: 'ctap2', transport: 'internal', ...abilities },
  });

  const stage = {
    ...{ site, page, url, names, sent, documents },
    loseNext: (method) => new Promise((resolve) => (losing = { method, resolve })),

    /** Makes the tab that of a new visitor, at another IP address. */
    async reset() {
      losing = undefined;
      await page.goto('about:blank');
      await cdp.send('WebAuthn.clearCredentials', device);
      await stage.become(site.client());
      sent.length = documents.length = 0;
    },

    /** Gives the browser the cookies and the IP address of a client, as a login in another tab would. */
    async become({ cookies, headers }) {
      await context.clearCookies();
      await context.addCookies([...cookies].map(([name, value]) => ({ name, value, url })));
      await context.setExtraHTTPHeaders({ 'x-forwarded-for': headers['x-forwarded-for'] });
    },

    async close() {
      await Promise.all([browser.close(), names.close()]);
      await site.close().finally(() => door.close());
    },
  };
  return stage;
}

/** Fills in the form that posts to `action`, opens whatever hides it, and gives its button. */
export async function fillIn(page, action, fields = {}) {
  const named = Object.keys(fields).map((name) => `:has([name="${name}"])`);
  const form = page.locator(`main form[action="/account/${action}"]${named.join('')}`).first();
  await form.evaluate((it) => {
    it.closest('details')?.setAttribute('open', '');
    if (it.closest('[popover]')) document.querySelector(`[popovertarget="${it.closest('[popover]').id}"]`).click();
  });
  for (const [name, value] of Object.entries(fields)) {
    const input = form.locator(`[name="${name}"]:not([type=hidden])`);
    if (value === true) await input.first().check();
    else if (value !== undefined) await input.last().fill(value);
  }
  return form.locator('button[type=submit], button:not([type])').last();
}

/** What keeps a person from going on, on the page that is shown. */
export async function deadEnds({ page, documents, url }) {
  const answers = documents.filter((it) => it.url().startsWith(url) && (it.status() < 300 || it.status() >= 400));
  const faults = answers.flatMap((it) => {
    const type = it.headers()['content-type'];
    if (!type?.startsWith('text/html') && !it.headers()['content-disposition']) return `${it.url()} is ${type}`;
    return it.status() >= 500 ? `${it.url()} failed` : [];
  });
  if (page.url().startsWith('chrome-error:')) return [...faults, "the browser's own error page"];
  if (!page.url().startsWith(url)) return faults;
  const ways = await page.evaluate(() => {
    const visible = (selector) => [...document.querySelectorAll(selector)].filter((it) => it.checkVisibility());
    const links = visible('main a[href]').filter((it) => it.pathname !== location.pathname);
    const leaves = visible('form[action$="/logout"] button, form[action$="/stop"] button');
    const buttons = visible('main button:not([disabled], .lk-reveal, .lk-copy), main summary');
    return { forward: links.length + buttons.length, out: links.length + leaves.length };
  });
  const lacking = Object.keys(ways).filter((way) => ways[way] === 0);
  return [...faults, ...lacking.map((way) => `${page.url()} has no way ${way}`)];
}
