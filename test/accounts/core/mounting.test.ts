import { once } from 'node:events';
import { RequestMethod, VersioningType } from '@nestjs/common';
import { RouterModule } from '@nestjs/core';
import express from 'express';
import { AccountsModule } from 'nest-latchkey/accounts';
import { Client } from '../../support/client.js';
import { createDatabase } from '../../support/databases.js';
import { PASSWORD, someone, startSite, tokenIn } from '../site.js';

let database, site;
beforeAll(async () => void (database = await createDatabase('sqlite')));
afterEach(async () => {
  await site?.close();
  site = undefined;
});
afterAll(() => database.drop());

const under = (path) => [RouterModule.register([{ path, module: AccountsModule }])];
const nested = [RouterModule.register([{ path: 'a', children: [{ path: 'b', module: AccountsModule }] }])];
const at = (path) => ({ baseUrl: `https://shop.example${path}` });
const prefix = (name, exclude?) => (app) => app.setGlobalPrefix(name, { exclude });

/** Signs up and logs in. `served` is where the routes answer, and `shown` where a browser has to be sent. */
async function expectRoutesAt(browser, served, shown = served) {
  const person = someone();
  expect((await browser.get(served)).headers.location.split('?')[0]).toBe(`${shown}/login`);
  const { text } = await browser.get(`${served}/login`);
  expect(text).toContain(`action="${shown}/login"`);
  expect(text).toContain(`href="${shown}/style.css`);
  await browser.postForm(`${served}/register`, person);
  const [mail] = await site.mailsTo(person.email);
  expect(mail.link.split('?')[0]).toBe(`https://shop.example${shown}/verify`);
  await site.service.verify({ token: tokenIn(mail), password: PASSWORD });
  const answer = await browser.postForm(`${served}/login`, { login: person.email, password: PASSWORD });
  expect(answer.headers.location).toBe(shown);
}

test.each([
  ['RouterModule', { imports: under('auth') }, '/auth/account'],
  ['RouterModule, with its path in baseUrl', { imports: under('auth'), accounts: at('/auth') }, '/auth/account'],
  ['an exclusion', { imports: under('auth'), setup: prefix('api', ['auth/*rest']) }, '/auth/account'],
  ['an exclusion that misses', { imports: under('auth'), setup: prefix('api', ['account/*x']) }, '/api/auth/account'],
  [
    'an exclusion of another method',
    { setup: prefix('api', [{ path: 'account/*rest', method: RequestMethod.DELETE }]) },
    '/api/account',
  ],
  ['a parameter in the prefix', { setup: prefix('api/:lang'), accounts: at('/api/en') }, '/api/en/account'],
  ["a parameter in the module's path", { imports: under(':lang/auth'), accounts: at('/en') }, '/en/auth/account'],
])('links follow %s', async (_, options, path) => {
  site = await startSite({ database, ...options });
  await expectRoutesAt(site.browser(), path);
});

test('links follow a proxy, a prefix, versions and nested children together', async () => {
  const setup = (app) => app.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI, defaultVersion: '1' });
  site = await startSite({ database, imports: nested, accounts: at('/shop'), setup });
  await expectRoutesAt(site.browser(), '/api/a/b/account', '/shop/api/a/b/account');
  const { location } = (await site.browser().get('/api/v1/me')).headers;
  expect(location).toBe('/shop/api/a/b/account/login?returnTo=%2Fshop%2Fapi%2Fv1%2Fme');
});

test.each([
  ['an app', '/shop', (inner) => express().use('/shop', inner)],
  ['an app, which baseUrl leaves out', '', (inner) => express().use('/shop', inner)],
  ['a router', '/shop', (inner) => express().use(express.Router().use('/shop', inner))],
  ['an app behind a proxy', '/eu/shop', (inner) => express().use('/shop', inner)],
  ['a router behind a proxy', '/eu/shop', (inner) => express().use(express.Router().use('/shop', inner))],
])('links follow a mount point in %s', async (_, path, mount) => {
  const shown = path || '/shop';
  site = await startSite({ database, adapter: 'express', accounts: at(path) });
  const server = mount(site.apps[0].app.getHttpAdapter().getInstance()).listen(0, '127.0.0.1');
  try {
    await once(server, 'listening');
    const browser = new Client(`http://127.0.0.1:${server.address().port}`, { accept: 'text/html' });
    const { location } = (await browser.get('/shop/me')).headers;
    expect(location).toBe(`${shown}/account/login?returnTo=${encodeURIComponent(`${shown}/me`)}`);
    await expectRoutesAt(browser, '/shop/account', `${shown}/account`);
  } finally {
    server.close();
  }
});

test.each([
  [prefix(':tenant'), '"baseUrl" must end in a value for "/:tenant"'],
  [prefix('api', [{ path: 'account/login', method: RequestMethod.GET }]), '"/account/login" for GET only'],
])('routes that have no one URL stop the boot', async (setup, message) => {
  await expect(startSite({ database, setup })).rejects.toThrow(message);
});

test('linkTo() decides where a link points, and gives way where it has no answer', async () => {
  const linkTo = (kind, token) => (token ? `https://app.example/${kind}#${token}` : undefined);
  const site = await startSite({ accounts: { linkTo } });
  try {
    const { email } = await site.account();
    await site.client().post('/account/forgot', { email });
    const [{ link, text }] = await site.mailsTo(email);
    const [page, token] = link.split('#');
    expect([page, text]).toEqual(['https://app.example/reset', expect.stringContaining(link)]);
    await site.client().post('/account/reset', { token, password: 'quiet lantern ferry 4' });
    expect((await site.mailsTo(email)).map((mail) => mail.link)).toEqual(['https://shop.example/account/forgot']);
  } finally {
    await site.close();
  }
});
