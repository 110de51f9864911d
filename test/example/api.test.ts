import { DataSource } from 'typeorm';
import { databaseKinds } from '../support/databases.js';
import { addToCart, AS_BROWSER, describeShop, formOn, startShop } from './shop.js';

const TEA = {
  name: 'Genmaicha 🍵',
  kind: 'green',
  cents: 720,
  description: 'With roasted rice.',
  germanDescription: 'Mit Reis.',
};
const put = (client, path, body) =>
  client.send('PUT', path, JSON.stringify(body), { 'content-type': 'application/json' });

describeShop.each(databaseKinds)("the shop's REST API on %s", (kind) => {
  let shop, admin;
  beforeAll(async () => {
    shop = await startShop({ kind });
    admin = await shop.logIn('admin', { password: shop.adminPassword });
  });
  afterAll(() => shop.close());
  const list = async () => (await shop.client().get('/api/products')).body;

  test('anyone reads, and gets no cookie for it', async () => {
    const all = await shop.client().get('/api/products');
    expect(all.body).toHaveLength(6);
    expect(all.setCookies).toEqual([]);
    expect((await shop.client().get('/api/products/1')).body).toMatchObject({ id: 1, name: 'Sencha', cents: 850 });
  });

  test('a guest and a member cannot write', async () => {
    const before = await list();
    for (const [client, status, code] of [
      [shop.client(), 401, 'LOGIN_REQUIRED'],
      [await shop.member('reader'), 403, 'ROLE_REQUIRED'],
    ]) {
      const answers = [
        await client.post('/api/products', TEA),
        await put(client, '/api/products/1', TEA),
        await client.send('DELETE', '/api/products/1'),
      ];
      expect(answers).toMatchObject(Array(3).fill({ status, body: { code } }));
    }
    expect(await list()).toEqual(before);
  });

  test('an admin creates, replaces and deletes', async () => {
    const created = await admin.post('/api/products', TEA);
    expect(created).toMatchObject({ status: 201, body: TEA });
    const path = `/api/products/${created.body.id}`;
    expect((await put(admin, path, { ...TEA, cents: 990 })).status).toBe(200);
    expect((await admin.get(path)).body).toEqual({ ...TEA, id: created.body.id, cents: 990 });
    expect((await admin.send('DELETE', path)).status).toBe(204);
    expect((await admin.get(path)).status).toBe(404);
  });

  test('bad input is refused by its name, and changes nothing', async () => {
    const before = await list();
    for (const wrong of [
      { name: '' },
      { name: 'a\0b' },
      { name: 'x'.repeat(61) },
      { name: ['Sencha'] },
      { kind: 'coffee' },
      { cents: 1.5 },
      { cents: '720' },
      { cents: 2 ** 31 },
      { description: null },
      { id: 2 },
    ]) {
      const { status, body } = await put(admin, '/api/products/1', { ...TEA, ...wrong });
      expect([status, body.message.join()]).toEqual([400, expect.stringContaining(Object.keys(wrong)[0])]);
    }
    expect((await admin.post('/api/products')).status).toBe(400);
    expect((await admin.post('/api/products', [TEA])).status).toBe(400);
    expect((await admin.get('/api/products/first')).status).toBe(400);
    expect((await admin.get('/api/products/99999999999')).status).toBe(404);
    expect(await list()).toEqual(before);
  });

  test('a deleted product leaves the carts that held it', async () => {
    const { id } = (await admin.post('/api/products', TEA)).body;
    const guest = shop.client(AS_BROWSER);
    await addToCart(guest, id);
    expect((await guest.get('/cart')).text).toContain(`1 × ${TEA.name}`);
    await admin.send('DELETE', `/api/products/${id}`);
    const { text } = await guest.get('/cart');
    expect(text).toContain('Your cart is empty');
    expect(text).not.toContain('class="count"');
  });

  test('two devices that order one cart at once make one order', async () => {
    const devices = [await shop.member('twice'), await shop.logIn('twice')];
    await addToCart(devices[0], 2);
    const forms = await Promise.all(devices.map((device) => formOn(device, '/cart', '/cart/order')));
    await Promise.all(forms.map((send) => send()));
    for (const device of devices) expect((await device.get('/cart')).text).toMatch(/Order \d+ is placed.*is empty/s);
    expect((await devices[0].get('/orders')).text.match(/1 × Assam/g)).toHaveLength(1);
  });

  test("the entities match the migrations, and TypeORM ignores Latchkey's tables", async () => {
    const { upQueries } = await shop.app.get(DataSource).driver.createSchemaBuilder().log();
    expect(upQueries.map(({ query }) => query)).toEqual([]);
  });
});
