import { MailQueue } from '../../../src/accounts/features/mail-queue/mail-queue.js';
import { DAY, MINUTE, PASSWORD, refusal, someone, tokenIn } from '../site.js';
import { KEY } from '../two-factor/support.js';
import { startOrganizationSite } from './site.js';

const ANSWER = '/account/organization-invitation';
const GONE = [400, 'INVALID_LINK', 'token'];

let site;
function useSite(options = {}) {
  beforeAll(async () => void (site = await startOrganizationSite(options)));
  afterAll(() => site?.close());
}

const send = (team, { email }, roles = undefined, by = team.owner) =>
  by.client.post(`${team.path}/invitations`, { email, roles });
async function invite(team, person, roles = undefined, by = team.owner) {
  const { body } = await send(team, person, roles, by);
  return { id: body.id, token: await site.tokenFor(person.email) };
}
const signUp = ({ token }, { username } = someone(), client = site.client()) =>
  client.post(ANSWER, { token, username, password: PASSWORD });
const openIn = async ({ id }) => (await site.organizations.invitations(id)).invitations.map(({ email }) => email);

describe.each(['closed', 'approval'])('where registration is %s', (registration) => {
  useSite({ accounts: { registration } });

  test('an invitation admits its person once, with the invited address and no role of the site', async () => {
    const [team, person, client] = [await site.organization(), someone(), site.client()];
    const { token } = await invite(team, person, ['admin']);
    const fields = { ...person, token, email: 'other@example.com', roles: ['owner'] };
    expect((await client.post(ANSWER, fields)).body).toMatchObject({ id: team.id, roles: ['admin'] });
    const made = { email: person.email, emailVerified: true, status: 'active', roles: [] };
    expect(await site.service.findByLogin(person.username)).toMatchObject(made);
    expect((await client.get('/projects')).body.id).toBe(team.id);
    expect(refusal(await signUp({ token }))).toEqual(GONE);
    expect(refusal(await client.post('/account/organizations', { name: 'Own' }))).toEqual([
      403,
      'CANNOT_CREATE_ORGANIZATION',
    ]);
  });

  test('a link neither signs in, approves nor reinstates an account that exists', async () => {
    const team = await site.organization();
    for (const status of ['active', 'pending', 'suspended']) {
      const [person, client] = [await site.account({ status }), site.client()];
      expect(refusal(await signUp(await invite(team, person), someone(), client))).toEqual([401, 'LOGIN_REQUIRED']);
      expect(await site.whoIs(client)).toBeUndefined();
      expect((await site.service.findByLogin(person.email)).status).toBe(status);
    }
    expect([await site.organizations.countMembers(team.id), (await openIn(team)).length]).toEqual([1, 3]);
  });
});

describe('an invitation', () => {
  useSite();
  let team;
  beforeEach(async () => void (team = await site.organization()));

  test('needs its link for an account that never proved the address', async () => {
    const person = await site.account({ emailVerified: false });
    const [client, { id, token }] = [await site.login(person), await invite(team, person)];
    expect((await client.get('/account/organizations')).body.invitations).toEqual([]);
    for (const path of [ANSWER, `${ANSWER}/decline`])
      expect(refusal(await client.post(path, { id }))).toEqual([404, 'INVITATION_NOT_FOUND']);
    expect((await client.post(ANSWER, { token })).body.id).toBe(team.id);
  });

  test('is of no use to another account, which does not spend it', async () => {
    const [person, { client }] = [await site.person(), await site.person()];
    const { id, token } = await invite(team, { email: person.email.toUpperCase() });
    for (const path of [ANSWER, `${ANSWER}/decline`]) {
      expect(refusal(await client.post(path, { token }))).toEqual([403, 'INVITATION_FOR_OTHER']);
      expect(refusal(await client.post(path, { id }))).toEqual([404, 'INVITATION_NOT_FOUND']);
    }
    expect(refusal(await site.client().post(ANSWER, { id }))).toEqual([401, 'LOGIN_REQUIRED']);
    expect((await person.client.post(ANSWER, { id })).body.id).toBe(team.id);
  });

  test("gives nothing to someone who has begun a sign-up with the stranger's address", async () => {
    const [person, squatter] = [someone(), { ...someone(), password: 'a password of their own' }];
    await site.client().post('/account/register', { ...squatter, email: person.email });
    await site.mailsTo(person.email);
    expect((await signUp(await invite(team, person), person)).body.id).toBe(team.id);
    expect((await site.tryLogin({ ...squatter, username: person.email })).status).toBe(401);
    expect((await site.organizations.members(team.id)).members.at(-1).username).toBe(person.username);
  });

  test('waits for a suspended account until it is reinstated', async () => {
    const person = await site.person();
    const { token } = await invite(team, person);
    await site.service.suspend(person.id);
    expect((await person.client.post(ANSWER, { token })).status).toBe(401);
    await site.service.reinstate(person.id);
    expect((await (await site.login(person)).post(ANSWER, { token })).body.id).toBe(team.id);
  });

  test("cannot offer more than its inviter has, and an admin cannot touch an owner's to be", async () => {
    const [admin, heir] = [await site.person(team, ['admin']), someone()];
    for (const role of ['owner', 'accountant'])
      expect(refusal(await send(team, heir, [role], admin))).toEqual([403, 'ROLE_REQUIRED', 'roles']);
    expect(await site.mailsTo(heir.email)).toEqual([]);
    const invitation = await invite(team, heir, ['owner']);
    const answers = [
      await send(team, heir, ['member'], admin),
      await admin.client.post(`${team.path}/invitations/${invitation.id}/resend`),
      await admin.client.post(`${team.path}/invitations/${invitation.id}/withdraw`),
    ];
    expect(answers.map(({ status }) => status)).toEqual([403, 403, 403]);
    expect((await signUp(invitation)).body.roles).toEqual(['owner']);
  });

  test.each([
    ['is removed', ({ id }) => site.organizations.removeMember(team.id, id)],
    ['leaves', ({ client }) => client.post(`${team.path}/leave`)],
    ['becomes a plain member', ({ id }) => site.organizations.setRoles(team.id, id, ['member'])],
    ['closes the account', ({ id }) => site.service.close(id)],
  ])('is void once its inviter %s, unless another has sent it again', async (_, lose) => {
    const [admin, lost, kept] = [await site.person(team, ['admin']), someone(), someone()];
    const [first, second] = [await invite(team, lost, ['admin'], admin), await invite(team, kept, ['admin'], admin)];
    await team.owner.client.post(`${team.path}/invitations/${second.id}/resend`);
    await lose(admin);
    expect(await openIn(team)).toEqual([kept.email]);
    expect(refusal(await signUp(first))).toEqual(GONE);
    expect((await signUp(second)).body.roles).toEqual(['admin']);
  });

  test('of an owner who steps down is void only if it offers more than they now have, and only there', async () => {
    const [inviter, other] = [await site.person(team, ['owner']), await site.organization()];
    await site.organizations.addMember(other.id, inviter.id, ['owner']);
    for (const role of ['owner', 'accountant', 'admin'])
      await send(team, { email: `${role}@example.com` }, [role], inviter);
    await send(other, { email: 'owner@example.com' }, ['owner'], inviter);
    await site.organizations.setRoles(team.id, inviter.id, ['admin']);
    expect([await openIn(team), await openIn(other)]).toEqual([['admin@example.com'], ['owner@example.com']]);
  });

  test('cannot be made in the name of someone who has been removed', async () => {
    const [admin, { email }] = [await site.person(team, ['admin']), someone()];
    await site.organizations.removeMember(team.id, admin.id);
    const inviting = site.organizations.invite(team.id, { email, invitedBy: admin.id });
    await expect(inviting).rejects.toMatchObject({ code: 'MEMBER_NOT_FOUND' });
    expect([await openIn(team), await site.mailsTo(email)]).toEqual([[], []]);
  });

  test('does not let back in someone who joined in another way and was removed', async () => {
    const person = await site.person();
    const { token } = await invite(team, person, ['admin']);
    await site.organizations.addMember(team.id, person.id);
    expect(refusal(await send(team, person))).toEqual([409, 'ALREADY_MEMBER', 'email']);
    await site.organizations.removeMember(team.id, person.id);
    expect(refusal(await person.client.post(ANSWER, { token }))).toEqual(GONE);
  });

  test('that is withdrawn or declined is announced, and its link stays dead after a new one', async () => {
    const events = site.record('memberInvited', 'memberInvitationWithdrawn', 'memberInvitationDeclined');
    const person = await site.person();
    const withdrawn = await invite(team, person);
    await team.owner.client.post(`${team.path}/invitations/${withdrawn.id}/withdraw`);
    const declined = await invite(team, person);
    await person.client.post(`${ANSWER}/decline`, { id: declined.id });
    const open = await invite(team, person);
    for (const { token } of [withdrawn, declined])
      expect(refusal(await person.client.post(ANSWER, { token }))).toEqual(GONE);
    expect(events.map(({ type, invitation }) => [type, invitation.id])).toEqual([
      ['memberInvited', withdrawn.id],
      ['memberInvitationWithdrawn', withdrawn.id],
      ['memberInvited', declined.id],
      ['memberInvitationDeclined', declined.id],
      ['memberInvited', open.id],
    ]);
    expect(JSON.stringify(events)).not.toContain(open.token);
  });

  test('lapses after seven days, and its link does not come back with a new one', async () => {
    const person = await site.person();
    const { id, token } = await invite(team, person);
    site.pass(7 * DAY - MINUTE);
    for (const it of [person, team.owner]) it.client = await site.login(it);
    expect((await person.client.get(`${ANSWER}?token=${token}`)).body.next).toBe('join');
    site.pass(MINUTE);
    expect([await openIn(team), await site.organizations.invitationsFor(person.id)]).toEqual([[], []]);
    expect(refusal(await person.client.post(ANSWER, { id }))).toEqual([404, 'INVITATION_NOT_FOUND']);
    const fresh = await invite(team, person);
    expect(refusal(await person.client.post(ANSWER, { token }))).toEqual(GONE);
    expect((await person.client.post(ANSWER, { token: fresh.token })).body.id).toBe(team.id);
  });
});

describe('the limits on invitations', () => {
  useSite({
    organizations: { invitationsPerInviter: { limit: 3 }, invitationsPerOrganization: { limit: 5 } },
    accounts: { throttle: { mailPerRecipient: { limit: 2 } } },
  });
  async function statuses(times, request) {
    const all = [];
    while (all.length < times) all.push((await request()).status);
    return all;
  }

  test("hold by inviter across organizations and by organization, but not for the app's own", async () => {
    const [team, other] = [await site.organization(), await site.organization()];
    const [admin, refused] = [await site.person(team, ['admin']), someone()];
    await site.organizations.addMember(other.id, team.owner.id, ['admin']);
    expect(await statuses(3, () => send(team, someone()))).toEqual([200, 200, 200]);
    expect(refusal(await send(other, refused, undefined, team.owner))).toEqual([429, 'THROTTLED']);
    expect(await site.mailsTo(refused.email)).toEqual([]);
    expect(await statuses(3, () => send(team, someone(), undefined, admin))).toEqual([200, 200, 429]);
    expect((await send(other, someone())).status).toBe(200);
    await site.organizations.invite(team.id, { email: someone().email });
    expect(await openIn(team)).toHaveLength(6);
    site.pass(DAY);
    team.owner.client = await site.login(team.owner);
    expect((await send(team, someone())).status).toBe(200);
  });

  test('count each mail to one address, without using up what another organization may send there', async () => {
    const [team, other, person] = [await site.organization(), await site.organization(), someone()];
    const { id } = (await send(team, person)).body;
    expect(await statuses(2, () => team.owner.client.post(`${team.path}/invitations/${id}/resend`))).toEqual([
      200, 429,
    ]);
    expect((await send(other, person)).status).toBe(200);
    expect(await site.mailsTo(person.email)).toHaveLength(3);
  });
});

describe('over SMTP', () => {
  useSite({ smtp: true });

  test('a hostile name is only text, and adds no header or recipient', async () => {
    const shown = '<a href="x">Pay</a> {inviter} $& Bcc: thief@example.com';
    const [team, person] = [await site.organization({ name: shown.replace(' Bcc', '\r\nBcc') }), someone()];
    await send(team, person);
    await site.settle();
    const [mail, ...others] = site.inbox.filter(({ subject }) => subject.includes('invited'));
    expect([mail.to, mail.subject, others]).toEqual([person.email, `You are invited to ${shown} at shop.example`, []]);
    expect(mail.text).toContain(`The invitation is from ${team.owner.email}.`);
    expect(mail.html).toContain('Pay&lt;/a&gt;');
    expect(mail.html).not.toContain('<a href="x">');
    expect((await signUp({ token: tokenIn(mail) })).body.name).toBe(shown);
  });
});

describe('with the mail queue', () => {
  let isDown = false;
  const mailer = { send: (mail) => (isDown ? Promise.reject(new Error('No relay.')) : void site.inbox.push(mail)) };
  useSite({ accounts: { mailer, mailQueue: true, secrets: [KEY] } });

  test('a mail outlasts an outage, unless its invitation has become void meanwhile', async () => {
    const [team, deleted] = [await site.organization(), await site.organization()];
    const admin = await site.person(team, ['admin']);
    const people = [someone(), someone(), someone(), someone()];
    await site.settle();
    isDown = true;
    await send(team, people[0]);
    await site.organizations.withdrawInvitation(team.id, (await send(team, people[1])).body.id);
    await send(team, people[2], undefined, admin);
    await send(deleted, people[3]);
    await site.organizations.removeMember(team.id, admin.id);
    await site.organizations.delete(deleted.id);
    await site.settle();
    isDown = false;
    site.pass(10 * MINUTE);
    site.apps[0].app.get(MailQueue).sendDue();
    const mails = await Promise.all(people.map(({ email }) => site.mailsTo(email)));
    expect(mails.map(({ length }) => length)).toEqual([1, 0, 0, 0]);
    expect(await site.database.query('SELECT id FROM latchkey_mail_queue')).toEqual([]);
    expect(mails[0][0]).toMatchObject({ organization: { id: team.id }, invitedBy: { id: team.owner.id } });
    expect((await signUp({ token: tokenIn(mails[0][0]) })).body.id).toBe(team.id);
  });
});
