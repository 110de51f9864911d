import { execFileSync } from 'node:child_process';
import * as argon2 from '@node-rs/argon2';
import * as bcrypt from '@node-rs/bcrypt';
import { dictionary } from '@zxcvbn-ts/language-common';
import { PasswordHasher } from '../../../src/accounts/features/password/password-hasher.js';
import { barrier } from '../../support/scripted.js';
import { available, describeWith } from '../../support/servers.js';
import { CHEAP, DAY, NEW_PASSWORD, PASSWORD, refusal, restarted } from '../site.js';
import { guess, hashOf, isBreached, register, site } from '../strict-site.js';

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
