import { PASSWORD, someone, startSite } from '../accounts/site.js';
import { axeFindings, describeInBrowser, follow, launch, logIn, pathOf, press, submit, textOf } from './browsers.js';

describeInBrowser('the admin area in a browser', () => {
  let browser, site, admin, member;

  beforeAll(async () => {
    browser = await launch();
    site = await startSite({
      kind: 'sqlite',
      session: { permissions: { support: ['orders:read'] } },
      accounts: { audit: true, impersonation: true, profile: { fullName: { type: 'text' } } },
    });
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
    for (const path of [
      '',
      `/${member.id}`,
      `/${member.id}/delete`,
      `/${member.id}/profile`,
      '/invitations',
      '/audit',
    ]) {
      await page.goto(`/account/admin${path}`);
      const findings = await axeFindings(page);
      const width = await page.evaluate('document.documentElement.scrollWidth');
      expect({ path, findings, width }).toEqual({ path, findings: [], width: 340 });
    }
  });

  test('a rejection asks first, and names whom', async () => {
    const page = await open({ javaScriptEnabled: false });
    const { id, username, email } = await site.account({ status: 'pending' });
    await page.goto(`/account/admin/${id}`);
    await page.getByRole('button', { name: 'Reject' }).click();
    const question = page.getByRole('alertdialog');
    expect(await question.innerText()).toMatch(new RegExp(`${username}.*deleted for good.*${email}`, 's'));
    expect(await site.service.findById(id)).toBeDefined();
    await follow(page, question.getByRole('button', { name: 'Reject' }));
    expect(await site.service.findById(id)).toBeUndefined();
  });

  test('the banner of an impersonation stays at the top of a phone, and covers nothing', async () => {
    const page = await open({ viewport: { width: 360, height: 400 } });
    await page.goto(`/account/admin/${(await site.account()).id}`);
    await press(page, 'Impersonate');
    const boxOf = (selector) => page.locator(selector).boundingBox();
    expect((await boxOf('.lk-header')).y).toBe((await boxOf('.lk-banner')).height);
    await page.evaluate('scrollTo(0, 1000)');
    expect([(await boxOf('.lk-banner')).y, await axeFindings(page)]).toEqual([0, []]);
    expect(await page.getByRole('button', { name: 'Change username' }).isDisabled()).toBe(true);
  });

  test('a long reason for a suspension stays in view on a phone', async () => {
    const { id, username } = await site.account();
    await site.service.suspend(id, { reason: 'The reason goes on and on. '.repeat(18) });
    const page = await browser.newPage({ baseURL: site.apps[0].url, viewport: { width: 360, height: 400 } });
    await page.goto('/account/login');
    await logIn(page, username, PASSWORD);
    // The focus is set with the first frame.
    await page.evaluate('new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))');
    expect((await page.getByRole('alert').boundingBox()).y).toBeGreaterThan(0);
  });

  test('on a phone the first result is in view, and logging everyone out asks first', async () => {
    const page = await open({ viewport: { width: 360, height: 640 }, javaScriptEnabled: false });
    for (const query of ['?q=example', '?status=pending', '']) {
      await page.goto(`/account/admin${query}`);
      const { y, height } = await page.getByRole('rowheader').first().boundingBox();
      expect([query, y + height <= 640]).toEqual([query, true]);
    }
    await page.getByRole('button', { name: 'End all sessions' }).click();
    await page.getByRole('alertdialog').getByRole('button', { name: 'Cancel' }).click();
    expect(await site.service.listDevices(member.id)).toHaveLength(1);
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
