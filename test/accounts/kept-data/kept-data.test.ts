import { barrier, route, run } from '../../support/scripted.js';
import { refusal, restarted } from '../site.js';
import { dataOf, person, remembered, site, statementsOf } from '../member-site.js';

describe('kept data', () => {
  async function guestWith(data) {
    const client = site.client();
    await run(client, (session) => session.set(data));
    return client;
  }

  test("at login the account's value wins, the guest's fills gaps, and mergeGuestData decides where it speaks", async () => {
    const first = await site.login(person, {}, await guestWith({ cart: ['a'], theme: 'dark', local: 1 }));
    const second = await site.login(
      person,
      {},
      await guestWith({ cart: ['b'], theme: 'sepia', since: new Date(5), local: 2 }),
    );
    const shared = { cart: ['a', 'b'], theme: 'dark', since: new Date(5).toJSON() };
    expect([await dataOf(first), await dataOf(second)]).toEqual([
      { ...shared, local: 1 },
      { ...shared, local: 2 },
    ]);
    await site.login(person, {}, second);
    expect(await run(second, (session) => [session.get('cart'), session.get('since').getTime()])).toEqual([
      ['a', 'b'],
      5,
    ]);
  });

  test('it is there in the request that logs in, and in the one that remember-me signs in', async () => {
    const client = await remembered(await guestWith({ cart: ['a'] }));
    expect((await dataOf(restarted(client))).cart).toEqual(['a']);
    const loginAndRead = async (session) => {
      session.push('cart', 'more');
      await site.service.loginAs(person.id);
      return session.get('cart');
    };
    const guest = site.client();
    expect(await run(guest, loginAndRead)).toEqual(['a', 'more']);
    expect(await run(guest, loginAndRead)).toEqual(['a', 'more', 'more']);
  });

  test('logout, flush and destroy leave it in the account, forget removes it, and the next visitor sees none', async () => {
    const client = await site.login(person, {}, await guestWith({ cart: ['a'], note: 'n', local: 1 }));
    await run(client, (session) => (session.flush(), session.forget('note')));
    expect(await dataOf(client)).toEqual({ cart: ['a'], theme: 'light' });
    await run(client, (session) => (session.push('cart', 'b'), session.logout()));
    expect(await dataOf(client)).toEqual({ theme: 'light' });
    await run(await site.login(person, {}, client), (session) => session.destroy());
    expect((await dataOf(await site.login(person, {}, client))).cart).toEqual(['a', 'b']);
    expect(await dataOf(await site.login(await site.account(), {}, client))).toEqual({ theme: 'light' });
  });

  test("flash data and passport's state stay with the browser, and the row is encrypted", async () => {
    const [client, other] = [await site.login(person), await site.login(person)];
    await run(client, (session) => {
      session.flash('notice', 'Saved');
      session.set({ 'oauth2:provider.example': { state: 's' }, flash: { info: ['hi'] }, note: 'in the clear' });
    });
    expect(await dataOf(other)).toEqual({ theme: 'light', note: 'in the clear' });
    const [{ kept }] = await site.database.query(`SELECT kept FROM latchkey_accounts WHERE id = '${person.id}'`);
    expect(kept).toMatch(/^1e\.[^ ]+$/);
  });

  test('it is written only when it has changed', async () => {
    const client = await site.login(person, {}, await guestWith({ cart: ['a'] }));
    const writesOf = async (handler) =>
      (await statementsOf(() => run(client, handler))).filter((sql) => sql.startsWith('UPDATE'));
    expect(await writesOf((session) => (session.all(), session.set({ cart: ['a'], local: 1 })))).toEqual([]);
    expect(await writesOf((session) => session.get('cart').push('b'))).toHaveLength(1);
  });

  test('a write in flight when its session is revoked does not reach the account', async () => {
    const [client, meeting] = [await site.login(person), barrier()];
    const writing = client.post(route((session) => meeting.wait().then(() => session.set('note', 'late'))));
    await meeting.reached;
    await site.service.signOut(person.id);
    meeting.open();
    expect(refusal(await writing)).toEqual([409, 'SESSION_ENDED']);
    expect(await dataOf(await site.login(person))).toEqual({ theme: 'light' });
  });

  test('past maxBytes a write is refused, and a login still works', async () => {
    const [client, big] = [await site.login(person), 'x'.repeat(1500)];
    await run(client, (session) => session.set('first', big));
    expect(refusal(await client.post(route((session) => session.set('second', big))))).toEqual([
      413,
      'SESSION_TOO_LARGE',
    ]);
    const other = await site.login(person, {}, await guestWith({ second: big }));
    expect(await dataOf(other)).toEqual({ theme: 'light', first: big });
  });
});
