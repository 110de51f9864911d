import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { chromium } from 'playwright-core';
import { describeShop, PASSWORD } from '../example/shop.js';
import { available } from '../support/servers.js';

export const describeInBrowser = available('chromium') ? describeShop : describe.skip;

/** Chromium's own interface costs a process for each window. This list replaces Playwright's, so it repeats parts of that. */
const UNWANTED_FEATURES = [
  ...['WebUIOmniboxPopup', 'WebUIOmniboxAimPopup', 'WebUIOmniboxFullPopup', 'InitialWebUI', 'WebUIReloadButton'],
  ...['PreloadTopChromeWebUI', 'SpareRendererForSitePerProcess', 'AimEnabled', 'LensOverlay', 'MediaRouter'],
  ...['NetworkTimeServiceQuerying', 'OptimizationHints', 'PreconnectToSearch', 'HttpsUpgrades', 'PaintHolding'],
  ...['HttpsFirstBalancedModeAutoEnable', 'AvoidUnnecessaryBeforeUnloadCheckSync', 'DestroyProfileOnBrowserClose'],
];

const launchOptions = {
  executablePath: available('chromium'),
  args: [
    '--disable-gpu',
    '--disable-quic',
    '--no-first-run',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
    `--disable-features=${UNWANTED_FEATURES.join()}`,
  ],
  // Playwright turns the back-forward cache off, and visitors have it on.
  ignoreDefaultArgs: ['--disable-back-forward-cache'],
};

export const launch = () => chromium.launch(launchOptions);

/** A browser that keeps its lasting cookies in `folder`, to be closed and launched again. */
export const launchWithProfile = (folder, options) =>
  chromium.launchPersistentContext(folder, { ...launchOptions, ...options });

/** A profile that binds sessions to keys in software, and trusts the certificate with this hash for `*.shop.test`. */
export const launchWithDeviceKeys = (folder, publicKeyHash) =>
  launchWithProfile(folder, {
    args: [
      ...launchOptions.args,
      '--enable-features=DeviceBoundSessions,EnableBoundSessionCredentialsSoftwareKeysForManualTesting',
      `--ignore-certificate-errors-spki-list=${publicKeyHash}`,
      '--host-resolver-rules=MAP *.test 127.0.0.1',
      '--no-proxy-server',
    ],
  });

/** Clicks what leads to another page, and waits for that page. */
export async function follow(page, locator) {
  await Promise.all([page.waitForEvent('load'), locator.click()]);
}

export const press = (page, name) => follow(page, page.getByRole('button', { name, exact: true }));

export async function submit(page, fields, button) {
  for (const [label, value] of Object.entries(fields)) await page.getByLabel(label, { exact: true }).fill(value);
  await press(page, button);
}

export const logIn = (page, login, password = PASSWORD) =>
  submit(page, { 'Username or email': login, Password: password }, 'Log in');

export const textOf = (page, selector = 'body') => page.locator(selector).innerText();
export const pathOf = (page) => new URL(page.url()).pathname;
export const cartOn = (page) => page.locator('.lines .what').allInnerTexts();
export const userOn = async (page) => (await page.locator('.lk-signed-in a').allInnerTexts())[0];

const axeSource = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

/** What axe finds with all of its default rules, as short lines. */
export async function axeFindings(page) {
  if (!(await page.evaluate('"axe" in window'))) await page.evaluate(axeSource);
  const { violations } = await page.evaluate('axe.run({ preload: false, resultTypes: ["violations"] })');
  return violations.flatMap(({ id, nodes }) => nodes.map(({ target }) => `${id}: ${target}`));
}
