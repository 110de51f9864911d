import * as bcrypt from '@node-rs/bcrypt';
import { PasswordHasher } from '../../../src/accounts/features/password/password-hasher.js';
import { DAY, NEW_PASSWORD, PASSWORD, refusal, someone, startSite } from '../site.js';
import { guess, register, repeat, site } from '../strict-site.js';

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
    const costs = matches.mock.calls.map(([{ kind }]) => kind);
    expect(costs).toEqual(Array(2).fill('$argon2id$v=19$m=8,t=1,p=1'));
  });

  test('once a slow imported hash has been checked, no refusal is quicker than that', async () => {
    const own = await startSite();
    const hasher = own.apps[0].app.get(PasswordHasher);
    await hasher.verify(await bcrypt.hash(PASSWORD, 10), 'a wrong guess');
    const started = performance.now();
    await hasher.verify(undefined, 'a wrong guess');
    // A lower bound, which a slow machine only makes safer. The cheap hash alone takes well under a millisecond.
    const elapsed = performance.now() - started;
    await own.close();
    expect(elapsed).toBeGreaterThan(15);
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
