// Follows docs/guides/teams.md in an app that has the packed package, in Chromium and with a real OpenID provider.
import assert from 'node:assert/strict';
import { followPage, PASSWORD, readerOf, withBrowser } from './reader.js';

const CLEO = 'cleo@acme.example';

async function assertShows({ page }, path, json) {
  assert.equal(new URL(page.url()).pathname, path);
  assert.deepEqual(JSON.parse(await page.locator('pre').innerText()), json);
}

/** Each page of Playwright has cookies of its own, as a private window does. */
const stepsIn = ([annsPage, bobsPage, cleosPage, strangersPage], provider) => ({
  'Create the app': ({ project, text }) => project.assertInstalls(text, ['oidc-provider']),

  async 'Add a route for an organization'({ section, project }) {
    const ann = readerOf(section, annsPage, project.origin);
    const projects = `${project.origin}/teams/acme/projects`;
    await project.paste(section);
    const [command] = section.blocks('sh');
    await project.shell(command);
    await ann.open('/account/organizations');
    await ann.press('Log in', { login: 'ann', password: PASSWORD });
    await ann.press('Make organization', { name: section.told('Acme') });
    await assertShows(ann, '/teams/acme/projects', JSON.parse(section.blocks('json')[0]));

    // A guest is sent to log in, and comes back as an account that is no member.
    const stranger = readerOf(section, strangersPage, project.origin);
    await project.shell(command.replaceAll('ann', 'dan'));
    await strangersPage.goto(projects);
    await stranger.press('Log in', { login: 'dan', password: PASSWORD });
    assert.deepEqual([strangersPage.url(), (await strangersPage.reload()).status()], [projects, 404]);
  },

  async 'Invite a colleague'({ section, project }) {
    const [ann, bob] = [annsPage, bobsPage].map((page) => readerOf(section, page, project.origin));
    await ann.open('/account/organizations/acme/invitations');
    await ann.press('Send invitation', { email: section.told('bob@acme.example') });
    const [, link] = await project.waitForLog(/mail to bob@acme\.example links to (\S+)\n/);
    await bobsPage.goto(link);
    await bob.press('Create account and join', { username: 'bob', password: PASSWORD });
    await assertShows(bob, '/teams/acme/projects', { of: 'Acme', yourRoles: ['member'] });
    assert.equal((await bob.open('/teams/acme/billing')).status(), 403);
    assert.deepEqual(await (await ann.open('/teams/acme/billing')).json(), { billTo: 'Acme' });
  },

  async 'Turn single sign-on on'({ section, project }) {
    const [setUp, vouch] = section.blocks('sh');
    await project.shell(setUp.replace(/^npm install .*\n/, ''));
    await project.paste(section);
    await project.shell(vouch);
  },

  async "Connect the customer's provider"({ section, project }) {
    const [ann, cleo] = [annsPage, cleosPage].map((page) => readerOf(section, page, project.origin));
    await ann.open('/account/organizations/acme/sso');
    section.told('**OpenID Connect**');
    await annsPage.locator('summary', { hasText: 'OpenID Connect' }).click();
    await annsPage.locator('details[open]').getByText('Redirect URI', { exact: true }).waitFor();
    await ann.press('Connect', provider.options);

    await cleo.open('/account/login');
    await cleo.follow('Single sign-on');
    await cleo.press('Continue', { email: section.told(CLEO) });
    await cleosPage.getByLabel('Your login').fill('cleo');
    await cleosPage.getByRole('button').click();
    await cleosPage.waitForURL('**/projects');
    await assertShows(cleo, '/teams/acme/projects', JSON.parse(section.blocks('json')[0]));
  },
});

export async function followTeamsGuide(app, chromium) {
  // The provider is written in TypeScript, which Node loads only once this hook is in place.
  await import('@swc-node/register/esm-register');
  const { startProvider } = await import('../support/oidc-provider.js');
  const provider = await startProvider({ accounts: { cleo: { email: CLEO, email_verified: true } } });
  try {
    await withBrowser(chromium, async (browser) => {
      const pages = await Promise.all(Array.from({ length: 4 }, () => browser.newPage()));
      await followPage(app, 'docs/guides/teams.md', stepsIn(pages, provider));
    });
  } finally {
    await provider.close();
  }
}
