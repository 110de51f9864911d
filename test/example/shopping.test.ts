import { Config } from '../../example/config.js';
import { FirstAdmin } from '../../example/first-admin.js';
import { OrderNotifier } from '../../example/orders/order-notifier.js';
import { ProductsService } from '../../example/products/products.service.js';
import { addToCart as add, AS_BROWSER, describeShop, formOn, PASSWORD, startShop } from './shop.js';

const page = async (client, path, headers = {}) => (await client.get(path, { ...AS_BROWSER, ...headers })).text;
const cartOf = async (client) => (await page(client, '/cart')).match(/\d+ × [^<]+/g) ?? [];
const orderForm = (client) => formOn(client, '/cart', '/cart/order');
const doubleClick = (send) => Promise.all([send(), send()]);

async function placeOrder(shop, username) {
  const member = await shop.member(username);
  await add(member, 1);
  await add(member, 1);
  await doubleClick(await orderForm(member));
  return member;
}

describeShop('the shop', () => {
  let shop, admin;
  beforeAll(async () => {
    shop = await startShop();
    admin = await shop.logIn('admin', { password: shop.adminPassword });
  });
  afterAll(() => shop.close());

  test('parallel forms all reach the cart and the visit counter, and a double click counts once', async () => {
    const guest = shop.client(AS_BROWSER);
    await doubleClick(await formOn(guest, '/', '/cart/3/add'));
    expect(await cartOf(guest)).toEqual(['1 × Tieguanyin']);
    const remove = await formOn(guest, '/cart', '/cart/3/remove');
    await Promise.all([doubleClick(remove), ...Array.from({ length: 10 }, (_, at) => add(guest, 1 + (at % 2)))]);
    expect((await guest.get('/')).text).toContain('session: <strong>14</strong>');
    expect(await cartOf(guest)).toEqual(['5 × Sencha', '5 × Assam']);
  });

  test("a guest's cart is added to the account's at login", async () => {
    const member = await shop.member('merger');
    const guest = shop.client();
    await Promise.all([add(member, 1), add(guest, 1)]);
    await add(guest, 2);
    await shop.logIn('merger', { as: guest });
    expect(await cartOf(member)).toEqual(['2 × Sencha', '1 × Assam']);
    await (
      await formOn(member, '/cart', '/cart/1/remove')
    )();
    expect(await cartOf(guest)).toEqual(['1 × Assam']);
  });

  test('a double click places one order, and its mail is in the inbox', async () => {
    const member = await placeOrder(shop, 'buyer');
    expect((await member.get('/cart', AS_BROWSER)).text).toContain('Order 1 is placed.');
    expect(await cartOf(member)).toEqual([]);
    expect(shop.mails()).toMatchObject([{ to: 'buyer@example.com', text: expect.stringContaining('€17.00') }]);
    const warnings = [];
    for (let count = 0; count < 2; count++) {
      await add(member, 1);
      warnings.push((await page(member, '/cart')).includes('number 1, had just these teas'));
    }
    expect(warnings).toEqual([false, true]);
  });

  test.each([
    ['more', (member) => add(member, 2)],
    ['less', async (member) => (await formOn(member, '/cart', '/cart/1/remove'))()],
    ['dearer', (_, tea) => shop.app.get(ProductsService).replace(tea.id, { ...tea, cents: 999 })],
    ['gone', (_, tea) => shop.app.get(ProductsService).remove(tea.id)],
  ])('a cart that has changed since it was shown (%s) is not ordered', async (name, change) => {
    const member = await shop.member(name);
    const tea = (await admin.post('/api/products', { name, kind: 'green', cents: 100 })).body;
    for (const id of [1, tea.id]) await add(member, id);
    const send = await orderForm(member);
    await change(member, tea);
    await send();
    expect(await page(member, '/cart')).toContain('Nothing was ordered');
    expect(await page(member, '/orders')).toContain('none yet');
    await (
      await orderForm(member)
    )();
    expect(await page(member, '/cart')).toContain('is placed.');
  });

  test('an old order form does not order the same teas again, and a new one does', async () => {
    const member = await shop.member('again');
    await add(member, 1);
    const old = await orderForm(member);
    await old();
    await add(member, 1);
    await old();
    expect(await cartOf(member)).toEqual(['1 × Sencha']);
    await (
      await orderForm(member)
    )();
    expect((await page(member, '/orders')).match(/1 × Sencha/g)).toHaveLength(2);
  });

  test('no form works for another account, or for an admin who acts as its customer', async () => {
    const [owner, other] = [await shop.member('owner'), await shop.member('other')];
    for (const member of [owner, other]) await add(member, 1);
    const actor = await shop.logIn('admin', { password: shop.adminPassword });
    await actor.post(`/account/admin/${(await owner.get('/account')).body.id}/impersonate`);
    for (const [path, action] of [
      ['/', '/cart/2/add'],
      ['/cart', '/cart/1/remove'],
      ['/cart', '/cart/order'],
      ['/account', '/profile/favourites'],
      ['/account', '/profile/avatar'],
    ]) {
      const send = await formOn(owner, path, action);
      expect(await send('', other)).toMatchObject({
        status: 409,
        text: expect.stringContaining('Nothing was changed'),
      });
      expect(await send('', actor)).toMatchObject({ status: 403, text: expect.stringContaining('you cannot order') });
      const seen = await page(actor, path);
      expect(seen).toMatch(/lk-banner.*<h1/s);
      expect(seen).not.toContain(`action="${action}`);
    }
    for (const member of [owner, other]) expect(await cartOf(member)).toEqual(['1 × Sencha']);
  });

  test.each([
    ['de-AT, en', 'de', 'Ihr Warenkorb ist leer', 'Benutzername'],
    ['fr, DE;q=0.5', 'de', 'Ihr Warenkorb ist leer', 'Benutzername'],
    ['de;q=0, fr', 'en', 'Your cart is empty', 'Username'],
  ])('for %j the page and its login prompt have one language', async (wanted, lang, own, prompt) => {
    const text = await page(shop.client(), '/cart', { 'accept-language': wanted });
    expect(text).toMatch(new RegExp(`<html lang="${lang}".*${own}.*${prompt}`, 's'));
  });

  test('a browser gets every error as a page in its language, and a script gets JSON', async () => {
    const client = shop.client({ ...AS_BROWSER, 'accept-language': 'de' });
    const list = jest.spyOn(shop.app.get(ProductsService), 'list').mockRejectedValueOnce(new Error('Broken'));
    const answers = [
      [await client.get('/'), 500, 'schiefgegangen'],
      [await client.get('/nowhere'), 404, 'gibt es nichts'],
      [await client.get('/api/products/%E0%A4%A'), 400, 'nicht verstehen'],
      [await client.postForm('/theme', { theme: 'x'.repeat(200_000) }), 413, 'zu groß'],
      [await client.postForm('/account/login', { login: 'x'.repeat(200_000) }), 413, 'zu groß'],
      [await client.postForm('/cart/1/remove', {}, { origin: 'https://other.example' }), 403, 'anderen'],
    ];
    list.mockRestore();
    for (const [answer, status, words] of answers)
      expect(answer).toMatchObject({ status, text: expect.stringMatching(`<html lang="de"[^]*${words}`) });
    expect(shop.logs.join()).toContain('Error: Broken');
    expect((await shop.client().get('/nowhere')).body.statusCode).toBe(404);
  });

  test("orders belong to their account and outlast it, and the role support reads everyone's", async () => {
    const [buyer, support] = [await placeOrder(shop, 'regular'), await shop.member('helper', ['support'])];
    expect((await page(buyer, '/orders')).match(/2 × Sencha/g)).toHaveLength(1);
    expect((await buyer.get('/orders/all')).body.code).toBe('PERMISSION_REQUIRED');
    expect(await page(support, '/orders')).toMatch(/none yet.*href="\/orders\/all"/s);
    expect(await page(support, '/orders/all')).toContain('<bdi>regular</bdi>');
    expect((await buyer.post('/account/export')).body.app.orders).toEqual([
      { id: expect.any(Number), items: '2 × Sencha', cents: 1700 },
    ]);
    await buyer.post('/account/close', { currentPassword: PASSWORD });
    expect(await page(support, '/orders/all')).toContain('<bdi>a closed account</bdi>');
  });

  test('the theme takes only known values, and leads back only to this site', async () => {
    const guest = shop.client(AS_BROWSER);
    expect((await guest.postForm('/theme', { theme: 'neon' })).status).toBe(400);
    const { headers } = await guest.postForm('/theme', { theme: 'dark', returnTo: '//example.com' });
    expect(headers.location).toBe('/');
    expect((await guest.get('/')).text).toContain('data-theme="dark"');
    guest.cookies.set('theme', 'neon');
    expect((await guest.get('/')).text).toContain('data-theme="auto"');
  });

  test("the first admin's password is printed once", async () => {
    await shop.app.get(FirstAdmin).onApplicationBootstrap();
    expect(shop.adminPassword).toMatch(/^[\w-]{24}$/);
    expect(shop.logs.filter((line) => line.includes('Log in as admin'))).toHaveLength(1);
  });

  test('the inbox answers on loopback only', async () => {
    const statusWith = async (headers?) => (await shop.client().get('/inbox', headers)).status;
    expect(await statusWith()).toBe(200);
    expect(await statusWith({ host: 'shop.example.com' })).toBe(404);
    expect(await statusWith({ host: 'localhost.example.com' })).toBe(404);
    expect(await statusWith({ 'x-forwarded-for': '203.0.113.7' })).toBe(404);
    shop.app.getHttpServer().prependOnceListener('connection', (socket) => {
      Object.defineProperty(socket, 'remoteAddress', { value: '203.0.113.7' });
    });
    expect(await statusWith()).toBe(404);
  });

  test('the environment chooses the order notifier', async () => {
    const other = await startShop({ env: { ORDER_NOTIFIER: 'log' } });
    await placeOrder(other, 'buyer').finally(() => other.close());
    expect(other.logs.filter((line) => line.includes('ordered for €17.00'))).toHaveLength(1);
    expect(other.adminPassword).not.toBe(shop.adminPassword);
  });

  test('an order stands though its notifier fails', async () => {
    const notify = () => Promise.reject(new Error('Out of order'));
    const other = await startShop({ override: (it) => it.overrideProvider(OrderNotifier).useValue({ notify }) });
    const cart = await placeOrder(other, 'buyer')
      .then((member) => page(member, '/cart'))
      .finally(() => other.close());
    expect(cart).toMatch(/Order 1 is placed.*is empty/s);
    expect(other.logs.join()).toContain('Out of order');
  });

  test('a bad setting is refused by its name', () => {
    expect(() => new Config({ PORT: 'http' })).toThrow('PORT');
    expect(() => new Config({ ORDER_NOTIFIER: 'pigeon' })).toThrow('ORDER_NOTIFIER');
  });
});
