import { readdir } from 'node:fs/promises';
import { AS_BROWSER, describeShop, eventually, PASSWORD, PNG, startShop } from './shop.js';

const TWO_MB = 2 * 1024 * 1024;
const pngOf = (size) => Buffer.concat([PNG], size);

const ticked = (page) =>
  [...page.matchAll(/name="(\w+)" value="(\w+)" checked/g)].map(([, name, value]) => (value === 'on' ? name : value));

describeShop("the shop's profile", () => {
  let shop, member;
  let count = 0;
  beforeAll(async () => void (shop = await startShop()));
  beforeEach(async () => void (member = await shop.member(`member${++count}`)));
  afterAll(() => shop.close());

  const show = async (client = member) => (await client.get('/profile', AS_BROWSER)).text;
  async function follow(answer) {
    expect(await answer).toMatchObject({ status: 303, headers: { location: '/profile' } });
    return show();
  }
  const save = (fields) => follow(member.postForm('/profile', fields, AS_BROWSER));

  async function postFile(client, bytes, name = 'me.png') {
    const form = new FormData();
    form.set('avatar', new Blob([bytes], { type: 'image/png' }), name);
    const encoded = new Response(form);
    const headers = { ...AS_BROWSER, 'content-type': encoded.headers.get('content-type') };
    return client.send('POST', '/profile/avatar', Buffer.from(await encoded.arrayBuffer()), headers);
  }
  const upload = (bytes, name?) => follow(postFile(member, bytes, name));

  test('a guest is sent to log in', async () => {
    const { status, headers } = await shop.client(AS_BROWSER).get('/profile');
    expect([status, headers.location]).toEqual([302, '/account/login?returnTo=%2Fprofile']);
    expect((await postFile(shop.client(), PNG)).headers.location).toBe('/account/login');
    expect(await readdir(shop.avatarFolder)).toEqual([]);
  });

  test('several choices, one and none are saved, and a box can be unticked', async () => {
    const page = await save('name=Reader&favourites=green&favourites=white&newsletter=on');
    expect(page).toContain('Your profile is saved.');
    expect(ticked(page)).toEqual(['green', 'white', 'newsletter']);
    expect(ticked(await save('name=Reader&favourites=oolong&giftWrap=on'))).toEqual(['oolong', 'giftWrap']);
    expect(ticked(await save('name=Reader'))).toEqual([]);
  });

  test('it is the same on another device', async () => {
    await save('name=Reader&favourites=green');
    expect(ticked(await show(await shop.logIn(`member${count}`)))).toEqual(['green']);
  });

  test('errors and old input last for one page, and the saved profile stays', async () => {
    await save('name=Reader&favourites=white');
    const name = `"><b>${'x'.repeat(40)}`;
    const kinds = ['black', 'green', 'herbal', 'oolong'];
    const page = await save([['name', name], ['giftWrap', 'on'], ...kinds.map((kind) => ['favourites', kind])]);
    expect(page).toContain('Use 40 characters or fewer.');
    expect(page).toContain('Choose three kinds at most.');
    expect(page).toContain(`value="&#34;&#62;&#60;b&#62;${'x'.repeat(40)}"`);
    expect(ticked(page)).toEqual([...kinds, 'giftWrap']);

    const next = await show();
    expect(next).not.toContain('class="error"');
    expect(next).toContain('value="Reader"');
    expect(ticked(next)).toEqual(['white']);
  });

  test.each([
    ['', 'Tell us what to call you.'],
    ['name=+++', 'Tell us what to call you.'],
    ['name[first]=Reader', 'Tell us what to call you.'],
    ['name=Reader&favourites=coffee', 'Choose from the list.'],
  ])('the form %j is refused', async (fields, message) => {
    expect(await save(fields)).toContain(message);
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

  test('closing the account deletes its avatar', async () => {
    const { id } = (await member.get('/account')).body;
    await upload(PNG);
    expect(await readdir(shop.avatarFolder)).toContain(id);
    expect((await member.post('/account/close', { currentPassword: PASSWORD })).status).toBe(200);
    await eventually(async () => !(await readdir(shop.avatarFolder)).includes(id));
  });
});
