import { run } from '../../support/scripted.js';
import { HOUR } from '../site.js';
import { person, site, statementsOf } from '../member-site.js';
import { stopTime } from '../statements.js';

describe('the cost of a request', () => {
  test('a guest costs no query, and a member a first read by primary key and a write an hour', async () => {
    stopTime();
    await site.service.setRoles(person.id, ['editor']);
    const [guest, member] = [site.client(), await site.login(person)];
    await run(guest, (session) => session.set('cart', ['a']));
    expect(await statementsOf(() => Promise.all([guest.get('/drafts'), site.client().get('/front')]))).toEqual([]);

    const read = expect.stringMatching(/^SELECT (?!.*password).* FROM .latchkey_accounts. WHERE id IN \([^,]+\)$/);
    expect(await statementsOf(() => member.get('/drafts'))).toEqual([read]);
    await run(member, (session) => session.setLifetime('7d'));
    site.pass(HOUR);
    expect(await statementsOf(() => member.get('/drafts'))).toEqual([expect.stringMatching(/SET last_used_at/)]);
    expect(await statementsOf(() => member.get('/drafts'))).toEqual([]);
  });

  test('the user holds no secret, and a login by the app itself gets the account too', async () => {
    const client = site.client();
    const user = await run(client, async (session) => (await session.login(person.id), session.user()));
    expect(Object.keys(user)).toEqual([
      'id',
      'username',
      'email',
      'emailVerified',
      'status',
      'roles',
      'createdAt',
      'lastUsedAt',
      'lastSeenAt',
    ]);
    await site.database.query(`UPDATE latchkey_accounts SET status = 'suspended' WHERE id = '${person.id}'`);
    expect(await run(client, (session) => session.userId)).toBeUndefined();
  });

  test('a client with the header transport logs in from any origin, and gets no cookie', async () => {
    const client = site.client({ 'x-session-id': 'new', origin: 'https://app.example' });
    const { headers, setCookies } = await site.tryLogin(person, { remember: true }, client);
    expect(setCookies).toEqual([]);
    expect(await site.whoIs(site.client({ 'x-session-id': headers['x-session-id'] }))).toBe(person.username);
  });
});
