import { databaseKinds } from '../../support/databases.js';
import { DAY, refusal, someone, startSite } from '../site.js';

describe.each(databaseKinds)('invitations on %s, while registration is closed', (kind) => {
  let site, boss;
  beforeAll(async () => {
    site = await startSite({ kind, instances: 2, accounts: { registration: 'closed' } });
    boss = await site.account({ roles: ['admin'] });
  });
  afterAll(() => site?.close());

  async function invite(roles?) {
    const [person, admin] = [someone(), await site.login(boss)];
    const { body } = await admin.post('/account/admin/invite', { email: person.email, roles });
    const [{ kind: mailKind, link }] = await site.mailsTo(person.email);
    expect([mailKind, new URL(link).pathname]).toEqual(['invite', '/account/invitation']);
    return { ...person, admin, id: body.id, token: new URL(link).searchParams.get('token') };
  }
  const accept = ({ admin: _admin, id: _id, ...fields }, client = site.client()) =>
    client.post('/account/invitation', fields);
  const open = async (admin) => (await admin.get('/account/admin/invitations')).body.invitations;

  test('the link makes an active account with the invited address and roles, and signs it in', async () => {
    const [invited, client] = [await invite(['editor', 'rédacteur']), site.client()];
    expect((await site.browser().get(`/account/invitation?token=${invited.token}.`)).text).toContain(invited.email);
    expect(refusal(await accept({ ...invited, password: 'short' }))).toEqual([400, 'INVALID_INPUT', 'password']);
    expect(refusal(await accept({ ...invited, username: boss.username }))).toEqual([409, 'USERNAME_TAKEN', 'username']);
    await accept({ ...invited, email: 'other@example.com', roles: ['admin'] }, client);
    const expected = { email: invited.email, emailVerified: true, roles: ['editor', 'rédacteur'] };
    expect((await client.get('/me')).body).toMatchObject(expected);
    expect(await open(invited.admin)).toEqual([]);
    expect(refusal(await invited.admin.post('/account/admin/invite', { email: invited.email }))[1]).toBe('EMAIL_TAKEN');
  });

  test('it works once, also in a race on two instances', async () => {
    const invited = await invite();
    const clients = [site.client(), site.elsewhere(site.client())];
    const answers = await Promise.all(clients.map((it) => accept({ ...invited, username: someone().username }, it)));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 400]);
  });

  test('a browser that missed the first answer of a double click is signed in', async () => {
    const [{ token, username, email, password }, browser] = [await invite(), site.browser()];
    await browser.copy().postForm('/account/invitation', { token, username, email, password });
    const { headers } = await browser.postForm('/account/invitation', { token, username, email, password });
    expect([headers.location, await site.whoIs(browser)]).toEqual(['/account?notice=welcome', username]);
  });

  test('it does not come back when an account with its address is closed', async () => {
    const invited = await invite(['admin']);
    await site.service.close((await site.account({ email: invited.email })).id);
    expect(refusal(await accept(invited))[1]).toBe('INVALID_LINK');
  });

  test('admins list, resend and withdraw them, and a link lasts 7 days', async () => {
    const [first, second] = [await invite(['editor']), await invite()];
    site.pass(6 * DAY);
    const admin = await site.login(boss);
    const member = await site.login(await site.account());
    expect((await member.post('/account/admin/invite', someone())).status).toBe(403);
    await admin.post(`/account/admin/invitations/${first.id}/resend`);
    const token = await site.tokenFor(first.email);
    expect((await admin.get('/account/admin/invitations', { accept: 'text/html' })).text).toContain(second.email);
    site.pass(DAY);
    await site.service.sweep();
    const later = await site.login(boss);
    expect(await open(later)).toMatchObject([{ email: first.email, roles: ['editor'], invitedBy: boss.id }]);
    const { text } = await later.get('/account/admin/invitations', { accept: 'text/html' });
    expect(text).toContain(`<a href="/account/admin/${boss.id}"><bdi>${boss.username}`);
    expect(text).toContain(`Withdraw the invitation to ${first.email}?`);
    expect(refusal(await accept(second))[1]).toBe('INVALID_LINK');
    await later.post(`/account/admin/invitations/${first.id}/withdraw`);
    expect([refusal(await accept({ ...first, token }))[1], await open(later)]).toEqual(['INVALID_LINK', []]);
  });

  test('the list pages both ways', async () => {
    const rows = Array.from(
      { length: 205 },
      (_, at) => `('i${at}', '~${1000 + at}', '', 'invite', '${at}@example.com', ${9e12})`,
    );
    await site.database.query(`INSERT INTO latchkey_links VALUES ${rows.join()}`);
    const admin = await site.login(boss);
    const list = async (query) => (await admin.get(`/account/admin/invitations?${query}`)).body;
    const first = await list('');
    const second = await list(`after=${first.next}`);
    const third = await list(`after=${second.next}`);
    expect([first.previous, third.invitations.length, third.next]).toEqual([null, 5, null]);
    expect([await list(`before=${third.previous}`), await list(`before=${second.previous}`)]).toEqual([second, first]);
    const { text } = await admin.get(`/account/admin/invitations?after=${first.next}`, { accept: 'text/html' });
    expect(text).toContain(`?before=${second.previous}" rel="prev"`);
  });
});

test('an unverified sign-up with the invited address gets nothing of the invitation', async () => {
  const site = await startSite();
  try {
    const [person, stranger] = [someone(), { ...someone(), password: 'the words of a stranger' }];
    await site.service.invite({ email: person.email, roles: ['admin'] });
    const token = await site.tokenFor(person.email);
    await site.client().post('/account/register', { ...stranger, email: person.email });
    await site.client().post('/account/invitation', { ...person, token });
    expect(await site.service.findByLogin(person.email)).toMatchObject({ username: person.username, roles: ['admin'] });
    expect(await site.service.findByLogin(stranger.username)).toMatchObject({ status: 'unverified', roles: [] });
  } finally {
    await site.close();
  }
});
