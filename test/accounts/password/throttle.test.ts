import { MINUTE, NEW_PASSWORD, PASSWORD, someone } from '../site.js';
import { guess, repeat, site } from '../strict-site.js';

const USED_UP = [401, 401, 401, 429];

const byEmail = (person) => ({ ...person, username: person.email });
const renewed = (person) => ({ ...person, password: NEW_PASSWORD });

async function resetElsewhere({ email }) {
  const phone = site.client();
  await phone.post('/account/forgot', { email });
  await phone.post('/account/reset', { token: await site.tokenFor(email), password: NEW_PASSWORD });
}

async function changeElsewhere(_person, phone) {
  await phone.post('/account/password', { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
}

describe.each([
  ['reset', resetElsewhere],
  ['changed', changeElsewhere],
])('a password that is %s at another IP address', (_how, replace) => {
  let person, phone, computer;
  beforeEach(async () => {
    person = await site.account();
    [phone, computer] = [await site.login(person), site.client()];
  });

  test('works at once, under both names', async () => {
    for (const named of [person, byEmail(person)])
      expect(await repeat(4, () => guess(named, computer))).toEqual(USED_UP);
    await replace(person, phone);
    for (const named of [person, byEmail(person)]) {
      expect((await site.tryLogin(renewed(named), {}, computer)).status).toBe(200);
    }
  });

  test("works at once after others' guesses, which are then limited as before", async () => {
    const usedUp = [...Array(6).fill(401), 429];
    expect(await repeat(7, () => guess(person))).toEqual(usedUp);
    await replace(person, phone);
    expect((await site.tryLogin(renewed(person), {}, computer)).status).toBe(200);
    expect(await repeat(7, () => guess(person))).toEqual(usedUp);
  });

  test('gives one new allowance for a whole window, also to parallel guesses', async () => {
    await repeat(3, () => guess(person, computer));
    site.pass(10 * MINUTE);
    await replace(person, phone);
    const answers = await Promise.all(Array.from({ length: 4 }, () => guess(person, computer)));
    expect(answers.map(({ status }) => status).sort()).toEqual(USED_UP);
    site.pass(10 * MINUTE);
    expect((await site.tryLogin(renewed(person), {}, computer)).status).toBe(429);
  });

  test('gives no more than that on an instance whose clock is behind', async () => {
    await repeat(3, () => guess(person, computer));
    site.pass(MINUTE);
    await replace(person, phone);
    site.pass(-MINUTE);
    expect(await repeat(4, () => guess(person, computer))).toEqual(USED_UP);
  });

  test('confirms a step at once', async () => {
    await site.login(person, {}, computer);
    const confirm = (currentPassword) => computer.post('/account/confirm', { currentPassword });
    expect(await repeat(4, () => confirm('a wrong guess'))).toEqual([403, 403, 403, 429]);
    await replace(person, phone);
    await site.login(renewed(person), {}, computer);
    expect((await confirm(NEW_PASSWORD)).status).toBe(200);
  });

  test("lifts neither another account's limit nor that of an IP address", async () => {
    const [other, sprayer] = [await site.account(), site.client()];
    await repeat(3, () => guess(other, computer));
    await repeat(8, () => guess(someone(), sprayer));
    await replace(person, phone);
    expect([(await guess(other, computer)).status, (await guess(person, sprayer)).status]).toEqual([429, 429]);
  });
});

test('asking for a reset link lifts nothing, so a known and an unknown name are answered alike', async () => {
  for (const person of [byEmail(await site.account()), byEmail(someone())]) {
    const client = site.client();
    expect(await repeat(4, () => guess(person, client))).toEqual(USED_UP);
    await client.post('/account/forgot', person);
    expect((await guess(person, client)).status).toBe(429);
  }
});

describe("an IP address that the account has logged in from, during others' guesses", () => {
  async function besiege(...names) {
    for (const named of names) expect((await repeat(7, () => guess(named))).at(-1)).toBe(429);
  }

  test.each([
    ['the username', (person) => [person, byEmail(person)]],
    ['the email address', (person) => [byEmail(person), person]],
  ])('is trusted under the other name after a login by %s, within its own limit', async (_name, namesOf) => {
    const [[used, other], home] = [namesOf(await site.account()), site.client()];
    await site.login(used, {}, home);
    await besiege(used, other);
    expect((await site.tryLogin(other)).status).toBe(429);
    expect((await site.tryLogin(other, {}, home)).status).toBe(200);
    expect(await repeat(4, () => guess(other, home))).toEqual(USED_UP);
  });

  test('is trusted under an email address that the account got later', async () => {
    const [person, { email }] = [await site.account(), someone()];
    const home = await site.login(person);
    await home.post('/account/email', { email, currentPassword: PASSWORD });
    await home.post('/account/verify', { token: await site.tokenFor(email) });
    const moved = byEmail({ ...person, email });
    await besiege(moved);
    expect((await site.tryLogin(moved, {}, home)).status).toBe(200);
  });

  test('is not trusted for another name, known or not', async () => {
    const home = await site.login(await site.account());
    for (const other of [byEmail(await site.account()), byEmail(someone())]) {
      await besiege(other);
      expect((await site.tryLogin(other, {}, home)).status).toBe(429);
    }
  });
});
