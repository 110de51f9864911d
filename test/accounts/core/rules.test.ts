import { AccountEvents } from 'nest-latchkey/accounts';
import { route, run } from '../../support/scripted.js';
import { HOUR, MINUTE, NEW_PASSWORD, PASSWORD, refusal, restarted, someone } from '../site.js';
import { guess, register, repeat, site } from '../strict-site.js';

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
    'sessions/not-me': ['currentPassword'],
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
