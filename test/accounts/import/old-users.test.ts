import { Logger } from '@nestjs/common';
import { hashSync } from '@node-rs/bcrypt';
import { OldUsers } from '../../../src/accounts/features/import/old-users.js';
import { databaseKinds } from '../../support/databases.js';
import { HOUR, NEW_PASSWORD, PASSWORD, refusal, someone, startSite } from '../site.js';

const passwordHash = hashSync(PASSWORD, 4);
const REFUSED = [401, 'INVALID_CREDENTIALS'];
const warned = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
const failed = jest.spyOn(Logger.prototype, 'error').mockImplementation(() => undefined);

describe.each(databaseKinds)('on %s', (kind) => {
  let site;
  const [table, created] = [[], []];
  const hooks = {
    // Blind to accents, as MySQL's usual collation is.
    async findOldUser(login) {
      if (login === 'outage') throw new Error('The old database is down');
      const plain = login.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
      return table.find(({ username, email }) => [username, email].includes(plain));
    },
    onCreate: ({ account }) => void created.push(account.email),
  };
  beforeAll(async () => (site = await startSite({ kind, instances: 2, accounts: { hooks } })));
  afterAll(() => site.close());

  function oldUser(fields = {}) {
    table.push({ ...someone(), id: table.length + 1, passwordHash, ...fields });
    return table.at(-1);
  }
  const accountOf = ({ id }) => site.service.findById(String(id));
  const isReserved = (login) => site.apps[0].app.get(OldUsers).isReserved(login);
  const forgot = ({ email }) => site.client().post('/account/forgot', { email });
  const reset = (token, password = NEW_PASSWORD) => site.client().post('/account/reset', { token, password });

  test("a stranger gets neither an old user's name nor a link for their email address", async () => {
    const user = oldUser();
    const register = (fields) => site.client().post('/account/register', { ...someone(), ...fields });
    expect(refusal(await register({ username: user.username }))).toEqual([409, 'USERNAME_TAKEN', 'username']);
    expect((await register({ email: user.email })).status).toBe(202);
    expect((await site.mailsTo(user.email)).map((mail) => mail.kind)).toEqual(['exists']);
    await expect(site.service.invite(user)).rejects.toMatchObject({ code: 'EMAIL_TAKEN' });
  });

  test('an account that changed its email address before it was closed does not come back', async () => {
    const [user, moved] = [oldUser({ id: undefined }), someone().email];
    const { id } = await site.account({ ...someone(), email: user.email });
    const member = await site.login({ username: user.email, password: PASSWORD });
    await member.post('/account/email', { email: moved, currentPassword: PASSWORD });
    await member.post('/account/verify', { token: await site.tokenFor(moved) });
    await site.service.close(id);
    expect(refusal(await site.tryLogin({ ...user, username: user.email }))).toEqual(REFUSED);
  });

  test('the right password moves a user in, once, also from parallel logins', async () => {
    const user = oldUser({ roles: ['editor'], createdAt: new Date('2020-01-02') });
    const wrong = await site.tryLogin({ ...user, password: 'wrong' });
    const unknown = await site.tryLogin(someone());
    expect([wrong.status, wrong.body]).toEqual([unknown.status, unknown.body]);
    expect(refusal(await site.tryLogin({ ...user, username: user.username.replace('e', 'é') }))).toEqual(REFUSED);
    expect(await accountOf(user)).toBeUndefined();
    expect([await isReserved(user.username), await isReserved(user.email)]).toEqual([true, true]);

    const logins = [user.username, user.email].flatMap((username) =>
      [site.client(), site.elsewhere(site.client())].map((client) => site.login({ ...user, username }, {}, client)),
    );
    for (const client of await Promise.all(logins)) expect(await site.whoIs(client)).toBe(user.username);
    expect(await accountOf(user)).toMatchObject({ roles: ['editor'], createdAt: user.createdAt });
    expect(created.filter((email) => email === user.email)).toHaveLength(1);
    expect(await isReserved(user.username)).toBe(false);
  });

  test('guesses at an old user are throttled, under both names', async () => {
    const [user, client] = [oldUser(), site.client()];
    for (let n = 0; n < 10; n++) await site.tryLogin({ ...user, password: 'wrong' }, {}, client);
    expect(refusal(await site.tryLogin(user, {}, client))).toEqual([429, 'THROTTLED']);
    expect(await accountOf(user)).toBeUndefined();
    expect(refusal(await site.tryLogin({ ...user, username: user.email }, {}, client))).toEqual([429, 'THROTTLED']);
  });

  test('"forgot" moves a user in when the link is used, and the link works once', async () => {
    const user = oldUser({ passwordHash: null, emailVerified: false });
    expect(refusal(await site.tryLogin(user))).toEqual(REFUSED);
    expect((await forgot(user)).body).toEqual((await forgot(someone())).body);
    const token = await site.tokenFor(user.email);
    expect((await site.client().get(`/account/reset?token=${token}`)).body.username).toBe(user.username);
    expect(refusal(await reset(token, user.username))).toEqual([400, 'INVALID_INPUT', 'password']);
    expect(await accountOf(user)).toBeUndefined();

    const answers = await Promise.all([reset(token), reset(token)]);
    expect(answers.map(({ body }) => body.code).sort()).toEqual(['INVALID_LINK', undefined]);
    expect(await accountOf(user)).toMatchObject({ emailVerified: true });
    await site.login({ ...user, password: NEW_PASSWORD });
    expect(refusal(await site.tryLogin(user))).toEqual(REFUSED);
  });

  test('a link ends with its hour, a suspension, or a change in the old table', async () => {
    for (const change of [
      (user) => (user.status = 'suspended'),
      (user) => (user.id += 1000),
      (user) => (user.passwordHash = 'changed'),
      () => site.pass(HOUR),
    ]) {
      const user = oldUser();
      await forgot(user);
      const token = await site.tokenFor(user.email);
      change(user);
      expect((await reset(token)).body.code).toBe('INVALID_LINK');
    }
  });

  test('a suspended user stays out', async () => {
    const user = oldUser({ status: 'suspended' });
    await forgot(user);
    expect(await site.mailsTo(user.email)).toEqual([]);
    expect(refusal(await site.tryLogin(user))).toEqual([403, 'ACCOUNT_SUSPENDED']);
  });

  test.each(['id', 'username', 'email'])('an account with the same %s is never taken over', async (field) => {
    const member = await site.account({ password: NEW_PASSWORD });
    const user = oldUser({ [field]: member[field] });
    const before = await accountOf(member);
    for (const username of [user.username, user.email]) {
      expect(refusal(await site.tryLogin({ ...user, username }))).toEqual(REFUSED);
    }
    expect(warned).toHaveBeenLastCalledWith(expect.stringContaining(`Another account has its ${field}`));
    expect(await accountOf(member)).toEqual(before);
    await site.login(member);
  });

  test('an unverified sign-up does not keep an old user from their name', async () => {
    const person = someone();
    await site.client().post('/account/register', { ...someone(), username: person.username, password: NEW_PASSWORD });
    expect(await site.whoIs(await site.login(oldUser(person)))).toBe(person.username);
  });

  test('a closed account does not come back, however it was made', async () => {
    const [moved, withoutId, copied] = [oldUser(), oldUser({ id: undefined }), oldUser()];
    await site.account({ id: copied.id });
    for (const user of [moved, withoutId]) {
      const client = await site.login(user);
      expect((await client.post('/account/close', { currentPassword: PASSWORD })).status).toBe(200);
    }
    await site.service.close(String(copied.id));
    for (const user of [moved, withoutId, copied]) {
      await site.mailsTo(user.email);
      await forgot(user);
      expect(await site.mailsTo(user.email)).toEqual([]);
      expect(refusal(await site.tryLogin(user))).toEqual(REFUSED);
    }
  });

  test('a hook that fails is a 503, and a user with a bad field is logged', async () => {
    expect(refusal(await site.tryLogin({ username: 'outage', password: PASSWORD }))).toEqual([
      503,
      'OLD_USERS_UNAVAILABLE',
    ]);
    expect(failed).toHaveBeenLastCalledWith(expect.stringContaining('The old database is down'));
    expect(refusal(await site.tryLogin(oldUser({ status: 'banned' })))).toEqual(REFUSED);
    expect(warned).toHaveBeenLastCalledWith(expect.stringMatching(/cannot move in.*status:/));
  });
});
