import { readdir } from 'node:fs/promises';
import { AS_BROWSER, describeShop, eventually, formOn, PASSWORD, PNG, startShop } from './shop.js';

const TWO_MB = 2 * 1024 * 1024;
const pngOf = (size) => Buffer.concat([PNG], size);

const ticked = (page) => [...page.matchAll(/name="favourites" value="(\w+)" checked/g)].map(([, kind]) => kind);

describeShop("the shop's profile", () => {
  let shop, member;
  let count = 0;
  beforeAll(async () => void (shop = await startShop()));
  beforeEach(async () => void (member = await shop.member(`member${++count}`)));
  afterAll(() => shop.close());

  const show = async (client = member) => (await client.get('/account', AS_BROWSER)).text;
  async function follow(answer) {
    expect(await answer).toMatchObject({ status: 303, headers: { location: '/account#shop' } });
    return show();
  }
  const save = async (fields) => follow((await formOn(member, '/account', '/profile/favourites'))(fields));

  async function postFile(client, bytes, name = 'me.png') {
    const form = new FormData();
    form.set('avatar', new Blob([bytes], { type: 'image/png' }), name);
    const encoded = new Response(form);
    const headers = { ...AS_BROWSER, 'content-type': encoded.headers.get('content-type') };
    const { url } = await formOn(member, '/account', '/profile/avatar');
    return client.send('POST', url, Buffer.from(await encoded.arrayBuffer()), headers);
  }
  const upload = (bytes, name?) => follow(postFile(member, bytes, name));

  test('a guest is sent to log in', async () => {
    expect((await postFile(shop.client(), PNG)).headers.location).toBe('/account/login');
    expect(await readdir(shop.avatarFolder)).toEqual([]);
  });

  test('the page has one name field, and the shop greets with that name', async () => {
    expect((await show()).match(/name="(fullName|name)"/g)).toEqual(['name="fullName"']);
    await member.post('/account/profile', { fullName: 'Tea Reader' });
    expect((await member.get('/')).text).toContain('Welcome, <bdi>Tea Reader</bdi>');
  });

  test('several favourites, one and none are saved, for every device', async () => {
    const page = await save('favourites=green&favourites=white');
    expect(page).toContain('Your favourites are saved.');
    expect(ticked(page)).toEqual(['green', 'white']);
    expect(ticked(await show(await shop.logIn(`member${count}`)))).toEqual(['green', 'white']);
    expect(ticked(await save('favourites=oolong&favourites=coffee'))).toEqual(['oolong']);
    expect(ticked(await save(''))).toEqual([]);
  });

  test('an error and the old input last for one page, and what was saved stays', async () => {
    await save('favourites=white');
    const kinds = ['black', 'green', 'herbal', 'oolong'];
    const page = await save(kinds.map((kind) => ['favourites', kind]));
    expect(page).toContain('Choose three kinds at most.');
    expect(ticked(page)).toEqual(kinds);

    const next = await show();
    expect(next).not.toContain('class="error"');
    expect(ticked(next)).toEqual(['white']);
  });

  test('an avatar of exactly 2 MB is saved, and served as what it is', async () => {
    expect(await upload(pngOf(TWO_MB), '../page.html')).toContain('Your avatar is saved.');
    const { headers, bytes } = await member.get('/profile/avatar');
    expect(headers).toMatchObject({ 'content-type': 'image/png', 'x-content-type-options': 'nosniff' });
    expect(bytes.equals(pngOf(TWO_MB))).toBe(true);
    expect((await (await shop.member('neighbour')).get('/profile/avatar')).status).toBe(404);
  });

  test.each([
    ['one byte too large', pngOf(TWO_MB + 1), 'me.png', 'That file is too large. The limit is 2 MB.'],
    ['far too large', pngOf(10 * TWO_MB), 'me.png', 'That file is too large. The limit is 2 MB.'],
    ['text', Buffer.from('Only named like an image'), 'me.png', 'That file is not a PNG, JPEG or WebP image.'],
    ['SVG', Buffer.from('<svg xmlns="http://www.w3.org/2000/svg"/>'), 'me.svg', 'not a PNG, JPEG or WebP image.'],
    ['empty', Buffer.alloc(0), 'me.png', 'That file is not a PNG, JPEG or WebP image.'],
    ['not chosen', Buffer.alloc(0), '', 'Choose a file first.'],
  ])('a file that is %s gets its message, and the old avatar stays', async (_, bytes, name, message) => {
    await upload(PNG);
    expect(await upload(bytes, name)).toContain(message);
    expect((await member.get('/profile/avatar')).bytes.equals(PNG)).toBe(true);
  });

  test('loading the avatar does not use up a notice', async () => {
    await postFile(member, PNG);
    await member.get('/profile/avatar');
    expect(await show()).toContain('Your avatar is saved.');
  });

  test('the export has the avatar and the favourites, and closing the account deletes the file', async () => {
    const { id } = (await member.get('/account')).body;
    await upload(PNG);
    await save('favourites=green');
    expect((await member.post('/account/export')).body).toMatchObject({
      keptData: { favourites: ['green'] },
      app: { avatarBase64: PNG.toString('base64') },
    });
    expect(await readdir(shop.avatarFolder)).toContain(id);
    expect((await member.post('/account/close', { currentPassword: PASSWORD })).status).toBe(200);
    await eventually(async () => !(await readdir(shop.avatarFolder)).includes(id));
  });
});
