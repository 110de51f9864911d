import { Controller, Get, Injectable, UseGuards } from '@nestjs/common';
import { AuthGuard, PassportStrategy } from '@nestjs/passport';
import { CurrentUser, SessionService } from 'nest-latchkey';
import { AccountsService } from 'nest-latchkey/accounts';
import OAuth2Strategy from 'passport-oauth2';
import { startProvider } from '../../support/oidc-provider.js';
import { run } from '../../support/scripted.js';
import { NEW_PASSWORD, PASSWORD, refusal, someone, startSite } from '../site.js';

const atProvider = {};
let provider, site;

@Injectable()
class CompanyStrategy extends PassportStrategy(OAuth2Strategy, 'company') {
  constructor(
    private readonly accounts: AccountsService,
    private readonly session: SessionService,
  ) {
    super(provider.strategyOptions('/auth/callback'));
  }

  async validate(accessToken) {
    const claims = await provider.claimsOf(accessToken);
    const identity = {
      provider: 'company',
      subject: claims.sub,
      email: claims.email,
      emailVerified: claims.email_verified,
      username: claims.preferred_username,
    };
    if (this.session.userId) await this.accounts.linkIdentity(this.session.userId, identity);
    return this.accounts.accountForIdentity(identity);
  }
}

@Controller('auth')
@UseGuards(AuthGuard('company'))
class CompanyController {
  @Get('start') start() {}
  @Get('callback') callback(@CurrentUser() account) {
    return account;
  }
}

beforeAll(async () => {
  provider = await startProvider({ accounts: atProvider });
  site = await startSite({
    session: { passport: { logInWith: ['company'] } },
    accounts: { keep: () => true },
    controllers: [CompanyController],
    providers: [CompanyStrategy],
  });
});
afterAll(() => Promise.all([site?.close(), provider.close()]));

function identity(claims) {
  const subject = `subject-${Object.keys(atProvider).length}`;
  atProvider[subject] = claims;
  return subject;
}

async function roundTrip(subject, client = site.client()) {
  const { url } = await provider.authorize((await client.get('/auth/start')).headers.location, subject);
  return { client, ...(await client.get(url)) };
}

test("a verified address makes an account, which keeps the guest's data and is found again by the subject", async () => {
  const [{ username, email }, guest] = [someone(), site.client()];
  const subject = identity({ email, email_verified: true, preferred_username: username });
  await run(guest, (session) => session.set('cart', ['a']));
  const { body } = await roundTrip(subject, guest);
  expect(body).toMatchObject({ username, email, status: 'active', roles: [] });
  expect(await site.service.listIdentities(body.id)).toEqual([{ provider: 'company', subject }]);

  atProvider[subject] = { email: someone().email, email_verified: false };
  const { client } = await roundTrip(subject);
  expect([await site.whoIs(client), await run(client, (session) => session.all())]).toEqual([
    username,
    { cart: ['a'] },
  ]);
  expect((await site.tryLogin({ username, password: PASSWORD })).status).toBe(401);
  await client.post('/account/forgot', { email });
  await client.post('/account/reset', { token: await site.tokenFor(email), password: NEW_PASSWORD });
  expect(await site.whoIs(client)).toBeUndefined();
  await site.login({ username, password: NEW_PASSWORD });
});

test('an unverified address never takes an account over, and does not tell that there is one', async () => {
  const person = await site.account();
  for (const email_verified of [false, undefined, 'false']) {
    for (const email of [person.email, someone().email]) {
      const answer = await roundTrip(identity({ email, email_verified, preferred_username: person.username }));
      expect([...refusal(answer), await site.whoIs(answer.client)]).toEqual([403, 'IDENTITY_NOT_LINKED', undefined]);
    }
  }
  expect(await site.service.listIdentities(person.id)).toEqual([]);
});

test('a verified address opens the account that has proven it, unless that is suspended', async () => {
  const person = await site.account();
  const subject = identity({ email: person.email.toUpperCase(), email_verified: true });
  const { client } = await roundTrip(subject);
  expect(await site.whoIs(client)).toBe(person.username);
  await site.service.suspend(person.id);
  expect(await site.whoIs(client)).toBeUndefined();
  expect(refusal(await roundTrip(subject))).toEqual([403, 'ACCOUNT_SUSPENDED']);
});

test("a stranger cannot prepare an account for the address's owner to log in to", async () => {
  const applicant = someone();
  await site.client().post('/account/register', applicant);
  const claims = { email: applicant.email, email_verified: true, preferred_username: applicant.username };
  expect((await roundTrip(identity(claims))).body.username).toMatch(new RegExp(`^${applicant.username}-\\d+$`));
  expect((await site.tryLogin({ ...applicant, username: applicant.email })).status).toBe(401);

  const unproven = await site.account({ emailVerified: false });
  const owners = identity({ email: unproven.email, email_verified: true });
  await roundTrip(identity({}), await site.login(unproven));
  expect(await site.service.listIdentities(unproven.id)).toHaveLength(1);
  expect(refusal(await roundTrip(owners))).toEqual([403, 'IDENTITY_NOT_LINKED']);
  await site.service.requestPasswordReset(unproven);
  await site.service.resetPassword({ token: await site.tokenFor(unproven.email), password: NEW_PASSWORD });
  expect(await site.service.listIdentities(unproven.id)).toEqual([]);
  expect((await roundTrip(owners)).body.id).toBe(unproven.id);
});

test('a member links an identity, which belongs to one account until it is unlinked or that is closed', async () => {
  const [person, other, subject] = [await site.account(), await site.account(), identity({})];
  await roundTrip(subject, await site.login(person));
  expect((await roundTrip(subject)).body.id).toBe(person.id);
  expect(refusal(await roundTrip(subject, await site.login(other)))).toEqual([409, 'IDENTITY_TAKEN']);

  const names = { provider: 'company', subject };
  expect([
    await site.service.unlinkIdentity(other.id, names),
    await site.service.unlinkIdentity(person.id, names),
  ]).toEqual([false, true]);
  await site.service.linkIdentity(other.id, names);
  await site.service.close(other.id);
  expect(refusal(await roundTrip(subject))).toEqual([403, 'IDENTITY_NOT_LINKED']);
});

test('parallel first logins give one account, and an identity with no subject is refused', async () => {
  const given = { provider: 'company', subject: 7, email: someone().email, emailVerified: true };
  const accounts = await Promise.all([1, 2, 3, 4].map(() => site.service.accountForIdentity(given)));
  expect(new Set(accounts.map(({ id }) => id)).size).toBe(1);
  await expect(site.service.accountForIdentity({ ...given, subject: undefined })).rejects.toThrow(
    'needs a "provider" and a "subject"',
  );
});
