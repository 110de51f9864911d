import { readFile } from 'node:fs/promises';
import { AccountsService, OrganizationsService } from 'nest-latchkey/accounts';
import { PASSWORD } from '../example/shop.js';
import { useNameServer } from '../support/name-server.js';
import { startProvider } from '../support/oidc-provider.js';
import { hasSimpleSamlPhp, startSimpleSamlPhp } from '../support/simplesamlphp.js';
import { describeInBrowser, follow, launch, logIn, pathOf, press, submit, textOf } from './browsers.js';
import { startTracker } from './running-tracker.js';

const SETTINGS = '/account/organizations/acme';

const open = (page, name) => follow(page, page.getByRole('link', { name, exact: true }).first());
const alertOn = (page) => textOf(page, 'main [role=alert]');

async function copy(page, name) {
  await page.getByRole('group', { name, exact: true }).getByRole('button', { name: 'Copy' }).click();
  await page.getByRole('group', { name, exact: true }).getByRole('button', { name: 'Copied' }).waitFor();
  return page.evaluate('navigator.clipboard.readText()');
}

async function answerYes(page, name) {
  await page.getByRole('button', { name }).first().click();
  await follow(page, page.getByRole('alertdialog').getByRole('button', { name }));
}

// One story: each test goes on where the last one ended. The providers are at 127.0.0.1, which is another site.
(hasSimpleSamlPhp ? describeInBrowser : describe.skip)("a company's way to single sign-on in the tracker", () => {
  let tracker, names, oidc, saml, browser, owner, engineer, designer, entityId;

  async function newVisitor() {
    const context = await browser.newContext({
      baseURL: tracker.baseUrl,
      permissions: ['clipboard-read', 'clipboard-write'],
    });
    context.setDefaultTimeout(15_000);
    return context.newPage();
  }

  const backFromProvider = (page) => page.waitForURL(({ origin }) => origin === tracker.baseUrl);
  async function atOidc(page, login) {
    await submit(page, { 'Your login': login }, 'Sign in');
    await backFromProvider(page);
  }
  async function atSaml(page, login) {
    await page.locator('#username').fill(login);
    await page.locator('#password').fill(saml.password);
    await page.locator('#password').press('Enter');
    await backFromProvider(page);
  }
  async function beginLogin(page, email) {
    await page.goto('/acme/tasks');
    await open(page, 'Single sign-on');
    await submit(page, { 'Work email address': email }, 'Continue');
  }

  beforeAll(async () => {
    const people = Object.fromEntries(
      ['owner', 'engineer', 'designer'].map((uid) => [
        uid,
        { uid, email: `${uid}@acme.example`, groups: ['Staff', `${uid}s`] },
      ]),
    );
    names = await useNameServer();
    oidc = await startProvider({ accounts: people });
    saml = await startSimpleSamlPhp({ people });
    tracker = await startTracker({ allowPrivateAddresses: true });
    browser = await launch();
    [owner, engineer, designer] = [await newVisitor(), await newVisitor(), await newVisitor()];
    const { id } = await tracker.app
      .get(AccountsService)
      .create({ username: 'owner', email: 'owner@acme.example', password: PASSWORD });
    await tracker.app.get(OrganizationsService).create({ name: 'Acme', ownerId: id });
  }, 60_000);
  afterAll(async () => {
    await browser?.close();
    await Promise.all([tracker, names, oidc, saml].map((it) => it?.close()));
  });

  test('the owner proves a domain, once its record is right', async () => {
    await owner.goto(`${SETTINGS}/sso`);
    await logIn(owner, 'owner');
    await open(owner, 'Prove a domain');
    await submit(owner, { Domain: 'acme.example' }, 'Add domain');
    const [name, value] = [await copy(owner, 'Name or host'), await copy(owner, 'Value')];
    const check = () => press(owner, 'Check the record: acme.example');
    await check();
    expect(await alertOn(owner)).toContain(`There is no TXT record at ${name} yet.`);
    names.records.set(name, value.slice(0, -1));
    await check();
    expect(await alertOn(owner)).toContain('it has another value');
    names.records.set(name, value);
    await check();
    expect(await textOf(owner, '[role=status]')).toBe('The domain is proven.');
  });

  test('connects an OpenID provider, gives a group a role and tests both', async () => {
    await open(owner, 'Go on to "Single sign-on"');
    await owner.locator('summary', { hasText: 'OpenID Connect' }).click();
    const redirectUri = await copy(owner, 'Redirect URI');
    const { issuer, clientId, clientSecret } = oidc.options;
    await submit(owner, { Issuer: issuer, 'Client ID': clientId, 'Client secret': clientSecret }, 'Connect');
    await open(owner, 'Manage roles for groups');
    await owner.getByLabel('Role', { exact: true }).selectOption('admin');
    await submit(owner, { Group: 'engineers' }, 'Give role');
    await open(owner, 'Go on to "Single sign-on"');

    const [asked] = await Promise.all([owner.waitForRequest(`${issuer}/auth?*`), press(owner, 'Test it')]);
    expect(new URL(asked.url()).searchParams.get('redirect_uri')).toBe(redirectUri);
    await atOidc(owner, 'engineer');
    expect(await textOf(owner, 'main')).toMatch(
      /The test has worked.*engineer@acme.example.*Staff\s+engineers.*Admin/s,
    );
    expect(await tracker.app.get(AccountsService).findByLogin('engineer@acme.example')).toBeFalsy();
  });

  test('requires it, and an employee comes in from the login page', async () => {
    await answerYes(owner, 'Require it');
    expect(await textOf(owner, 'main')).toContain('Members enter only by single sign-on.');
    await beginLogin(engineer, 'engineer@acme.example');
    await atOidc(engineer, 'engineer');
    await submit(engineer, { 'New task': 'Ship it' }, 'Add');
    expect(await engineer.locator('.board button').allInnerTexts()).toEqual(['Add', 'Done', 'Delete']);
  });

  test('changes to SAML by the two metadata files, and is told that a transient name ID will not do', async () => {
    await press(owner, 'Stop requiring it');
    await owner.locator('summary', { hasText: 'SAML' }).click();
    const [ours] = await Promise.all([
      owner.waitForEvent('download'),
      owner.getByRole('link', { name: 'Download' }).click(),
    ]);
    saml.importApplication(await readFile(await ours.path(), 'utf8'));
    const theirs = await (await fetch(saml.metadataUrl)).text();
    const [picker] = await Promise.all([
      owner.waitForEvent('filechooser'),
      owner.getByRole('button', { name: 'from a file' }).click(),
    ]);
    await picker.setFiles({ name: 'idp.xml', mimeType: 'text/xml', buffer: Buffer.from(theirs) });
    await owner.waitForFunction(() => document.querySelector('textarea').value);
    await press(owner, 'Connect');
    await engineer.goto('/acme/tasks');
    expect(pathOf(engineer)).toBe('/account/login');

    await press(owner, 'Test it');
    await atSaml(owner, 'owner');
    expect(await alertOn(owner)).toContain('and not "transient"');
    expect(await owner.getByRole('button', { name: 'Require it' }).count()).toBe(0);
  });

  test('enters the two addresses by hand, and the test works', async () => {
    await owner.locator('summary', { hasText: 'SAML' }).click();
    entityId = await copy(owner, 'Entity ID');
    saml.addApplication(entityId, await copy(owner, 'ACS URL'));
    await submit(owner, { "Your provider's metadata": saml.metadataUrl }, 'Connect');
    await press(owner, 'Test it');
    await owner.getByText('The test has worked.').waitFor();
    await answerYes(owner, 'Require it');
    expect(await textOf(owner, 'main')).toContain('Members enter only by single sign-on.');
  });

  test("the employee is back in the same account, though no cookie comes with the provider's post", async () => {
    await beginLogin(engineer, 'engineer@acme.example');
    const [post] = await Promise.all([engineer.waitForRequest(/\/callback$/), atSaml(engineer, 'engineer')]);
    expect(await post.allHeaders()).toMatchObject({ 'sec-fetch-site': 'cross-site' });
    expect(await post.headerValue('cookie')).toBeNull();
    expect([pathOf(engineer), await engineer.getByRole('link', { name: 'Members (2)' }).count()]).toEqual([
      '/acme/tasks',
      1,
    ]);
  });

  test("a login from the provider's side signs nobody in, and starts one that does", async () => {
    const steps = [];
    designer.on(
      'request',
      (it) =>
        it.isNavigationRequest() &&
        it.url().startsWith(tracker.baseUrl) &&
        steps.push(`${it.method()} ${new URL(it.url()).pathname.split('/').at(-1)}`),
    );
    await designer.goto(saml.tileOf(entityId));
    await atSaml(designer, 'designer');
    expect(steps).toEqual(['POST callback', 'GET start', 'POST callback', 'GET callback', 'GET tasks']);
    expect(await designer.locator('.board button').allInnerTexts()).toEqual(['Add', 'Done']);
  });

  test('whom the directory deactivates loses access at once, and no login brings it back', async () => {
    await open(owner, 'Provisioning');
    await press(owner, 'Make a token');
    const [url, token] = [await copy(owner, 'SCIM address'), await copy(owner, 'Token')];
    const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/scim+json' };
    const call = async (method, path, body) =>
      (await fetch(`${url}/${path}`, { method, headers, body: JSON.stringify(body) })).json();
    const { id } = await call('POST', 'Users', {
      schemas: ['urn:ietf:params:scim:schemas:core:2.0:User'],
      userName: 'designer@acme.example',
    });
    const patch = {
      schemas: ['urn:ietf:params:scim:api:messages:2.0:PatchOp'],
      Operations: [{ op: 'replace', path: 'active', value: false }],
    };
    expect(await call('PATCH', `Users/${id}`, patch)).toMatchObject({ active: false });

    await designer.reload();
    expect(pathOf(designer)).toBe('/account/login');
    await beginLogin(designer, 'designer@acme.example');
    await backFromProvider(designer);
    expect(await alertOn(designer)).toBe('Your organization has ended your access.');
    await engineer.reload();
    expect(pathOf(engineer)).toBe('/acme/tasks');
    expect(tracker.logs.filter((line) => !line.includes('No "mailer" is set'))).toEqual([]);
  });
});
