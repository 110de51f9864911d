import { NEW_PASSWORD, PASSWORD, someone } from '../accounts/site.js';
import { KEY, nextCode } from '../accounts/two-factor/support.js';

/** The options that `testFlows()` needs. */
export const FEATURES = {
  registration: 'approval',
  secrets: [KEY],
  twoFactor: true,
  emailLogin: true,
  apiKeys: true,
  profile: { city: { type: 'text' } },
  throttle: false,
};

export const refusalOf = (promise) =>
  promise.then(
    () => 'not refused',
    ({ status, code, errors }) => [status, code, ...Object.keys(errors)],
  );

export const LOGGED_OUT = [401, 'LOGIN_REQUIRED'];

export async function signedIn(client, { username, password }) {
  await client.post('login', { login: username, password });
  return client;
}

/** What every kind of client can do. `newClient()` gives one that shares nothing with the others. */
export function testFlows(getSite, newClient) {
  let site;
  beforeAll(() => void (site = getSite()));
  const newAdmin = async () => signedIn(await newClient(), await site.account({ roles: ['admin'] }));

  test('signs up, is approved, logs in, edits and closes the account', async () => {
    const [client, admin, person] = [await newClient(), await newAdmin(), someone()];
    const { username, email } = person;
    const bad = { ...person, email: 'no', password: 'x' };
    expect(await refusalOf(client.post('register', bad))).toEqual([400, 'INVALID_INPUT', 'email', 'password']);
    expect((await client.post('register', { ...person, city: 'Zürich' })).status).toBe('unverified');
    await client.post('resend', { email });
    const token = await site.tokenFor(email);
    expect(await client.get('verify', { token })).toMatchObject({ username, needsPassword: false });
    expect((await client.post('verify', { token })).status).toBe('pending');
    const { accounts } = await admin.get('admin', { q: email, status: 'pending', after: undefined, limit: 5 });
    await admin.post('admin/:id/approve', accounts[0].id);

    await signedIn(client, person);
    expect(await client.get('')).toMatchObject({ username, profile: { city: 'Zürich' } });
    expect((await client.post('profile', { city: 'Bern' })).profile).toEqual({ city: 'Bern' });
    expect((await client.post('username', { username: `${username}x` })).username).toBe(`${username}x`);
    await client.post('email', { email: `new+${email}`, currentPassword: PASSWORD });
    await client.post('verify', { token: await site.tokenFor(`new+${email}`) });
    expect((await admin.get('admin', { q: `new+${email}` })).accounts).toHaveLength(1);
    await client.post('password', { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
    await client.post('close', { currentPassword: NEW_PASSWORD });
    expect(await refusalOf(client.get(''))).toEqual(LOGGED_OUT);
  });

  test('resets a password, logs in by mail, and ends sessions', async () => {
    const [client, other, person] = [await newClient(), await newClient(), await site.account()];
    const { email } = person;
    await client.post('forgot', { email });
    const token = await site.tokenFor(email);
    expect((await client.get('reset', { token })).email).toBe(email);
    await client.post('reset', { token, password: NEW_PASSWORD });
    await site.mailsTo(email);

    await client.post('email-login', { email });
    const [code] = /\b\d{6}\b/.exec((await site.mailsTo(email))[0].text.replace(/http\S+/g, ''));
    expect((await client.post('email-login/finish', { code })).id).toBe(person.id);
    await other.post('email-login', { email });
    const link = { token: await site.tokenFor(email) };
    expect((await other.get('email-login/finish', link)).email).toBe(email);
    await other.post('email-login/finish', link);

    const { handle } = (await client.get('sessions')).sessions.find(({ current }) => !current);
    await client.post('sessions/revoke', { handle, currentPassword: NEW_PASSWORD });
    expect(await refusalOf(other.get(''))).toEqual(LOGGED_OUT);
    await client.post('logout');
    expect(await refusalOf(client.get(''))).toEqual(LOGGED_OUT);
    expect((await (await signedIn(client, { ...person, password: NEW_PASSWORD })).get('')).id).toBe(person.id);
  });

  test('sets up a second factor, logs in and confirms with it', async () => {
    const person = await site.account();
    const client = await signedIn(await newClient(), person);
    const setup = await client.post('totp/setup');
    expect((await client.get('totp/setup')).secret).toBe(setup.secret);
    await client.post('totp/confirm', { code: nextCode(site, setup) });
    await client.post('logout');

    expect(await refusalOf(signedIn(client, person))).toEqual([401, 'SECOND_FACTOR_REQUIRED']);
    expect((await client.get('two-factor')).methods).toContain('totp');
    expect((await client.post('two-factor', { code: nextCode(site, setup) })).id).toBe(person.id);
    site.pass(11 * 60_000);
    expect(await refusalOf(client.post('recovery-codes'))).toEqual([403, 'CONFIRMATION_REQUIRED']);
    expect((await client.get('confirm')).methods).toContain('totp');
    expect(await refusalOf(client.post('confirm/email'))).toEqual([403, 'MAILED_CODE_NOT_OFFERED']);
    await client.post('confirm', { code: nextCode(site, setup) });
    expect((await client.post('recovery-codes')).recoveryCodes).toHaveLength(10);
    await client.post('totp/remove');
    expect((await client.get('two-factor')).methods).toEqual([]);
  });

  test('makes, lists and revokes an API key', async () => {
    const client = await signedIn(await newClient(), await site.account());
    const { id, key } = await client.post('keys', { name: 'Backup' });
    expect(key).toMatch(/^lk_/);
    expect((await client.get('keys')).keys).toMatchObject([{ id, name: 'Backup' }]);
    await client.post('keys/:id/revoke', id);
    expect((await client.get('keys')).keys).toEqual([]);
  });

  test('invites, and manages accounts', async () => {
    const [admin, guest, person] = [await newAdmin(), await newClient(), someone()];
    const mistake = await admin.post('admin/invite', { email: someone().email });
    await admin.post('admin/invitations/:id/withdraw', mistake.id);
    const invitation = await admin.post('admin/invite', { email: person.email, roles: ['editor'] });
    await admin.post('admin/invitations/:id/resend', invitation.id);
    expect((await admin.get('admin/invitations')).invitations).toMatchObject([{ email: person.email }]);
    const token = await site.tokenFor(person.email);
    expect((await guest.get('invitation', { token })).email).toBe(person.email);
    const { id, roles } = await guest.post('invitation', { token, username: person.username, password: PASSWORD });
    expect(roles).toEqual(['editor']);

    expect(await refusalOf(guest.get('admin'))).toEqual([403, 'ROLE_REQUIRED']);
    expect((await admin.post('admin/:id/roles', id, { roles: [] })).roles).toEqual([]);
    expect((await admin.get('admin/:id/reset-two-factor', id)).methods).toEqual([]);
    await admin.post('admin/:id/sign-out', id);
    expect(await refusalOf(guest.get(''))).toEqual(LOGGED_OUT);
    await admin.post('admin/:id/reset-two-factor', id);
    expect((await admin.post('admin/:id/suspend', id)).status).toBe('suspended');
    expect((await admin.post('admin/:id/reinstate', id)).status).toBe('active');
    expect(await refusalOf(admin.post('admin/:id/reject', id))).toEqual([409, 'WRONG_STATUS']);
    expect(await refusalOf(admin.post('admin/:id/suspend', 'a/b?c'))).toEqual([404, 'ACCOUNT_NOT_FOUND']);
    await admin.post('admin/sign-out');
    expect(await refusalOf(admin.get(''))).toEqual(LOGGED_OUT);
  });
}
