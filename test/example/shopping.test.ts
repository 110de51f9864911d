import { Config } from '../../example/config.js';
import { FirstAdmin } from '../../example/first-admin.js';
import { OrderNotifier } from '../../example/orders/order-notifier.js';
import { AS_BROWSER, describeShop, PASSWORD, startShop } from './shop.js';

const add = (client, id) => client.postForm(`/cart/${id}/add`, {});
const cartOf = async (client) => (await client.get('/cart', AS_BROWSER)).text.match(/\d+ × [^<]+/g) ?? [];

async function placeOrder(shop, username) {
  const member = await shop.member(username);
  await add(member, 1);
  await add(member, 1);
  // A double click.
  await Promise.all([member.postForm('/orders', {}), member.postForm('/orders', {})]);
  return member;
}

describeShop('the shop', () => {
  let shop;
  beforeAll(async () => void (shop = await startShop()));
  afterAll(() => shop.close());

  test('parallel clicks all reach the cart and the visit counter', async () => {
    const guest = shop.client(AS_BROWSER);
    await add(guest, 3);
    await Promise.all([
      guest.postForm('/cart/3/remove', {}),
      ...Array.from({ length: 10 }, (_, at) => [add(guest, 1 + (at % 2)), guest.get('/')]).flat(),
    ]);
    expect((await guest.get('/')).text).toContain('session: <strong>11</strong>');
    expect(await cartOf(guest)).toEqual(['5 × Sencha', '5 × Assam']);
  });

  test("a guest's cart is added to the account's at login", async () => {
    const member = await shop.member('merger');
    const guest = shop.client();
    await Promise.all([add(member, 1), add(guest, 1)]);
    await add(guest, 2);
    await shop.logIn('merger', { as: guest });
    expect(await cartOf(member)).toEqual(['2 × Sencha', '1 × Assam']);
    await member.postForm('/cart/1/remove', {});
    expect(await cartOf(guest)).toEqual(['1 × Assam']);
  });

  test('a double click places one order, and its mail is in the inbox', async () => {
    const member = await placeOrder(shop, 'buyer');
    expect((await member.get('/cart', AS_BROWSER)).text).toContain('Your order is placed.');
    expect(await cartOf(member)).toEqual([]);
    expect(shop.mails()).toMatchObject([{ to: 'buyer@example.com', text: expect.stringContaining('€17.00') }]);
  });

  test("orders belong to their account and outlast it, and the role support reads everyone's", async () => {
    const [buyer, support] = [await placeOrder(shop, 'regular'), await shop.member('helper', ['support'])];
    const page = async (client, path) => (await client.get(path, AS_BROWSER)).text;
    expect((await page(buyer, '/orders')).match(/2 × Sencha/g)).toHaveLength(1);
    expect((await buyer.get('/orders/all')).body.code).toBe('PERMISSION_REQUIRED');
    expect(await page(support, '/orders')).toMatch(/none yet.*href="\/orders\/all"/s);
    expect(await page(support, '/orders/all')).toContain('<bdi>regular</bdi>');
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

  test('a notifier that fails leaves the cart as it was', async () => {
    const notify = () => Promise.reject(new Error('Out of order'));
    const other = await startShop({ override: (it) => it.overrideProvider(OrderNotifier).useValue({ notify }) });
    const cart = await placeOrder(other, 'buyer')
      .then(cartOf)
      .finally(() => other.close());
    expect(cart).toEqual(['2 × Sencha']);
  });

  test('a bad setting is refused by its name', () => {
    expect(() => new Config({ PORT: 'http' })).toThrow('PORT');
    expect(() => new Config({ ORDER_NOTIFIER: 'pigeon' })).toThrow('ORDER_NOTIFIER');
  });
});
