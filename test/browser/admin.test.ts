import { PASSWORD, someone, startSite } from '../accounts/site.js';
import { axeFindings, describeInBrowser, follow, launch, logIn, pathOf, press, submit, textOf } from './browsers.js';

describeInBrowser('the admin area in a browser', () => {
  let browser, site, admin, member;

  beforeAll(async () => {
    browser = await launch();
    site = await startSite({ kind: 'sqlite', session: { permissions: { support: ['orders:read'] } } });
    [admin, member] = [await site.account({ roles: ['admin'] }), await site.account({ roles: ['editor'] })];
    await site.account({ status: 'pending' });
    await site.login(member);
    await site.service.invite({ email: someone().email, roles: ['support'] });
  });
  afterAll(async () => {
    await browser?.close();
    await site?.close();
  });

  async function open(options) {
    const page = await browser.newPage({ baseURL: site.apps[0].url, ...options });
    await page.goto('/account/admin');
    await logIn(page, admin.username, PASSWORD);
    return page;
  }

  test('its pages pass axe, and fit a phone', async () => {
    const page = await open({ viewport: { width: 340, height: 700 } });
    for (const path of ['', `/${member.id}`, `/${member.id}/delete`, '/invitations']) {
      await page.goto(`/account/admin${path}`);
      const findings = await axeFindings(page);
      const width = await page.evaluate('document.documentElement.scrollWidth');
      expect({ path, findings, width }).toEqual({ path, findings: [], width: 340 });
    }
  });

  test('without JavaScript, an admin finds an account, changes its roles, logs it out and deletes it', async () => {
    const page = await open({ javaScriptEnabled: false });
    const click = (name) => follow(page, page.getByRole('link', { name, exact: true }));
    await page.getByLabel('Role', { exact: true }).selectOption('editor');
    await press(page, 'Search');
    expect(await page.getByRole('rowheader').count()).toBe(1);
    await click(member.username);

    await page.getByLabel('editor').uncheck();
    await page.getByLabel('support').check();
    await submit(page, { 'Add another role': 'buyer' }, 'Save roles');
    expect((await site.service.findById(member.id)).roles).toEqual(['support', 'buyer']);
    await follow(page, page.getByRole('listitem').getByRole('button', { name: 'Log out' }));
    expect(await textOf(page)).toContain('Not logged in anywhere.');

    await click('Delete account');
    expect(await site.service.findById(member.id)).toBeDefined();
    await press(page, 'Delete for good');
    expect([pathOf(page), await textOf(page, '[role=status]')]).toEqual(['/account/admin', 'The account is deleted.']);
    expect(await site.service.findById(member.id)).toBeUndefined();
  });
});
