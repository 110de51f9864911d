import {
  ApiKeysService,
  AuditLog,
  OrganizationKeysService,
  OrganizationsService,
  SsoService,
} from 'nest-latchkey/accounts';
import { libraries } from '../../contexts/sockets.js';
import { startFullSite } from '../access/app.js';
import { credentials, newMember, organizationWith } from '../access/credentials.js';
import { startOrganizationSite } from '../organizations/site.js';
import { HOUR, PASSWORD, refusal, restarted } from '../site.js';
import { addApp, finish, nextCode } from '../two-factor/support.js';
import { outcomeOf } from './confinement-site.js';
import { startSsoSite } from './site.js';

const BARRED = '403 ORGANIZATION_POLICY';

describe('requireSso', () => {
  let site, app, company;
  beforeAll(async () => {
    site = await startSsoSite({ accounts: { impersonation: true, twoFactor: true } });
    [{ app }] = site.apps;
  });
  beforeEach(async () => void (company = await strictCompany()));
  afterAll(() => site?.close());

  async function strictCompany() {
    const made = await site.company();
    await site.testLogin(made);
    await site.organizations.setPolicy(made.id, { requireSso: true });
    return made;
  }

  const enter = async (client, { id } = company) => outcomeOf(await client.get(`/o/${id}/projects`));
  const withKey = ({ key }) => site.client({ authorization: `Bearer ${key}` });
  const bypasses = async () =>
    (await app.get(AuditLog).list({ organizationId: company.id, type: 'ssoBypassed' })).entries;

  test('a provider that the app vouches for can be required without a test login', async () => {
    const { id } = await site.company();
    const require = () => site.organizations.setPolicy(id, { requireSso: true });
    await expect(require()).rejects.toMatchObject({ code: 'SSO_NOT_TESTED' });
    await site.sso.connect(id, { type: 'oidc', ...site.provider.options }, { tested: true });
    expect(await require()).toMatchObject({ requireSso: true });
  });

  test('needs a test of what is saved now, for which a real login does not count', async () => {
    const lax = await site.company();
    const require = async () => outcomeOf(await lax.owner.client.post(`${lax.path}/policy`, { requireSso: true }));
    await site.logInBySso(site.employee(lax));
    await site.testLogin(lax, site.employee({ domain: 'elsewhere.example' }));
    expect(await require()).toBe('409 SSO_NOT_TESTED');
    await site.testLogin(lax);
    await site.sso.connect(lax.id, { type: 'oidc', ...site.provider.options, clientSecret: 'another' });
    expect(await require()).toBe('409 SSO_NOT_TESTED');
  });

  test.each([
    ['member', BARRED],
    ['owner', 'passes'],
  ])('lets a %s in by the provider, and with their password it says: %s', async (role, byPassword) => {
    const person = await site.linked(company);
    await site.organizations.setRoles(company.id, person.id, [role]);
    const actor = await site.login(await site.account({ roles: ['admin'] }));
    await actor.post(`/account/admin/${person.id}/impersonate`);
    expect({
      provider: await enter(person.client),
      password: await enter(await site.login(person)),
      key: await enter(withKey(await app.get(ApiKeysService).create(person.id, { name: 'Script' }))),
      remembered: await enter(restarted(await site.login(person, { remember: true }))),
      impersonation: await enter(actor),
    }).toEqual({ provider: 'passes', password: byPassword, key: BARRED, remembered: BARRED, impersonation: BARRED });
  });

  test("does not hold for the organization's own key, nor outside the organization", async () => {
    const key = await app.get(OrganizationKeysService).create(company.id, { name: 'Export' });
    const [outsider, other] = [await site.person(company), await site.organization()];
    await site.organizations.addMember(other.id, outsider.id);
    expect([await enter(withKey(key)), await enter(outsider.client, other)]).toEqual(['passes', 'passes']);
    const { headers } = await outsider.client.get(`/o/${company.id}/projects`, { accept: 'text/html' });
    expect(headers.location).toMatch(/^\/account\/sso\?.*returnTo=/);
    expect(outcomeOf(await outsider.client.post(`${company.path}/leave`))).toBe('passes');
  });

  test("is not met by another organization's provider, which does not make a remembered login an owner's own", async () => {
    const person = await site.linked(await site.company());
    await site.organizations.addMember(company.id, person.id);
    expect(await enter(person.client)).toBe(BARRED);
    await site.organizations.setRoles(company.id, person.id, ['owner']);
    const { client } = await site.logInBySso(person, restarted(await site.login(person, { remember: true })));
    expect([await enter(client), await enter(person.client)]).toEqual([BARRED, 'passes']);
  });

  test("logs an owner's way in for each session and hour, and no login by the provider", async () => {
    const { owner } = company;
    await enter((await site.logInBySso(site.employee(company))).client);
    expect(await bypasses()).toEqual([]);
    for (const client of [owner.client, owner.client, await site.login(owner)]) await enter(client);
    expect(await bypasses()).toMatchObject([{ accountId: owner.id }, { accountId: owner.id }]);
    // In steps, or the session would be idle for too long.
    for (let step = 0; step < 4; step++) {
      site.pass(HOUR / 4);
      expect(await enter(owner.client)).toBe('passes');
    }
    expect(await bypasses()).toHaveLength(3);
  });

  test('keeps the provider and the last domain until it is turned off', async () => {
    const { id, domain, owner, path } = company;
    await expect(site.sso.disconnect(id)).rejects.toMatchObject({ code: 'SSO_REQUIRED' });
    await expect(site.sso.removeDomain(id, domain)).rejects.toMatchObject({ code: 'SSO_REQUIRED' });
    expect(await site.sso.domains(id)).toHaveLength(1);
    await owner.client.post(`${path}/policy`, { requireSso: false });
    expect(outcomeOf(await owner.client.post(`${path}/sso/disconnect`))).toBe('passes');
  });

  test('with requireSecondFactor asks for both', async () => {
    const person = await site.linked(company);
    await site.organizations.setPolicy(company.id, { requireSecondFactor: true });
    const lackOf = async (client) => (await client.get(`/o/${company.id}/projects`)).body.reason;
    const { client } = await site.logInBySso(person);
    expect([await lackOf(client), await lackOf(company.owner.client)]).toEqual(['secondFactor', 'secondFactor']);
    await client.post('/account/confirm', { currentPassword: PASSWORD });
    const totp = await addApp(site, client);
    const [byPassword, { client: byProvider }] = [site.client(), await site.logInBySso(person)];
    await site.tryLogin(person, {}, byPassword);
    for (const each of [byPassword, byProvider]) await finish(each, nextCode(site, totp));
    expect([await enter(client), await enter(byProvider), await lackOf(byPassword)]).toEqual([
      'passes',
      'passes',
      'sso',
    ]);
  });

  test('once the option is off, logins by the provider end, and an owner can let the members in again', async () => {
    const [person, { client }] = [await site.person(company), await site.logInBySso(site.employee(company))];
    const later = await startOrganizationSite({ database: site.database });
    try {
      const there = (it) => it.at(later.apps[0].url);
      expect(await enter(there(client))).toBe('401 LOGIN_REQUIRED');
      expect(await enter(there(person.client))).toBe(BARRED);
      const setPolicy = (requireSso) => there(company.owner.client).post(`${company.path}/policy`, { requireSso });
      await setPolicy(false);
      expect(await enter(there(person.client))).toBe('passes');
      expect(refusal(await setPolicy(true))).toEqual([409, 'SSO_NOT_TESTED']);
    } finally {
      await later.close();
    }
  });
});

test('requireSso closes the sockets that lack it, and disconnecting those that have it', async () => {
  const site = await startFullSite();
  const sockets = [];
  try {
    const member = await newMember(site);
    const organization = await organizationWith(site, member);
    for (const name of ['a password session', 'a confined session']) {
      const { cookieHeader: cookie } = await credentials[name].issue(site, member, undefined, organization);
      sockets.push(await libraries['socket.io'].connect(site.url, { cookie, 'x-organization': organization.id }));
      expect(await sockets.at(-1).ask('orgMember')).toBe(organization.id);
    }
    const organizations = site.app.get(OrganizationsService);
    await site.database.query('UPDATE latchkey_sso_connections SET tested_at = 1');
    await organizations.setPolicy(organization.id, { requireSso: true });
    await sockets[0].closed;
    expect(await sockets[1].ask('orgMember')).toBe(organization.id);
    await organizations.setPolicy(organization.id, { requireSso: false });
    await site.app.get(SsoService).disconnect(organization.id);
    await sockets[1].closed;
  } finally {
    for (const socket of sockets) socket.close();
    await site.close();
  }
});
