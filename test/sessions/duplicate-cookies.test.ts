import { MemoryStore, SessionService } from 'nest-latchkey';
import { startSite } from '../accounts/site.js';
import { startApp } from '../support/apps.js';
import { route, scriptedController } from '../support/scripted.js';

describe('several cookies of one name', () => {
  const store = new MemoryStore();
  const dead = (letter = 'd') => letter.repeat(43);
  let app;

  beforeAll(async () => {
    app = await startApp({ session: { store, csrf: { token: true } }, controllers: [scriptedController()] });
  });
  afterAll(() => app.close());

  const header = (ids, name = 'sid') => ({ cookie: ids.map((id) => `${name}=${id}`).join('; ') });
  const get = async (handler, headers = {}) => (await app.client().get(route(handler), headers)).body.value;
  const start = (who) => get((session) => (session.set('who', who), session.id));
  const who = (...ids) => get((session) => session.get('who'), header(ids));

  test('the live one is used, in any order', async () => {
    const id = await start('ann');
    for (const ids of [
      [dead(), id],
      [id, dead()],
      ['junk', id],
      [id, id],
    ])
      expect(await who(...ids)).toBe('ann');
  });

  test('of two live ones neither is used', async () => {
    expect(await who(await start('ann'), await start('bob'))).toBeUndefined();
    expect(app.logs.join()).toContain('several live cookies');
  });

  test("a session's old and new id count as one", async () => {
    const old = await start('ann');
    const id = await get(async (session) => (await session.regenerate(), session.id), header([old]));
    expect(await get((session) => session.id, header([old, id]))).toBe(id);
  });

  test('one cookie costs one lookup, and a flood of them none', async () => {
    const id = await start('ann');
    const load = jest.spyOn(store, 'load');
    await who(id);
    await who(id, ...[...'abcdefgh'].map(dead));
    expect(load).toHaveBeenCalledTimes(1);
    load.mockRestore();
  });

  test("the CSRF token is the live one's", async () => {
    const id = await start('ann');
    const token = await get((session) => session.csrfToken(), header([id]));
    const post = (headers) =>
      app.client().post(
        route((session) => session.get('who')),
        {},
        { ...header([dead(), id]), ...headers },
      );
    expect((await post({ 'x-csrf-token': token })).body.value).toBe('ann');
    expect((await post({})).status).toBe(403);
  });

  test('it holds for a named session', async () => {
    const open = () => app.app.get(SessionService).open('cart');
    const id = await get(() => open().then((cart) => (cart.set('n', 1), cart.id)));
    expect(await get(() => open().then((cart) => cart.get('n')), header([dead(), id], 'cart'))).toBe(1);
  });
});

describe('several remember-me cookies', () => {
  const dead = `${'d'.repeat(22)}.${'d'.repeat(43)}`;
  let site;

  beforeAll(async () => (site = await startSite()));
  afterAll(() => site.close());

  const remembered = async (person) => (await site.login(person, { remember: true })).cookies.get('remember');
  const who = (...values) => site.whoIs(site.client({ cookie: values.map((it) => `remember=${it}`).join('; ') }));

  test('the live one is used, in any order', async () => {
    const person = await site.account();
    expect(await who(dead, await remembered(person))).toBe(person.username);
    expect(await who(await remembered(person), dead)).toBe(person.username);
  });

  test('of two live ones neither is used or spent', async () => {
    const [ann, bob] = [await site.account(), await site.account()];
    const values = [await remembered(ann), await remembered(bob)];
    expect(await who(...values)).toBeUndefined();
    site.pass(3_600_000);
    expect(await who(values[0])).toBe(ann.username);
  });

  test('an earlier token beside the current one is no theft', async () => {
    const [person, thefts] = [await site.account(), site.record('rememberTheft')];
    const earlier = await remembered(person);
    const client = site.client({ cookie: `remember=${earlier}` });
    await site.whoIs(client);
    site.pass(3_600_000);
    expect([await who(earlier, client.cookies.get('remember')), thefts]).toEqual([person.username, []]);
  });
});
