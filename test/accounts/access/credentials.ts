import { createHmac, randomUUID } from 'node:crypto';
import { ApiKeysService, OrganizationsService, SsoService } from 'nest-latchkey/accounts';
import { call } from '../../passport/fixtures.js';
import { run } from '../../support/scripted.js';
import { restarted } from '../site.js';
import { assertIdentity } from '../sso/asserting.js';
import { connectApp } from './access-token.js';
import { OLD_SECRET } from './app.js';

async function clientAfter(site, step) {
  const client = site.client();
  await run(client, async (...given) => void (await step(...given)));
  return client;
}

async function withKey(site, { id }, fields = {}) {
  const { key } = await site.app.get(ApiKeysService).create(id, { name: randomUUID(), ...fields });
  return site.client({ authorization: `Bearer ${key}` });
}

/** A new organization with an owner of its own, in which the member is an admin. */
export async function organizationWith(site, member) {
  const organizations = site.app.get(OrganizationsService);
  const organization = await organizations.create({ name: randomUUID(), ownerId: (await site.account()).id });
  await organizations.addMember(organization.id, member.id, ['admin']);
  return organization;
}

async function withOrganizationKey(site, member, _admin, organization) {
  const { id } = organization ?? (await organizationWith(site, member));
  const client = await site.login(member);
  const { body, text } = await client.post(`/account/organizations/${id}/keys`, { name: randomUUID() });
  if (!body.key) throw new Error(`Making a key was answered: ${text}`);
  return site.client({ authorization: `Bearer ${body.key}` });
}

function withOldCookie(site, member) {
  const [id, client] = [randomUUID(), site.client()];
  site.oldStore.set(id, { cookie: {}, userId: member.id });
  const signature = createHmac('sha256', OLD_SECRET).update(id).digest('base64').replace(/=+$/, '');
  client.cookies.set('connect.sid', encodeURIComponent(`s:${id}.${signature}`));
  return client;
}

async function adopted(site, member) {
  const client = withOldCookie(site, member);
  if ((await site.whoIs(client)) !== member.username) throw new Error('The old session was not adopted.');
  return client;
}

async function impersonating(site, member, admin) {
  const client = await site.login(admin);
  const { status, text } = await client.post(`/account/admin/${member.id}/impersonate`);
  if (status >= 400) throw new Error(`Impersonating was answered ${status}: ${text}`);
  return client;
}

/** Each member's provider, which is connected once. */
const providers = new Map();

async function connectProvider(site, member, organization) {
  const [sso, { id }] = [site.app.get(SsoService), organization ?? (await organizationWith(site, member))];
  await sso.addDomain(id, member.email.split('@')[1], { verified: true });
  await sso.connect(id, { type: 'oidc', ...site.provider.options });
  await assertIdentity(site, id, member, await site.login(member));
  return id;
}

async function confined(site, member, _admin, organization) {
  if (!providers.has(member)) providers.set(member, await connectProvider(site, member, organization));
  return assertIdentity(site, providers.get(member), member);
}

async function lifted(site, member, ...rest) {
  const client = await confined(site, member, ...rest);
  const { status, text } = await client.post('/account/confirm', { currentPassword: member.password });
  if (status >= 400) throw new Error(`Confirming was answered ${status}: ${text}`);
  return client;
}

/** Gives the `issue` of an access token, to which a session of `issueSession` has consented. */
function consentedBy(issueSession) {
  // No refusal ends a token, so one for each member is enough.
  const bearers = new Map();
  return async (site, member, admin, organization) => {
    if (!bearers.has(member)) {
      const session = await issueSession(site, member, admin, organization);
      bearers.set(member, (await connectApp(site, session, organization)).bearer);
    }
    return bearers.get(member);
  };
}

/** An editor whose address has a domain of its own, which an organization can prove. */
export const newMember = (site) => site.account({ roles: ['editor'], email: `editor@${randomUUID()}.example` });

/**
 * `issue(site, member, admin, organization)` gives a client that acts as the member, or has an organization's key that
 * the member has made. `kind` is the name in `Credentials.kinds`.
 * `needsExchange`: only an HTTP request can turn it into a session, so a socket that brings it is a guest's.
 * `isConfined`: it holds no role of the site.
 * `changes`: whose account goes through the states, if not the member's.
 */
export const credentials = {
  "the app's req.user": {
    kind: 'app',
    issue: (site, { id, roles }) => site.client({ 'x-app-user': JSON.stringify({ id, roles }) }),
  },
  'a password session': { kind: 'session', issue: (site, member) => site.login(member) },
  'loginAs()': { kind: 'session', issue: (site, { id }) => clientAfter(site, () => site.service.loginAs(id)) },
  'session.login()': { kind: 'session', issue: (site, { id }) => clientAfter(site, (session) => session.login(id)) },
  'a remember-me cookie': {
    kind: 'remember',
    needsExchange: true,
    issue: async (site, member) => restarted(await site.login(member, { remember: true })),
  },
  passport: {
    kind: 'passport',
    issue: (site, { id, roles }) => clientAfter(site, (_session, req) => call(req, 'logIn', { id, roles })),
  },
  'impersonation (member)': { kind: 'impersonation', issue: impersonating },
  'impersonation (admin)': { kind: 'impersonation', changes: 'admin', issue: impersonating },
  "an old app's cookie": { kind: 'legacy', needsExchange: true, issue: withOldCookie },
  'an adopted session': { kind: 'legacy', issue: adopted },
  'a confined session': { kind: 'sso', isConfined: true, issue: confined },
  'a lifted session': { kind: 'sso', issue: lifted },
  'an API key': { kind: 'apiKey', issue: (site, member) => withKey(site, member) },
  'a limited API key': {
    kind: 'apiKey',
    issue: (site, member) => withKey(site, member, { permissions: ['drafts:read'] }),
  },
  "an organization's key": { kind: 'organizationKey', issue: withOrganizationKey },
  'an access token': { kind: 'accessToken', issue: consentedBy((site, member) => site.login(member)) },
  'a confined token': { kind: 'accessToken', isConfined: true, issue: consentedBy(confined) },
};
