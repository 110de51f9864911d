import { createPrivateKey } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { inflateRawSync } from 'node:zlib';
import { Controller, Get } from '@nestjs/common';
import { createLocalJWKSet, jwtVerify } from 'jose';
import { MemoryStore } from 'nest-latchkey';
import { AuditLog, OrganizationsService, OrgPermissions, Scopes } from 'nest-latchkey/accounts';
import { MailQueue } from '../../../src/accounts/features/mail-queue/mail-queue.js';
import { layOut } from '../../../src/cli/schema/layout.js';
import { Clock } from '../../../src/session/clock.js';
import { createDatabase, databaseKinds, mainKind } from '../../support/databases.js';
import { storedDevice } from '../../support/device.js';
import { run } from '../../support/scripted.js';
import { OAUTH, playClient } from '../input/oauth-client.js';
import { Authenticator } from '../passkeys/authenticator.js';
import { startImitation } from '../providers/imitation.js';
import { callerOf, filtered, patchOf } from '../scim/support.js';
import { DAY, MINUTE, NEW_PASSWORD, refusal, restarted, startSite } from '../site.js';
import { assertionOf, responseOf, signed } from '../sso/saml-documents.js';
import { loadFixture } from '../stored-fixtures.js';
import { finish, nextCode, nowAt, pending } from '../two-factor/support.js';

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

const FEATURES_OF_0_3 = {
  ...OAUTH,
  keep: ['cart'],
  mailQueue: true,
  organizations: { canCreate: true, roles: { admin: ['projects:*'], member: ['projects:read'] } },
  sso: true,
  scim: true,
  allowPrivateAddresses: true,
};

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

const sinceRelease02 = databaseKinds.flatMap((kind) => [
  ['accounts-2', kind, false],
  ['accounts-2', kind, true],
  ['accounts-3', kind, true],
]);

test.each(sinceRelease02)(
  'the features of release 0.2 open %s on %s, with organizations: %s',
  async (name, kind, organizations) => {
    const { writtenAt, secrets } = await load(name, kind);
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

test('the newest fixture has rows in every table', async () => {
  const formats = readdirSync('test/fixtures').flatMap((name) => /^accounts-(\d+)$/.exec(name)?.[1] ?? []);
  await load(`accounts-${Math.max(...formats)}`, 'sqlite');
  const { tables } = await layOut({ dialect: 'sqlite', prefix: 'latchkey_' });
  const lacking = [];
  for (const table of tables) {
    const rows = await database.query(`SELECT 1 FROM ${table}`).catch(() => []);
    if (rows.length === 0) lacking.push(table);
  }
  expect(tables).toContain('latchkey_signing_keys');
  // A new table needs a new fixture, as the released ones never change.
  expect(lacking).toEqual([]);
});

@Controller()
class ProjectsController {
  @Scopes('projects:read') @OrgPermissions('projects:read') @Get('projects/:organization') list() {
    return [];
  }
}

describe.each(databaseKinds)('what release 0.3 stored, on %s', (kind) => {
  const HTML = { accept: 'text/html' };
  const bearer = (token) => site.client({ authorization: `Bearer ${token}` });

  /** Gives the fixture's secrets, with a client for each of its browsers. */
  async function open(beforeBoot = undefined) {
    const { writtenAt, secrets } = await load('accounts-3', kind);
    await beforeBoot?.(secrets);
    const { providers, ...features } = everyFeature();
    site = await startSite({
      database,
      controllers: [ProjectsController],
      session: { deviceBinding: true, sweepInterval: 0 },
      accounts: { ...features, ...FEATURES_OF_0_3, providers: { company: { ...providers.company, trustEmail: true } } },
      // The queue looks for mail at boot, and by today's date the stored one would be given up.
      setup: (app) => void (app.get(Clock).offset = writtenAt - Date.now()),
    });
    const clients = Object.entries(secrets.cookies).map(([name, cookies]) => [name, clientWith(cookies)]);
    return { ...secrets, ...Object.fromEntries(clients) };
  }

  test('has the search, a suspension, a form, a queued mail, an unlinked identity and a bound login', async () => {
    const { admin, owner, form, password, cookies, device } = await open();
    const found = (await admin.get(`/account/admin?q=${encodeURIComponent('東京')}`)).body;
    expect([found.accounts.map(({ username }) => username), found.incomplete]).toEqual([['Zoë'], undefined]);
    expect((await site.tryLogin({ username: 'suspended', password })).text).toContain('迷惑');

    const repeated = await owner.postForm('/account/keys', form.fields, HTML);
    expect(repeated.headers.location).toBe(form.location);
    expect((await owner.get(form.location, HTML)).text).toContain(form.key);
    expect((await owner.get('/account/keys')).body.keys).toHaveLength(1);

    const visitor = site.client();
    const { location } = (await visitor.get('/account/providers/company')).headers;
    const { fields } = provider.approve(location, {
      sub: 'subject-2',
      email: 'unlinked@example.com',
      email_verified: true,
    });
    const refused = await visitor.get(`/account/providers/company/callback?${new URLSearchParams(fields)}`);
    expect(refused.body.code).toBe('IDENTITY_NOT_LINKED');

    site.pass(MINUTE);
    site.apps[0].app.get(MailQueue).sendDue();
    const invitation = await site
      .client()
      .get(`/account/invitation?token=${await site.tokenFor('queued@example.com')}`);
    expect(invitation.body.email).toBe('queued@example.com');

    site.pass(2 * DAY);
    await site.login({ username: 'suspended', password });
    const bound = storedDevice(site.apps[0].url, { ...device, cookies: cookies.bound }, () => nowAt(site));
    expect([await site.whoIs(bound.copy()), await site.whoIs(bound)]).toEqual([undefined, 'bound']);
    expect(await run(bound, (session) => session.get('cart'))).toEqual(['tea']);
    const zoe = { username: 'Zoë', password };
    site.pass(10 * MINUTE);
    expect(refusal(await site.tryLogin(zoe, {}, bound.copy()))).toEqual([401, 'SECOND_FACTOR_REQUIRED']);
    expect(await site.whoIs(await site.login(zoe, {}, bound))).toBe('Zoë');
  });

  test('has organizations with their members, invitations, keys, policies and logs', async () => {
    const { owner, member, links, password, apiKey, organizationKey } = await open();
    const guild = '/account/organizations/guild';
    const fields = { token: links.organization, username: 'colleague', password };
    expect((await site.client().post('/account/organization-invitation', fields)).body.name).toBe('Bücher Gilde');
    const { members } = (await member.get(`${guild}/members`)).body;
    expect(Object.fromEntries(members.map(({ email, roles }) => [email, roles]))).toMatchObject({
      'owner@example.com': ['owner'],
      'zoe@example.com': ['admin'],
      'colleague@example.com': ['admin'],
    });
    expect((await owner.get(`${guild}/audit?type=organizationCreated`)).body.entries).toHaveLength(1);

    // The member's key passes the policy by the second factor that is stored with it.
    expect((await member.get('/account/organizations/strict')).body.policy.requireSecondFactor).toBe(true);
    expect((await bearer(apiKey).get('/projects/strict')).status).toBe(200);
    expect((await bearer(organizationKey).get('/projects/guild')).status).toBe(200);
    expect((await bearer(organizationKey).get('/projects/strict')).status).toBe(404);

    // The sweep finishes a deletion that was cut short.
    const orphans =
      'SELECT id FROM latchkey_memberships WHERE organization_id NOT IN (SELECT id FROM latchkey_organizations)';
    expect(await database.query(orphans)).toHaveLength(1);
    await site.service.sweep();
    expect(await database.query(orphans)).toEqual([]);
  });

  test('has domains, connections, a login under way and a directory', async () => {
    const { owner, confined, atSso, saml, oidc, scimToken } = await open(({ oidc }) =>
      // The provider has another port in each run.
      database.query(
        `UPDATE latchkey_sso_connections SET settings = REPLACE(settings, '${oidc.issuer}', '${provider.serve('/firm')}')`,
      ),
    );
    const { domains } = (await owner.get('/account/organizations/guild/domains')).body;
    expect(domains.map(({ domain, verified }) => [domain, verified]).sort()).toEqual([
      ['guild.example', true],
      ['unproven.example', false],
    ]);
    const { id, roles } = (await confined.get('/account/organizations/guild')).body;
    expect(roles).toContain('admin');
    expect((await confined.get('/account/sessions')).status).toBe(403);

    async function comeBack(client, facts, RelayState) {
      const response = responseOf(facts, signed(assertionOf(facts), saml));
      const fields = { RelayState, SAMLResponse: Buffer.from(response).toString('base64') };
      return client.get((await site.client().postForm(`/account/sso/${id}/callback`, fields)).headers.location);
    }
    await comeBack(atSso, { ...saml.facts, nameId: 'ada-1', attributes: { email: 'ada@guild.example' } }, saml.state);
    expect((await atSso.get('/account')).body.id).toBe((await confined.get('/account')).body.id);

    const employee = site.client();
    const { url } = (await employee.post('/account/sso', { email: 'new@firm.example' })).body;
    const { asked, fields } = provider.approve(url, { sub: 'new-1', email: 'new@firm.example' });
    await employee.get(`${new URL(asked.redirect_uri).pathname}?${new URLSearchParams(fields)}`);
    expect((await employee.get('/account')).body.email).toBe('new@firm.example');
    const { headers, fields: sent } = provider.tokenRequest;
    const basic = headers.authorization && new URLSearchParams(atob(headers.authorization.slice(6)).replace(':', '='));
    expect(sent.client_secret ?? basic.get('firm')).toBe(oidc.clientSecret);

    const scim = callerOf(`${site.apps[0].url}/account/scim/v2`, { authorization: `Bearer ${scimToken}` });
    const [ada] = (await scim('GET', filtered('Users', 'externalId eq "ada-1"'))).body.Resources;
    const [group] = (await scim('GET', filtered('Groups', 'displayName eq "Büro"'))).body.Resources;
    expect([ada.name.givenName, group.members.map(({ value }) => value)]).toEqual(['Ада', [ada.id]]);
    await scim('DELETE', `Groups/${group.id}`);
    expect((await confined.get('/account/organizations/guild')).body.roles).toEqual(['member']);

    // The directory has deactivated this address. Activating it finds the stored bar, and lifts it.
    async function logInLeaver(client = site.client()) {
      const begun = new URL((await client.get(`/account/sso/${id}/start`)).headers.location).searchParams;
      const request = inflateRawSync(Buffer.from(begun.get('SAMLRequest'), 'base64')).toString();
      const person = { nameId: 'left-1', attributes: { email: 'left@guild.example' } };
      await comeBack(
        client,
        { ...saml.facts, ...person, requestId: / ID="([^"]+)"/.exec(request)[1] },
        begun.get('RelayState'),
      );
      return (await client.get('/account')).body.email;
    }
    const bars = () => database.query('SELECT id FROM latchkey_barred_addresses');
    expect([await logInLeaver(), (await bars()).length]).toEqual([undefined, 1]);
    const [leaver] = (await scim('GET', filtered('Users', 'userName eq "left@guild.example"'))).body.Resources;
    await scim('PATCH', `Users/${leaver.id}`, patchOf({ op: 'replace', path: 'active', value: true }));
    expect([await logInLeaver(), await bars()]).toEqual(['left@guild.example', []]);
  });

  test('has a client of OAuth with its codes and tokens, and the keys that have signed', async () => {
    const { oauth, serviceToken } = await open();
    const wiki = playClient(site, oauth);
    const asks = [
      { ...wiki.redeeming(oauth.code), code_verifier: oauth.verifier },
      wiki.refreshing(oauth.refreshToken),
      wiki.polling(oauth.deviceCode),
    ];
    const tokens = [oauth.accessToken];
    for (const fields of asks) tokens.push((await wiki.send('token', fields)).body.access_token);
    for (const token of tokens) expect((await bearer(token).get('/projects/guild')).status).toBe(200);

    const currentDate = new Date(nowAt(site));
    for (const [route, token, audience] of [
      ['oauth/jwks', oauth.idToken, oauth.clientId],
      ['jwks', serviceToken, 'billing'],
    ]) {
      const keys = createLocalJWKSet((await site.client().get(`/account/${route}`)).body);
      expect((await jwtVerify(token, keys, { currentDate })).payload.aud).toBe(audience);
    }
  });
});
