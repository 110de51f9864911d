import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Controller, Get, Headers } from '@nestjs/common';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { Authenticated, CurrentUser, Session } from 'nest-latchkey';
import { createAccountsClient } from 'nest-latchkey/client';
import { newPerson } from '../accounts/providers/visits.js';
import { DAY, MINUTE, startSite } from '../accounts/site.js';
import { enrolled, KEY, nextCode } from '../accounts/two-factor/support.js';
import { checkSockets } from '../contexts/sockets.js';
import { createDatabase } from '../support/databases.js';
import { startProvider } from '../support/oidc-provider.js';
import { available } from '../support/servers.js';
import { follow, launchWithDeviceKeys, logIn, press, submit, textOf } from './browsers.js';
import { startHttpsProxy } from './https-proxy.js';

const socketIo = join(dirname(createRequire(import.meta.url).resolve('socket.io/package.json')), 'client-dist');

@Controller()
class ShopController {
  @Get('who') async who(@Session() session) {
    return `${(await session.user())?.username ?? 'guest'}${session.authentication?.deviceBound ? ', bound' : ''}`;
  }
  /** As a rendering server asks. */
  @Get('rendered') async rendered(@Headers('cookie') cookie) {
    const client = createAccountsClient({ url: `${site.apps[0].url}/account`, headers: { cookie } });
    return (await client.get('')).username;
  }
}

@WebSocketGateway()
class ShopGateway {
  @Authenticated() @SubscribeMessage('who') who(@CurrentUser() user) {
    return user.username;
  }
}

let proxy, database, site, options, passed;
const people = {};
const profiles = [];

async function boot() {
  site = await startSite({
    database,
    instances: 2,
    controllers: [ShopController],
    providers: [ShopGateway],
    ...options,
  });
  site.pass(passed);
  proxy.upstreams = site.apps.map(({ url }) => url);
}

async function openShop({ session = {}, accounts = {} } = {}) {
  options = {
    session: { deviceBinding: true, ...session },
    accounts: { baseUrl: proxy.origin('www.shop.test'), apiKeys: true, ...accounts },
  };
  await boot();
  return site.account();
}

async function openProfile(folder = mkdtempSync(join(tmpdir(), 'latchkey-profile-'))) {
  const context = await launchWithDeviceKeys(folder, proxy.publicKeyHash);
  const [page] = context.pages();
  const visit = (path, host = 'www.shop.test') => page.goto(proxy.origin(host) + path);
  const who = async (host?) => (await visit('/who', host), textOf(page));
  const profile = { folder, context, page, visit, who };
  profiles.push(profile);
  return profile;
}

async function untilRegistered({ context }) {
  while (!(await context.cookies()).some(({ name }) => name.endsWith('binding_timer')))
    await new Promise((resolve) => setTimeout(resolve, 50));
}

async function loggedIn(person, { remember = false } = {}) {
  const owner = await openProfile();
  await owner.visit('/account/login?returnTo=/who');
  if (remember) await owner.page.getByRole('checkbox').check();
  await logIn(owner.page, person.username, person.password);
  await untilRegistered(owner);
  return owner;
}

/** Chromium's clock cannot be moved, so the cookies that would have expired are taken away. */
async function pass(time, { context }) {
  passed += time;
  site.pass(time);
  await context.clearCookies({ name: time < 10 * MINUTE ? /binding_(timer|demand)$/ : /binding/ });
}

/** Another profile with the same cookies, which never expire there. */
async function copyOf({ context }) {
  const thief = await openProfile();
  await thief.context.addCookies((await context.cookies()).map((cookie) => ({ ...cookie, expires: -1 })));
  return thief;
}

(available('chromium') ? describe : describe.skip)('device binding in Chromium', () => {
  beforeEach(async () => {
    [proxy, database] = await Promise.all([startHttpsProxy(), createDatabase('sqlite')]);
    passed = 0;
  });
  afterEach(async () => {
    for (const { context, folder } of profiles.splice(0)) {
      await context.close();
      rmSync(folder, { recursive: true, force: true });
    }
    await Promise.all([proxy.close(), site.close()]);
    await database.drop();
  });

  test('the browser stays signed in on two instances and across a restart, and a copy of its cookies stops', async () => {
    const person = await openShop();
    const bound = `${person.username}, bound`;
    const owner = await loggedIn(person, { remember: true });
    const thief = await copyOf(owner);
    expect([await owner.who(), await thief.who()]).toEqual([bound, bound]);

    await pass(8 * MINUTE, owner);
    expect(await owner.who()).toBe(bound);
    await site.close();
    await boot();
    await pass(8 * MINUTE, owner);
    expect([await thief.who(), await owner.who()]).toEqual(['guest', bound]);
    await thief.context.clearCookies({ name: '__Host-sid' });
    expect([await thief.who(), await owner.who()]).toEqual(['guest', bound]);

    await pass(11 * MINUTE, owner);
    await owner.visit('/rendered');
    expect(await textOf(owner.page)).toBe(person.username);
    await owner.visit('/account/sessions');
    expect(await textOf(owner.page, 'main')).toContain('Tied to its device');
  });

  test('a remembered browser is signed in again after it was closed for days', async () => {
    const person = await openShop();
    const before = await loggedIn(person, { remember: true });
    await pass(20 * DAY, before);
    await before.context.close();
    const owner = await openProfile(before.folder);
    expect(await owner.who()).toBe(`${person.username}, bound`);
  });

  test('a trusted browser skips the code days after its logout, and a copy of its cookies does not', async () => {
    await openShop({ accounts: { twoFactor: { trustDeviceFor: '30d' }, secrets: [KEY] } });
    const [person, owner] = [await enrolled(site), await openProfile()];
    async function givePassword({ visit, page }) {
      await visit('/account/login?returnTo=/who');
      await logIn(page, person.username, person.password);
      return textOf(page);
    }
    await givePassword(owner);
    await owner.page.getByRole('checkbox').check();
    await owner.page.getByRole('textbox').first().fill(nextCode(site, person));
    await press(owner.page, 'Continue');
    await untilRegistered(owner);
    await owner.visit('/account');
    await press(owner.page, 'Log out');
    const thief = await copyOf(owner);
    await pass(20 * DAY, owner);
    expect(await givePassword(thief)).toContain('One more step');
    expect(await givePassword(owner)).toBe(`${person.username}, bound`);
  });

  test('a browser that cannot sign is asked to log in, and that login works', async () => {
    const person = await openShop();
    const owner = await loggedIn(person);
    await owner.visit('/account/keys');
    proxy.intercept = (req, res) => req.url.includes('device-binding') && res.writeHead(503).end();
    await pass(11 * MINUTE, owner);
    await submit(owner.page, { Name: 'Feed' }, 'Make key');
    expect(await textOf(owner.page)).toContain('could not confirm this device, so your last step was not done');
    await logIn(owner.page, person.username, person.password);
    expect(await textOf(owner.page, 'h1')).toBe('API keys');
    await pass(11 * MINUTE, owner);
    expect(await owner.who()).toBe(person.username);
  });

  test('a second login replaces the key of the first', async () => {
    const [first, second] = [await openShop(), await site.account()];
    const owner = await loggedIn(first);
    await owner.visit('/account');
    await press(owner.page, 'Log out');
    await owner.visit('/account/login?returnTo=/who');
    const proofOf = async () => (await owner.context.cookies()).find(({ name }) => name === '__Host-binding').value;
    const before = await proofOf();
    await logIn(owner.page, second.username, second.password);
    while ((await proofOf()) === before) await owner.page.waitForTimeout(50);
    await pass(11 * MINUTE, owner);
    expect(await owner.who()).toBe(`${second.username}, bound`);
    expect(new Set(proxy.seen.map(({ url }) => url).filter((url) => url.includes('?id='))).size).toBe(1);
  });

  test('the device signs for a new key unseen, and a fresh copy cannot make one', async () => {
    const person = await openShop();
    const owner = await loggedIn(person);
    const thief = await copyOf(owner);
    async function makeKey({ visit, page }, name) {
      await visit('/account/keys');
      await submit(page, { Name: name }, 'Make key');
      return textOf(page, 'main');
    }
    expect(await makeKey(thief, 'stolen')).toContain('Your browser could not confirm this device');
    expect(await makeKey(owner, 'first')).toContain('Your new API key');
    site.pass(MINUTE);
    expect(await makeKey(owner, 'second')).toContain('Your new API key');
    expect(proxy.seen.filter(({ url, status }) => url.includes('?id=') && status === 200)).toHaveLength(1);

    await owner.who();
    await pass(8 * MINUTE, owner);
    const script = `fetch('/account/keys', { method: 'POST', body: new URLSearchParams({ name: 'third' }) })`;
    expect(await owner.page.evaluate(`${script}.then((answer) => answer.status)`)).toBe(200);
    await owner.visit('/account/keys');
    expect((await textOf(owner.page, '.lk-list')).match(/first|second|third|stolen/g).sort()).toEqual([
      'first',
      'second',
      'third',
    ]);
  });

  test('a login at a provider is bound, and a link from another site arrives signed in', async () => {
    const provider = await startProvider({ accounts: people, host: 'localhost' });
    try {
      await openShop({ accounts: { providers: { company: { ...provider.options, trustEmail: true } } } });
      const owner = await openProfile();
      const { page } = owner;
      await owner.visit('/account/login?returnTo=/who');
      await page.getByRole('link', { name: 'Continue with Company' }).click();
      await page.getByLabel('Your login').fill(newPerson(people).sub);
      await page.getByRole('button', { name: 'Sign in' }).click();
      await untilRegistered(owner);

      const link = `<a href="${proxy.origin('www.shop.test')}/who">To the shop</a>`;
      proxy.intercept = (req, res) => req.url === '/news' && res.setHeader('content-type', 'text/html').end(link);
      await owner.visit('/news', 'news.test');
      await pass(11 * MINUTE, owner);
      await follow(page, page.getByRole('link'));
      expect(await textOf(page)).toMatch(/, bound$/);
    } finally {
      await provider.close();
    }
  });

  test("socket.io connects again by itself when its handshake's proof runs out, but not in a copy", async () => {
    const person = await openShop();
    const owner = await loggedIn(person);
    const thief = await copyOf(owner);
    const ask = ({ page }) =>
      page.evaluate(`new Promise((take) => socket.once('exception', ({ code }) => take(code)).emit('who', take))`);
    for (const { page, who } of [owner, thief]) {
      await who();
      await page.evaluate(readFileSync(join(socketIo, 'socket.io.min.js'), 'utf8'));
      await page.evaluate(`window.connections = 0;
        window.socket = io({ transports: ['websocket'], reconnectionDelay: 10 }).on('connect', () => connections++); 0`);
      expect(await ask({ page })).toBe(person.username);
    }
    await pass(11 * MINUTE, owner);
    await Promise.all(site.apps.map(checkSockets));
    for (const { page } of [owner, thief]) await page.waitForFunction('connections === 2');
    expect([await ask(owner), await ask(thief)]).toEqual([person.username, 'LOGIN_REQUIRED']);
  });

  test('with "site" the browser also signs for the other hosts that get the cookie', async () => {
    const deviceBinding = { site: proxy.origin('shop.test') };
    const person = await openShop({ session: { deviceBinding, cookie: { domain: 'shop.test' } } });
    const origins = JSON.stringify({ registering_origins: [proxy.origin('www.shop.test')] });
    proxy.intercept = (req, res) => req.url === '/.well-known/device-bound-sessions' && res.end(origins);
    const owner = await loggedIn(person);
    await owner.who();
    await pass(11 * MINUTE, owner);
    expect(await owner.who('help.shop.test')).toBe(`${person.username}, bound`);
  });
});
