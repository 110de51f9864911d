// Follows docs/tutorial.md in an app that has the packed package: its files, its command and its steps in Chromium.
import assert from 'node:assert/strict';
import { followPage, PASSWORD, readerOf, withBrowser } from './reader.js';

const stepsIn = (page) => ({
  'Create the app': ({ project, text }) => project.assertInstalls(text, ['mysql2']),

  async 'Add accounts'({ section, project }) {
    const reader = readerOf(section, page, project.origin);
    await project.paste(section);
    await reader.open('/account/register');
    await reader.press('Create account', { username: 'ann', email: 'ann@example.com', password: PASSWORD });
    const [line, link] = await project.waitForLog(/WARN .* links to (\S+)\n/);
    assert.deepEqual([line.replace(/token=.*\n/, 'token=…')], section.blocks('text'));
    await page.goto(link);
    await reader.press('Confirm');
    await reader.open('/account');
    await reader.press('Log in', { login: 'ann', password: PASSWORD });
    await reader.sees(/ann@example\.com/);
  },

  async 'Take orders'({ section, project }) {
    const reader = readerOf(section, page, project.origin);
    await project.paste(section);
    await reader.open('');
    await reader.sees(/Your orders: none.*Logged in as\s+ann/s);
    await reader.press('Order Oolong');
    await reader.sees(/Your Oolong is on its way.*Your orders: Oolong/s);
  },

  async 'Make an admin'({ section, project }) {
    const reader = readerOf(section, page, project.origin);
    assert.equal((await reader.open('/orders')).status(), 403);
    await project.shell(section.blocks('sh')[0]);
    await reader.goHome();
    await reader.press('Log out');
    await reader.press('Log in', { login: 'admin', password: PASSWORD });
    assert.deepEqual(await (await reader.open('/orders')).json(), JSON.parse(section.blocks('json')[0]));
    await reader.open('/account/admin');
    await reader.sees(/ann@example\.com/);
  },

  async 'Log in with a passkey'({ section, project }) {
    const reader = readerOf(section, page, project.origin);
    const [, option] = /Add `(.*)` to the options of `AccountsModule`/.exec(section.text);
    const file = 'src/app.module.ts';
    project.write(file, project.read(file).replace('AccountsModule.forRoot({', `$& ${option},`));
    await project.restart();
    const devTools = await page.context().newCDPSession(page);
    await devTools.send('WebAuthn.enable');
    const abilities = { hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
    await devTools.send('WebAuthn.addVirtualAuthenticator', {
      options: { protocol: 'ctap2', transport: 'internal', ...abilities },
    });
    await reader.open('/account/passkeys');
    await reader.press('Add a passkey');
    await reader.goHome();
    await reader.press('Log out');
    await reader.press('Log in with a passkey');
    await reader.sees(/Logged in as\s+admin/);
  },
});

export const followTutorial = (app, chromium) =>
  withBrowser(chromium, async (browser) => followPage(app, 'docs/tutorial.md', stepsIn(await browser.newPage())));
