import { execFileSync } from 'node:child_process';
import { jest } from '@jest/globals';
import * as argon2 from '@node-rs/argon2';
import * as bcrypt from '@node-rs/bcrypt';
import { dictionary } from '@zxcvbn-ts/language-common';
import { AccountEvents } from 'nest-latchkey/accounts';
import { PasswordHasher } from '../../src/accounts/features/password/password-hasher.js';
import { barrier, route, run } from '../support/scripted.js';
import { available, describeWith } from '../support/servers.js';
import { CHEAP, DAY, HOUR, MINUTE, NEW_PASSWORD, PASSWORD, refusal, restarted, someone, startSite } from './site.js';

let site;
const isBreached = jest.fn(async (password) => password === 'seen in a breach');

beforeAll(async () => {
  const throttle = {
    perAccountAndAddress: { limit: 3 },
    perAccount: { limit: 6 },
    perAddress: { limit: 8 },
    mailPerRecipient: { limit: 2 },
    mailPerAddress: { limit: 6 },
  };
  site = await startSite({ accounts: { password: { ...CHEAP, contextWords: ['Teapot'], isBreached }, throttle } });
});
afterAll(() => site?.close());
afterEach(() => jest.restoreAllMocks());

const register = (fields = {}, client = site.client()) => client.post('/account/register', { ...someone(), ...fields });
const hashOf = async ({ id }) =>
  (await site.database.query(`SELECT password_hash FROM latchkey_accounts WHERE id = '${id}'`))[0].password_hash;
const guess = (person, client) => site.tryLogin({ ...person, password: 'a wrong guess' }, {}, client);
async function repeat(count, work) {
  const statuses = [];
  while (statuses.length < count) statuses.push((await work(statuses.length)).status);
  return statuses;
}

describe('input', () => {
  const fieldsOf = {
    register: ['username', 'email', 'password'],
    login: ['login', 'password'],
    verify: ['token'],
    resend: ['email'],
    forgot: ['email'],
    reset: ['token', 'password'],
    password: ['currentPassword', 'newPassword'],
    email: ['email', 'currentPassword'],
    close: ['currentPassword'],
    'sessions/revoke': ['currentPassword'],
  };

  test('a field that is missing, no text or too long gets a 400 by field', async () => {
    const client = await site.login(await site.account());
    for (const [path, names] of Object.entries(fieldsOf)) {
      const filled = [null, 7, { $ne: '' }, ['a'], '\ud800 half a pair', 'x'.repeat(2000)].map((value) =>
        Object.fromEntries(names.map((name) => [name, value])),
      );
      for (const body of [undefined, [], ...filled]) {
        expect([path, ...refusal(await client.post(`/account/${path}`, body))]).toEqual([
          path,
          400,
          'INVALID_INPUT',
          ...names,
        ]);
      }
    }
    const twice = await client.postForm('/account/login', 'login=a&login=b&password[$ne]=');
    expect(refusal(twice)).toEqual([400, 'INVALID_INPUT', 'login', 'password']);
  });

  test('names and addresses that are not well made are refused', async () => {
    const usernames = [
      'a',
      'a@b',
      '<b>',
      'a\0b',
      'a\u202eb',
      '...',
      '\u3164\u3164',
      '\u0301a',
      'a'.repeat(65),
      'ﷺ'.repeat(64),
    ];
    const emails = [
      'a',
      'a@b',
      'a@b@c.example',
      'a b@c.example',
      'a@c.example,b@d.example',
      'A <a@c.example>',
      '.a@c.example',
    ];
    emails.push(
      'a@c.example\r\nBcc: b@d.example',
      'a@[127.0.0.1]',
      'a@1.2.3.4',
      'a@c%2eexample',
      '=?x?q?b=40d?=@c.example',
    );
    for (const [field, values] of Object.entries({ username: usernames, email: emails })) {
      for (const value of values) {
        expect([value, ...refusal(await register({ [field]: value }))]).toEqual([value, 400, 'INVALID_INPUT', field]);
      }
    }
    for (const username of ['محمد', 'می\u200cخواهم', 'प्रिया', 'สมชาย', '김민', 'ジョン・ドウ']) {
      expect((await register({ username, email: `o'${someone().username}+tag@mail.example.co.uk` })).status).toBe(202);
    }
  });

  test('a checkbox is on as on, 1 or true, and off when absent', async () => {
    const person = await site.account();
    const remembers = async (remember) => (await site.login(person, { remember })).cookies.has('remember');
    for (const on of ['on', '1', 'true', 'TRUE', 1, true, ['0', '1']]) expect(await remembers(on)).toBe(true);
    for (const off of [undefined, null, '', '0', 'false', 'off', 0, false]) expect(await remembers(off)).toBe(false);
    expect(refusal(await site.tryLogin(person, { remember: {} }))).toEqual([400, 'INVALID_INPUT', 'remember']);
  });

  test('an application cannot give itself roles, a status or an id', async () => {
    const person = { ...someone(), roles: ['admin'], status: 'active', id: 'chosen', emailVerified: true };
    await register(person);
    const stored = await site.service.findByLogin(person.username);
    expect(stored).toMatchObject({ roles: [], status: 'unverified', emailVerified: false });
    expect(stored.id).not.toBe('chosen');
  });
});

describe('passwords', () => {
  const problemWith = (password, fields = {}) =>
    site.account({ ...fields, password }).then(
      () => 'none',
      (error) => error.getResponse().errors.password,
    );

  test('8 to 256 characters of any kind are accepted', async () => {
    for (const password of ['vqhzmxkw', '80417362', '🙂🌍🍵🚲🎻🌵🧭🦉', 'x'.repeat(256), '🙂'.repeat(256)]) {
      await site.login(await site.account({ password }));
    }
    for (const short of ['vqhzmxk', '🙂🌍🍵🚲']) expect(await problemWith(short)).toBe('Use at least 8 characters.');
    for (const long of [257, 5000]) expect(await problemWith('x'.repeat(long))).toBe('Use at most 256 characters.');
  });

  test('they are compared whole, with their case and spaces, but accents may be composed or not', async () => {
    const password = ` Cre\u0300me ${'x'.repeat(200)} a `;
    const person = await site.account({ password });
    await site.login({ ...person, password: password.normalize() });
    for (const other of [password.trim(), password.toLowerCase(), password.replace(' a ', ' b ')]) {
      expect((await site.tryLogin({ ...person, password: other })).status).toBe(401);
    }
  });

  test('the 3,000 most common passwords that are long enough are refused', async () => {
    const common = dictionary['passwords-common'].filter(({ length }) => length >= 8).slice(0, 3000);
    expect(common).toHaveLength(3000);
    const others = [
      'PASSWORD',
      'Passw0rd',
      '11111111',
      '123123123',
      '987654321',
      'abcdefgh',
      'qwertyuiop',
      ' '.repeat(9),
    ];
    const problems = await Promise.all([...common, ...others].map((password) => problemWith(password)));
    expect([...new Set(problems)]).toEqual([expect.stringContaining('too common')]);
  });

  test("context words are refused, and so is little more than one's own name or the site's", async () => {
    const owner = { username: 'Gardener', email: 'greenhouse@example.com' };
    for (const password of [
      'my old TEAPOT is blue',
      'gardener2026!',
      'greenhouse1',
      'shop.example!',
      'gardenerpassword',
    ]) {
      expect(await problemWith(password, owner)).toContain('too close');
    }
    expect(await problemWith('the gardener hums at noon', owner)).toBe('none');
  });

  test('isBreached is asked of every new password, and its failure lets none through', async () => {
    const person = await site.account();
    const [client, password] = [await site.login(person), 'seen in a breach'];
    await client.post('/account/forgot', person);
    const answers = [
      await register({ password }),
      await client.post('/account/password', { currentPassword: PASSWORD, newPassword: password }),
      await client.post('/account/reset', { token: await site.tokenFor(person.email), password }),
    ];
    for (const { body } of answers)
      expect(Object.values(body.errors)).toEqual([expect.stringContaining('data breach')]);
    isBreached.mockRejectedValueOnce(new Error(`No answer for ${PASSWORD}`));
    expect(refusal(await register())).toEqual([503, 'BREACH_CHECK_FAILED']);
    expect(site.apps[0].logs.join()).toContain('No answer for …');
  });

  async function expectUpgrade(passwordHash, password) {
    const person = await site.account({ password: undefined, passwordHash });
    expect((await guess(person)).status).toBe(401);
    expect(await hashOf(person)).toBe(passwordHash);
    await site.login({ ...person, password });
    expect(await hashOf(person)).toMatch(/^\$argon2id\$v=19\$m=8,t=1,p=1\$/);
    await site.login({ ...person, password: password.normalize() });
  }

  test('imported hashes verify and are upgraded at login, also of a password that the policy would refuse', async () => {
    await expectUpgrade(await bcrypt.hash('cafe\u0301', 4), 'cafe\u0301');
    await expectUpgrade(await argon2.hash('123456', { memoryCost: 16, timeCost: 2, algorithm: 1 }), '123456');
  });

  describeWith('php')('from PHP', () => {
    test('password_hash() gives a $2y$ hash that verifies', async () => {
      const hash = execFileSync(available('php'), [
        '-r',
        'echo password_hash("größe", PASSWORD_BCRYPT, ["cost" => 4]);',
      ]);
      expect(hash.toString()).toMatch(/^\$2y\$/);
      await expectUpgrade(hash.toString(), 'größe');
    });
  });

  test('a malformed or ruinous hash is refused at import, and one in the table opens nothing', async () => {
    const good = await argon2.hash(PASSWORD, CHEAP);
    for (const passwordHash of [
      'plain text',
      good.slice(0, 30),
      good.replace('m=8', 'm=99999999'),
      `$2y$31$${'a'.repeat(53)}`,
    ]) {
      await expect(site.account({ password: undefined, passwordHash })).rejects.toThrow(/passwordHash: Give a whole/);
    }
    for (const damaged of [
      PASSWORD,
      '',
      `$2y$04$${'z'.repeat(53)}`,
      '$argon2id$v=19$m=8,t=1,p=1$AA$AA',
      good.replace('m=8', 'm=1'),
    ]) {
      const person = await site.account();
      await site.database.query(`UPDATE latchkey_accounts SET password_hash = '${damaged}' WHERE id = '${person.id}'`);
      expect([damaged, (await site.tryLogin(person)).status]).toEqual([damaged, 401]);
    }
  });

  test('a login that checked the old password while it was being reset opens nothing', async () => {
    const [person, client, meeting] = [await site.account(), site.client(), barrier()];
    await site.client().post('/account/forgot', person);
    const hasher = site.apps[0].app.get(PasswordHasher);
    const verify = hasher.verify.bind(hasher);
    jest.spyOn(hasher, 'verify').mockImplementationOnce((...args) => meeting.wait().then(() => verify(...args)));
    const loggingIn = site.tryLogin(person, { remember: true }, client);
    await meeting.reached;
    await site.service.resetPassword({ token: await site.tokenFor(person.email), password: NEW_PASSWORD });
    meeting.open();
    await loggingIn;
    expect([await site.whoIs(restarted(client)), await site.whoIs(client)]).toEqual([undefined, undefined]);
  });

  test('a password does not expire', async () => {
    const person = await site.account();
    site.pass(3000 * DAY);
    expect(await site.whoIs(await site.login(person))).toBe(person.username);
  });
});

describe('whether an address has an account', () => {
  const shapeOf = ({ status, body, headers, setCookies }) => [
    status,
    body,
    Object.keys(headers),
    setCookies.map(({ name }) => name),
  ];

  test('no answer tells, and neither do the steps after an application', async () => {
    const [member, other] = [await site.account(), await site.account()];
    async function probe(email) {
      const [client, applicant] = [site.client(), { ...someone(), email, password: NEW_PASSWORD }];
      const answers = [
        await register(applicant, client),
        await register({ username: applicant.username }),
        await site.tryLogin(applicant),
        await site.tryLogin({ ...applicant, username: email }),
        await client.post('/account/resend', { email }),
        await client.post('/account/forgot', { email }),
        await (await site.login(other)).post('/account/email', { email, currentPassword: PASSWORD }),
      ];
      return [answers.map(shapeOf), await repeat(4, () => guess({ username: email }, client))];
    }
    const free = someone().email;
    expect(await probe(member.email)).toEqual(await probe(free));
    const kindsTo = async (email) => (await site.mailsTo(email)).map(({ kind }) => kind);
    expect(await kindsTo(member.email)).toEqual(['exists', 'exists', 'reset', 'exists']);
    expect(await kindsTo(free)).toEqual(['verify', 'verify', 'reset', 'verify']);
  });

  test('an unknown name costs the same hash as a known one', async () => {
    const person = await site.account();
    const matches = jest.spyOn(site.apps[0].app.get(PasswordHasher), 'matches');
    for (const who of [person, someone()]) await guess(who);
    const costs = matches.mock.calls.map(([hash]) => hash.split('$').slice(0, 4).join('$'));
    expect(costs).toEqual(Array(2).fill('$argon2id$v=19$m=8,t=1,p=1'));
  });

  test('once a slow imported hash has been checked, no refusal is quicker than that', async () => {
    const hasher = new PasswordHasher({ password: CHEAP });
    await hasher.verify(await bcrypt.hash(PASSWORD, 10), 'a wrong guess');
    const started = performance.now();
    await hasher.verify(undefined, 'a wrong guess');
    // A lower bound, which a slow machine only makes safer. The cheap hash alone takes well under a millisecond.
    expect(performance.now() - started).toBeGreaterThan(15);
  });

  test('links come from baseUrl, whatever the headers say', async () => {
    const person = await site.account();
    await site.client({ host: 'other.example', 'x-forwarded-host': 'other.example' }).post('/account/forgot', person);
    expect((await site.mailsTo(person.email))[0].link).toMatch(/^https:\/\/shop\.example\/account\/reset\?/);
  });
});

describe('applications', () => {
  test('a double click keeps the first link, and a new password from the same browser voids it', async () => {
    const [person, client] = [someone(), site.client()];
    await register(person, client);
    const token = await site.tokenFor(person.email);
    expect((await register(person, client)).status).toBe(202);
    expect((await client.get(`/account/verify?token=${token}`)).body.needsPassword).toBe(false);
    const sameBrowser = Object.assign(site.client(), { cookies: client.cookies });
    expect((await register({ ...person, password: NEW_PASSWORD }, sameBrowser)).status).toBe(202);
    expect((await client.post('/account/verify', { token })).body.code).toBe('INVALID_LINK');
    const second = await site.client().post('/account/verify', { token: await site.tokenFor(person.email) });
    expect(second.body.code).toBe('PASSWORD_REQUIRED');
  });

  test('one that has lapsed gives up its name', async () => {
    const { username } = someone();
    await register({ username });
    expect(refusal(await register({ username }))).toEqual([409, 'USERNAME_TAKEN', 'username']);
    site.pass(DAY);
    expect((await register({ username })).status).toBe(202);
  });
});

describe('throttling', () => {
  test('one address cannot try many accounts, and an IPv6 network counts as one address', async () => {
    const from = (address) => site.client({ 'x-forwarded-for': address });
    expect(await repeat(9, (at) => guess(someone(), from(`2001:db8:0:1::${at}`)))).toEqual([
      ...Array(8).fill(401),
      429,
    ]);
    expect((await guess(someone(), from('2001:0DB8::1:a:b:c:d'))).status).toBe(429);
    expect((await guess(someone(), from('2001:db8:0:2::1'))).status).toBe(401);
  });

  test('the limit holds for every spelling of the name, and for the address of the account', async () => {
    const [person, client] = [await site.account(), site.client()];
    for (const username of [person.username, ` ${person.username}`, person.username.toUpperCase()])
      await guess({ username }, client);
    for (const username of [person.username, person.email]) {
      expect((await site.tryLogin({ ...person, username }, {}, client)).status).toBe(429);
    }
    const page = await client.postForm(
      '/account/login',
      { login: person.username, password: PASSWORD },
      { accept: 'text/html' },
    );
    expect([page.status, page.headers['retry-after'], page.text]).toEqual([
      429,
      expect.any(String),
      expect.stringContaining('Try again in 15 min'),
    ]);
    await site.login(person);
  });

  test('many addresses cannot try one account, and cannot lock its owner out', async () => {
    const [person, home, away] = [await site.account(), site.client(), site.client()];
    await site.login(person, {}, home);
    expect(await repeat(7, () => guess(person))).toEqual([...Array(6).fill(401), 429]);
    await site.login(person, {}, home);

    expect((await site.tryLogin(person, {}, away)).status).toBe(429);
    await away.post('/account/forgot', person);
    await away.post('/account/reset', { token: await site.tokenFor(person.email), password: NEW_PASSWORD });
    await site.login({ ...person, password: NEW_PASSWORD }, {}, away);
  });

  test('refused attempts do not lengthen the wait', async () => {
    const [person, client] = [await site.account(), site.client()];
    await repeat(3, () => guess(person, client));
    site.pass(10 * MINUTE);
    expect(await repeat(3, () => guess(person, client))).toEqual([429, 429, 429]);
    site.pass(5 * MINUTE);
    await site.login(person, {}, client);
  });

  test('right passwords count for nothing, also in a burst', async () => {
    const [person, client] = [await site.account(), site.client()];
    const answers = await Promise.all(Array.from({ length: 12 }, () => site.tryLogin(person, {}, client.copy())));
    expect(answers.map(({ status }) => status)).toEqual(Array(12).fill(200));
  });

  test('guesses at the current password are limited too', async () => {
    const client = await site.login(await site.account());
    const close = () => client.post('/account/close', { currentPassword: 'a wrong guess' });
    expect(await repeat(4, close)).toEqual([403, 403, 403, 429]);
  });

  test('mail is limited by recipient and by client', async () => {
    const [person, stranger, sprayer] = [await site.account(), site.client(), site.client()];
    expect(await repeat(3, () => stranger.post('/account/forgot', person))).toEqual([202, 202, 429]);
    expect(await repeat(5, () => site.client().post('/account/forgot', person))).toEqual([202, 202, 202, 202, 429]);
    expect(await site.mailsTo(person.email)).toHaveLength(6);
    expect(await repeat(7, () => register({}, sprayer))).toEqual([...Array(6).fill(202), 429]);
    site.pass(HOUR);
    expect((await stranger.post('/account/forgot', person)).status).toBe(202);
  });
});

describe('requests from another origin', () => {
  const foreign = { origin: 'https://other.example', 'sec-fetch-site': 'same-site' };

  test('every post is refused, the login too, and changes nothing', async () => {
    const person = await site.account({ roles: ['admin'] });
    const body = { ...person, login: person.username, currentPassword: PASSWORD };
    const [member, guest] = [await site.login(person), site.client()];
    for (const path of ['login', 'register', 'forgot', 'resend', 'verify', 'reset']) {
      expect(refusal(await guest.post(`/account/${path}`, body, foreign))).toEqual([403, 'CSRF_ORIGIN']);
    }
    for (const path of ['logout', 'close', 'email', 'password', 'sessions/revoke', 'admin/sign-out']) {
      expect(refusal(await member.post(`/account/${path}`, body, foreign))).toEqual([403, 'CSRF_ORIGIN']);
    }
    await member.get('/account/logout');
    expect([[...guest.cookies], await site.mailsTo(person.email), await site.whoIs(member)]).toEqual([
      [],
      [],
      person.username,
    ]);
  });

  test('a post is not signed in by the remember-me cookie', async () => {
    const client = restarted(await site.login(await site.account(), { remember: true }));
    const answer = await client.post(
      route((session) => session.userId ?? 'guest'),
      {},
      foreign,
    );
    expect([answer.body.value, answer.setCookies]).toEqual(['guest', []]);
    expect(await run(client, (session) => session.userId)).toEqual(expect.any(String));
  });
});

describe('administration', () => {
  test('every route needs the role', async () => {
    const person = await site.account({ roles: ['editor'] });
    const steps = ['approve', 'reject', 'suspend', 'reinstate', 'roles', 'sign-out'].map(
      (step) => `${person.id}/${step}`,
    );
    for (const [client, status] of [
      [site.client(), 401],
      [await site.login(person), 403],
    ]) {
      expect((await client.get('/account/admin')).status).toBe(status);
      for (const step of [...steps, 'sign-out']) {
        expect((await client.post(`/account/admin/${step}`, { roles: ['admin'] })).status).toBe(status);
      }
    }
  });

  test('steps that do not apply are refused with their cause', async () => {
    const [self, applicant] = [await site.account({ roles: ['admin'] }), someone()];
    const admin = await site.login(self);
    await register(applicant);
    const { id } = await site.service.findByLogin(applicant.username);
    const step = async (path, body?) => refusal(await admin.post(`/account/admin/${path}`, body));
    expect(await step(`${self.id}/suspend`)).toEqual([409, 'OWN_ACCOUNT']);
    expect(await step(`${self.id}/roles`, { roles: '' })).toEqual([409, 'OWN_ACCOUNT']);
    expect(await step(`${self.id}/reject`)).toEqual([409, 'WRONG_STATUS']);
    for (const name of ['approve', 'reinstate', 'suspend'])
      expect(await step(`${id}/${name}`)).toEqual([409, 'WRONG_STATUS']);
    for (const roles of [undefined, [{}], 5])
      expect(await step(`${id}/roles`, { roles })).toEqual([400, 'INVALID_INPUT', 'roles']);
    for (const unknown of ['nobody', '%00', '%C3%A9'])
      expect(await step(`${unknown}/approve`)).toEqual([404, 'ACCOUNT_NOT_FOUND']);
    expect(refusal(await admin.get('/account/admin?status=odd&limit=1e9'))).toEqual([
      400,
      'INVALID_INPUT',
      'status',
      'limit',
    ]);
    expect(await step(`${id}/reject`)).toEqual([200, undefined]);
    expect(await site.service.findById(id)).toBeUndefined();
  });

  test("an admin ends one account's sessions, or everyone's", async () => {
    const admin = await site.login(await site.account({ roles: ['admin'] }));
    const people = [await site.account(), await site.account()];
    const [first, second] = [
      await site.login(people[0], { remember: true }),
      await site.login(people[1], { remember: true }),
    ];
    await admin.post(`/account/admin/${people[0].id}/sign-out`);
    expect([await site.whoIs(first), await site.whoIs(second)]).toEqual([undefined, people[1].username]);
    expect((await admin.post('/account/admin/sign-out')).status).toBe(200);
    expect([await site.whoIs(second), await site.whoIs(admin)]).toEqual([undefined, undefined]);
  });

  test('an import can keep its ids', async () => {
    expect((await site.account({ id: 42 })).id).toBe('42');
    await expect(site.account({ id: '42' })).rejects.toMatchObject({ code: 'ID_TAKEN' });
  });
});

test('each step announces itself, without secrets, and a failing listener fails no step', async () => {
  const types = [
    'created',
    'loginFailed',
    'throttled',
    'login',
    'passwordChanged',
    'emailChangeRequested',
    'emailChanged',
  ];
  types.push('resetRequested', 'passwordReset', 'identityLinked', 'identityUnlinked', 'rolesChanged', 'suspended');
  types.push('reinstated', 'closed', 'registered', 'rejected');
  const events = site.record(...types);
  const stop = site.apps[0].app.get(AccountEvents).on('created', () => Promise.reject(new Error('Listener broke')));
  const { service } = site;
  const [person, stranger, applicant, identity] = [
    await site.account(),
    site.client(),
    someone(),
    { provider: 'p', subject: 's' },
  ];
  stop();
  await repeat(4, () => guess(person, stranger));
  const client = await site.login(person);
  await client.post('/account/password', { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
  await client.post('/account/email', { currentPassword: NEW_PASSWORD, email: `new.${person.email}` });
  await client.post('/account/verify', { token: await site.tokenFor(`new.${person.email}`) });
  await service.requestPasswordReset({ email: `new.${person.email}` });
  await service.resetPassword({ token: await site.tokenFor(`new.${person.email}`), password: PASSWORD });
  await service.linkIdentity(person.id, identity);
  await service.unlinkIdentity(person.id, identity);
  await service.setRoles(person.id, []);
  for (const step of ['suspend', 'suspend', 'reinstate', 'reinstate', 'close']) await service[step](person.id);
  await register(applicant);
  await service.reject((await service.findByLogin(applicant.username)).id);

  expect(events.map(({ type }) => type)).toEqual(types.toSpliced(1, 0, 'loginFailed', 'loginFailed'));
  expect(JSON.stringify(events)).not.toMatch(/argon2|stamp|"token"/);
  expect(site.apps[0].logs.join()).toContain('Listener broke');
});
