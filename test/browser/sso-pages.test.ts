import { createServer } from 'node:net';
import { MINUTE, PASSWORD } from '../accounts/site.js';
import { startSsoSite } from '../accounts/sso/site.js';
import { freePort } from '../example/free-port.js';
import { useNameServer } from '../support/name-server.js';
import { hasSimpleSamlPhp, startSimpleSamlPhp } from '../support/simplesamlphp.js';
import { describeInBrowser, follow, launch, pathOf } from './browsers.js';
import { fillIn } from './forms/stage.js';
import { long, lookFaults, PHONE, SCREENSHOTS_LANGUAGE } from './layout-faults.js';

describeInBrowser('the pages of single sign-on and SCIM, with long values and German labels', () => {
  let browser, site, names, door, url, page, faults;

  beforeAll(async () => {
    const port = await freePort();
    url = `http://localhost:${port}`;
    const accounts = {
      baseUrl: url,
      twoFactor: true,
      pages: { languages: [...new Set([SCREENSHOTS_LANGUAGE, 'en'])] },
    };
    [browser, site, names] = await Promise.all([launch(), startSsoSite({ kind: 'sqlite', accounts }), useNameServer()]);
    const server = site.apps[0].app.getHttpServer();
    door = createServer((socket) => server.emit('connection', socket)).listen(port, '127.0.0.1');
  }, 60_000);
  afterAll(() => Promise.all([browser, site, names, door].map((it) => it?.close())));

  async function openTab(locale) {
    [page, faults] = [await browser.newPage({ baseURL: url, viewport: PHONE, locale }), []];
    page.setDefaultTimeout(15_000);
    page.on('console', (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
  }
  beforeEach(() => openTab(SCREENSHOTS_LANGUAGE));
  afterEach(() => page.close());

  const become = ({ client }) =>
    page.context().addCookies([...client.cookies].map(([name, value]) => ({ name, value, url })));
  const send = async (path, fields?) => follow(page, await fillIn(page, path.replace('/account/', ''), fields));
  const idPath = ({ id }) => `/account/organizations/${id}`;
  const click = (selector) => follow(page, page.locator(selector).first());

  async function inspect(name, path = undefined) {
    if (path) expect([path, (await page.goto(path)).status()]).toEqual([path, 200]);
    faults.push(...(await lookFaults(page, `sso ${name}`)).map((fault) => `${name}: ${fault}`));
  }

  async function atProvider({ login }) {
    await page.getByLabel('Your login').fill(login);
    await click('button');
  }

  async function requiringCompany() {
    const company = await site.company();
    await site.testLogin(company);
    await site.organizations.setPolicy(company.id, { requireSso: true });
    return company;
  }

  test('domains, roles for groups and provisioning', async () => {
    const company = await site.organization();
    const path = idPath(company);
    await become(company.owner);
    await inspect('start', `${path}/sso`);
    await page.goto(`${path}/domains`);
    await site.sso.addDomain(company.id, `${long('proven')}.example`, { verified: true });
    await send(`${path}/domains`, { domain: `${long('new')}.example` });
    await click('form[action$="/verify"] button');
    await inspect('domains');
    await page.goto(`${path}/group-roles`);
    await send(`${path}/group-roles`, { group: long('group') });
    await inspect('group roles');
    await page.locator('[popovertarget]:visible').first().click();
    await inspect('last rule');
    await page.goto(`${path}/scim`);
    await send(`${path}/scim/tokens`);
    await inspect('token');
    await inspect('provisioning', `${path}/scim`);
    expect(faults).toEqual([]);
  }, 120_000);

  test('an error stands beside its field, and a confirmation loses nothing but the secret', async () => {
    const company = await site.company({ connects: false });
    const path = `${idPath(company)}/sso`;
    await become(company.owner);
    await page.goto(path);
    for (const [field, fields] of [
      ['metadata', { metadata: '<html></html>' }],
      ['issuer', { ...site.provider.options, issuer: `${site.provider.url}/other` }],
    ]) {
      await send(path, fields);
      await inspect(`wrong ${field}`);
      expect(await page.locator('[aria-invalid]:focus').getAttribute('name')).toBe(field);
    }
    site.pass(11 * MINUTE);
    await send(path, site.provider.options);
    await inspect('confirmation');
    await send('confirm', { currentPassword: PASSWORD });
    await inspect('confirmed');
    expect(await page.locator('[name=issuer]:visible').inputValue()).toBe(site.provider.url);
    expect(await page.locator('[aria-invalid]:focus').getAttribute('name')).toBe('clientSecret');
    await send(path, { clientSecret: site.provider.options.clientSecret });
    await inspect('connected');
    expect([faults, await site.sso.connection(company.id)]).toMatchObject([[], { type: 'oidc' }]);
  }, 120_000);

  test('a file that a confirmation has interrupted is asked for again', async () => {
    const company = await site.company({ connects: false });
    const path = `${idPath(company)}/sso`;
    await become(company.owner);
    site.pass(11 * MINUTE);
    await page.goto(path);
    await send(path, { metadata: '<EntityDescriptor />' });
    await send('confirm', { currentPassword: PASSWORD });
    expect(await page.locator('textarea[aria-invalid]:focus').inputValue()).toBe('');
  }, 120_000);

  test('the results of tests', async () => {
    const company = await site.company();
    const path = `${idPath(company)}/sso`;
    await become(company.owner);
    const results = {
      failed: [{ email: `${long('name')}@elsewhere.example` }, 'alert'],
      worked: [{ groups: [long('first'), long('second')] }, 'status'],
    };
    for (const [name, [claims, role]] of Object.entries(results)) {
      await page.context().clearCookies({ domain: '127.0.0.1' });
      await page.goto(path);
      await send(`${path}/test`);
      await atProvider(site.employee(company, claims));
      await inspect(`test ${name}`);
      expect(await page.getByRole(role).count()).toBe(1);
    }
    await page.locator('[popovertarget]:visible').first().click();
    await inspect('question');
    expect(faults).toEqual([]);
  }, 120_000);

  (hasSimpleSamlPhp ? test : test.skip)(
    'the warning of a certificate',
    async () => {
      const [company, saml] = [await site.company(), await startSimpleSamlPhp({ days: 5 })];
      await site.sso.connect(company.id, { type: 'saml', metadata: saml.metadataUrl }).finally(saml.close);
      await become(company.owner);
      await inspect('certificate', `${company.path}/sso`);
      expect([faults, await page.locator('[role=note] time').count()]).toEqual([[], 1]);
    },
    120_000,
  );

  test('an account is linked by a code, and a newcomer is told what the login opens', async () => {
    const company = await site.company();
    const employee = site.employee(company, { email: `${long('name')}@${company.domain}` });
    await site.account({ email: employee.email });
    await inspect('login', '/account/login');
    await page.goto('/account/sso');
    await send('sso', { email: employee.email });
    await atProvider(employee);
    await inspect('link');
    expect(pathOf(page)).toBe(`/account/sso/${company.id}/link`);
    await page.goto(`/account/sso/${company.id}/callback?state=old`);
    await inspect('problem');

    await become(await site.logInBySso(site.employee(company)));
    await inspect('confined', '/account');
    await click('[role=note] a');
    await inspect('confined confirmation');
    expect([faults, pathOf(page)]).toEqual([[], '/account/confirm']);
  }, 120_000);

  test('someone who is another person at the provider starts again, and arrives where they were going', async () => {
    const company = await site.company();
    const employee = site.employee(company);
    await page.goto(`/account/sso?returnTo=${company.path}/members`);
    await send('sso', { email: employee.email });
    await atProvider(site.employee(company, { email: `${long('name')}@elsewhere.example` }));
    await inspect('wrong person');
    await click('.lk-links a');
    await send('sso', { email: employee.email });
    await atProvider(employee);
    await page.waitForURL(`**${company.path}/members`);
    expect(faults).toEqual([]);
  }, 120_000);

  test('a member is led to single sign-on and back', async () => {
    const company = await requiringCompany();
    const employee = site.employee(company);
    const member = await site.account({ email: employee.email });
    await site.organizations.addMember(company.id, member.id);
    await become({ client: await site.login(member) });
    await inspect('lacking', company.path);
    await inspect('asked', `${company.path}/members`);
    await send('sso');
    await atProvider(employee);
    expect([faults, pathOf(page)]).toEqual([[], `${company.path}/members`]);
  }, 120_000);

  test('a member from outside its domains learns that there is no way in, and can leave', async () => {
    const company = await requiringCompany();
    await page.close();
    await openTab('en');
    await become(await site.person(company));
    await page.goto(`${company.path}/members`);
    await send('sso');
    await inspect('outsider');
    expect(await page.locator('.lk-invalid, [role=alert]').allInnerTexts()).toEqual([
      expect.stringContaining('or ask one of its owners'),
    ]);
    await page.goto(company.path);
    await send(`${idPath(company)}/leave`);
    expect([faults, pathOf(page)]).toEqual([[], '/account/organizations']);
  }, 120_000);
});
