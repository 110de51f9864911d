import { createHash, createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Logger } from '@nestjs/common';
import { hashSync } from '@node-rs/bcrypt';
import { AccountTable } from '../../../src/accounts/core/account/account-table.js';
import { parseHash } from '../../../src/accounts/features/password/hash-formats.js';
import { CHEAP, PASSWORD, refusal, startSite } from '../site.js';

const samples = JSON.parse(readFileSync('test/fixtures/foreign-hashes.json', 'utf8'));
const sample = (source) => samples.find((it) => it.source.includes(source));
const sha1 = (text) => `sha1:${createHash('sha1').update(text).digest('hex')}`;

let site;
const asked = [];
function verifyForeign(hash, password) {
  asked.push(hash);
  if (hash === 'throws') throw new Error(`Cannot check ${password}`);
  return hash === 'vague' ? 'false' : hash === sha1(password);
}
beforeAll(async () => {
  site = await startSite({ accounts: { password: { ...CHEAP, verifyForeign } } });
});
afterAll(() => site.close());

const imported = (passwordHash) => site.account({ password: undefined, passwordHash });
const hashOf = async ({ id }) => (await site.apps[0].app.get(AccountTable).byId(id)).passwordHash;

test('verifyForeign checks other formats, and only `true` lets someone in', async () => {
  const person = await imported(sha1(PASSWORD));
  expect(refusal(await site.tryLogin({ ...person, password: 'wrong' }))).toEqual([401, 'INVALID_CREDENTIALS']);
  await site.login({ ...person, password: PASSWORD });
  expect(await hashOf(person)).toMatch(/^\$argon2id\$/);
  await site.login({ ...person, password: PASSWORD });
  expect(asked).toEqual([sha1(PASSWORD), sha1(PASSWORD)]);

  const logged = jest.spyOn(Logger.prototype, 'error').mockImplementation(() => undefined);
  for (const hash of ['vague', 'throws']) {
    const answer = await site.tryLogin({ ...(await imported(hash)), password: PASSWORD });
    expect(refusal(answer)).toEqual([401, 'INVALID_CREDENTIALS']);
  }
  expect(logged.mock.calls).toEqual([['"password.verifyForeign" failed: "Cannot check …"']]);
  logged.mockRestore();
});

test.each(samples)('a hash logs in and becomes argon2id: $source', async ({ hash, password }) => {
  expect(await parseHash(hash).matches(`${password}x`)).toBe(false);
  const person = await imported(hash);
  await site.login({ ...person, password });
  expect(await hashOf(person)).toMatch(/^\$argon2id\$v=19\$m=8,t=1,/);
  await site.login({ ...person, password });
});

test("Spring's labels before an argon2 hash are read", async () => {
  const { hash, password } = sample('Argon2');
  const plain = hash.replace(/^argon2/, '');
  await site.login({ ...(await imported(`{argon2}${plain}`)), password });
  expect(parseHash(`{argon2@SpringSecurity_v5_8}${plain}`).kind).toBe(parseHash(plain).kind);
});

test('a WordPress password with quotes or a backslash logs in, whether it was hashed with slashes or without', async () => {
  const [password, slashed] = [String.raw`it's a "b\c"`, String.raw`it\'s a \"b\\c\"`];
  const bcryptOf = (text) => `$wp${hashSync(createHmac('sha384', 'wp-sha384').update(text).digest('base64'), 4)}`;
  // Made by passlib's phpass, of the password with slashes and without.
  const phpass = ['$P$64Epd3PVIIG69W67OEo9JrbF72oXvY0', '$P$6tc97pKkS29cRRupPybpaa4r8mZ.v.1'];
  for (const hash of [bcryptOf(slashed), bcryptOf(password), ...phpass]) {
    const person = await imported(hash);
    expect((await site.tryLogin({ ...person, password: `${password}'` })).status).toBe(401);
    await site.login({ ...person, password });
    await site.login({ ...person, password });
  }
  expect((await site.tryLogin({ ...(await imported(hashSync(slashed, 4))), password })).status).toBe(401);
});

test('an absurd cost is refused, even with verifyForeign', async () => {
  const aspNet = Buffer.from(sample('Identity 10').hash, 'base64');
  aspNet.writeUInt32BE(2 ** 31 - 1, 5);
  for (const hash of [
    sample('PBKDF2PasswordHasher').hash.replace('260000', '2600000000'),
    sample('pbkdf2:sha256').hash.replace('260000', '9'.repeat(30)),
    sample('Argon2').hash.replace('t=2', 't=2000'),
    sample('BCryptSHA256').hash.replace('$12$', '$31$'),
    sample('Werkzeug 3').hash.replace('32768', String(2 ** 30)),
    sample('Werkzeug 3').hash.replace(':8:1', ':8:100000'),
    sample('Spring').hash.replace('$10$', '$25$'),
    sample('WordPress 6.8').hash.replace('$12$', '$25$'),
    sample('WordPress 6.1').hash.replace('$P$B', '$P$S'),
    aspNet.toString('base64'),
    ...['x'.repeat(256), 'späm'],
  ]) {
    await expect(imported(hash)).rejects.toThrow(/passwordHash: Give a whole/);
  }
});

test('a bcrypt hash that no password can match is refused, as its quick check would undo the padding', () => {
  const hash = sample('Spring').hash.replace('{bcrypt}', '');
  expect(parseHash(hash)).toBeDefined();
  for (const at of [28, 59]) expect(parseHash(`${hash.slice(0, at)}z${hash.slice(at + 1)}`)).toBeUndefined();
});

test('a hash that a narrow column has cut off is not taken for a whole one', () => {
  // These two formats do not fix the length of their key.
  for (const { hash } of samples.filter(({ source }) => !/Argon2|ASP/.test(source))) {
    for (let length = 0; length < hash.length; length++) expect(parseHash(hash.slice(0, length))).toBeUndefined();
  }
  expect(parseHash(sample('Identity 10').hash.slice(0, 56))).toBeUndefined();
});

test('the loop of phpass lets other work run, and trims as WordPress does', async () => {
  const { hash, password } = sample('WordPress 6.1');
  let [turns, isDone] = [0, false];
  const count = () => isDone || (turns++, setImmediate(count));
  count();
  expect(await parseHash(hash).matches(` ${password}\t`)).toBe(true);
  isDone = true;
  expect(turns).toBeGreaterThan(20);
});
