import { randomUUID } from 'node:crypto';
import {
  ApiKeysService,
  ConnectedAppsService,
  OAuthClientsService,
  OrganizationKeysService,
  PasskeysService,
  TwoFactorService,
} from 'nest-latchkey/accounts';
import { Features } from '../../../src/accounts/core/feature-registry.js';
import { isOrganizationRoute } from '../../../src/accounts/features/organizations/route.js';
import { route, run } from '../../support/scripted.js';
import { connectApp } from '../access/access-token.js';
import { NEW_PASSWORD, PASSWORD } from '../site.js';
import { CONFINED, LIFTED, outcomeOf, startConfiningSite } from './confinement-site.js';

const ASKED = '403 CONFIRMATION_REQUIRED';
const HTML = { accept: 'text/html' };

let site, app, admin, invitation, key, ownApps;

beforeAll(async () => {
  const providers = { partner: { issuer: 'http://127.0.0.1:1', clientId: 'app', clientSecret: 'unused' } };
  site = await startConfiningSite({
    kind: 'sqlite',
    accounts: { dataExport: true, emailLogin: true, impersonation: true, passkeys: true, profile: {}, providers },
  });
  [{ app }] = site.apps;
  admin = await site.confinedAdmin();
  // The most that an organization can make of someone.
  await site.organizations.setRoles(admin.company.id, admin.id, ['owner']);
  invitation = await site.organizations.invite((await site.organization()).id, { email: admin.email });
  key = await app.get(ApiKeysService).create(admin.id, { name: 'Script' });
  for (const organization of [admin.company, admin.other]) await connectApp(site, admin.own, organization);
  ownApps = await app.get(ConnectedAppsService).list(admin.id);
});
afterAll(() => site?.close());

/** Every row but those that any request may write. */
async function stored() {
  await site.settle();
  const tables = await site.database.query("SELECT name FROM sqlite_master WHERE type = 'table'");
  const all = {};
  for (const { name } of tables)
    if (!/session|counters|attempts|challenge/.test(name))
      all[name] = await site.database.query(`SELECT * FROM ${name}`);
  return all;
}

const othersIn = (text) =>
  [admin.other, invitation.organization].flatMap(({ id, name }) => [id, name]).filter((it) => text.includes(it));

const nameOf = ({ method, path }) => `${method} ${path}`;

function call({ method, path }, organization = admin.company, headers = {}) {
  const filled = path.replace(':organization', organization.id).replace(':name', 'partner');
  const url = `/account/${filled.replace(/:\w+/g, path.startsWith('admin') ? admin.id : randomUUID())}`;
  return method === 'GET' ? admin.client.get(url, headers) : admin.client.post(url, {}, headers);
}

describe('our routes', () => {
  const routes = (fits) => app.get(Features).routes.filter(fits);
  async function outcomesOf(all, organization?) {
    const outcomes = {};
    for (const each of all) outcomes[nameOf(each)] = outcomeOf(await call(each, organization));
    return outcomes;
  }
  const namesWithout = (outcomes, ...expected) =>
    Object.keys(outcomes).filter((name) => !expected.includes(outcomes[name]));

  test('of members and admins refuse it, but for its own pages and for OAuth', async () => {
    const before = await stored();
    const outcomes = await outcomesOf(routes((it) => it.access !== 'anyone' && !isOrganizationRoute(it)));
    expect(namesWithout(outcomes, ASKED, '403 ROLE_REQUIRED').sort()).toEqual([
      'GET ',
      'GET apps',
      'GET oauth/consent',
      'GET oauth/device',
      'GET oauth/device/consent',
      'GET organizations',
      'POST apps/:id/revoke',
      'POST oauth/consent',
      'POST oauth/device',
      'POST oauth/device/consent',
    ]);
    expect(await stored()).toEqual(before);
  });

  test('of another organization do not find it', async () => {
    const outcomes = await outcomesOf(routes(isOrganizationRoute), admin.other);
    expect(new Set(Object.values(outcomes))).toEqual(new Set(['404 ORGANIZATION_NOT_FOUND']));
  });

  test('of its own organization issue nothing, and change no way in', async () => {
    const risky = ['delete', 'keys', 'policy', 'sso', 'sso/disconnect', 'scim/tokens', 'group-roles'];
    const answers = [];
    for (const path of risky) answers.push([path, outcomeOf(await admin.client.post(`${admin.company.path}/${path}`))]);
    expect(answers).toEqual(risky.map((path) => [path, ASKED]));
  });

  test('that are open to anyone change nothing, and lift nothing', async () => {
    const before = await stored();
    const outcomes = await outcomesOf(routes((it) => it.access === 'anyone' && nameOf(it) !== 'POST logout'));
    const passing = Object.keys(outcomes).filter((name) => name.startsWith('POST') && outcomes[name] === 'passes');
    expect(passing).toEqual(['POST passkeys/login/options']);
    expect(outcomeOf(await admin.client.post('/account/organization-invitation', { id: invitation.id }))).toBe(ASKED);
    expect(await stored()).toEqual(before);
    expect(await site.reachOf(admin)).toEqual(CONFINED);
  });

  test('show no other organization, no key and no role of the site', async () => {
    for (const each of routes(({ method }) => method === 'GET')) {
      for (const headers of [{}, HTML]) {
        const { text } = await call(each, admin.company, headers);
        expect([nameOf(each), othersIn(text), text.includes(key.id)]).toEqual([nameOf(each), [], false]);
      }
    }
    for (const path of ['/account', '/me']) expect((await admin.client.get(path)).body.roles).toEqual([]);
  });
});

describe("the services, on the app's own routes", () => {
  const identity = { provider: 'partner', subject: 'someone else' };

  test.each(
    Object.entries({
      changePassword: () => site.service.changePassword({ currentPassword: PASSWORD, newPassword: NEW_PASSWORD }),
      linkIdentity: () => site.service.linkIdentity(admin.id, identity),
      setRoles: () => site.service.setRoles(admin.id, ['admin', 'editor']),
      close: () => site.service.close(admin.id),
      'a key': () => app.get(ApiKeysService).create(admin.id, { name: 'Another' }),
      'revoking a key': () => app.get(ApiKeysService).revoke(admin.id, key.id),
      'a key of its organization': () => app.get(OrganizationKeysService).create(admin.company.id, { name: 'Export' }),
      'a SCIM token': () => site.sso.createScimToken(admin.company.id),
      'an OAuth client': () =>
        app.get(OAuthClientsService).create({ name: 'Mine', redirectUris: [], confidential: true }),
      'a passkey': () => app.get(PasskeysService).creationOptions(),
      'an authenticator app': () => app.get(TwoFactorService).setUpTotp(),
      'recovery codes': () => app.get(TwoFactorService).createRecoveryCodes(),
      'a new organization': () => site.organizations.create({ name: 'Mine', ownerId: admin.id }),
      'joining another': () => site.organizations.acceptInvitation({ id: invitation.id }),
      'declining another': () => site.organizations.declineInvitation({ id: invitation.id }),
      'leaving another': () => site.organizations.removeMember(admin.other.id, admin.id),
    }),
  )('refuse %s', async (_, step) => {
    const before = await stored();
    expect(outcomeOf(await admin.client.post(route(step)))).toBe(ASKED);
    expect(await stored()).toEqual(before);
  });

  test('ask an account without a password to confirm before a new email address', async () => {
    const { client } = await site.logInBySso(site.employee(await site.company()));
    const answer = await client.post(route(() => site.service.changeEmail({ email: 'new@example.com' })));
    expect(outcomeOf(answer)).toBe(ASKED);
  });

  test('neither show nor enter another organization', async () => {
    const { organizations } = site;
    const read = async () => ({
      list: await organizations.listFor(admin.id),
      invitations: await organizations.invitationsFor(admin.id),
      member: await organizations.member(admin.other.id, admin.id),
      switcher: await organizations.switcher(),
    });
    const seen = await run(admin.client, read);
    expect([othersIn(JSON.stringify(seen)), seen.list.length, seen.member]).toEqual([[], 1, undefined]);
    expect(await run(admin.own, read)).toMatchObject({ list: [{}, {}], invitations: [{}], member: {} });
    for (const method of ['enter', 'activate']) {
      const answer = await admin.client.post(route(() => organizations[method](admin.other.id)));
      expect(outcomeOf(answer)).toBe(CONFINED.other);
    }
  });

  test('neither show nor revoke the apps that the member has connected', async () => {
    const apps = app.get(ConnectedAppsService);
    expect([await run(admin.client, () => apps.list(admin.id)), ownApps.length]).toEqual([[], 2]);
    for (const { id } of ownApps) {
      for (const path of [route(() => apps.revoke(admin.id, id)), `/account/apps/${id}/revoke`])
        expect(outcomeOf(await admin.client.post(path))).toBe('404 APP_NOT_FOUND');
    }
  });

  test("give no role to a user whom the app has put in the session's place", async () => {
    const can = (session, req) => ((req.user = { id: 7, roles: ['admin'] }), session.can('site:manage'));
    expect([await run(admin.client, can), await run(admin.own, can)]).toEqual([false, true]);
  });
});

test('after all that it is still confined, until the password lifts it', async () => {
  await admin.client.post('/account/confirm', { currentPassword: NEW_PASSWORD });
  expect(await site.reachOf(admin)).toEqual(CONFINED);
  await admin.client.post('/account/confirm', { currentPassword: PASSWORD });
  expect(await site.reachOf(admin)).toEqual(LIFTED);
});
