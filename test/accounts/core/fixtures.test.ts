import { createPrivateKey } from 'node:crypto';
import { MemoryStore } from 'nest-latchkey';
import { AuditLog, OrganizationsService } from 'nest-latchkey/accounts';
import { createDatabase, databaseKinds, mainKind } from '../../support/databases.js';
import { run } from '../../support/scripted.js';
import { Authenticator } from '../passkeys/authenticator.js';
import { startImitation } from '../providers/imitation.js';
import { NEW_PASSWORD, refusal, restarted, startSite } from '../site.js';
import { loadFixture } from '../stored-fixtures.js';
import { finish, nextCode, pending } from '../two-factor/support.js';

let database, site, provider;
beforeAll(async () => void (provider = await startImitation()));
afterAll(() => provider.close());
afterEach(async () => {
  await site?.close();
  await database.drop();
  site = undefined;
});

const load = async (name, kind) => loadFixture(name, (database = await createDatabase(kind)));

const everyFeature = (oldUsers = []) => ({
  secrets: ['a fixture secret, known to everyone'],
  twoFactor: { trustDeviceFor: '30d' },
  passkeys: true,
  emailLogin: true,
  apiKeys: true,
  audit: true,
  impersonation: true,
  dataExport: true,
  newDeviceMail: true,
  providers: { company: { issuer: provider.serve('/company'), clientId: 'shop', clientSecret: 'secret' } },
  profile: { city: { type: 'text' } },
  pages: { languages: ['en', 'de'] },
  hooks: { findOldUser: (login) => oldUsers.find(({ username, email }) => [username, email].includes(login)) },
});

const clientWith = (cookies) => Object.assign(site.client(), { cookies: new Map(Object.entries(cookies)) });

test.each([
  ...databaseKinds.map((kind) => [kind, 'no new option']),
  [mainKind, 'every feature'],
  [mainKind, 'organizations too'],
])('accounts that were stored in format 1 open on %s, with %s', async (kind, options) => {
  const { writtenAt, secrets, session } = await load('accounts-1', kind);
  const { password, links } = secrets;
  const store = new MemoryStore();
  await store.create('default', session);
  const isPlain = options === 'no new option';
  site = await startSite({
    database,
    session: { store, encryption: { keys: [secrets.encryptionKey] } },
    accounts: { keep: ['cart'], ...(!isPlain && everyFeature()), organizations: options === 'organizations too' },
  });
  site.pass(writtenAt - Date.now());

  const client = clientWith(secrets.cookies);
  const member = (await client.get('/me')).body;
  expect(member).toMatchObject({ username: 'Zoë Straße', email: 'Zoë@Bücher.example', roles: ['editor', '編集者'] });
  expect(client.cookies.get('sid')).toBe(secrets.cookies.sid);
  const cart = await run(restarted(client), (it) =>
    [...it.get('cart')].map(([sku, { count, added }]) => [sku, typeof count, +added]),
  );
  expect(cart).toEqual([['tea', 'bigint', 5]]);
  expect((await site.service.accountForIdentity({ provider: 'company', subject: 'subject-1' })).id).toBe(member.id);

  const logIn = async (username, from?) => (await site.tryLogin({ username, password }, {}, from)).body;
  for (const name of ['ZOË STRASSE', 'zoë@xn--bcher-kva.example']) expect((await logIn(name)).id).toBe(member.id);
  expect((await logIn('imported', site.client({ 'x-forwarded-for': '192.0.2.1' }))).code).toBe('THROTTLED');
  expect((await logIn('imported')).id).toBe('42');
  const refusals = [await logIn('suspended'), await logIn('pending'), await logIn('applicant')];
  expect(refusals.map(({ code }) => code)).toEqual(['ACCOUNT_SUSPENDED', 'APPROVAL_PENDING', 'EMAIL_UNVERIFIED']);

  expect((await site.service.verify({ token: links.verify, password })).status).toBe('active');
  expect((await site.service.inspectLink('verify', links.email)).email).toBe('new@example.com');
  await site.service.resetPassword({ token: links.reset, password: NEW_PASSWORD });
  await site.login({ username: member.email, password: NEW_PASSWORD });
});

const withAndWithout = databaseKinds.flatMap((kind) => [
  [kind, false],
  [kind, true],
]);

test.each(withAndWithout)(
  'what release 0.2 stored opens on %s, with organizations: %s',
  async (kind, organizations) => {
    const { writtenAt, secrets } = await load('accounts-2', kind);
    const { password, cookies, links, passkey, oldUsers } = secrets;
    site = await startSite({ database, accounts: { ...everyFeature(oldUsers), organizations } });
    site.pass(writtenAt - Date.now());
    const zoe = { username: 'Zoë', password };
    const post = (route, fields?, client = site.client()) => client.post(`/account/${route}`, fields);

    // The audit log, with an erasure that was cut short.
    const log = site.apps[0].app.get(AuditLog);
    const refunds = async () => (await log.list({ type: 'order.refunded' })).entries.map(({ details }) => details);
    expect(await refunds()).toEqual([{ order: 'B-2' }, { order: 'Ä-1' }]);
    await site.service.sweep();
    expect(await refunds()).toEqual([{}, { order: 'Ä-1' }]);

    // Sessions, a remembered login that has shown its second factor, API keys and the profile.
    const member = clientWith(cookies.member);
    expect((await member.get('/me')).body).toMatchObject({ username: 'Zoë', profile: { city: '東京' } });
    expect(await site.whoIs(restarted(member))).toBe('Zoë');
    expect(await site.whoIs(site.client({ authorization: `Bearer ${secrets.apiKey}` }))).toBe('Zoë');
    const limited = site.client({ authorization: `Bearer ${secrets.limitedKey}` });
    expect(refusal(await limited.get('/me'))).toEqual([403, 'PERMISSION_REQUIRED']);
    const impersonating = clientWith(cookies.impersonating);
    expect(await site.whoIs(impersonating)).toBe('linked');
    expect((await post('impersonation/stop', {}, impersonating)).body.username).toBe('admin');

    // The stored session enters a new organization, whose log has none of the stored entries.
    if (organizations) {
      const ownerId = (await member.get('/me')).body.id;
      await site.apps[0].app.get(OrganizationsService).create({ name: 'Acme', ownerId });
      const { entries } = (await member.get('/account/organizations/acme/audit')).body;
      expect(entries.map(({ type }) => type)).toEqual(['memberAdded', 'organizationCreated']);
    }

    // A trusted and known browser needs no code and causes no mail. Another needs one, and the mail is in German.
    const { sid: _sid, remember: _remember, ...lasting } = cookies.member;
    expect(await site.whoIs(await site.login(zoe, {}, clientWith(lasting)))).toBe('Zoë');
    expect(await site.mailsTo('zoe@example.com')).toEqual([]);
    expect((await finish(clientWith(cookies.pending), nextCode(site, secrets.totp))).body.username).toBe('Zoë');
    const mails = await site.mailsTo('zoe@example.com');
    expect(mails).toMatchObject([{ kind: 'newDevice', html: expect.stringContaining('lang="de"') }]);
    expect((await finish(await pending(site, zoe), secrets.recoveryCode)).body.username).toBe('Zoë');

    // A passkey answers a stored challenge.
    const key = Object.assign(new Authenticator(Buffer.from(passkey.id, 'base64url')), {
      keys: { privateKey: createPrivateKey({ key: passkey.privateKey, format: 'jwk' }) },
      userHandle: passkey.userHandle,
    });
    const credential = key.get(passkey.options, { count: 8 });
    expect((await post('passkeys/login', { credential }, clientWith(cookies.passkey))).body.username).toBe('Zoë');

    // A login at a provider comes back. Unlinking then ends the stored session that came from that provider.
    const [returning, earlier] = [clientWith(cookies.atProvider), clientWith(cookies.fromProvider)];
    const { fields } = provider.approve(secrets.providerUrl, { sub: 'subject-1' });
    await returning.get(`/account/providers/company/callback?${new URLSearchParams(fields)}`);
    expect([await site.whoIs(returning), await site.whoIs(earlier)]).toEqual(['linked', 'linked']);
    expect((await post('providers/company/unlink', {}, returning)).status).toBe(200);
    expect(await site.whoIs(earlier)).toBeUndefined();

    // Mailed links and codes.
    const invited = await post('invitation', { token: links.invitation, username: 'invited', password });
    expect(invited.body).toMatchObject({ email: 'invited@example.com', roles: ['editor'] });
    expect((await post('email-login/finish', { token: links.login })).body.email).toBe('nameless@example.com');
    const byCode = await post('email-login/finish', { code: secrets.loginCode }, clientWith(cookies.awaitingCode));
    expect(byCode.body.username).toBe('admin');

    // One old user has a reset link. The other has moved in and closed the account, and does not come back.
    await post('reset', { token: links.oldUserReset, password: NEW_PASSWORD });
    expect(await site.whoIs(await site.login({ username: 'waiting', password: NEW_PASSWORD }))).toBe('waiting');
    expect(refusal(await site.tryLogin({ username: 'moved', password }))).toEqual([401, 'INVALID_CREDENTIALS']);
  },
);
