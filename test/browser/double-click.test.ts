import { eventually, PASSWORD, startShop } from '../example/shop.js';
import { cartOn, describeInBrowser, launch, press, submit, textOf, userOn } from './browsers.js';

const NEW_PASSWORD = 'kettle meadow ladder 4';

describeInBrowser('a double click', () => {
  let shop, browser, page, onAnswer;

  beforeAll(async () => {
    shop = await startShop();
    // The step is done, but its answer never leaves, as on a slow line.
    shop.app.getHttpServer().prependListener('request', (req, res) => {
      if (req.method !== 'POST' || !onAnswer) return;
      const answered = onAnswer;
      onAnswer = undefined;
      res.end = () => answered();
    });
    browser = await launch();
    page = await browser.newPage({ baseURL: shop.url });
  });
  afterAll(async () => {
    await browser?.close();
    await shop.close();
  });

  async function doubleClick(fields, name) {
    for (const [label, value] of Object.entries(fields)) await page.getByLabel(label, { exact: true }).fill(value);
    const button = page.getByRole('button', { name, exact: true });
    await button.scrollIntoViewIfNeeded();
    const { x, y } = await button.boundingBox();
    const answered = new Promise((resolve) => (onAnswer = resolve));
    await page.mouse.click(x + 10, y + 10);
    await answered;
    await Promise.all([page.waitForEvent('load'), page.mouse.click(x + 10, y + 10)]);
  }
  const openMail = async (kind) =>
    page.goto((await eventually(() => shop.mails().find((mail) => mail.kind === kind))).link);
  const notice = () => textOf(page, '[role=status]');

  test('on sign-up and verify shows their success', async () => {
    await page.goto('/account/register');
    await doubleClick(
      { 'Full name': 'New Comer', Username: 'newcomer', 'Email address': 'new@example.com', Password: PASSWORD },
      'Create account',
    );
    expect(await textOf(page)).toContain('You signed up with new@example.com');
    await openMail('verify');
    await doubleClick({}, 'Confirm');
    expect(await notice()).toContain('once your account is approved');
  });

  test('on login keeps the cart', async () => {
    await shop.createAccount('reader');
    await page.goto('/');
    await press(page, 'Add to cart: Sencha');
    await page.goto('/account/login?returnTo=/cart');
    await doubleClick({ 'Username or email': 'reader', Password: PASSWORD }, 'Log in');
    expect([await userOn(page), await cartOn(page)]).toEqual(['reader', ['1 × Sencha']]);
  });

  test('on a change and a reset of the password shows their success', async () => {
    await page.goto('/account/password');
    await doubleClick({ 'Current password': PASSWORD, 'New password': NEW_PASSWORD }, 'Change password');
    expect(await notice()).toContain('Your password is changed');
    await page.goto('/account/forgot');
    await submit(page, { 'Email address': 'reader@example.com' }, 'Send the link');
    await openMail('reset');
    await doubleClick({ 'New password': PASSWORD }, 'Save password');
    expect(await notice()).toContain('Your password is saved');
  });
});
